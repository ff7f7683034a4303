"""Excel's workbooks, new and old."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import lru_cache, partial
from typing import Any

from peakless.errors import PeaklessError, UnreadableFile
from peakless.formats.tables.table import Cell, Sheet, Table, rows_of, trimmed


@contextmanager
def _guarded(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except PeaklessError:
        raise
    except Exception:
        # A damaged workbook can fail anywhere in the zip, XML or workbook layers, each with errors of its own.
        raise UnreadableFile(f"This is not a readable {kind} workbook. Save it again, with no password.") from None


@lru_cache(maxsize=256)
def _shows_time(number_format: str) -> bool:
    return re.search("[hs]", re.sub(r'"[^"]*"|\[[^]]*]|\\.', "", number_format.lower())) is not None


def _dated(moment: datetime, number_format: str) -> date:
    return moment if moment.time() != time() or _shows_time(number_format) else moment.date()


def xlsx_sheets(data: bytes) -> list[Sheet]:
    """Hidden ones come last."""
    # It takes a third of a second to load, and most files are text.
    import openpyxl

    def cell_of(cell: Any) -> Cell:
        value = cell.value
        if isinstance(value, str):
            return trimmed(value)
        if isinstance(value, datetime):
            return _dated(value, cell.number_format)
        if isinstance(value, date | time | timedelta):
            return value
        return "" if value is None else str(value) if isinstance(value, bool) else float(value)

    def read(sheet: Any) -> Table:
        with _guarded(".xlsx"):
            sheet.reset_dimensions()
            return Table(rows_of((at, [*map(cell_of, row)]) for at, row in enumerate(sheet.iter_rows(), 1)))

    with _guarded(".xlsx"):
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False).worksheets
    return [
        Sheet(each.title, partial(read, each))
        for each in sorted(sheets, key=lambda each: each.sheet_state != "visible")
    ]


def xls_sheets(data: bytes) -> list[Sheet]:
    import xlrd

    def cell_of(cell: Any) -> Cell:
        if cell.ctype == xlrd.XL_CELL_DATE:
            number_format = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
            if cell.value < 1 or "[h" in number_format.lower():
                length = timedelta(seconds=round(cell.value * 86_400))
                return length if length.days else (datetime.min + length).time()
            return _dated(xlrd.xldate_as_datetime(cell.value, book.datemode), number_format)
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        return float(cell.value) if cell.ctype == xlrd.XL_CELL_NUMBER else trimmed(str(cell.value))

    def read(name: str) -> Table:
        with _guarded(".xls"):
            rows = enumerate(book.sheet_by_name(name).get_rows(), 1)
            return Table(rows_of((at, [*map(cell_of, row)]) for at, row in rows))

    with _guarded(".xls"):
        book = xlrd.open_workbook(
            file_contents=data, logfile=io.StringIO(), formatting_info=True, on_demand=True, ragged_rows=True
        )
    return [Sheet(name, partial(read, name)) for name in book.sheet_names()]
