"""The units of prices and of loads, as headers write them."""

import re
from typing import NamedTuple


class PriceUnit(NamedTuple):
    currency: str | None
    """None for a sign that several currencies share."""
    share: float
    """Of the currency: 0.01 for cents."""
    per: str


class LoadUnit(NamedTuple):
    name: str
    kilo: float
    """kW, or kWh, for one of it."""
    is_energy: bool


_SIGNS = {
    **{
        "€": "EUR",
        "EURO": "EUR",
        "EUROS": "EUR",
        "£": "GBP",
        "ZŁ": "PLN",
        "ZL": "PLN",
        "KČ": "CZK",
        "FT": "HUF",
        "LEI": "RON",
    },
    **{"円": "JPY", "YEN": "JPY", "РУБ": "RUB", "ГРН": "UAH", "ЛВ": "BGN", "元": "CNY", "원": "KRW", "TL": "TRY"},
    **{"US$": "USD", "A$": "AUD", "AU$": "AUD", "NZ$": "NZD", "R$": "BRL", "$": None, "KR": None, "¥": None},
}
_HUNDREDTHS = {
    **dict.fromkeys(("CT", "EUROCENT", "EUROCENTS", "C€", "€CT", "€C", "€CENT", "CEUR", "SNT"), "EUR"),
    **{"P": "GBP", "PENCE": "GBP", "GBX": "GBP", "RP": "CHF", "RAPPEN": "CHF", "ÖRE": "SEK"},
    **dict.fromkeys(("GR", "GROSZ", "GROSZE", "GROSZY"), "PLN"),
    **dict.fromkeys(("C", "¢", "CENT", "CENTS", "CTS", "ØRE", "ORE", "OERE"), None),
}
_NO_CURRENCY = ("PER", "PRO", "NET", "FEE", "TAX", "VAT", "AVG", "SUM", "MIN", "MAX", "BUY", "DAY", "LMP", "RRP")
_PER = r"(?:(?P<prefix>[km])wh|(?P<cyrillic>[\u043a\u043c])\u0432\u0442)"
_PRICE = re.compile(
    rf"(?P<money>(?:[^\W\d_]|[€£$¢¥]){{1,12}})[.\])]? ?(?:/|_per_|_| per | pro ) ?{_PER}", re.IGNORECASE
)
_LOAD = re.compile(
    r"(?<![a-z/])(?<!/ )(?<![0-9])(?<![0-9] )(?<!per[ _])(?P<prefix>[kmg]|kilo|mega)?(?:w|watts?)(?P<energy>h"
    r"|[ _-]?hours?)?"
    r"(?![a-z0-9]| ?/ ?(?:m[²2^]|h|kw))"
)
_CYRILLIC = str.maketrans({"\u043a": "k", "\u043c": "m", "\u0432": "w", "\u0447": "h", "\u0442": "", "·": "", "*": ""})
_KILO = {"": 0.001, "k": 1, "m": 1_000, "g": 1_000_000}


def price_unit_in(text: str) -> PriceUnit | None:
    if (match := _PRICE.search(text[:300])) is None:
        return None
    money, per = match["money"].upper(), "kWh" if (match["prefix"] or match["cyrillic"]).lower() in "k\u043a" else "MWh"
    # Scripts with no spaces have the sign at the end of a word.
    money = money[-1] if money[-1] in "円元원" else money
    if match["money"] == "GBp" or money in _HUNDREDTHS:
        return PriceUnit("GBP" if match["money"] == "GBp" else _HUNDREDTHS[money], 0.01, per)
    if money in _SIGNS:
        return PriceUnit(_SIGNS[money], 1, per)
    return PriceUnit(money, 1, per) if re.fullmatch("[A-Z]{3}", money) and money not in _NO_CURRENCY else None


def load_unit_in(text: str) -> LoadUnit | None:
    """None if it has several, or if the unit belongs to a figure, as in '500 kW'."""
    text = re.sub(r"(?<=[a-z]{2})(?=Kwh?$|Wh?$|Watt)", " ", text[:300]).lower()
    text = re.sub(
        r"\b[\u043a\u043c]?\u0432\u0442[·*.]?\u0447?", lambda unit: unit[0].replace(".", "").translate(_CYRILLIC), text
    )
    units = {((match["prefix"] or "")[:1], bool(match["energy"])) for match in _LOAD.finditer(text)}
    if len(units) != 1:
        return None
    prefix, is_energy = units.pop()
    return LoadUnit((prefix if prefix == "k" else prefix.upper()) + "W" + "h" * is_energy, _KILO[prefix], is_energy)


def is_unit(text: str) -> bool:
    """And nothing else."""
    bare = re.sub(r"^in ", "", text.strip("[]() "))
    return bool(_PRICE.fullmatch(bare) or _LOAD.fullmatch(bare.lower()))
