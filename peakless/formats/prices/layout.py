"""Finds the header of a price table, and which of its columns hold the times, the prices and the zones."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from peakless.errors import UnreadableFile
from peakless.formats.moments import is_date_alone, is_moment, is_time_of_day, split_range
from peakless.formats.numbers import is_number
from peakless.formats.prices.quotes import Unit, pick_zone, unit_in
from peakless.formats.tables import Cell, Row, Table, text_of

NO_PRICE = frozenset(["", "-", "\u2013", "n/a", "n/e", "na", "nan", "null", "#n/a"])

_TIME_NAME = re.compile(r"time|date|start|from|\bvon\b|\bend|\bto\b|\bbis\b|zeit|datum|mtu|hour")
_END_NAME = re.compile(r"\b(end|to|bis|until|ende)\b|end$")
_PRICE_NAME = re.compile(r"price|preis|prix|pris|prijs|precio|prezzo|hinta|cena|value|rate|cost")
_ZONE_NAME = re.compile(r"(price ?|bidding ?)?(area|zone)|region|country|bzn|map ?code")
# Other products and taxes, which stand beside the price that a plant pays.
_SIDE_NAME = re.compile(r"intraday|exc\w* vat")
_SAMPLE_ROWS = 400


class Layout(NamedTuple):
    names: list[str]
    """Of each column; '' if the table has no header."""
    title: str
    rows: list[Row]
    start: int
    time_of_day: int | None
    """If the start column has the date alone."""
    end: int | None

    def column(self, pattern: str | re.Pattern[str]) -> int | None:
        return next((at for at, name in enumerate(self.names) if re.fullmatch(pattern, _words(name))), None)


def _words(name: str) -> str:
    return name.casefold().replace("_", " ")


def _is_counted_time(cell: Cell) -> bool:
    return re.fullmatch(r"[0-9]{10}|[0-9]{13}|[3-6][0-9]{4}([.,][0-9]+)?", text_of(cell)) is not None


def _has_time(cell: Cell) -> bool:
    return is_moment(split_range(cell)[0]) or _is_counted_time(cell)


def _is_data(row: Row) -> bool:
    times = [at for at, cell in enumerate(row.cells) if _has_time(cell)]
    return bool(times) and any(is_number(cell) for at, cell in enumerate(row.cells) if at != times[0])


def find_layout(table: Table) -> Layout | None:
    first = next((at for at, row in enumerate(table.rows) if _is_data(row)), None)
    if first is None:
        return None
    column = next(at for at, cell in enumerate(table.rows[first].cells) if _has_time(cell))
    while first and _has_time(table.rows[first - 1].at(column)):
        first -= 1
    above = [[text_of(cell) for cell in row.cells] for row in table.rows[:first]]
    header = above.pop() if above and sum(map(bool, above[-1])) > 1 else []
    # A second header row, or a row under the header, may hold nothing but units.
    if (
        above
        and any(map(unit_in, header or above[-1]))
        and sum(map(bool, above[-1 if header else -min(2, len(above))])) > 1
    ):
        units, header = header or above.pop(), above.pop() if above else []
        header = [f"{name} {unit}".strip() for name, unit in zip(header, [*units, *[""] * len(header)], strict=False)]
    rows = [row for row in table.rows[first:] if [*map(text_of, row.cells)] != header]
    while not _has_time(rows[-1].at(column)) and not re.match(r"[0-9]", text_of(rows[-1].at(column))):
        rows.pop()
    names = header or [""] * len(rows[0].cells)
    return _with_time_columns(Layout(names, " ".join(cell for row in above for cell in row), rows, 0, None, None))


def _columns(layout: Layout, fits: Callable[[Cell], bool]) -> list[int]:
    sample = layout.rows[:: max(1, len(layout.rows) // _SAMPLE_ROWS) | 1]
    cells = (
        [row.at(at) for row in sample if text_of(row.at(at)).casefold() not in NO_PRICE]
        for at in range(len(layout.names))
    )
    return [at for at, own in enumerate(cells) if 2 * sum(map(fits, own)) > len(own)]


def _with_time_columns(layout: Layout) -> Layout | None:
    words = [_words(name) for name in layout.names]
    times = _columns(layout, lambda cell: is_moment(split_range(cell)[0]))
    times = times or [at for at in _columns(layout, _is_counted_time) if _TIME_NAME.search(words[at]) or at == 0]
    if not times:
        return None
    ends = [at for at in times if _END_NAME.search(words[at])]
    starts = [at for at in times if at not in ends]
    if not starts:
        raise UnreadableFile(f"The column {layout.names[ends[0]]!r} gives the end of each step. Give its start.")
    start = next((at for at in starts if "utc" in words[at]), starts[0])
    clocks = [
        at
        for at in _columns(layout, lambda cell: is_time_of_day(split_range(cell)[0]))
        if not _END_NAME.search(words[at])
    ]
    is_day = all(
        is_date_alone(cell) or text_of(cell).endswith(" 00:00:00")
        for cell in (row.at(start) for row in layout.rows[:100])
    )
    if clocks and is_day:
        return layout._replace(start=start, time_of_day=clocks[0])
    alike = [at for at in ends if ("utc" in words[at]) == ("utc" in words[start])]
    return layout._replace(start=start, end=alike[0] if alike else None)


def find_prices(layout: Layout, zone: str | None, currency: str | None) -> tuple[int, Unit | None, Sequence[Row]]:
    """The column of the wanted prices, its unit if the file says it, and the wanted zone's rows."""
    rows: Sequence[Row] = layout.rows
    if (sequence := layout.column("sequence")) is not None:
        rows = [row for row in rows if not re.search(r"\b[2-9]$", text_of(row.at(sequence)))] or rows
    if (zones := layout.column(_ZONE_NAME)) is not None:
        chosen = pick_zone(dict.fromkeys(text_of(row.at(zones)) for row in rows), zone)
        rows = [row for row in rows if text_of(row.at(zones)) == chosen]

    times = {layout.start, layout.end, layout.time_of_day, zones, sequence}
    columns = [at for at in _columns(layout, is_number) if at not in times]
    units = {at: _unit_of(layout, at) for at in columns}
    for is_likely in (
        lambda at: units[at] or _PRICE_NAME.search(_words(layout.names[at])),
        lambda at: not _TIME_NAME.search(_words(layout.names[at])),
        lambda at: not _SIDE_NAME.search(_words(layout.names[at])),
    ):
        columns = [at for at in columns if is_likely(at)] or columns
    if len({unit.currency for at in columns if (unit := units[at])}) > 1 and (zone is None or zones is not None):
        columns = [at for at in columns if (unit := units[at]) and unit.currency == (currency or "EUR")] or columns
    if not columns:
        raise UnreadableFile("The table has times, but no column of prices.")
    labels = {re.split(r" ?[\[(]", layout.names[at])[0] or f"column {at + 1}": at for at in columns}
    if len(labels) < len(columns):
        labels = {f"{layout.names[at]} (column {at + 1})": at for at in columns}
    is_zone_named = len(columns) > 1 or (zones is None and not _PRICE_NAME.search(_words(layout.names[columns[0]])))
    column = (
        labels[pick_zone(labels, zone)]
        if (is_zone_named and layout.names[columns[0]]) or len(columns) > 1
        else columns[0]
    )
    stated = layout.column("unit|einheit")
    return column, units[column] or unit_in(layout.title if stated is None else text_of(rows[0].at(stated))), rows


def _unit_of(layout: Layout, column: int) -> Unit | None:
    name = layout.names[column]
    # Energinet and Octopus name their columns in ways that fix the unit.
    if energinet := re.fullmatch("(?:spot|dayahead)price([a-z]{3})", name.casefold()):
        return Unit(energinet[1].upper(), 1, "MWh")
    if re.fullmatch("value (inc|exc) vat", _words(name)):
        return Unit("GBP", 0.01, "kWh")
    return unit_in(name)
