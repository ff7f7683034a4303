"""The units of prices and of loads, as headers write them."""

import re
import unicodedata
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
_CODES = "EUR USD GBP CHF SEK NOK DKK PLN CZK HUF RON BGN JPY AUD NZD CAD CNY KRW INR BRL MXN ZAR TRY UAH RUB SGD"
_NO_CURRENCY = ("PER", "PRO", "NET", "FEE", "TAX", "VAT", "AVG", "SUM", "MIN", "MAX", "BUY", "DAY", "LMP", "RRP")
_PRICE = re.compile(
    r"(?P<money>(?:[^\W\d_]|[€£$¢¥]){1,12})[.\])]? ?(?:/|_per_|_| per | pro ) ?(?P<prefix>[km])wh", re.IGNORECASE
)
_LOAD = re.compile(
    r"(?<![a-z/])(?<!/ )(?<!per[ _])(?P<myriad>万)?(?P<prefix>[kmg]|kilo|mega)?(?:w|watts?)(?P<energy>h|[ _-]?hours?)?"
    r"(?![a-z0-9]| ?/ ?(?:m[²2^]|h|kw))"
)
_KILO = {"": 0.001, "k": 1, "m": 1_000, "g": 1_000_000}


def _plain(text: str) -> str:
    """With kWh spelt one way, and words set apart."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:300]))
    text = re.sub(r"(?i)\b([km])[ _](wh?)\b", r"\1\2", text)
    text = re.sub(r"(?i)\b([км]?)вт", lambda unit: {"к": "kW", "м": "MW", "": "W"}[unit[1].lower()], text)
    return re.sub(r"(?i)(?<=w)(?:[·⋅*. -]?(?:ч|год)|[·⋅*.-]h)\b", "h", text)


def _money(word: str) -> tuple[str | None, float] | None:
    """Its currency, if only one has that sign, and its share of that."""
    upper = word.upper()
    if word == "GBp" or upper in _HUNDREDTHS:
        return "GBP" if word == "GBp" else _HUNDREDTHS[upper], 0.01
    if upper in _SIGNS or upper in _CODES.split():
        return _SIGNS.get(upper, upper), 1
    # A sign may stand at the end of a word.
    return _money(word[-1]) if len(word) > 1 and word[-1] in "円元원€£$" else None


def money_in(text: str) -> tuple[str | None, float] | None:
    words = re.findall(r"(?:[^\W\d_]|[€£$¢¥])+", _plain(text))
    found = [
        money for word in words if (len(word) > 1 or not word.isascii() or word == "$") and (money := _money(word))
    ]
    return min(found, key=lambda money: money[1], default=None)


def price_unit_in(text: str) -> PriceUnit | None:
    match, per = _PRICE.search(plain := _plain(text)), re.search(r"(?i)(?:/|per|pro|je)[ _]?([km])wh", plain)
    money = match and _money(match["money"])
    if match and not money and re.fullmatch("[A-Z]{3}", code := match["money"].upper()) and code not in _NO_CURRENCY:
        money = code, 1
    money, prefix = money or money_in(plain), match["prefix"] if match else per and per[1]
    return PriceUnit(*money, "kWh" if prefix in "kK" else "MWh") if money and prefix else None


def load_unit_in(text: str) -> LoadUnit | None:
    """None if it has several."""
    units = {
        (bool(each["myriad"]), (each["prefix"] or "")[:1], bool(each["energy"]))
        for each in _LOAD.finditer(_plain(text).lower())
    }
    if len(units) != 1:
        return None
    is_myriad, prefix, is_energy = units.pop()
    name = "万" * is_myriad + (prefix if prefix == "k" else prefix.upper()) + "W" + "h" * is_energy
    return LoadUnit(name, _KILO[prefix] * 10_000**is_myriad, is_energy)


def is_unit(text: str) -> bool:
    """And nothing else."""
    bare = re.sub(r"^in ", "", _plain(text).strip("[]() "))
    return bool(_PRICE.fullmatch(bare) or _LOAD.fullmatch(bare.lower()))
