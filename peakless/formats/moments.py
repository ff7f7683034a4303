"""Dates and times in a table, in the many ways that people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone
from typing import Literal

from peakless.errors import UnreadableFile, quoted
from peakless.formats.tables import Cell, text_of

DateOrder = Literal["dmy", "mdy"]

OFFSET_HOURS = {"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}

_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[A-Z]*\.?"
_DATE = (
    r"(?:(?P<iso>[0-9]{4}[-/.][0-9]{1,2}[-/.][0-9]{1,2})"
    r"|(?P<first>[0-9]{1,2})(?P<mark>[-/.])(?P<second>[0-9]{1,2})(?P=mark)(?P<year>[0-9]{4}|[0-9]{2})"
    rf"|(?P<named>(?:[0-9]{{1,2}}\.?[ -]{_MONTH}[ -]|{_MONTH} [0-9]{{1,2}},? )(?:[0-9]{{4}}|[0-9]{{2}})))"
)
_TIME = r"(?P<hour>[0-9]{1,2}):(?P<minute>[0-5][0-9])(?::(?P<sec>[0-5][0-9](?:[.,][0-9]+)?))? ?(?P<half>[AP]M)?"
_ZONE = rf"\(?(?P<zone>{'|'.join(OFFSET_HOURS)})?(?P<offset>[+-][0-9]{{2}}(?::?[0-5][0-9])?)?\)?"
_MOMENT = re.compile(rf"{_DATE}(?:(?:T|,? +){_TIME} ?{_ZONE})?")
_TIME_ALONE = re.compile(_TIME)
_RANGE = re.compile(r" [-\u2013] |\u2013|(?<=^[0-9]{2}:[0-9]{2})-")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def split_range(cell: Cell) -> tuple[Cell, Cell]:
    """'from - to' as its two ends; anything else as itself and ''."""
    ends = _RANGE.split(cell, maxsplit=1) if isinstance(cell, str) else []
    return (ends[0].strip(), ends[1].strip()) if len(ends) == 2 else (cell, "")


def is_moment(cell: Cell) -> bool:
    return isinstance(cell, date) or (isinstance(cell, str) and _MOMENT.fullmatch(cell.upper()) is not None)


def is_time_of_day(cell: Cell) -> bool:
    return isinstance(cell, time) or (isinstance(cell, str) and _TIME_ALONE.fullmatch(cell.upper()) is not None)


def is_date_alone(cell: Cell) -> bool:
    return isinstance(cell, str) and (match := _MOMENT.fullmatch(cell.upper())) is not None and not match["hour"]


def joined(day: Cell, time_of_day: Cell) -> str:
    return f"{day:%Y-%m-%d} {time_of_day}" if isinstance(day, date) else f"{day} {time_of_day}"


def _shown_order(cell: Cell) -> DateOrder | None:
    match = _MOMENT.fullmatch(cell.upper()) if isinstance(cell, str) else None
    if match is None or match["first"] is None:
        return None
    if int(match["second"]) > 12:
        return "mdy"
    return "dmy" if int(match["first"]) > 12 or match["mark"] == "." else None


class MomentReader:
    """One file has one order of day and month. It is the chosen one, or else the one that its `cells` show."""

    def __init__(self, cells: Iterable[Cell], chosen: DateOrder | None, usual: DateOrder | None = None) -> None:
        self._order = chosen or next(filter(None, map(_shown_order, cells)), usual)

    def read(self, cell: Cell, place: str) -> datetime:
        """With no zone unless the cell gives one."""
        try:
            moment = self._read(cell, place)
        except (ValueError, OverflowError) as error:
            raise UnreadableFile(f"{place}: {quoted(text_of(cell))} is not a real time: {error}.") from None
        if not 1900 <= moment.year <= 9000:
            raise UnreadableFile(f"{place}: the year of {quoted(text_of(cell))} is out of range.")
        return moment

    def _read(self, cell: Cell, place: str) -> datetime:
        if isinstance(cell, date):
            return _to_the_second(cell if isinstance(cell, datetime) else datetime.combine(cell, time()))
        text = text_of(cell).upper()
        if match := _MOMENT.fullmatch(text):
            return _at_time(self._day(match, place), match)
        if re.fullmatch(r"[0-9]{10}|[0-9]{13}", text):
            return datetime.fromtimestamp(int(text[:10]), UTC)
        if re.fullmatch(r"[3-6][0-9]{4}([.,][0-9]+)?", text):
            return _to_the_second(_SPREADSHEET_EPOCH + timedelta(days=float(text.replace(",", "."))))
        raise UnreadableFile(f"{place}: {quoted(text_of(cell))} is not a date and time. Write it as 2026-06-01 08:00.")

    def _day(self, match: re.Match[str], place: str) -> datetime:
        if match["iso"]:
            year, month, day = map(int, re.split("[-/.]", match["iso"]))
        elif match["named"]:
            day, year = map(int, re.findall("[0-9]+", match["named"]))
            month = next(number for number, name in enumerate(_MONTHS, 1) if name in match["named"])
        else:
            day, month, year = int(match["first"]), int(match["second"]), int(match["year"])
            if self._order is None and day != month:
                raise UnreadableFile(
                    f"{place}: {quoted(match[0])} could have the day or the month first. "
                    "Set the option `date_order` to dmy or mdy."
                )
            day, month = (month, day) if self._order == "mdy" else (day, month)
        return datetime(year + 2000 * (year < 100), month, day)


def _to_the_second(moment: datetime) -> datetime:
    """Spreadsheets keep times as fractions of a day, which land just beside the second that was typed."""
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0)


def _at_time(day: datetime, match: re.Match[str]) -> datetime:
    hour, minute, second = int(match["hour"] or 0), int(match["minute"] or 0), (match["sec"] or "0").replace(",", ".")
    if (hour, minute) > ((12, 59) if match["half"] else (24, 0)):
        raise ValueError("the hour is too high")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "PM")
    moment = day + timedelta(hours=hour, minutes=minute, seconds=float(second))
    if match["offset"]:
        return moment.replace(tzinfo=datetime.fromisoformat(f"2000-01-01T00:00{match['offset']}").tzinfo)
    return moment.replace(tzinfo=timezone(timedelta(hours=OFFSET_HOURS[match["zone"]]))) if match["zone"] else moment
