"""Finds the header of a table of tasks, and the field that each column gives."""

import re
from collections import defaultdict
from collections.abc import Sequence
from difflib import get_close_matches
from itertools import zip_longest
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted, suggestion
from peakless.formats.cells.lengths import SECONDS
from peakless.formats.tables.choosing import folded, listed, match_name, split_pair
from peakless.formats.tables.table import Cell, Row, Table, text_of

KILOWATTS = {"": 1, "kw": 1, "w": 0.001, "mw": 1_000}
TIMES = ("earliest_start", "latest_start", "latest_end", "due")

# Of a field's names, an earlier one wins, and the column of a later one is kept as metadata.
_NAMES = {
    "id": "id taskid jobid task name taskname aufgabe",
    "order": "order workorder productionorder prodorder shoporder manufacturingorder wo auftrag fertigungsauftrag job",
    "operation": "operation op oper step sequence seq operationsequence operationseq opseq operationactivity "
    "activity vorgang vrg arbeitsgang arbeitsfolge avo schritt",
    "machine": "machine maschine workcenter workcentre workstation arbeitsplatz arbplatz resource "
    "ressource resourcenames anlage line linie",
    "after": "after predecessors predecessor dependson dependencies vorgänger vorgaenger",
    "duration": "duration dauer length",
    "run_time": "runtime processingtime laufzeit bearbeitungszeit",
    "setup_time": "setuptime setup rüstzeit ruestzeit rüsten",
    "quantity": "quantity qty orderquantity orderqty pieces menge stückzahl stueckzahl auftragsmenge",
    "time_per_piece": "timeperpiece timeperunit timeperpart timepiece runtimeperpiece runtimeperunit "
    "runtimepiece piecetime cycletime stückzeit stueckzeit zeitprostück zeitjestück zeitjeeinheit taktzeit",
    "power": "power load leistung",
    "family": "family familie",
    "pause": "pause unterbrechbar",
    "skip_cost": "skipcost",
    "earliest_start": "earlieststart release earliest releasedate frühesterstart frühesterbeginn freigabe",
    "latest_start": "lateststart spätesterstart spätesterbeginn",
    "latest_end": "latestend deadline latestfinish spätestesende frist",
    "due": "due duedate fällig fälligam fälligkeit fälligkeitsdatum liefertermin termin",
    "due_time": "duetime",
    "late_cost": "latecost verspätungskosten verzugskosten",
    "early_cost": "earlycost",
}
_FIELD_OF = {name: (field, rank) for field, names in _NAMES.items() for rank, name in enumerate(names.split())}
_OTHER_UNITS = ("$", "€", "£", "eur", "usd", "€/h", "eur/h", "$/h", "pcs", "stk", "kg")
_MAY_HAVE_SEVERAL = ("id", "order", "operation", "machine", "quantity")


class Column(NamedTuple):
    at: int
    name: str
    key: str
    """The name, folded and without its unit."""
    unit: str


class Header(NamedTuple):
    columns: list[Column]
    by_field: dict[str, list[Column]]
    """The likeliest first."""
    rows: list[Row]
    table: Table


def _column(at: int, cell: Cell) -> Column:
    """Such as 'duration' and 'min' from 'Duration [min]', 'duration_min' or 'Duration in min'."""
    name, *unit = re.split(r"[\[(]", text_of(cell)[:200].casefold(), maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    if not unit and len(words) > 1 and (words[-1] in SECONDS or words[-1] in KILOWATTS):
        return Column(at, text_of(cell), "".join(word for word in words[:-1] if word != "in"), words[-1])
    return Column(at, text_of(cell), folded(name), re.sub(r"^in |[])]", "", "".join(unit).strip()).strip())


def _field_of(column: Column) -> tuple[str, int] | None:
    """With its rank. 'Order no.' is the order too."""
    # With no unit of time, these are more often a mould and a length in metres.
    if (column.key, column.unit) in (("setup", ""), ("rüsten", ""), ("length", "m"), ("length", "mm")):
        return None
    if column.key in _FIELD_OF:
        return _FIELD_OF[column.key]
    stem = re.sub("(no|nr|num|number|nummer|id|code)$|(?<=machine)name$", "", column.key)
    field, rank = _FIELD_OF.get(stem) or _FIELD_OF.get(stem.removesuffix("s")) or ("", 0)
    return (field, rank) if field in ("id", "order", "operation", "machine") else None


def _mapped(pairs: Sequence[str]) -> dict[str, str]:
    fields: dict[str, str] = {}
    for pair in pairs:
        name, column = split_pair(pair, "map", "FIELD=COLUMN")
        if (known := _FIELD_OF.get(folded(name))) is None:
            mend = suggestion(name, _NAMES) or f" The fields are {', '.join(_NAMES)}."
            raise UnreadableFile(f"The option `map`: {quoted(name)} is no field.{mend}")
        if fields.setdefault(known[0], column) != column:
            raise UnreadableFile(f"The option `map` gives {known[0]} twice. Keep one.")
    return fields


def _by_field(columns: Sequence[Column], mapped: dict[str, str]) -> dict[str, list[Column]]:
    names = [column.name for column in columns]
    chosen = {field: [columns[at]] for field, name in mapped.items() if (at := match_name(name, names)) is not None}
    found = defaultdict(list)
    ranked = ((known, column) for column in columns if (known := _field_of(column)) and [column] not in chosen.values())
    for (field, _), column in sorted(ranked, key=lambda each: each[0][1] > 0 if each[0][0] == "id" else each[0][1]):
        found[field].append(column)
    if "id" in chosen:
        chosen["id"] = [chosen["id"][0]._replace(key="id")]
    if "duration" not in chosen and {"run_time", "setup_time", "time_per_piece"} & chosen.keys():
        whole = found.pop("duration", [])
        found |= {"run_time": whole} if whole and {"run_time", "time_per_piece"}.isdisjoint(chosen) else {}
    return found | chosen


def _is_enough(fields: dict[str, list[Column]]) -> bool:
    return bool(
        {"id", "order", "operation"} & fields.keys() and {"duration", "run_time", "time_per_piece"} & fields.keys()
    )


def find_header(table: Table, pairs: Sequence[str]) -> Header | None:
    mapped = _mapped(pairs)
    for at, row in enumerate(table.rows[:50]):
        if not _is_enough(_by_field([_column(*each) for each in enumerate(row.cells)], mapped)):
            continue
        cells, rows = _with_units(row, [each for each in table.rows[at + 1 :] if each.cells != row.cells])
        columns = [_column(*each) for each in enumerate(cells)]
        fields = _by_field(columns, mapped)
        for name in (name for name in mapped.values() if match_name(name, [each.name for each in columns]) is None):
            has = listed([each.name for each in columns if each.name])
            raise UnreadableFile(f"The option `map`: there is no column {quoted(name)}, only {has}.")
        _refuse_doubts(columns, fields)
        return Header(columns, dict(fields), rows, table)
    return None


def no_header(tables: Sequence[Table]) -> UnreadableFile:
    rows = [row for table in tables[:1] for row in table.rows[:10]]
    widest = max(([text_of(cell) for cell in row.cells if cell != ""] for row in rows), key=len, default=[])
    return UnreadableFile(
        "No header was found. A table of tasks needs the columns `id` or `order`, and `duration`"
        + f", but this one has {listed(widest)}" * bool(widest)
        + ". Name yours with the option `map`, as in duration=Takes."
    )


def _with_units(header: Row, rows: list[Row]) -> tuple[list[Cell], list[Row]]:
    """A row of nothing but units is a part of the header."""
    cells, units = header.cells, [text_of(cell).strip("[]()-").casefold() for cell in rows[0].cells] if rows else []
    if units and all(unit in SECONDS or unit in KILOWATTS or unit in _OTHER_UNITS for unit in units):
        pairs = zip_longest(map(text_of, cells), units, fillvalue="")
        cells = [f"{name} [{unit}]" if unit and not name.endswith(("]", ")")) else name for name, unit in pairs]
        rows = rows[1:]
    if not rows:
        raise UnreadableFile("The table has a header, but no tasks.")
    return cells, rows


def _refuse_doubts(columns: Sequence[Column], fields: dict[str, list[Column]]) -> None:
    for field, own in fields.items():
        if len(own) > 1 and (field not in _MAY_HAVE_SEVERAL or own[0].key == own[1].key):
            raise UnreadableFile(
                f"Both {quoted(own[0].name)} and {quoted(own[1].name)} give `{field}`. Choose with the option `map`."
            )
    missing = [
        name
        for name, (field, _) in _FIELD_OF.items()
        if field not in fields and field not in ("id", "quantity", "setup_time", "time_per_piece", "run_time")
    ]
    used = {column.at for own in fields.values() for column in own}
    for column in (
        column
        for column in columns
        if column.at not in used and column.key not in _FIELD_OF and _field_of(column) is None
    ):
        for near in get_close_matches(column.key, missing, n=1, cutoff=0.86):
            raise UnreadableFile(
                f"The column {quoted(column.name)} is not known. "
                f"Did you mean `{_FIELD_OF[near][0]}`? Say so with the option `map`, or rename it."
            )
