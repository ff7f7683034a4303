"""Reads each row's time from its columns."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.moments import (
    MomentReader,
    at_time_of_day,
    is_counted_time,
    is_moment,
    split_range,
    time_of_day,
)
from peakless.formats.cells.time_zones import zone_named_in, zones_of_column
from peakless.formats.series.dialects import Dialect
from peakless.formats.series.layout import Layout
from peakless.formats.series.periods import DAY, HOUR, clock_range, counting, period_number, placed
from peakless.formats.series.quotes import Quote, from_end_stamps, in_utc
from peakless.formats.series.timing import Timing, is_midnight, says
from peakless.formats.tables.table import text_of, words_of
from peakless.schema.files import SeriesOptions


def _stamps(layout: Layout, timing: Timing, options: SeriesOptions, dialect: Dialect) -> str | None:
    column = timing.moment if timing.part is None else timing.part
    name, cell = layout.names[column], layout.rows[0].at(column)
    own = clock_range(cell) if timing.part is not None else None
    if timing.end is not None or split_range(cell)[1] != "" or (own and own[1] is not None):
        return "start"
    said = says(name) or dialect.stamps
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
    is_within_days = timing.part is not None or not is_midnight(ranges[0][0]) or not is_midnight(ranges[-1][0])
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
