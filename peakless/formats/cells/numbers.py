"""Numbers in a table, with a decimal point or a decimal comma."""

import math
import re
from collections.abc import Iterable
from typing import Literal

from peakless.errors import UnreadableFile, quoted
from peakless.formats.tables.table import Cell

Decimal = Literal["point", "comma"]

_MARKS: dict[Decimal, str] = {"point": ".", "comma": ","}
_NUMBER = re.compile(r"[+-]?(?=[.,]?[0-9])[0-9.,]{1,40}(?:[eE][+-]?[0-9]{1,3})?")
_PLAIN = re.compile(r"-?[0-9]{1,15}(?:([.,])[0-9]{1,20})?")
_COULD_BE_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


def _bare(text: str) -> str:
    if _PLAIN.fullmatch(text):
        return text
    text = (
        re.sub(r"[€£$]|(?<=[0-9])[ '\u2019](?=[0-9]{3})", "", text)
        .replace("\u2212", "-")
        .replace("\u2013", "-")
        .strip()
    )
    return re.sub(r"^\((.*)\)$|^([0-9.,]+)-$", lambda match: "-" + (match[1] or match[2] or ""), text)


def is_number(cell: Cell) -> bool:
    if isinstance(cell, str):
        return _PLAIN.fullmatch(cell) is not None or _NUMBER.fullmatch(_bare(cell)) is not None
    return isinstance(cell, float)


def _evidence(text: str) -> str | None:
    """The decimal mark that this number must have, if it shows."""
    marks = re.findall("[.,]", text)
    if not marks or not _NUMBER.fullmatch(text) or _COULD_BE_THOUSANDS.fullmatch(text):
        return None
    if len(marks) > 1 and len(set(marks)) == 1:
        return ".,".replace(marks[0], "")
    return str(marks[-1])


class NumberReader:
    """One file has one decimal mark. It is the chosen one, or else the one that its `cells` show."""

    def __init__(self, cells: Iterable[Cell], separator: str | None, chosen: Decimal | None) -> None:
        shown = next(filter(None, (_evidence(_bare(cell)) for cell in cells if isinstance(cell, str))), None)
        self._mark = _MARKS[chosen] if chosen else shown
        self._commas_separate = separator == ","

    def read(self, cell: Cell, place: str) -> float:
        if isinstance(cell, float):
            return cell
        if isinstance(cell, str) and (plain := _PLAIN.fullmatch(cell)) and plain[1] in (None, self._mark):
            return float(cell.replace(",", "."))
        if not isinstance(cell, str) or not _NUMBER.fullmatch(text := _bare(cell)):
            raise UnreadableFile(f"{place}: {quoted(str(cell))} is not a number.")
        mark = self._mark or "."
        if self._mark is None and ("," in text or ("." in text and not self._commas_separate)):
            raise UnreadableFile(
                f"{place}: in {quoted(cell)}, the mark could be a decimal one or a separator of thousands. "
                "Set the option `decimal` to point or comma."
            )
        point, group = re.escape(mark), ".,".replace(mark, "")
        shape = rf"[+-]?([0-9]*|[1-9][0-9]{{0,2}}([{group}][0-9]{{3}})+)({point}[0-9]*)?([eE].*)?"
        if not re.fullmatch(shape, text) or not math.isfinite(
            value := float(text.replace(group, "").replace(mark, "."))
        ):
            raise UnreadableFile(
                f"{place}: {quoted(cell)} is not a number with {mark!r} as its decimal mark, like the rest."
            )
        return value
