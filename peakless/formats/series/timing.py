"""Which columns give a row's time, and what they mean."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.moments import (
    MomentReader,
    at_time_of_day,
    is_counted_time,
    is_date_alone,
    is_moment,
    split_range,
    time_of_day,
)
from peakless.formats.cells.numbers import is_number
from peakless.formats.cells.time_zones import zone_named_in, zones_of_column
from peakless.formats.series.dialects import Dialect
from peakless.formats.series.layout import PERIOD_NAME, TIME_NAME, Layout, has_moment, is_part_of_day, is_summary
from peakless.formats.series.periods import DAY, HOUR, HOUR_NAME, clock_range, counting, period_number, placed
from peakless.formats.series.quotes import Quote, from_end_stamps, in_utc
from peakless.formats.series.units import load_unit_in, price_unit_in
from peakless.formats.tables.table import Cell, Row, text_of, words_of
from peakless.schema.files import SeriesOptions

_END = re.compile(
    r"\b(ends?|ending|ended|to|till|until|bis|fin|fine|hasta|final|slut|tot|he)\b|ende\b|end$|endtime|enddate|endzeit|periodend|ending\b|終了"
)
_START = re.compile(r"start|begin|\b(from|von|ab|début|inicio|desde)\b|anfang|開始")
_OTHER_TIME = re.compile(r"updat|creat|publi|modif|issu|version|retriev|export|as of|erstellt|changed")
_ZONE_NAME = re.compile(r"time ?zone( name| id)?|tz|zeitzone|(utc|gmt|tz) ?offset.*|offset|fuseau.*|zona horaria")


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


def _says(name: str) -> str | None:
    starts, ends = _START.search(words_of(name)), _END.search(words_of(name))
    return "start" if starts else "end" if ends else None


def _is_midnight(cell: Cell) -> bool:
    if isinstance(cell, datetime):
        return cell.time() == time()
    return is_date_alone(cell) or re.search(r"[ T]0?0:00(:00(\.0+)?)?$|12:00(:00)? AM$", text_of(cell)) is not None


def find_timing(layout: Layout) -> Timing | None:
    words = [words_of(name) for name in layout.names]
    counted = [at for at in layout.columns(is_counted_time) if TIME_NAME.search(words[at]) or at == 0]
    moments = layout.columns(has_moment)
    days = [
        at
        for at in moments or counted
        if all(
            _is_midnight(cell) for row in layout.rows[:100] if has_moment(cell := row.at(at)) or is_counted_time(cell)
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
    zones = [at for at, name in enumerate(words) if _ZONE_NAME.fullmatch(name) or name == "zone"]
    zone = next((at for at in zones if words[at] != "zone" or zone_named_in(text_of(layout.rows[0].at(at)))), None)
    timed = [at for at in moments if at not in days]
    starts = [at for at in moments if _says(layout.names[at]) != "end"]
    if (
        days
        and not set(timed) & set(starts)
        and (parts := _parts_of_day(layout, next((at for at in starts if at in days), days[0])))
    ):
        return parts._replace(zone=zone)

    def is_utc(at: int) -> bool:
        return re.search("utc|gmt", words[at]) is not None

    # A date beside a column of ends says nothing, unless it is called the start.
    starts = [at for at in starts if at in timed] or [at for at in starts if not timed or _says(layout.names[at])]
    first = min(starts or timed or moments, key=lambda at: (not is_utc(at), _says(layout.names[at]) is None))
    ends = [at for at in moments if starts and _says(layout.names[at]) == "end" and is_utc(at) == is_utc(first)]
    return Timing(first, end=ends[0] if ends else None, zone=zone)


def _parts_of_day(layout: Layout, day: int) -> Timing | None:
    if clocks := layout.columns(clock_range):
        starts, ends = (
            [at for at in clocks if (_says(layout.names[at]) == "end") == is_end] for is_end in (False, True)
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


def with_steps_only(layout: Layout, timing: Timing, notes: list[str]) -> Layout:
    """Without summaries, headings and footers. A date that stands only in its day's first row is carried down."""
    rows, day, passed = list[Row](), "", 0
    for row in layout.rows:
        moment, part = row.at(timing.moment), row.at(timing.part)
        if timing.part is not None:
            is_step = is_part_of_day(part)
            if moment == "" and is_step:
                row = Row(row.number, [day if at == timing.moment else each for at, each in enumerate(row.cells)])
            day = moment or day  # type: ignore[assignment]
        texts = [cell for cell in (moment, part) if isinstance(cell, str) and re.search("[^0-9TZ:+ ./-]", cell)]
        if timing.part is not None and part != "" and not is_step:
            is_aside = is_summary(part) or not any(map(is_number, row.cells))
        elif (
            row.at(timing.moment) == ""
            or (timing.part is not None and part == "")
            or (texts and not has_moment(row.at(timing.moment)))
        ):
            is_aside = _is_aside(row) or (row is layout.rows[-1] and not re.match("[0-9]", text_of(moment)))
        else:
            is_aside = (
                timing.part is None
                and is_date_alone(moment)
                and any(map(is_summary, row.cells))
                and not is_date_alone(layout.rows[0].at(timing.moment))
            )
        passed += is_aside
        rows += [] if is_aside else [row]
    while rows and not any(
        re.match("[0-9]", text_of(rows[-1].at(at))) or has_moment(rows[-1].at(at)) for at in timing.columns
    ):
        passed, _ = passed + 1, rows.pop()
    notes += [f"passed over {passed:,} row{'s' * (passed > 1)} of summaries or remarks"] * bool(passed)
    return layout._replace(rows=rows)


def _is_aside(row: Row) -> bool:
    return any(map(is_summary, row.cells)) or not any(map(is_number, row.cells))


def _stamps(layout: Layout, timing: Timing, options: SeriesOptions, dialect: Dialect) -> str | None:
    column = timing.moment if timing.part is None else timing.part
    name, cell = layout.names[column], layout.rows[0].at(column)
    own = clock_range(cell) if timing.part is not None else None
    if timing.end is not None or split_range(cell)[1] != "" or (own and own[1] is not None):
        return "start"
    said = _says(name) or dialect.stamps
    if said and options.stamps not in (None, said):
        raise UnreadableFile(
            f"The column {quoted(name)} gives the {said} of each step. "
            "Remove the option `stamps`, or rename the column."
        )
    return said or options.stamps


def _local_zone(layout: Layout, timing: Timing, dialect: Dialect) -> tzinfo | None:
    """What the file says: in the headers of its times, or in a title that has no time of its own."""
    names = [layout.names[at] for at in (timing.moment, timing.part, timing.end) if at is not None]
    titles = [
        re.sub(r"\b(?!utc|gmt)[A-Za-z]*[a-z]\b(?![/_])(?<![/_][A-Za-z])|\bWES?T\b", "", each)
        if "/" not in each
        else each
        for each in layout.title
        if not re.search(r"[0-9]:[0-9]{2}(?!\))", each)
    ]
    said = [*names, layout.table.facts.get("timezone", "")]
    return (
        next(filter(None, map(zone_named_in, said)), None)
        or dialect.zone
        or next(filter(None, map(zone_named_in, titles)), None)
    )


def timed(
    layout: Layout,
    timing: Timing,
    values: Sequence[float | None],
    options: SeriesOptions,
    dialect: Dialect,
    given: tzinfo | None,
    notes: list[str],
) -> list[Quote]:
    """The rows in UTC, in order."""
    rows, stamps, stated = layout.rows, _stamps(layout, timing, options, dialect), _local_zone(layout, timing, dialect)
    ranges = [split_range(row.at(timing.moment)) for row in rows]
    is_within_days = timing.part is not None or not _is_midnight(ranges[0][0]) or not _is_midnight(ranges[-1][0])
    reader = MomentReader(
        (start for start, _ in ranges), options.date_order, dialect.date_order, are_successive=is_within_days
    )
    quotes = []
    for row, (start, end), value in zip(rows, ranges, values, strict=True):
        moment = reader.read(start, place := f"Row {row.number}")
        end = row.at(timing.end) if timing.end is not None and timing.part is None else end
        if end != "" and (since := time_of_day(end)) is not None:
            quotes.append(Quote(moment, _next_at(moment, since), value, place))
        else:
            quotes.append(
                Quote(moment, reader.read(end, place) if is_moment(end) or is_counted_time(end) else None, value, place)
            )
    zone, quotes = _with_row_zones(layout, timing, quotes, stated or given)
    is_local = any(quote.start.tzinfo is None for quote in quotes)
    if timing.part is not None and clock_range(rows[0].at(timing.part)) is None:
        quotes, stamps = _in_periods(layout, timing, quotes, stamps, zone), None
    elif timing.part is not None:
        quotes, stamps = _at_clock_times(layout, timing, quotes, stamps)
    names = " and ".join(quoted(layout.names[at] or f"column {at + 1}") for at in timing.columns)
    notes.append(f"times from {names}" + ", as the ends of their steps" * (stamps == "end") + f", in {zone}" * is_local)
    return from_end_stamps(quotes, zone, notes) if stamps == "end" else in_utc(quotes, zone, notes)


def _next_at(moment: datetime, since_midnight: timedelta) -> datetime:
    """Hours go back by one where the clocks do, and that is no new day."""
    end = datetime.combine(moment.date(), time(), moment.tzinfo) + since_midnight
    return end + DAY * (moment - end > HOUR or (end == moment and not since_midnight))


def _with_row_zones(
    layout: Layout, timing: Timing, quotes: list[Quote], usual: tzinfo | None
) -> tuple[tzinfo | None, list[Quote]]:
    zones = zones_of_column(set(layout.texts(timing.zone)) - {""})
    if timing.zone is None or not zones or all(quote.start.tzinfo for quote in quotes):
        return usual, quotes
    for name in (name for name, zone in zones.items() if zone is None):
        raise UnreadableFile(
            f"The time zone {quoted(name)} is not known. Write it as UTC+01:00 or Europe/Berlin, or remove its column."
        )
    if len(zones) == 1:
        return next(iter(zones.values())), quotes
    own = (zones.get(text_of(row.at(timing.zone))) for row in layout.rows)
    return usual, [
        quote._replace(start=quote.start.replace(tzinfo=quote.start.tzinfo or zone))
        for quote, zone in zip(quotes, own, strict=True)
    ]


def _at_clock_times(
    layout: Layout, timing: Timing, days: Sequence[Quote], stamps: str | None
) -> tuple[list[Quote], str | None]:
    quotes: list[Quote] = []
    for index, (row, quote) in enumerate(zip(layout.rows, days, strict=True)):
        if (own := clock_range(cell := row.at(timing.part))) is None:
            raise UnreadableFile(f"{quote.place}: {quoted(text_of(cell))} is not a time of day. Write it as 08:00.")
        start, end = (
            at_time_of_day(quote.start, cell, own[0]),
            own[1] if timing.end is None else time_of_day(row.at(timing.end)),
        )
        # A day's last step may end at 00:00 under that day's date.
        if (
            stamps == "end"
            and not own[0]
            and index
            and days[index - 1].start == quote.start
            and quotes[-1].start.hour >= 22
        ):
            start += DAY
        quotes.append(quote._replace(start=start, end=None if end is None else _next_at(start, end)))
    first, last = (clock_range(layout.rows[at].at(timing.part)) or (DAY,) for at in (0, -1))
    is_whole_days_by_ends = len(quotes) > 1 and last[0] == DAY and first[0] == quotes[1].start - quotes[0].start
    return quotes, stamps or ("end" if is_whole_days_by_ends else None)


def _in_periods(
    layout: Layout, timing: Timing, days: Sequence[Quote], stamps: str | None, zone: tzinfo | None
) -> list[Quote]:
    def numbers(column: int) -> list[int]:
        for row in (row for row in layout.rows if period_number(row.at(column)) is None):
            raise UnreadableFile(
                f"Row {row.number}: {quoted(text_of(row.at(column)))} is not the number of an hour or a period."
            )
        return [period_number(row.at(column)) or 0 for row in layout.rows]

    assert timing.part is not None
    own = numbers(timing.part)
    first, step = counting(own, words_of(layout.names[timing.part]) or "period", stamps)
    indexes = [number - first for number in own]
    if timing.within is not None:
        inner = numbers(timing.within)
        kinds = {number: index for index, number in enumerate(sorted(set(inner)))}
        if list(kinds) not in (
            [*range(1, len(kinds) + 1)],
            [*range(len(kinds))],
            [*range(0, 60, max(1, 60 // len(kinds)))],
        ) or 60 % len(kinds):
            raise UnreadableFile(
                f"The column {quoted(layout.names[timing.within])} does not divide the hour evenly. Export whole hours."
            )
        indexes, step = (
            [index * len(kinds) + kinds[number] for index, number in zip(indexes, inner, strict=True)],
            step / len(kinds),
        )
    return placed(days, indexes, step, zone)
