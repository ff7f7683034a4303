"""Excel's workbooks, new and old."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache, partial
from string import digits
from typing import Any, cast

from lxml import etree

from peakless.errors import PeaklessError, UnreadableFile
from peakless.formats.tables.table import Cell, Sheet, Table, rows_of, trimmed

_MAIN = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"
_VALUE, _INLINE, _TEXT = (_MAIN + name for name in ("v", "is", "t"))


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

    def read(sheet: Any) -> Table:
        with _guarded(".xlsx"):
            return Table(rows_of(_xlsx_rows(sheet)))

    with _guarded(".xlsx"):
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
    sheets = sorted(book.worksheets, key=lambda each: each.sheet_state != "visible")
    return [Sheet(each.title, partial(read, each)) for each in sheets]


def _xlsx_rows(sheet: Any) -> Iterator[tuple[int, list[Cell]]]:
    """openpyxl has read the strings and styles. Its own walk over the cells takes five times as long as this."""
    from openpyxl.cell.read_only import ReadOnlyCell
    from openpyxl.styles.numbers import is_date_format, is_timedelta_format
    from openpyxl.utils import column_index_from_string
    from openpyxl.utils.datetime import from_excel, from_ISO8601

    is_length = cache(is_timedelta_format)

    @cache
    def date_format(style: str) -> str:
        number_format = ReadOnlyCell(sheet, 1, 1, None, style_id=int(style)).number_format
        return str(number_format) if is_date_format(number_format) else ""

    @cache
    def value_of(kind: str, style: str | None, text: str) -> Cell:
        if kind == "s":
            return trimmed(sheet._shared_strings[int(text)])
        if kind not in ("n", "d"):
            return trimmed(text)
        if not (shown := date_format(style or "0")) and kind == "n":
            return float(text)
        value = from_ISO8601(text) if kind == "d" else from_excel(float(text), sheet.parent.epoch, is_length(shown))
        return _dated(value, shown) if isinstance(value, datetime) else cast(Cell, value)

    number = 0
    for _, row in etree.iterparse(sheet._get_source(), tag=f"{_MAIN}row", resolve_entities=False):
        cells: list[Cell] = []
        for index, cell in enumerate(row):
            text = ""
            for part in cell:
                if part.tag == _VALUE:
                    text = part.text
                elif part.tag == _INLINE:
                    text = "".join([each.text or "" for each in part.iter(_TEXT)])
            if text:
                column = column_index_from_string(place.rstrip(digits)) - 1 if (place := cell.get("r")) else index
                if column > len(cells):
                    cells += [""] * (column - len(cells))
                cells.append(value_of(cell.get("t", "n"), cell.get("s"), text))
        yield (number := int(row.get("r", number + 1))), cells
        row.clear()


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
