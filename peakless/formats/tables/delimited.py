"""CSV, with any common separator."""

import csv
import io
import re
from collections import Counter

from peakless.errors import UnreadableFile
from peakless.formats.tables.table import Table, require_few_cells, require_few_rows, rows_of, trimmed

_SEPARATORS = "\t;|,"


def read_delimited(text: str) -> Table:
    text = re.sub(r"\r+\n?", "\n", text).rstrip("\x1a\0")
    declared = re.match(r'"?sep=(.)"?[^\n]*', text)
    text = text[declared.end() :] if declared else text
    try:
        separator = declared[1] if declared else _separator(text)
        require_few_cells(text.count(separator) + text.count("\n"))
        require_few_rows(text.count("\n"))
        tidy = str.strip if not re.search('[\0\u200b\ufeff\xa0\u202f]|="', text) else _unwrapped
        reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
        return Table(rows_of((reader.line_num, [*map(tidy, cells)]) for cells in reader), separator)
    except (csv.Error, ValueError) as error:
        raise UnreadableFile(f"This cannot be read as a table: {error}. Look for a quote that is not closed.") from None


def _unwrapped(cell: str) -> str:
    """Exports write ="007" so that a spreadsheet keeps the text as it is."""
    return trimmed(cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell)


def _separator(text: str) -> str:
    """The one that splits the most lines alike. A comma comes last, because it may be a decimal mark."""
    sample = [line for line in text[:100_000].split("\n") if line.strip()][:60]

    def agreement(separator: str) -> int:
        widths = Counter(len(cells) for cells in csv.reader(sample, delimiter=separator, skipinitialspace=True))
        usual = max((count for width, count in widths.items() if width > 1), default=0)
        # Only a comma is common in titles and numbers, so the others count wherever they split a line.
        return usual if separator == "," else widths.total() - widths[1]

    return max(_SEPARATORS, key=agreement)
