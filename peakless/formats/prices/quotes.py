"""What every price format is read into, and the choices that are common to them."""

import re
from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted


class Quote(NamedTuple):
    start: datetime
    end: datetime | None
    """None if the file does not say."""
    price: float | None
    """None where none is published."""
    place: str


class Unit(NamedTuple):
    currency: str | None
    """None for a sign that several currencies share."""
    share: float
    """Of the currency: 0.01 for cents."""
    per: str


class Quotes(NamedTuple):
    quotes: list[Quote]
    """With times in UTC."""
    unit: Unit | None


_SIGNS = {"€": "EUR", "EURO": "EUR", "£": "GBP", "$": None, "KR": None}
_HUNDREDTHS = {"CT": "EUR", "EUROCENT": "EUR", "P": "GBP", "PENCE": "GBP", "GBX": "GBP", "RP": "CHF"}
_HUNDREDTHS_OF_MANY = ("C", "¢", "CENT", "CENTS", "ÖRE", "ØRE", "ORE", "SNT")
_UNIT = re.compile(r"([€£$¢]|[^\W\d_]+)\.? ?(?:/|_per_|_| per | pro ) ?([km])wh", re.IGNORECASE)


def unit_in(text: str) -> Unit | None:
    if (match := _UNIT.search(text[:300])) is None:
        return None
    money, per = match[1].upper(), "kWh" if match[2] in "kK" else "MWh"
    if match[1] == "GBp" or money in _HUNDREDTHS or money in _HUNDREDTHS_OF_MANY:
        return Unit("GBP" if match[1] == "GBp" else _HUNDREDTHS.get(money), 0.01, per)
    if money in _SIGNS:
        return Unit(_SIGNS[money], 1, per)
    return Unit(money, 1, per) if re.fullmatch("[A-Z]{3}", money) else None


def pick_zone(zones: Collection[str], wanted: str | None) -> str:
    """By its name, or by a part of it that no other has. '' stands for a zone that the file does not name."""
    if len(zones) == 1 and (wanted is None or "" in zones):
        return next(iter(zones))
    names = ", ".join(map(quoted, list(zones)[:30]))
    if wanted is None:
        raise UnreadableFile(f"The file has prices for several zones: {names}. Choose one with the option `zone`.")
    folded = wanted.strip().casefold()
    matches = [zone for zone in zones if folded == zone.casefold().removeprefix("bzn|")]
    matches = matches or [zone for zone in zones if folded in zone.casefold()]
    if len(matches) != 1:
        raise UnreadableFile(f"{quoted(wanted)} is not one of the file's zones: {names}. Mend the option `zone`.")
    return matches[0]
