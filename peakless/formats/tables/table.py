"""What every file is read into, and how large it may be."""

import re
from collections.abc import Callable, Iterable, Mapping
from datetime import date, time, timedelta
from typing import NamedTuple

from peakless.errors import UnreadableFile

Cell = str | float | date | time | timedelta
"""Text is trimmed, and an empty cell is ''. A plain date is one that shows no time."""

MOST_BYTES, MOST_CELLS, MOST_ROWS, MOST_COLUMNS, MOST_DEPTH = 64 * 2**20, 2_000_000, 500_000, 2_048, 64

_INVISIBLE = str.maketrans({"\0": "", "\u200b": "", "\ufeff": "", "\xa0": " ", "\u202f": " "})


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts it."""
    cells: list[Cell]

    def at(self, column: int | None) -> Cell:
        return self.cells[column] if column is not None and column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    separator: str | None = None
    """None unless it was delimited text."""
    name: str = ""
    """Of its list in a JSON document."""
    facts: Mapping[str, str] = {}
    """What a document says beside its rows, such as its `unit`."""


class Sheet(NamedTuple):
    """A table that is read only if it is wanted."""

    name: str
    read: Callable[[], Table]


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def trimmed(text: str) -> str:
    return (text if text.isascii() and "\0" not in text else text.translate(_INVISIBLE)).strip()


def words_of(name: str) -> str:
    """'HourEnding' and 'hour_ending' both become 'hour ending'."""
    return " ".join(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name[:300]).casefold().replace("_", " ").split())


def require_few_cells(count: int) -> None:
    if count > MOST_CELLS:
        raise UnreadableFile(f"The file has more than {MOST_CELLS:,} cells. Export a shorter period, or fewer columns.")


def require_few_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise UnreadableFile(f"The file has more than {MOST_ROWS:,} rows. Export a shorter period.")


def too_deep() -> UnreadableFile:
    return UnreadableFile(f"The file is nested more than {MOST_DEPTH} levels deep. Export it as a plain table.")


def rows_of(numbered: Iterable[tuple[int, list[Cell]]]) -> list[Row]:
    """Each format counts its cells before it reads them. The count here is for spans and gaps, which add more."""
    rows, count = [], 0
    for number, cells in numbered:
        if (count := count + len(cells) + 1) > 2 * MOST_CELLS:
            require_few_cells(count)
        if cells.count("") < len(cells):
            if len(cells) > MOST_COLUMNS and any(cell != "" for cell in cells[MOST_COLUMNS:]):
                raise UnreadableFile(f"Row {number} has more than {MOST_COLUMNS:,} columns. Export fewer.")
            rows.append(Row(number, cells[:MOST_COLUMNS]))
    return rows
