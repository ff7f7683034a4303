"""The lists of a JSON document, each laid out as the table that it could have been."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from peakless.formats.cells.moments import is_date_alone, is_stamp
from peakless.formats.tables.table import (
    MOST_DEPTH,
    Cell,
    Table,
    require_few_cells,
    rows_of,
    text_of,
    too_deep,
    trimmed,
    words_of,
)

Record = dict[str, Cell]
Path = tuple[str, ...]

# Only these, of a list's surroundings, describe its rows. Others, such as a count or an average, would pass for values.
_DESCRIBING = re.compile(
    r"(.* )?(units?( of .*)?|currency|zone|area|region|bzn|node|name|date|day|type|market|timezone|tz|order|job)"
)


def feed_tables(document: Any) -> list[Table]:
    """Lists at the same keys are one table, with what tells them apart as columns."""
    _require_shallow(document)
    records: dict[Path, list[Record]] = defaultdict(list)
    facts: dict[Path, dict[str, str]] = {}
    for path, own, around in _lists(document, (), {}, {}):
        records[path] += own
        facts.setdefault(path, around)
    everywhere = _facts_aside(document)
    tables, cells = [], 0
    for path, own in records.items():
        header: list[Cell] = list(dict.fromkeys(key for record in own for key in record))
        require_few_cells(cells := cells + len(header) * len(own))
        rows = [header, *([record.get(str(key), "") for key in header] for record in own)]
        tables.append(
            Table(
                rows_of(enumerate(rows)),
                ",",
                ".".join(path),
                facts[path] | {key: value for key, value in everywhere.items() if key not in facts[path]},
            )
        )
    return tables


def _require_shallow(document: Any) -> None:
    level, count = [document], 0
    for _ in range(MOST_DEPTH + 1):
        nested = [each.values() if type(each) is dict else each for each in level if type(each) in (dict, list)]
        require_few_cells(count := count + sum(map(len, nested)))
        level = [item for items in nested for item in items]
    if level:
        raise too_deep()


def _facts_aside(value: Any, prefix: str = "") -> dict[str, str]:
    """Those in branches that hold no rows, such as `meta`."""
    facts: dict[str, str] = {}
    for key, item in value.items() if isinstance(value, dict) and not _is_keyed_by_time(value) else ():
        if isinstance(item, dict):
            facts = _facts_aside(item, "units." if key == "units" else "") | facts
        elif isinstance(item, str) and (prefix or _DESCRIBING.fullmatch(words_of(key))) and not _holds_rows(value):
            facts[prefix + words_of(key)] = text_of(_cell(item))
    return facts


def _is_step(record: dict[str, Any]) -> bool:
    """It has a time of day and a number of its own, and no list with times."""
    own = [_cell(item) for item in record.values() if _is_plain(item)]
    inner = [item[0] for item in record.values() if isinstance(item, list) and item and not _is_plain(item[0])]
    cells = (cell for item in inner for cell in (_flat(item).values() if isinstance(item, dict) else map(_cell, item)))
    is_timed = bool(inner) and any(is_stamp(cell) and not is_date_alone(cell) for cell in own)
    return is_timed and any(isinstance(cell, float) for cell in own) and not any(map(is_stamp, cells))


def _cell(value: Any) -> Cell:
    if type(value) in (int, float):
        return float(value) if abs(value) < 1e15 else str(value)
    if isinstance(value, list):
        return ", ".join(text_of(_cell(item)) for item in value)
    return "" if value is None else trimmed(str(value).encode(errors="replace").decode())


def _is_plain(value: Any) -> bool:
    return not isinstance(value, dict | list)


def _flat(record: dict[str, Any], prefix: str = "") -> Record:
    flat: Record = {}
    for key, value in record.items():
        if isinstance(value, dict):
            flat |= _flat(value, f"{prefix}{key}.")
        elif _is_plain(value) or all(map(_is_plain, value)):
            flat[prefix + str(_cell(key))] = _cell(value)
    return flat


def _is_keyed_by_time(value: Any) -> bool:
    return (
        isinstance(value, dict) and bool(value) and all(is_stamp(key) for key, _ in zip(value, range(3), strict=False))
    )


def _holds_rows(value: Any) -> bool:
    if isinstance(value, list):
        return bool(value) and (not _is_plain(value[0]) or is_stamp(_cell(value[0])))
    return _is_keyed_by_time(value) or (isinstance(value, dict) and any(map(_holds_rows, value.values())))


def _lists(
    value: Any, path: Path, labels: Record, facts: dict[str, str]
) -> Iterator[tuple[Path, list[Record], dict[str, str]]]:
    if _is_keyed_by_time(value):
        value = [
            {"date" if is_date_alone(key) else "time": key} | (item if isinstance(item, dict) else {"value": item})
            for key, item in value.items()
        ]
    if isinstance(value, dict):
        own = {
            key: _cell(item) for key, item in value.items() if _is_plain(item) and _DESCRIBING.fullmatch(words_of(key))
        }
        facts = facts | {words_of(key): text_of(cell) for key, cell in own.items()}
        if "columns" not in value and (parallel := _parallel(value)):
            yield path, [labels | record for record in parallel], facts
            return
        for key, item in value.items():
            if isinstance(units := value.get(f"{key}_units"), dict) and isinstance(item, dict):
                item = {f"{name} [{units[name]}]" if name in units else name: each for name, each in item.items()}
            yield from _lists(_with_names(item, value), (*path, str(_cell(key))), labels, facts)
    elif isinstance(value, list):
        rows = []
        for item in value:
            if isinstance(item, list) and all(map(_is_plain, item)):
                names = ["time", "value"] if len(item) == 2 else [f"column {at + 1}" for at in range(len(item))]
                rows.append(labels | dict(zip(names, map(_cell, item), strict=True)))
            elif isinstance(item, dict) and (_is_step(item) or not _holds_rows(item)):
                rows.append(labels | _flat(item))
            elif not _is_plain(item):
                own = _flat(item) if isinstance(item, dict) else {}
                own = {
                    key: cell
                    for key, cell in own.items()
                    if _is_plain(item.get(key, [])) and _DESCRIBING.fullmatch(words_of(key))
                }
                yield from _lists(item, path, labels | own, facts)
        if rows:
            yield path, rows, facts


def _with_names(rows: Any, parent: dict[str, Any]) -> Any:
    """Rows that are plain lists may have their names beside them."""
    names = parent.get("columns") or parent.get("fields")
    if not (isinstance(names, list) and isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
        return rows
    names = [str(each.get("name") if isinstance(each, dict) else each) for each in names]
    index = parent["index"] if isinstance(parent.get("index"), list) and len(parent["index"]) == len(rows) else None
    return [
        ({"index": index[at]} if index else {}) | dict(zip(names, row, strict=False)) for at, row in enumerate(rows)
    ]


def _parallel(value: dict[str, Any]) -> list[Record]:
    """A list of times beside lists of the same length, which may each stand in an object with its name."""
    lists = {key: item for key, item in value.items() if isinstance(item, list) and item and _is_plain(item[0])}
    count = max((len(item) for item in lists.values() if is_stamp(_cell(item[0]))), default=0)
    for key, item in value.items() if count else ():
        if isinstance(item, dict):
            lists |= {f"{key}.{name}": each for name, each in item.items() if isinstance(each, list)}
        for named in item if isinstance(item, list) else ():
            if isinstance(named, dict) and isinstance(data := named.get("data", named.get("values")), list):
                lists[str(named.get("name", key))] = data
    columns = {str(_cell(key)): item for key, item in lists.items() if len(item) == count}
    rows = zip(*columns.values(), strict=True) if len(columns) > 1 else ()
    return [dict(zip(columns, map(_cell, row), strict=True)) for row in rows]
