"""What some exports leave unsaid, and is known from their makers' documentation. Each is told by its header."""

import re
from collections.abc import Sequence
from datetime import timedelta, timezone, tzinfo
from typing import NamedTuple
from zoneinfo import ZoneInfo

from peakless.formats.cells.moments import DateOrder
from peakless.formats.tables.choosing import folded


class Dialect(NamedTuple):
    zone: tzinfo | None = None
    stamps: str | None = None
    date_order: DateOrder | None = None
    has_sparse_hours: bool = False
    """A zone that trades by the hour stands on the full hour, with its other quarters empty."""


_DIALECTS = {
    # SMARD
    r"^(datumvon|startdate)\|.*(resolution|auflösung)": Dialect(ZoneInfo("Europe/Berlin"), has_sparse_hours=True),
    # AEMO, whose market keeps standard time all year
    r"(^|\|)settlementdate\|.*\|rrp(\||$)": Dialect(timezone(timedelta(hours=10)), "end"),
    # ENTSO-E
    r"(^|\|)mtu": Dialect(date_order="dmy"),
    # ERCOT, NYISO and PJM
    r"\|(settlementpointprice|lbmp|datetimebeginningept)": Dialect(date_order="mdy"),
}
_PRICE_UNITS = {
    # Energinet
    r"(?:spot|dayahead)price([a-z]{3})": r"\1/MWh",
    # Octopus
    r"value(?:inc|exc)vat": "p/kWh",
    # Nord Pool
    r"entryperarea\w+": "MWh",
}


def dialect_of(names: Sequence[str]) -> Dialect:
    header = "|".join(map(folded, names[:60]))
    return next((dialect for pattern, dialect in _DIALECTS.items() if re.search(pattern, header)), Dialect())


def unit_by_name(name: str) -> str:
    matches = ((re.fullmatch(pattern, folded(name)), unit) for pattern, unit in _PRICE_UNITS.items())
    return next((match.expand(unit) for match, unit in matches if match), "")
