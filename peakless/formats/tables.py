"""CSV files and workbooks as rows of cells, however they were saved."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterator
from datetime import date, time, timedelta
from typing import NamedTuple

from peakless.errors import PeaklessError, UnreadableFile
from peakless.formats.json_text import decode

Cell = str | float | date | time | timedelta
"""Text is trimmed, and an empty cell is ''. Only workbooks have the other types."""

_SEPARATORS = "\t;|,"
_MOST_UNPACKED_BYTES = 64 * 2**20
_MOST_CELLS = 2_000_000
_MOST_COLUMNS = 256


class Row(NamedTuple):
    number: int
    """As an editor or a spreadsheet counts it."""
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


class Table(NamedTuple):
    rows: list[Row]
    """Without the empty ones."""
    separator: str | None
    """None for a sheet of a workbook."""


def is_workbook(data: bytes) -> bool:
    return data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_tables(data: bytes) -> list[Table]:
    """One for a text file; one for each sheet of a workbook that has something in it."""
    tables = _sheets(data) if is_workbook(data) else [_delimited(decode(data))]
    if not any(table.rows for table in tables):
        raise UnreadableFile("The file is empty.")
    return [table for table in tables if table.rows]


def text_of(cell: Cell) -> str:
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def _trimmed(text: str) -> str:
    return re.sub("[\0\u200b\ufeff]", "", text).replace("\xa0", " ").replace("\u202f", " ").strip()


def _rows(numbered: Iterator[tuple[int, list[Cell]]]) -> list[Row]:
    rows, count = [], 0
    for number, cells in numbered:
        if (count := count + len(cells) + 1) > _MOST_CELLS:
            raise UnreadableFile(f"The table has more than {_MOST_CELLS:,} cells. Export a shorter period.")
        if any(cell != "" for cell in cells):
            rows.append(Row(number, cells))
    return rows


def _delimited(text: str) -> Table:
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
    declared = re.match(r'"?sep=(.)"?[^\n]*', text)
    text = text[declared.end() :] if declared else text
    try:
        separator = declared[1] if declared else _separator(text)
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return Table(_rows((reader.line_num, [*map(_trimmed, cells)]) for cells in reader), separator)
    except (csv.Error, ValueError) as error:
        raise UnreadableFile(f"This cannot be read as a table: {error}. Look for a quote that is not closed.") from None


def _separator(text: str) -> str:
    """The one that splits the most lines alike. A comma comes last, because it may be a decimal mark."""
    sample = [line for line in text[:100_000].split("\n") if line.strip()][:60]

    def agreement(separator: str) -> int:
        widths = Counter(len(cells) for cells in csv.reader(sample, delimiter=separator, skipinitialspace=True))
        return max((count for width, count in widths.items() if width > 1), default=0)

    return max(_SEPARATORS, key=agreement)


def _sheets(data: bytes) -> list[Table]:
    # It takes a third of a second to load, and most files are text.
    import openpyxl

    def cell_of(value: object) -> Cell:
        if isinstance(value, date | time | timedelta):
            return value
        if isinstance(value, int | float) and not isinstance(value, bool):
            return float(value)
        return "" if value is None else _trimmed(str(value))

    try:
        # The zip reader stops at each member's stated size, so these sizes cannot lie.
        if sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()) > _MOST_UNPACKED_BYTES:
            raise UnreadableFile(f"The workbook unpacks to more than {_MOST_UNPACKED_BYTES >> 20} MB. Save it as CSV.")
        tables = []
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                sheet.reset_dimensions()
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                tables.append(Table(_rows((at, [*map(cell_of, row[:_MOST_COLUMNS])]) for at, row in values), None))
        return tables
    except PeaklessError:
        raise
    except Exception:
        # A damaged workbook can fail anywhere in the zip, XML or workbook layers, each with errors of its own.
        raise UnreadableFile("This is not a readable .xlsx workbook. Save it as .xlsx or as CSV.") from None
