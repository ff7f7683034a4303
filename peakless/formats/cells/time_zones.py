"""Time zones as files name them."""

import re
from datetime import timedelta, timezone, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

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
    "Europe/Lisbon": "WET|WEST",
    "Europe/London": "BST",
    "America/New_York": "EPT|EDT|(?<=[(\\[])ET",
    "America/Chicago": "CPT|CDT",
    "America/Denver": "MPT|MDT",
    "America/Los_Angeles": "PPT|PDT",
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
def zone_named_in(text: str) -> tzinfo | None:
    """Anywhere in a header."""
    for name in re.findall(r"[A-Za-z]+/[A-Za-z_/-]+", text):
        for spelling in (name, name.title()):
            try:
                return ZoneInfo(spelling)
            except (KeyError, ValueError, OSError):
                continue
    upper = text.upper().replace("\u2212", "-")
    for clock, names in _CLOCKS.items():
        if re.search(f"(?<![A-Z])(?:{names})(?![A-Z])", upper):
            return ZoneInfo(clock)
    if stated := re.search(f"(?:UTC|GMT) ?(?:{_OFFSET})?", upper) or re.fullmatch(_OFFSET, upper):
        sign, hours, minutes = stated.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    return next((fixed_zone(word) for word in re.findall("[A-Z]{3,}", upper) if word in OFFSET_HOURS), None)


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
