"""Finds a table's title, header and rows of values, and brings it into one form: a row for each step."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.moments import dates_in, is_counted_time, is_moment, split_range
from peakless.formats.cells.numbers import is_number
from peakless.formats.series.periods import clock_range, period_number
from peakless.formats.series.units import is_unit
from peakless.formats.tables.choosing import listed
from peakless.formats.tables.table import Cell, Row, Table, text_of, words_of

NO_VALUE = frozenset(["", "-", "--", "\u2013", "\u2014", "n/a", "n/e", "na", "nan", "null", "none", "#n/a", "#nv"])
TIME_NAME = re.compile(
    r"time|date|start|from|\bvon\b|\bend|\bto\b|\bbis\b|zeit|datum|mtu|hour|second|epoch|unix|stamp|millis|^ts?$"
)
PERIOD_NAME = re.compile(
    r"\b(hours?|hr|he|h|hora|ora|heure|godzina|hodina|uur|timme|time|zeit|uhrzeit|mtu|isp|ptu|sp|slot|block|minute|час|година)\b"
    r"|stunde|period|período|interval|quarter|コマ|時刻"
)
SUMMARY = re.compile(
    r"(\w+ )?(min|max|minimum|maximum|mean|average|avg|median|total[es]?|subtotal|sum|\w*summ[ea]|\w*gesamt\w*"
    r"|\w*mittel\w*"
    r"|durchschnitt|höchst\w*|tiefst\w*|media|mínimo|máximo|medel|snitt|moyenne|base|baseload|peak|peakload|off.?peak"
    r"|gemiddelde|średnia|promedio|celkem|razem|totaal|合計|平均|итого|[ø∅⌀])(?!\w).*",
    re.IGNORECASE,
)
HEAD_ROWS, _SAMPLE_ROWS = 200, 200


class Layout(NamedTuple):
    names: list[str]
    """Of each column; '' if the table has no header."""
    title: list[str]
    """The cells above the header."""
    rows: list[Row]
    table: Table

    def column(self, pattern: str | re.Pattern[str]) -> int | None:
        return next((at for at, name in enumerate(self.names) if re.fullmatch(pattern, words_of(name))), None)

    def columns(self, fits: Callable[[Cell], object]) -> list[int]:
        """Those in which most of the cells with something in them fit."""
        sample = self.rows[:20] + self.rows[20 :: max(1, len(self.rows) // _SAMPLE_ROWS) | 1]
        sample = [row for row in sample if not any(map(is_summary, row.cells[:3]))] or sample
        cells = (
            [row.at(at) for row in sample if text_of(row.at(at)).casefold() not in NO_VALUE]
            for at in range(len(self.names))
        )
        return [at for at, own in enumerate(cells) if 2 * sum(bool(fits(cell)) for cell in own) > len(own)]

    def texts(self, column: int | None) -> list[str]:
        """Each once."""
        return [] if column is None else list(dict.fromkeys(text_of(row.at(column)) for row in self.rows))


def has_moment(cell: Cell) -> bool:
    return is_moment(split_range(cell)[0])


def is_summary(cell: Cell) -> bool:
    return isinstance(cell, str) and SUMMARY.fullmatch(cell.lstrip("0123456789./- ")) is not None


def is_part_of_day(cell: Cell) -> bool:
    return clock_range(cell) is not None or period_number(cell) is not None


def title_of(rows: Sequence[Row]) -> list[str]:
    return [text_of(cell) for row in rows for cell in row.cells if cell != ""]


def day_in(title: Sequence[str]) -> str | None:
    """The day of delivery. The day of issue may stand beside it."""
    days = {}
    for before, cell in zip(["", *title], title, strict=False):
        for match in dates_in(cell):
            lead = (cell[: match.start()].strip() or before * (not dates_in(before))).casefold()[-25:]
            is_issue = re.search(
                "issue|emisi|publi|creat|export|erstellt|updat|generat|print|download|stand|auction|trad|handel", lead
            )
            is_delivery = re.search("deliver|liefer|entrega", lead)
            days[match[0]] = 2 if is_delivery else 0 if is_issue else 1
    best = [day for day, rank in days.items() if rank == max(days.values())]
    if len(best) > 1 or (best and not days[best[0]]):
        raise UnreadableFile(
            f"The title has {listed(best)}, but does not say the day of delivery. Add a column with the date."
        )
    return best[0] if best else None


def find_layout(table: Table) -> Layout | None:
    """Of a table whose time runs down."""
    head = table.rows[:HEAD_ROWS]
    for fits in (has_moment, is_counted_time):
        if (found := _first_row(head, fits)) is not None:
            layout = _with_header(table, found)
            if fits is has_moment or any(
                at == 0 or TIME_NAME.search(words_of(layout.names[at])) for at in layout.columns(fits)
            ):
                return layout
    for first, row in enumerate(head):
        if (at := _year_month_day(row)) is not None:
            return _with_joined_dates(_with_header(table, first), at)
    for first, row in enumerate(head):
        parts = [at for at, cell in enumerate(row.cells) if is_part_of_day(cell)]
        if (
            parts
            and _has_value(row, parts[0])
            and (day := day_in(title_of(head[:first]) + [table.facts.get(key, "") for key in ("date", "day")]))
        ):
            layout = _with_header(table, first)
            rows = [Row(each.number, [day, *each.cells]) for each in layout.rows]
            return layout._replace(names=["date", *layout.names], rows=rows)
    return None


def _has_value(row: Row, time: int) -> bool:
    return any(is_number(cell) for at, cell in enumerate(row.cells) if at != time)


def _first_row(head: Sequence[Row], fits: Callable[[Cell], bool]) -> int | None:
    """The first with a time in the column that has the most. A title may have a date and a number too."""
    times = [[at for at, cell in enumerate(row.cells[:50]) if fits(cell)] for row in head]
    counts = Counter(at for row, own in zip(head, times, strict=True) for at in own if _has_value(row, at))
    if not counts:
        return None
    column = min(counts, key=lambda at: (-counts[at], at))
    rows = [index for index, own in enumerate(times) if column in own and _has_value(head[index], column)]
    first = rows[0]
    header = next((index for index, row in enumerate(head[:30]) if _is_header(row)), 0)
    if first < header:
        if not (below := [index for index in rows if index > header]):
            return None
        first = below[0]
    while first and column in times[first - 1] and len(head[first - 1].cells) > 1 and not _is_header(head[first - 1]):
        first -= 1
    return first


def _is_header(row: Row) -> bool:
    names = [text_of(cell) for cell in row.cells if cell != ""]
    is_text = len(names) > 1 and not any(is_number(name) or has_moment(name) for name in names)
    return is_text and any(TIME_NAME.search(words_of(name)) or PERIOD_NAME.search(words_of(name)) for name in names)


def _with_header(table: Table, first: int) -> Layout:
    above = table.rows[:first]
    while above and _is_aside(above[-1], table.rows[first]) and any(map(_is_header, above[:-1])):
        above.pop()
    header = [*map(text_of, above.pop().cells)] if above and _could_name(above[-1]) else []
    repeats = [header]
    if above and _continues(above[-1], header):
        repeats.append(upper := [*map(text_of, above.pop().cells)])
    else:
        upper = []
    width = max(len(header), len(upper)) or max(len(row.cells) for row in table.rows[first : first + 1])
    padded = ([*each, *[""] * (width - len(each))] for each in (upper, header))
    names = [
        f"{name} [{own}]" if name and is_unit(own) else f"{name} {own}".strip()
        for name, own in zip(*padded, strict=True)
    ]
    return Layout(names, title_of(above), [row for row in table.rows[first:] if row.cells not in repeats], table)


def _continues(upper: Row, lower: Sequence[str]) -> bool:
    """Units may have a row of their own, under the names or beside the names of the times."""
    units, names_times = sum(map(is_unit, lower)), _is_header(Row(0, [*lower]))
    if not _could_name(upper) or _is_fact(upper):
        return False
    if _is_header(upper) and (units or not names_times):
        return bool(units) or all(len(each) < 6 for each in lower)
    return units > names_times


def _is_fact(row: Row) -> bool:
    """Such as 'Meter; 4711'."""
    return any(is_number(cell) or has_moment(cell) for cell in row.cells) or bool(
        re.search("(?i):$|zone$", text_of(row.at(0)))
    )


def _could_name(row: Row) -> bool:
    return any(cell != "" for cell in row.cells[1:])


def _is_aside(row: Row, first: Row) -> bool:
    """A heading, a summary or a row of types between the header and the first values."""
    is_types = sum(text_of(cell).casefold() in ("string", "number", "date") for cell in row.cells) > 2
    return not _could_name(row) or is_types or (any(map(is_number, row.cells)) and len(first.cells) > 1)


def _year_month_day(row: Row) -> int | None:
    text = "".join(f"|{text_of(cell)}" for cell in row.cells[:8]) + "|"
    match = re.search(r"\|20[0-9]{2}\|(0?[1-9]|1[0-2])\|[0-3]?[0-9]\|.*[0-9]", text)
    return None if match is None else text.count("|", 0, match.start())


def _with_joined_dates(layout: Layout, at: int) -> Layout:
    if not re.fullmatch("|m.*", words_of(layout.names[at + 1])):
        raise UnreadableFile(
            f"After the year comes {quoted(layout.names[at + 1])}, not the month. Give the date in one column."
        )
    rows = [
        Row(
            row.number,
            [*row.cells[:at], "-".join(map(text_of, row.cells[at : at + 3])).strip("-"), "", "", *row.cells[at + 3 :]],
        )
        for row in layout.rows
    ]
    names = [*layout.names[:at], "date", "", "", *layout.names[at + 3 :]]
    return layout._replace(names=names, rows=rows)
