"""Time zones as files name them."""

import re
from contextlib import suppress
from datetime import datetime, timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo, available_timezones

from peakless.errors import InvalidRequest, UnreadableFile
from peakless.factory.clock import read_zone

OFFSET_HOURS: dict[str, float] = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "BST": 1, "CET": 1, "CEST": 2, "MEZ": 1, "MESZ": 2},
    **{"EET": 2, "EEST": 3, "MSK": 3, "JST": 9, "KST": 9, "AWST": 8, "ACST": 9.5, "ACDT": 10.5, "AEST": 10, "AEDT": 11},
    **{"NZST": 12, "NZDT": 13, "EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6, "PST": -8, "PDT": -7},
}
# Over a whole column, these stand for the region's clock, summer time included.
_CLOCKS = {
    "Europe/Berlin": "CET|CEST|MEZ|MESZ",
    "Europe/Helsinki": "EET|EEST",
    "Europe/Lisbon": "WET",
    "Europe/London": "BST",
    "America/New_York": "EPT|EDT|EASTERN(?: PREVAILING)? TIME|(?<=[(\\[])ET",
    "America/Chicago": "CPT|CDT|CENTRAL(?: PREVAILING)? TIME",
    "America/Denver": "MPT|MDT|MOUNTAIN TIME",
    "America/Los_Angeles": "PPT|PDT|PACIFIC(?: PREVAILING)? TIME",
    "Australia/Sydney": "AEDT",
    "Pacific/Auckland": "NZDT",
}
_OFFSET = r"([+-])([01]?[0-9])(?::?([0-5][0-9]))?"


def option_zone(name: str | None) -> tzinfo | None:
    try:
        return None if name is None else read_zone(name, "")
    except InvalidRequest as error:
        raise UnreadableFile(f"The option `timezone`: {error}") from None


@lru_cache(maxsize=256)
def zone_named_in(text: str, given: tzinfo | None = None) -> tzinfo | None:
    """Anywhere in a header. `given` settles an abbreviation that several zones share."""
    for name in re.findall(r"[A-Za-z]+/[A-Za-z_/-]+", text):
        for spelling in (name, name.title()):
            with suppress(KeyError, ValueError, OSError):
                return ZoneInfo(spelling)
    upper = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", text).upper().replace("\u2212", "-")
    # Windows names a zone by its winter offset and its cities.
    for city in re.findall("[A-Z]{4,}", upper) if re.match(r"\((UTC|GMT)[^)]*\) \w", upper) else ():
        for name in sorted(name for name in available_timezones() if name.upper().endswith(f"/{city}")):
            return ZoneInfo(name)
    # One offset, and no word of summer time, holds all year.
    is_fixed = len(re.findall(r"(?:UTC|GMT) ?[+-]", upper)) == 1 and not re.search(r"EST\b|MESZ|/|\) \w", upper)
    for clock, names in () if is_fixed else _CLOCKS.items():
        if re.search(f"(?<![A-Z])(?:{names})(?![A-Z])", upper):
            return ZoneInfo(clock)
    if stated := re.search(f"(?:UTC|GMT) ?(?:{_OFFSET})?", upper) or re.search(
        rf"(?:^|[(\[]){_OFFSET}(?:$|[)\]])", upper
    ):
        sign, hours, minutes = stated.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    for word in (word for word in re.findall(r"[A-Z]{3,}(?![A-Z.])", upper) if word in OFFSET_HOURS and word != "WEST"):
        own = datetime(2020, 1, 1, tzinfo=given)
        return (
            given if own.tzname() == word and own.utcoffset() != fixed_zone(word).utcoffset(None) else fixed_zone(word)
        )
    return None


def zone_in_title(text: str, given: tzinfo | None) -> tzinfo | None:
    """Only where it is said to be one: GMT may be a firm, and EST a French word."""
    said = re.search(
        r"(?i)(?:time ?zone|zeitzone|\btimes|\bzeiten|\bzeitangaben)\b:? ?(?:are |sind )?(?:in )?(.+)", text
    )
    if re.fullmatch(r"[A-Z/]{3,9}[-+0-9:]*|[A-Z][a-z]+/\w+|\((UTC|GMT)[^)]*\) .*", text) or said:
        return zone_named_in(said[1] if said else text, given)
    marked = () if re.search("[0-9]:[0-9]{2}.{0,3} [(A-Z]", text) else re.findall(r"(?:\(|\bin )([A-Z][\w/+:-]+)", text)
    return next(filter(None, (zone_named_in(each, given) for each in marked if each.isupper() or "/" in each)), None)


def fixed_zone(abbreviation: str) -> tzinfo:
    return timezone(timedelta(hours=OFFSET_HOURS[abbreviation]))


def zones_of_column(names: set[str]) -> dict[str, tzinfo | None]:
    """CET is the region's clock if it stands alone, and winter time beside CEST."""
    is_exact = len({name.upper() for name in names}) > 1
    return {
        name: fixed_zone(name.upper())
        if name.upper() in OFFSET_HOURS and (is_exact or name.upper() not in ("CET", "MEZ", "EET", "WET"))
        else zone_named_in(name)
        for name in names
    }
