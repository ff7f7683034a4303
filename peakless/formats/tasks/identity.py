"""Which task and order each row belongs to, and where in its order it stands."""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted
from peakless.formats.tables.table import Row, text_of
from peakless.formats.tasks.columns import Column

_NUMBER = re.compile(r"(?:[^\W\d]{1,9}[ .#_-]{0,2})?([0-9]{1,12}(?:\.[0-9]{1,6}){0,3})(?:[a-zA-Z]|[ :-][^0-9]{0,60})?")


class Identity(NamedTuple):
    id: str
    order: str | None = None
    route: str = ""
    """Its operations follow each other."""
    number: tuple[int, ...] = ()


def _text(row: Row, column: Column | None) -> str:
    return "" if column is None else text_of(row.at(column.at))


def identify(rows: Sequence[Row], by_field: dict[str, list[Column]]) -> tuple[list[Identity], dict[str, Column]]:
    """Also gives the columns that it has used."""
    ids, orders, steps = (by_field.get(field, []) for field in ("id", "order", "operation"))
    own = ids[0] if ids else None
    line = next((each for each in by_field.get("machine", [])[1:] if each.key.startswith("lin")), None)
    texts = {
        each: {_text(row, each) for row in rows} - {""}
        for each in (*ids[:1], *orders, *steps, *by_field.get("after", ()))
    }
    numbered = [each for each in steps if texts[each] and all(map(_NUMBER.fullmatch, texts[each]))]
    step = min(numbered, key=lambda each: not all(text[0].isdigit() for text in texts[each]), default=None)
    # Of a customer's order and the works orders under it, the latter have the operations.
    order = max(orders, key=lambda each: len(texts[each]) * bool(step), default=None)
    if step and order is None and own and _has_several(rows, [own], step):
        own, order = None, own
    if step and order:
        is_referred_to = own and any(texts[own] & texts[each] for each in by_field.get("after", ()))
        return _operations(rows, order, step, own if own and (own.key.endswith("id") or is_referred_to) else None, line)
    if order and order.key == "job" and (own is None or (own.key != "id" and order.at < own.at)):
        own, order = order, None
    key = own or order or steps[0]
    if key == step and len(texts[key]) < len(rows):
        raise UnreadableFile(
            f"The numbers under {quoted(key.name)} repeat, and no column gives their order. "
            "Name it with the option `map`, as in order=Part."
        )
    for each in (each for each in steps if each != key and _has_several(rows, [key], each)):
        raise UnreadableFile(
            f"The column {quoted(each.name)} has no numbers, so the order of the operations is not known. "
            "Number them, or name the column that does with the option `map`, as in operation=Position."
        )
    line = line if own is None and line and _has_several(rows, [key], line) else None
    for row in (row for row in rows if not _text(row, key)):
        raise UnreadableFile(f"Row {row.number} has no id. Repeat the task's id on the row of each mode.")
    found = [
        Identity("/".join(filter(None, (_text(row, key), _text(row, line)))), _text(row, order) or None) for row in rows
    ]
    return found, {field: column for field, column in (("id", key), ("order", order), ("line", line)) if column}


def _has_several(rows: Sequence[Row], keys: Sequence[Column], column: Column) -> bool:
    """Whether rows that agree in `keys` can differ in `column`."""
    seen: dict[tuple[str, ...], set[str]] = defaultdict(set)
    for row in rows:
        seen[tuple(_text(row, key) for key in keys)].add(_text(row, column))
    return any(len(values - {""}) > 1 for values in seen.values())


def _operations(
    rows: Sequence[Row], order: Column, step: Column, own: Column | None, line: Column | None
) -> tuple[list[Identity], dict[str, Column]]:
    line = line if line and _has_several(rows, [order, step], line) else None
    keys = [order, step, *([line] if line else [])]
    is_own = own and all(_text(row, own) for row in rows)
    own = own if own and is_own and not any(_has_several(rows, [own], key) for key in keys) else None
    found, name, spelt = [], "", dict[tuple[str, tuple[int, ...]], str]()
    for row in rows:
        # A printed list has the order in the row of its first operation only.
        name = _text(row, order) or name
        if not name or (match := _NUMBER.fullmatch(_text(row, step))) is None:
            raise UnreadableFile(
                f"Row {row.number} has nothing under {quoted((step if name else order).name)}. Fill it in."
            )
        route, number = "/".join(filter(None, (name, _text(row, line)))), tuple(map(int, match[1].split(".")))
        operation = (
            spelt.setdefault((route, number), _text(row, step)) if _text(row, step).isdigit() else _text(row, step)
        )
        found.append(Identity(_text(row, own) or f"{route}/{operation}", name, route, number))
    return found, {
        field: column
        for field, column in (("id", own), ("order", order), ("operation", step), ("line", line))
        if column
    }
