"""Tables in HTML and in Excel's XML of 2003, both of which are handed out as .xls."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from typing import Any

from lxml import etree

from peakless.errors import UnreadableFile
from peakless.formats.tables.table import (
    MOST_COLUMNS,
    MOST_DEPTH,
    Cell,
    Sheet,
    Table,
    require_few_cells,
    rows_of,
    too_deep,
    trimmed,
)

_EXCEL = "{urn:schemas-microsoft-com:office:spreadsheet}"
_IS_TOO_DEEP = etree.XPath("boolean(" + "/*" * (MOST_DEPTH + 1) + ")")


def is_html(text: str) -> bool:
    return re.search(r"<(html|table|!doctype html)\b", text[:5_000], re.IGNORECASE) is not None


def parse(text: str) -> Any:
    """The root element. Nothing is fetched, and no entity is expanded."""
    require_few_cells(text.count("<") // 2)
    if "<!ENTITY" in text:
        raise UnreadableFile("The XML declares entities, which no table needs. Download it again.")
    xml = partial(etree.XMLParser, resolve_entities=False)
    parser = (etree.HTMLParser if is_html(text) else xml)(encoding="utf-8", no_network=True, remove_comments=True)
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
    except etree.XMLSyntaxError as error:
        raise (
            too_deep()
            if "depth" in str(error)
            else UnreadableFile(f"The XML is broken: {error.msg}. Download it again.")
        ) from None
    if root is not None and _IS_TOO_DEEP(root):
        raise too_deep()
    return etree.Element("html") if root is None else root


def markup_sheets(root: Any) -> list[Sheet]:
    if root.tag == f"{_EXCEL}Workbook":
        sheets = root.iter(f"{_EXCEL}Worksheet")
        return [Sheet(each.get(f"{_EXCEL}Name", ""), partial(_table, _excel_rows(each))) for each in sheets]
    for line_break in root.iter("br"):
        line_break.tail = " " + (line_break.tail or "")
    tables = [table for table in root.iter("table") if table.find(".//table") is None]
    return [Sheet(str(number), partial(_table, _html_rows(table))) for number, table in enumerate(tables, 1)]


def _table(rows: Iterator[tuple[int, list[Cell]]]) -> Table:
    return Table(rows_of(rows))


def _text(element: Any) -> str:
    return trimmed(" ".join(("".join(element.itertext()) if len(element) else element.text or "").split()))


def _count(element: Any, attribute: str, usual: int) -> int:
    text = element.get(attribute, "")
    return min(int(text), MOST_COLUMNS) if re.fullmatch("[0-9]{1,9}", text) else usual


def _html_rows(table: Any) -> Iterator[tuple[int, list[Cell]]]:
    """The text before it is its title. A cell that spans rows stands in each of them."""
    since_last = takewhile(lambda each: each.tag != "table", table.itersiblings(preceding=True))
    before = [each for each in since_last if each.tag in ("h1", "h2", "h3", "h4", "p")]
    for title in [*before[:3], *table.iter("caption")]:
        yield 0, [_text(title)]
    from_above: dict[int, tuple[int, Cell]] = {}
    for number, row in enumerate(table.iter("tr"), 1):
        cells: list[Cell] = []
        for cell in [*row.iterchildren("td", "th"), None]:
            while from_above.get(len(cells), (0, ""))[0] >= number:
                cells.append(from_above[len(cells)][1])
            if cell is not None and len(cells) <= MOST_COLUMNS:
                cells.append(_text(cell))
                if cell.attrib:
                    from_above[len(cells) - 1] = number + _count(cell, "rowspan", 1) - 1, cells[-1]
                    cells += [""] * (_count(cell, "colspan", 1) - 1)
        yield number, cells


def _excel_rows(sheet: Any) -> Iterator[tuple[int, list[Cell]]]:
    for number, row in enumerate(sheet.iter(f"{_EXCEL}Row"), 1):
        cells: list[Cell] = []
        for cell in list(row.iterchildren(f"{_EXCEL}Cell"))[:MOST_COLUMNS]:
            cells += [""] * (_count(cell, f"{_EXCEL}Index", 0) - 1 - len(cells))
            text = "" if (data := cell.find(f"{_EXCEL}Data")) is None else _text(data)
            is_number = (
                re.fullmatch(r"-?[0-9]+(\.[0-9]+)?([eE][+-]?[0-9]+)?", text) and data.get(f"{_EXCEL}Type") == "Number"
            )
            cells += [float(text) if is_number else text, *[""] * _count(cell, f"{_EXCEL}MergeAcross", 0)]
        yield number, cells
