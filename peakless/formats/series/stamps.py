"""Reads each row's time from its columns."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta, tzinfo
from itertools import pairwise

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.moments import (
    MomentReader,
    at_time_of_day,
    is_counted_time,
    is_moment,
    split_range,
    time_of_day,
)
from peakless.formats.cells.time_zones import zone_in_title, zone_named_in, zones_of_column
from peakless.formats.series.dialects import Dialect
from peakless.formats.series.layout import Layout
from peakless.formats.series.periods import DAY, HOUR, clock_range, counting, period_number, placed
from peakless.formats.series.quotes import Quote, from_end_stamps, in_utc
from peakless.formats.series.timing import ZONE_NAME, Timing, is_midnight, says
from peakless.formats.tables.table import Cell, Row, text_of, words_of
from peakless.schema.files import SeriesOptions

_TIGHT_RANGE = re.compile(r" ([0-9]{1,2}:[0-9]{2})-([0-9]{1,2}:[0-9]{2})$")


def _stamps(layout: Layout, timing: Timing, options: SeriesOptions, dialect: Dialect) -> str | None:
    column = timing.moment if timing.part is None else timing.part
    name, cell = layout.names[column], layout.rows[0].at(column)
    own = clock_range(cell) if timing.part is not None else None
    has_both = timing.end is not None or split_range(cell)[1] != "" or (own and own[1] is not None)
    said = "start" if has_both else says(name) or dialect.stamps or "end" * _closes_a_range(layout.rows[0])
    if said and options.stamps not in (None, said):
        raise UnreadableFile(
            f"The column {quoted(name)} gives the {said} of each step. "
            "Remove the option `stamps`, or rename the column."
        )
    return said or options.stamps


def _closes_a_range(row: Row) -> bool:
    """Whether its timestamp is the end of a range of hours that stands beside it."""
    ranges = [own for own in map(clock_range, row.cells) if own and own[1]]
    moments = [re.search("[ T]([0-9]{2}:[0-9]{2})", text_of(cell)) for cell in row.cells if is_moment(cell)]
    times = {time_of_day(match[1]) for match in moments if match}
    return bool(ranges) and all(end in times and start not in times for start, end in ranges)


def _local_zone(layout: Layout, timing: Timing, dialect: Dialect, given: tzinfo | None) -> tzinfo | None:
    names = [layout.names[at] for at in (timing.moment, timing.part, timing.end) if at is not None]
    names += [value for key, value in layout.table.facts.items() if ZONE_NAME.fullmatch(key)]
    zones = [
        *(zone_named_in(name, given) for name in names),
        dialect.zone,
        *(zone_in_title(each, given) for each in layout.title),
    ]
    return next(filter(None, zones), given)


def _with_spaced_ranges(layout: Layout, column: int) -> Layout:
    """'04:00-05:00' after a date is a range, and no offset, if its second half moves on from row to row."""
    halves = [_TIGHT_RANGE.search(text_of(row.at(column))) for row in layout.rows[:4]]
    if (
        len(halves) < 2
        or not all(halves)
        or any(one and other and one[2] != other[1] for one, other in pairwise(halves))
    ):
        return layout

    def spaced(cell: Cell) -> str:
        return _TIGHT_RANGE.sub(r" \1 - \2", text_of(cell))

    return layout._replace(
        rows=[
            Row(row.number, [spaced(cell) if at == column else cell for at, cell in enumerate(row.cells)])
            for row in layout.rows
        ]
    )


def _closing_midnights(layout: Layout, timing: Timing, quotes: Sequence[Quote]) -> tuple[list[Quote], bool]:
    """A day's last row may say 00:00 under that day's date. Also says whether days run from one step to midnight."""
    mended, column = list(quotes), timing.moment if timing.part is None else timing.part
    closes = any(re.search(r"\b24:00|^1 day", text_of(row.at(column))) for row in layout.rows[:1_500])
    for at, (before, last, quote) in enumerate(zip([quotes[0], *quotes], quotes, quotes[1:], strict=False), 1):
        if (
            quote.start.time() == time()
            and last.start.hour >= 22
            and before.start.date() == last.start.date() == quote.start.date()
        ):
            mended[at], closes = quote._replace(start=quote.start + DAY), True
    first = sorted({quote.start.replace(tzinfo=None) for quote in mended})[:2] if closes else []
    return mended, len(first) == 2 and datetime.combine(first[0].date(), time()) + (first[1] - first[0]) == first[0]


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
    layout = _with_spaced_ranges(layout, timing.moment)
    rows, stamps = layout.rows, _stamps(layout, timing, options, dialect)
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
    zone, quotes = _with_row_zones(layout, timing, quotes, _local_zone(layout, timing, dialect, given))
    is_local = any(quote.start.tzinfo is None for quote in quotes)
    if timing.part is not None and clock_range(rows[0].at(timing.part)) is None:
        quotes, stamps = _in_periods(layout, timing, quotes, stamps, zone), None
    else:
        quotes = quotes if timing.part is None else _at_clock_times(layout, timing, quotes)
        if not any(quote.end for quote in quotes):
            quotes, runs_to_midnight = _closing_midnights(layout, timing, quotes)
            stamps = stamps or ("end" if runs_to_midnight else None)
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


def _at_clock_times(layout: Layout, timing: Timing, days: Sequence[Quote]) -> list[Quote]:
    quotes = []
    for row, (day, _, value, place) in zip(layout.rows, days, strict=True):
        if (own := clock_range(cell := row.at(timing.part))) is None:
            raise UnreadableFile(f"{place}: {quoted(text_of(cell))} is not a time of day. Write it as 08:00.")
        start = at_time_of_day(day, split_range(cell)[0], own[0])
        end = own[1] if timing.end is None else time_of_day(row.at(timing.end))
        quotes.append(Quote(start, None if end is None else _next_at(start, end), value, place))
    return quotes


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
