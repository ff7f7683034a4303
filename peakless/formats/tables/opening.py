"""Tells a file's format from its content, and gives its tables."""

import io
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from peakless.errors import InvalidRequest, UnreadableFile, quoted
from peakless.formats import json_text
from peakless.formats.tables import markup, workbooks
from peakless.formats.tables.choosing import NotInFile, listed, match_name
from peakless.formats.tables.delimited import read_delimited
from peakless.formats.tables.entsoe import entsoe_table
from peakless.formats.tables.feeds import feed_tables
from peakless.formats.tables.table import MOST_BYTES, Sheet, Table, require_few_cells, too_deep
from peakless.formats.tables.text import decode
from peakless.settings import Settings

Found = TypeVar("Found")

_ZIP, _GZIP, _OLD_EXCEL = b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0"
_JSON = re.compile(r'\{\s*["}]|\[\s*[{\[\]]')


def is_packed(data: bytes) -> bool:
    return data.startswith((_ZIP, _GZIP, _OLD_EXCEL))


def find_in_file(
    data: bytes,
    sheet: str | None,
    settings: Settings,
    notes: list[str],
    find: Callable[[Sequence[Table]], Found | None],
) -> Found | None:
    """In the named sheet, or else in the first where there is something to find. JSON has many tables and no sheets."""
    content = _opened(data, settings, notes)
    sheets = [each for each in content if isinstance(each, Sheet)]
    names = [each.name for each in sheets]
    if sheet is not None:
        if (at := match_name(sheet, names)) is None:
            has = f"Its sheets are {listed(names)}" if names else "It is no workbook"
            raise NotInFile(f"The file has no sheet {quoted(sheet)}. {has}. Mend the option `sheet`.", "sheet", sheet)
        sheets = [sheets[at]]
    is_empty = True
    for name, tables in _groups(sheets) if names else [("", [each for each in content if isinstance(each, Table)])]:
        is_empty &= bool(tables) and not any(table.rows for table in tables)
        if (found := find([table for table in tables if table.rows])) is not None:
            others = [each for each in names if each != name and sheet is None]
            names = names if len(names) > 1 or name != "1" else []
            notes += [f"sheet {quoted(name)}" + f" (not {listed(others, 4)}; see `sheet`)" * bool(others)] * bool(names)
            return found
    if is_empty:
        raise UnreadableFile("The file is empty." if sheet is None else f"The sheet {quoted(sheet)} is empty.")
    return None


def _groups(sheets: Sequence[Sheet]) -> Iterator[tuple[str, list[Table]]]:
    return ((sheet.name, [sheet.read()._replace(facts={"sheet": sheet.name})]) for sheet in sheets)


def _opened(data: bytes, settings: Settings, notes: list[str], *, may_unpack: bool = True) -> Sequence[Sheet | Table]:
    _require_small(len(data), "is")
    if data.startswith(_OLD_EXCEL):
        return workbooks.xls_sheets(data)
    if is_packed(data):
        members = _unpacked(data)
        if any(name.startswith("xl/") for name in members):
            sheets = (text for name, text in members.items() if name.startswith("xl/worksheets/"))
            require_few_cells(sum(text.count(b"<c ") + text.count(b"<c>") + text.count(b":c ") for text in sheets))
            return workbooks.xlsx_sheets(data)
        if not may_unpack or "mimetype" in members or "[Content_Types].xml" in members:
            raise UnreadableFile("This kind of document or archive is not read. Save the table as .xlsx or as CSV.")
        if len(members) == 1:
            return _opened(members.popitem()[1], settings, notes, may_unpack=False)
        return [Sheet(name, partial(_member, name, text)) for name, text in members.items()]
    text, encoding = decode(data)
    notes += [f"text in {encoding}"] * (not encoding.startswith("utf"))
    if (stripped := text.lstrip()).startswith("<"):
        root = markup.parse(stripped)
        return markup.markup_sheets(root) or ([] if markup.is_html(stripped) else [entsoe_table(root)])
    if _JSON.match(stripped):
        return feed_tables(_parsed(stripped, settings))
    return [read_delimited(text)]


def _parsed(text: str, settings: Settings) -> object:
    require_few_cells(text.count(","))
    try:
        return json_text.parse(text, settings)
    except InvalidRequest as error:
        raise too_deep() if "too deeply" in str(error) else error from None


def _member(name: str, data: bytes) -> Table:
    if not name.lower().endswith((".csv", ".txt", ".tsv")):
        raise UnreadableFile(f"The archive has several files, {quoted(name)} among them. Unpack it, and give one.")
    return read_delimited(decode(data)[0])


def _require_small(size: int, verb: str) -> None:
    if size > MOST_BYTES:
        raise UnreadableFile(f"The file {verb} more than {MOST_BYTES >> 20} MB. Export a shorter period.")


def _unpacked(data: bytes) -> dict[str, bytes]:
    try:
        if data.startswith(_GZIP):
            stream = zlib.decompressobj(wbits=31)
            _require_small(len(text := stream.decompress(data, MOST_BYTES + 1)), "unpacks to")
            if not stream.eof or stream.unused_data:
                raise EOFError
            return {"": text}
        archive = zipfile.ZipFile(io.BytesIO(data))
        members = [each for each in archive.infolist() if not each.is_dir() and "__MACOSX" not in each.filename]
        # A read of a given length unpacks no more than that, so these sizes cannot lie. Each member has its overhead.
        _require_small(sum(each.file_size + 10_000 for each in members), "unpacks to")
        if any(each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in members):
            raise NotImplementedError
        return {each.filename: archive.open(each).read(each.file_size) for each in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise UnreadableFile("This is not a readable .xlsx workbook or archive. Download or save it again.") from None
