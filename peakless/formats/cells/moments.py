"""Dates and times in a table, in the many ways that people and spreadsheets write them."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from typing import Literal

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.time_zones import OFFSET_HOURS, fixed_zone
from peakless.formats.tables.table import Cell, text_of

DateOrder = Literal["dmy", "mdy"]

_MONTHS = ("JAN", "FEB", "MAR|MÄR|MRZ", "APR", "MAY|MAI", "JUN", "JUL", "AUG", "SEP", "OCT|OKT", "NOV", "DEC|DEZ")
_MONTH = rf"(?:{'|'.join(_MONTHS)})[A-Z]*\.?"
_WEEKDAY = r"(?:(?:MO|TU|WE|TH|FR|SA|SU|DI|MI|DO|SO)[A-Z]{0,8}\.?,? )?"
_DATE = (
    r"(?:(?P<iso>[0-9]{4}[-/.年][0-9]{1,2}[-/.月][0-9]{1,2})日?"
    r"|(?P<compact>(?:19|20)[0-9]{2}[01][0-9][0-3][0-9])"
    r"|(?P<first>[0-9]{1,2})(?P<mark>[-/.]) ?(?P<second>[0-9]{1,2})(?P=mark) ?(?P<year>[0-9]{4}|[0-9]{2})"
    rf"|(?P<named>(?:[0-9]{{1,2}}(?:\.|ST|ND|RD|TH)?[ /-]?{_MONTH},?[ /-]?|{_MONTH} [0-9]{{1,2}}(?:ST|ND|RD"
    rf"|TH)?,? )(?:[0-9]{{4}}|[0-9]{{2}})))"
)
_TIME = (
    r"(?P<hour>[0-9]{1,2})(?:(?:[:.H]|(?<=[T:][0-9]{2}))(?P<minute>[0-5][0-9])|(?= ?[AP]\.?M))"
    r"(?::?(?P<sec>[0-5][0-9](?:[.,][0-9]+)?))? ?(?:(?P<half>[AP])\.?M\.?|UHR)?"
)
_ZONE = rf"\(?(?P<zone>{'|'.join(OFFSET_HOURS)})?(?P<offset>[+-][0-9]{{1,2}}(?::?[0-5][0-9])?)?\)?"
_MOMENT = re.compile(rf"{_WEEKDAY}{_DATE}(?:(?:[T:]|,? +(?:AT )?){_TIME} ?{_ZONE})?")
_DATE_IN_TEXT = re.compile(rf"(?<![0-9]){_DATE}(?![0-9])")
_TIME_ALONE = re.compile(rf"(?=.*(?:[:H]|M\.?$)){_TIME} ?{_ZONE}")
_RANGE = re.compile(
    r" (?:[-\u2013]|to|bis) |\u2013|(?<=^[0-9]{2}:[0-9]{2})-(?=[0-9:]{4,5}$)|(?<=^[0-9]:[0-9]{2})-"
    r"|(?<=[0-9Z])/(?=[0-9]{4}-)"
)
_EPOCH = re.compile(r"(?:[0-9]{10}|[0-9]{13})(?:\.0+)?")
_SERIAL = re.compile(r"[3-6][0-9]{4}([.,][0-9]+)?")
_PLAIN_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}[T ][01][0-9]:[0-9]{2}(:[0-9]{2})?(Z|[+-][0-9]{2}:[0-9]{2})?")
_SPREADSHEET_EPOCH = datetime(1899, 12, 30)


def _match(cell: Cell) -> re.Match[str] | None:
    return None if isinstance(cell, date) or len(text := text_of(cell)) > 80 else _MOMENT.fullmatch(text.upper())


def split_range(cell: Cell) -> tuple[Cell, Cell]:
    """'from - to' as its two ends; anything else as itself and ''."""
    ends = _RANGE.split(cell, maxsplit=1) if isinstance(cell, str) else []
    if len(ends) != 2:
        return cell, ""
    start, end = (each.strip() for each in ends)
    return (f"{start} {end}", "") if is_date_alone(start) and time_of_day(end) is not None else (start, end)


def is_moment(cell: Cell) -> bool:
    return isinstance(cell, date) or _match(cell) is not None


def is_counted_time(cell: Cell) -> bool:
    """Seconds or milliseconds since 1970, or a spreadsheet's days."""
    return bool(_EPOCH.fullmatch(text := text_of(cell)) or _SERIAL.fullmatch(text))


def is_stamp(cell: Cell) -> bool:
    return is_moment(split_range(cell)[0]) or _EPOCH.fullmatch(text_of(cell)) is not None


def is_date_alone(cell: Cell) -> bool:
    if isinstance(cell, date):
        return not isinstance(cell, datetime)
    return not match["hour"] if (match := _match(cell)) else re.fullmatch("[3-6][0-9]{4}", text_of(cell)) is not None


def dates_in(text: str) -> list[re.Match[str]]:
    return list(_DATE_IN_TEXT.finditer(text[:500].upper()))


@lru_cache(maxsize=4_096)
def time_of_day(cell: Cell) -> timedelta | None:
    """Since midnight by the wall clock."""
    if isinstance(cell, timedelta):
        return timedelta(seconds=round(cell.total_seconds())) if timedelta() <= cell <= timedelta(days=1) else None
    if isinstance(cell, time):
        return _to_the_second(datetime.combine(date.min, cell, None)) - datetime.min
    if isinstance(cell, datetime):
        # A spreadsheet's 24:00 is the start of its first day.
        return timedelta(days=1) if cell == datetime(1900, 1, 1) else None
    try:
        return _since_midnight(match) if (match := _TIME_ALONE.fullmatch(text_of(cell)[:40].upper())) else None
    except ValueError:
        return None


def at_time_of_day(day: datetime, cell: Cell, since_midnight: timedelta) -> datetime:
    """With the zone that the cell gives, if any."""
    match = _TIME_ALONE.fullmatch(cell.upper()) if isinstance(cell, str) and len(cell) > 5 else None
    return _in_zone(day + since_midnight, match) if match else day + since_midnight


def _order_of(cells: Iterable[Cell], usual: DateOrder | None, *, are_successive: bool) -> DateOrder | None:
    days = set()
    for cell in cells:
        if isinstance(cell, str) and not cell[:4].isdigit() and (match := _match(cell)) and match["first"]:
            first, second = int(match["first"]), int(match["second"])
            if second > 12 or first > 12 or match["mark"] == ".":
                return "mdy" if second > 12 else "dmy"
            days.add((first, second, match["year"]))
    if usual is None and are_successive and len(days) > 1:
        firsts, seconds = {(day[0], day[2]) for day in days}, {day[1:] for day in days}
        return "dmy" if len(seconds) == 1 else "mdy" if len(firsts) == 1 else None
    return usual


class MomentReader:
    """One file has one order of day and month: the chosen one, or else the one that its `cells` show.

    If they `are_successive` days, the part that changes is the day.
    """

    def __init__(
        self,
        cells: Iterable[Cell],
        chosen: DateOrder | None,
        usual: DateOrder | None = None,
        *,
        are_successive: bool = False,
    ) -> None:
        self._order = chosen or _order_of(cells, usual, are_successive=are_successive)
        self._known: dict[Cell, datetime] = {}

    def read(self, cell: Cell, place: str) -> datetime:
        """With no zone unless the cell gives one."""
        if (moment := self._known.get(cell)) is not None:
            return moment
        try:
            moment = self._known[cell] = self._read(cell, place)
        except (ValueError, OverflowError) as error:
            mend = " Check the option `date_order`." * ("month" in str(error))
            raise UnreadableFile(f"{place}: {quoted(text_of(cell))} is not a real time: {error}.{mend}") from None
        if not 1900 <= moment.year <= 9000:
            raise UnreadableFile(f"{place}: the year of {quoted(text_of(cell))} is out of range.")
        return moment

    def _read(self, cell: Cell, place: str) -> datetime:
        if isinstance(cell, date):
            return _to_the_second(cell if isinstance(cell, datetime) else datetime.combine(cell, time()))
        if _PLAIN_ISO.fullmatch(text := text_of(cell)):
            return datetime.fromisoformat(text)
        if _EPOCH.fullmatch(text):
            return datetime.fromtimestamp(int(text[:10]), UTC)
        if match := _match(cell):
            return _in_zone(self._day(match, place) + _since_midnight(match), match)
        if _SERIAL.fullmatch(text):
            return _to_the_second(_SPREADSHEET_EPOCH + timedelta(days=float(text.replace(",", "."))))
        raise UnreadableFile(f"{place}: {quoted(text)} is not a date and time. Write it as 2026-06-01 08:00.")

    def _day(self, match: re.Match[str], place: str) -> datetime:
        if match["compact"]:
            return datetime.fromisoformat(match["compact"])
        if match["iso"]:
            year, month, day = map(int, re.findall("[0-9]+", match["iso"]))
        elif match["named"]:
            day, year = map(int, re.findall("[0-9]+", match["named"]))
            month = next(number for number, names in enumerate(_MONTHS, 1) if re.search(names, match["named"]))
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
    return (moment + timedelta(seconds=0.5)).replace(microsecond=0) if moment.microsecond else moment


def _since_midnight(match: re.Match[str]) -> timedelta:
    hour, minute, second = int(match["hour"] or 0), int(match["minute"] or 0), (match["sec"] or "0").replace(",", ".")
    if (hour, minute) > ((12, 59) if match["half"] else (24, 0)):
        raise ValueError("the hour is too high")
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"] == "P")
    return timedelta(seconds=3_600 * hour + 60 * minute + float(second))


def _in_zone(moment: datetime, match: re.Match[str]) -> datetime:
    if offset := match["offset"]:
        offset = re.sub(r"^([+-])([0-9](?::|$))", r"\g<1>0\2", offset)
        return moment.replace(tzinfo=datetime.fromisoformat(f"2000-01-01T00:00{offset}").tzinfo)
    return moment.replace(tzinfo=fixed_zone(match["zone"])) if match["zone"] else moment
