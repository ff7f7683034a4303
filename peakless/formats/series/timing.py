"""Which columns give a row's time."""

import re
from datetime import datetime, time
from typing import NamedTuple

from peakless.formats.cells.moments import (
    is_counted_time,
    is_date_alone,
)
from peakless.formats.cells.time_zones import zone_named_in
from peakless.formats.series.layout import PERIOD_NAME, TIME_NAME, Layout, has_moment, is_part_of_day
from peakless.formats.series.periods import HOUR_NAME, clock_range, period_number
from peakless.formats.series.units import load_unit_in, price_unit_in
from peakless.formats.tables.table import Cell, text_of, words_of

_END = re.compile(
    r"\b(ends?|ended|till|until|bis|fin|fine|hasta|final|slut|tot|he|einde?|koniec)\b|(?<!converted )\bto\b"
    r"|end(e|ing)?\b|end(time|dat|zeit)|終了"
)
_START = re.compile(r"start|begin|\b(from|von|ab|début|inicio|desde)\b|anfang|開始")
_OTHER_TIME = re.compile(
    r"updat|creat|publi|modif|issu|version|retriev|export|as of|erstellt|changed|trad(e|ing)|handelstag|auction"
)
ZONE_NAME = re.compile(r"(time ?zone|zeitzone|tz)( \w+)?|(utc|gmt) ?offset.*|offset|fuseau.*|zona horaria")


class Timing(NamedTuple):
    """Columns."""

    moment: int
    """The start or the end, or only the day."""
    part: int | None = None
    """The time of day, or the period's number."""
    end: int | None = None
    """A moment, or beside `part` a time of day."""
    within: int | None = None
    """The minute or the interval inside the hour of `part`."""
    zone: int | None = None

    @property
    def columns(self) -> list[int]:
        return [at for at in self if at is not None]


def says(name: str) -> str | None:
    starts, ends = _START.search(words_of(name)), _END.search(words_of(name))
    return "start" if starts else "end" if ends else None


def is_midnight(cell: Cell) -> bool:
    if isinstance(cell, datetime):
        return cell.time() == time()
    return (
        is_date_alone(cell)
        or re.search(r"[ T]0?0:00(:00(\.0+)?)?(Z|[+-][0-9:]{5})?$|12:00(:00)? AM$", text_of(cell)) is not None
    )


def find_timing(layout: Layout) -> Timing | None:
    words = [words_of(name) for name in layout.names]
    counted = [at for at in layout.columns(is_counted_time) if TIME_NAME.search(words[at]) or at == 0]
    moments = layout.columns(has_moment)
    days = [
        at
        for at in moments or counted
        if all(
            is_midnight(cell) for row in layout.rows[:100] if has_moment(cell := row.at(at)) or is_counted_time(cell)
        )
    ]
    moments = (
        moments
        + [at for at in counted if not is_date_alone(layout.rows[0].at(at)) and TIME_NAME.search(words[at])]
        * (moments == days)
        or counted
    )
    if not (moments := [at for at in moments if not _OTHER_TIME.search(words[at])] or moments):
        return None
    zone = layout.column(ZONE_NAME)
    if zone is None and re.fullmatch(
        r"UTC.*|CES?T|MES?Z|[A-Z][a-z]+/[A-Z]\w+", text_of(cell := layout.rows[0].at(layout.column("zone")))
    ):
        zone = layout.column("zone") if zone_named_in(text_of(cell)) else None
    timed = [at for at in moments if at not in days]
    starts = [at for at in moments if says(layout.names[at]) != "end"]
    if (
        days
        and not set(timed) & set(starts)
        and (parts := _parts_of_day(layout, next((at for at in starts if at in days), days[0])))
    ):
        return parts._replace(zone=zone)

    def is_utc(at: int) -> bool:
        return re.search("utc|gmt", words[at]) is not None

    # A date beside a column of ends says nothing, unless it is called the start.
    starts = [at for at in starts if at in timed] or [at for at in starts if not timed or says(layout.names[at])]
    first = min(starts or timed or moments, key=lambda at: (not is_utc(at), says(layout.names[at]) is None))
    ends = [at for at in moments if starts and says(layout.names[at]) == "end" and is_utc(at) == is_utc(first)]
    return Timing(first, end=ends[0] if ends else None, zone=zone)


def _parts_of_day(layout: Layout, day: int) -> Timing | None:
    if clocks := layout.columns(clock_range):
        starts, ends = (
            [at for at in clocks if (says(layout.names[at]) == "end") == is_end] for is_end in (False, True)
        )
        return Timing(day, starts[0], ends[0] if ends else None) if starts else Timing(day, ends[0])
    names = layout.names
    whole = [
        at
        for at in layout.columns(is_part_of_day)
        if at != day and not (price_unit_in(names[at]) or load_unit_in(names[at]))
    ]
    if not (named := [at for at in whole if PERIOD_NAME.search(words_of(names[at]))]):
        first = [row for row in layout.rows[:3] if row.at(day) in (layout.rows[0].at(day), "")]
        counts = (at for at in whole if [period_number(row.at(at)) for row in first] in ([0, 1, 2], [1, 2, 3]))
        return next((Timing(day, at) for at in counts), None)
    highest = {at: max(period_number(row.at(at)) or 0 for row in layout.rows) for at in named}
    hour = next((at for at in named if HOUR_NAME.search(words_of(names[at])) and highest[at] <= 25), None)
    others = [at for at in named if at != hour and len(layout.texts(at)) > 1]
    if hour is not None and others and (highest[others[0]] <= 12 or "min" in words_of(names[others[0]])):
        return Timing(day, hour, within=others[0])
    return Timing(day, max(others or named, key=highest.__getitem__))
