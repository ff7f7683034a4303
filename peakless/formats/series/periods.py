"""Parts of a day: times, ranges of hours, and periods that are numbered."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from functools import lru_cache

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.moments import split_range, time_of_day
from peakless.formats.series.quotes import Quote, no_time_zone
from peakless.formats.tables.table import Cell, text_of

DAY, HOUR = timedelta(days=1), timedelta(hours=1)
HOUR_NAME = re.compile(
    r"(?<!half[ -])(?<!quarter[ -])\b(hours?|hr|he|h|stunde|hora|ora|heure|godzina|hodina|uur|timme|час|година)\b"
)

# A and B tell apart the hour that comes twice. Their order does so too.
_TWICE = r" ?[ABX*]?"
_HOURS = re.compile(rf"H? ?([0-9]{{1,2}}){_TWICE} ?[-\u2013] ?([0-9]{{1,2}}){_TWICE} ?(?:H|UHR)?")
_NUMBERED = re.compile(
    r"(?:(?:HOUR|HORA|STUNDE|PERIODO?|INTERVAL|SLOT|K?WH?|HE|HR|HH|SP|QH|H|P"
    rf"|Q)(?: ?ENDING)?[ _-]?)?([0-9]{{1,4}})(?:[.,]0+)?H?{_TWICE}"
)
_QUARTER = re.compile(r"H(?:OUR)? ?([0-9]{1,2}) ?Q([1-4])")
_PERIODS_A_DAY = (24, 48, 96, 144, 288, 1_440)


@lru_cache(maxsize=4_096, typed=True)
def clock_range(cell: Cell) -> tuple[timedelta, timedelta | None] | None:
    """Since midnight: a start, and an end if the cell has one."""
    if isinstance(cell, str):
        cell = re.sub(r"(?<=[0-9]) ?[AB](?![A-Z.])", "", cell[:60])
    start, end = map(time_of_day, split_range(cell))
    if isinstance(cell, str) and (hours := _HOURS.fullmatch(cell.upper())) and max(map(int, hours.groups())) <= 24:
        start, end = (int(each) * HOUR for each in hours.groups())
    return None if start is None else (start, end)


@lru_cache(maxsize=4_096)
def period_number(cell: Cell) -> int | None:
    text = text_of(cell)[:30].upper()
    if quarter := _QUARTER.fullmatch(text):
        return 4 * (int(quarter[1]) - 1) + int(quarter[2])
    return int(match[1]) if (match := _NUMBERED.fullmatch(text)) else None


def counting(numbers: Sequence[int], name: str, stamps: str | None) -> tuple[int, timedelta]:
    """The number of a day's first period, and how long each is."""
    lowest, highest = min(numbers), max(numbers)
    is_hourly = highest <= 25 and HOUR_NAME.search(name) is not None
    if lowest == 0 and stamps == "end":
        raise UnreadableFile(f"The column {quoted(name)} counts from 0, so it gives no ends. Check `stamps`.")
    if is_hourly and lowest > 0 and highest < 24 and stamps is not None:
        return int(stamps == "end"), HOUR
    if is_hourly and lowest > 1 and highest < 24:
        raise UnreadableFile(
            f"The hours {lowest} to {highest} could count from 0 or from 1. Set the option `stamps` to start or end."
        )
    first = min(lowest, 1)
    count = highest + 1 - first
    usual = next((each for each in _PERIODS_A_DAY if abs(count - each) in (0, each // 24)), count)
    if not is_hourly and usual not in _PERIODS_A_DAY and (24 % usual or lowest > 1 or usual == 1):
        raise UnreadableFile(
            f"The periods {lowest} to {highest} of {quoted(name)} do not divide a day, so their length is not known. "
            "Export whole days, or give times."
        )
    return first, HOUR if is_hourly else DAY / usual


def placed(days: Sequence[Quote], indexes: Sequence[int], step: timedelta, zone: tzinfo | None) -> list[Quote]:
    """Each quote starts at its day's midnight, and moves to its period, counted from 0.

    Where the clocks change, periods that run on to the day's real length count time. Others follow the wall clock.
    """
    of_day: dict[datetime, list[tuple[int, Quote]]] = defaultdict(list)
    for index, quote in zip(indexes, days, strict=True):
        if quote.value is not None:
            of_day[quote.start].append((index, quote))
    quotes, usual = [], DAY // step
    for day, own in of_day.items():
        if (local := day.tzinfo or zone) is None:
            raise no_time_zone(own[0][1])
        midnight, following = ((day + each).replace(tzinfo=local).astimezone(UTC) for each in (timedelta(), DAY))
        count = (following - midnight) // step if step <= HOUR else usual
        own = [(index, quote) for index, quote in own if index < max(count, usual) or quote.value]
        numbers = sorted(index for index, _ in own)
        if (
            count < usual
            and [quote.value for index, quote in own if index >= count] == [0] * (usual - count)
            and _all_set(own, count)
        ):
            own, numbers = [each for each in own if each[0] < count], numbers[:count]
        if numbers and (numbers[-1] >= max(count, usual) or (count > usual and numbers == list(range(usual)))):
            raise UnreadableFile(
                f"{own[-1][1].place}: {day:%Y-%m-%d} has {count} periods in {local}, but the file has "
                f"{numbers[-1] + 1}. "
                "Is `timezone` right?"
            )
        runs_on = count != usual and numbers == list(range(len(numbers))) and len(numbers) <= count
        origin = midnight if runs_on else day
        quotes += [quote._replace(start=origin + index * step, end=origin + (index + 1) * step) for index, quote in own]
    return quotes


def _all_set(own: Sequence[tuple[int, Quote]], count: int) -> bool:
    """Whether the night has no filler, so that zeros at the day's end must be the fillers."""
    return all(quote.value for index, quote in own if index < count // 5)
