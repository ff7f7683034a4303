"""Intervals as stretches of ticks: a dated one as it is, a weekly one for each day near the horizon."""

from collections.abc import Sequence
from datetime import date, timedelta
from functools import lru_cache
from typing import get_args

from peakless.errors import refusal
from peakless.factory.clock import Clock
from peakless.factory.grid import Grid, Stretch
from peakless.schema.intervals import Interval, Weekday

_DAY = timedelta(days=1)
_WEEKDAYS = get_args(Weekday)
# Machines mostly share their shifts.
_local_instant = lru_cache(maxsize=50_000)(Clock.local_instant)


def days_of(grid: Grid) -> tuple[date, int]:
    """The first day on which a weekly interval that touches the horizon can begin, and how many there are."""
    first = grid.clock.day_at(grid.origin) - 2 * _DAY
    return first, (grid.clock.day_at(grid.origin + grid.end) - first).days + 1


def read_all_stretches(intervals: Sequence[Interval], grid: Grid, pointer: str) -> list[Stretch]:
    return [each for index, own in enumerate(intervals) for each in read_stretches(own, grid, f"{pointer}/{index}")]


def read_stretches(interval: Interval, grid: Grid, pointer: str) -> list[Stretch]:
    if interval.start is None or interval.end is None:
        return _weekly(interval, grid, pointer)
    start, end = grid.read(interval.start, f"{pointer}/start"), grid.read(interval.end, f"{pointer}/end")
    if end < start:
        raise refusal(f"{pointer}/end", "This is before its start. Swap them, or mend the date.")
    return [(start, end)]


def _weekly(interval: Interval, grid: Grid, pointer: str) -> list[Stretch]:
    clock, opens, closes = grid.clock, interval.from_, interval.to
    assert opens is not None and closes is not None
    if not clock.is_calendar:
        raise refusal(pointer, "Weekly times are for calendar style. Give `start` and `end`, or use timestamps.")
    if not clock.reads_local_times:
        raise refusal(pointer, "Weekly times are local. Set horizon.timezone, such as Europe/Berlin.")
    closes += _DAY * (closes <= opens)
    weekdays = {_WEEKDAYS.index(name) for name in (_WEEKDAYS if interval.days is None else interval.days)}
    months, excepted = set(range(1, 13) if interval.months is None else interval.months), set(interval.except_ or ())
    first, count = days_of(grid)
    stretches = (
        (_local_instant(clock, day, opens) - grid.origin, _local_instant(clock, day, closes) - grid.origin)
        for day in (first + offset * _DAY for offset in range(count))
        if day.weekday() in weekdays and day.month in months and day not in excepted
    )
    return [(start, end) for start, end in stretches if max(start, 0) < min(end, grid.end)]
