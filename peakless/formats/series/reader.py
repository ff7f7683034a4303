"""The way from a file to quotes, which prices and loads share."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted
from peakless.factory.clock import clock_shift
from peakless.formats.cells.moments import DateOrder, MomentReader, is_date_alone
from peakless.formats.cells.numbers import NumberReader, is_number
from peakless.formats.cells.time_zones import option_zone
from peakless.formats.series.across import find_across
from peakless.formats.series.asides import with_steps_only
from peakless.formats.series.dialects import Dialect, dialect_of
from peakless.formats.series.layout import NO_VALUE, Layout, find_layout, is_part_of_day
from peakless.formats.series.lists import Found, choose_list
from peakless.formats.series.quotes import Quote
from peakless.formats.series.stamps import timed
from peakless.formats.series.timing import find_timing
from peakless.formats.series.values import Quantity, choose_values
from peakless.formats.series.zones import matching, not_among, zones_in
from peakless.formats.tables.choosing import listed, rows_where
from peakless.formats.tables.opening import find_in_file
from peakless.formats.tables.table import Table, text_of, words_of
from peakless.processes import collector_paused
from peakless.schema.files import SeriesOptions
from peakless.settings import Settings

_MANY_STEPS = 20
UNIT_NAME = r"(?<!time )\b(units?|einheit|uom)($|\.| of)"


class Reading(NamedTuple):
    quotes: list[Quote]
    """In UTC, in order."""
    column: int
    layout: Layout
    dialect: Dialect
    start: datetime | None
    end: datetime | None
    """These two are the options."""
    notes: list[str]

    @property
    def name(self) -> str:
        return self.layout.names[self.column]

    def stated(self, pattern: str) -> list[str]:
        """What the columns of this name have in every row, and then what keys beside the rows have."""
        found = []
        for at, name in enumerate(self.layout.names):
            is_wanted = re.search(pattern, words_of(name)) and not is_number(self.layout.rows[0].at(at))
            texts = [text for text in self.layout.texts(at) if text] if is_wanted else []
            if len({text.casefold() for text in texts}) > 1:
                raise UnreadableFile(f"The file mixes the units {listed(texts)}. Choose one with the option `where`.")
            found += texts[:1]
        return found + [value for key, value in self.layout.table.facts.items() if re.search(pattern, key)]


@collector_paused()
def read_series(data: bytes, options: SeriesOptions, quantity: Quantity, settings: Settings) -> Reading:
    zone, notes = option_zone(options.timezone), list[str]()
    start, end = (read_limit(getattr(options, name), name, options.date_order, zone) for name in ("start", "end"))

    other_zones: list[str] = []

    def find(tables: Sequence[Table]) -> Found | None:
        zones = [zone for table in tables for zone in zones_in(table.facts.get("sheet", ""))]
        if quantity.zone is not None and zones and not matching(quantity.zone, zones):
            other_zones.extend(zones)
            return None
        found = [each for table in tables if (each := _laid_out(table, options)) is not None]
        return choose_list(found, quantity) if found else None

    if (found := find_in_file(data, options.sheet, settings, notes, find)) is None:
        if quantity.zone is not None and other_zones:
            raise not_among(quantity.zone, other_zones)
        raise UnreadableFile(
            f"No {quantity.noun} were found. The file needs times, such as 2026-06-01 08:00, with a number beside each."
        )
    layout, timing, options, own_notes = found
    notes += own_notes
    layout = with_steps_only(
        layout._replace(rows=rows_where(layout.names, layout.rows, options.where, notes)), timing, notes
    )
    if not layout.rows:
        raise UnreadableFile(f"The table has no rows of {quantity.noun}.")
    layout, column = choose_values(layout, timing.columns, options.column, quantity, notes)
    dialect = dialect_of(layout.names)
    quotes = timed(layout, timing, _numbers(layout, column, options), options, dialect, zone, notes)
    _require_one_series(layout, quotes, [*timing.columns, column], start, end)
    return Reading(quotes, column, layout, dialect, start, end, notes)


def _laid_out(table: Table, options: SeriesOptions) -> Found | None:
    notes: list[str] = []
    layout, options = find_across(table, options, notes) or (find_layout(table), options)
    if layout is None or (timing := find_timing(layout)) is None:
        return None
    is_daily = timing.part is None and is_date_alone(layout.rows[0].at(timing.moment))
    if is_daily and sum(map(is_part_of_day, layout.names)) >= _MANY_STEPS:
        raise UnreadableFile("The header has hours across, but they do not follow each other. Mend the header.")
    return Found(layout, timing, options, notes)


def _numbers(layout: Layout, column: int, options: SeriesOptions) -> list[float | None]:
    numbers = NumberReader((row.at(column) for row in layout.rows), layout.table.separator, options.decimal)
    values = []
    for row in layout.rows:
        place, cell = f"Row {row.number}", row.at(column)
        if any(map(text_of, row.cells[len(layout.names) :])):
            raise UnreadableFile(f"{place} has more cells than the header. Put a number with a comma in quotes.")
        values.append(None if isinstance(cell, str) and cell.casefold() in NO_VALUE else numbers.read(cell, place))
    return values


def _require_one_series(
    layout: Layout, quotes: Sequence[Quote], used: Sequence[int], start: datetime | None, end: datetime | None
) -> None:
    """Where rows give one time different values, it names the columns that tell those rows apart."""
    first: dict[datetime, Quote] = {}
    for quote in quotes:
        is_wanted = (
            quote.value is not None and (start is None or quote.start >= start) and (end is None or quote.start < end)
        )
        if is_wanted and (other := first.setdefault(quote.start, quote)).value != quote.value:
            rows = [row for row in layout.rows if f"Row {row.number}" in (quote.place, other.place)]
            apart = [at for at in range(len(layout.names)) if at not in used and len({row.at(at) for row in rows}) > 1]
            for at in sorted(apart, key=lambda at: is_number(rows[0].at(at)))[:1]:
                raise UnreadableFile(
                    f"The file has several values for {quote.start.isoformat()}: {quoted(layout.names[at])} has "
                    f"{listed(layout.texts(at), 12)}. "
                    f"Choose with the option `where`, as in {layout.names[at]}={text_of(rows[0].at(at))}."
                )
            return


def read_limit(text: str | None, name: str, date_order: DateOrder | None, zone: tzinfo | None) -> datetime | None:
    if text is None:
        return None
    # In a URL, a + that was not escaped arrives as a space.
    text, place = re.sub(r"(T[0-9:.]+) ([0-9]{2}:?[0-9]{2})$", r"\1+\2", text.strip()), f"The option `{name}`"
    moment = MomentReader([text], date_order).read(text, place)
    if moment.tzinfo is None and (zone is None or clock_shift(moment, zone)):
        mend = "Add one" if zone else "Add one, or set the option `timezone`"
        raise UnreadableFile(f"{place}: {quoted(text)} needs an offset. {mend}.")
    return moment.replace(tzinfo=moment.tzinfo or zone).astimezone(UTC)
