"""Tasks from a spreadsheet: a row for each task, or for each of its modes."""

import re
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from difflib import get_close_matches
from itertools import zip_longest
from typing import Any, NamedTuple

from peakless.errors import InvalidRequest, UnreadableFile, quoted
from peakless.formats.moments import MomentReader, is_date_alone
from peakless.formats.numbers import NumberReader, is_number
from peakless.formats.tables import Cell, Row, Table, read_tables, text_of
from peakless.schema.prices import PriceOptions

Json = dict[str, Any]

_NAMES = {
    "id": ("id", "task", "taskid", "job", "jobid", "name", "taskname"),
    "duration": ("duration", "runtime", "length"),
    "power": ("power", "load"),
    "machine": ("machine", "line"),
    "earliest_start": ("earlieststart", "release", "earliest"),
    "latest_start": ("lateststart",),
    "latest_end": ("latestend", "deadline", "latestfinish"),
    "due": ("due", "duedate"),
    "late_cost": ("latecost",),
    "after": ("after", "predecessors", "predecessor"),
}
_FIELD_OF = {name: field for field, names in _NAMES.items() for name in names}
_TIMES = ("earliest_start", "latest_start", "latest_end", "due")
_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), 3_600),
    **dict.fromkeys(("d", "day", "days"), 86_400),
}
_KILOWATTS = {"": 1, "kw": 1, "w": 0.001, "mw": 1_000}
_SUMS = ("total", "totals", "subtotal", "grand total", "sum", "summe", "gesamt")
_AMOUNT = r"([0-9][0-9.,]*) ?([a-z]+)"


class _Column(NamedTuple):
    at: int
    name: str
    unit: str


class TaskTable(NamedTuple):
    fields: Json
    """A problem's `tasks`, `machines` and `precedences`."""
    places: dict[str, str]
    """By JSON pointer, the row that each part came from."""

    def reworded(self, error: InvalidRequest) -> UnreadableFile:
        """The faults of the problem, said in terms of the table."""
        lines = []
        for pointer, detail in error.errors:
            known = max((each for each in self.places if f"{pointer}/".startswith(f"{each}/")), key=len, default=None)
            place = pointer if known is None else self.places[known] + pointer.removeprefix(known).replace("/", ", ")
            lines.append(
                f"{place}: {detail.replace('horizon.timezone', '--timezone').replace('horizon.slot', '--slot')}"
            )
        return UnreadableFile("\n".join(lines))


def read_task_table(data: bytes, options: PriceOptions) -> TaskTable:
    """Rows with one id are that task's modes. Columns that mean nothing here go into its metadata."""
    for table in read_tables(data):
        for at, row in enumerate(table.rows[:50]):
            if {"id", "duration", "power"} <= {_FIELD_OF.get(_split_header(cell)[0]) for cell in row.cells}:
                return _Reader(table, *_with_units(row, table.rows[at + 1 :]), options).read()
    raise UnreadableFile("No header was found. A table of tasks needs the columns `id`, `duration` and `power`.")


def _with_units(header: Row, rows: list[Row]) -> tuple[Row, list[Row]]:
    """A row of nothing but units is a part of the header."""
    units = [text_of(cell).strip("[]()-").casefold() for cell in rows[0].cells] if rows else []
    if units and all(unit in _SECONDS or unit in _KILOWATTS for unit in units):
        cells = zip_longest(header.cells, units, fillvalue="")
        header, rows = header._replace(cells=[f"{name} [{unit}]" if unit else name for name, unit in cells]), rows[1:]
    if not rows:
        raise UnreadableFile("The table has a header, but no tasks.")
    return header, rows


def _split_header(cell: Cell) -> tuple[str, str]:
    """Such as ('duration', 'min') for 'Duration [min]', 'duration_min' or 'Duration in min'."""
    name, *unit = re.split(r"[\[(]", text_of(cell).casefold(), maxsplit=1)
    words = re.findall(r"[^\W_]+", name)
    if not unit and len(words) > 1 and (words[-1] in _SECONDS or words[-1] in _KILOWATTS):
        return "".join(word for word in words[:-1] if word != "in"), words[-1]
    return "".join(words), re.sub(r"[]) ]|[\[(].*", "", "".join(unit))


class _Reader:
    def __init__(self, table: Table, header: Row, rows: Sequence[Row], options: PriceOptions) -> None:
        self._rows, self._width = [row for row in rows if row.cells != header.cells], len(header.cells)
        self._columns: dict[str, _Column] = {}
        self._others: list[_Column] = []
        for at, cell in sorted(enumerate(header.cells), key=lambda each: _split_header(each[1])[0] != "id"):
            self._add_column(at, cell)

        def cells(fields: Sequence[str]) -> list[Cell]:
            return [self._cell(row, field) for row in self._rows for field in fields]

        amounts = (
            part for cell in cells(["duration", "power", "late_cost"]) for part in re.split("[a-zA-Z ]+", text_of(cell))
        )
        self._numbers = NumberReader(amounts, table.separator, options.decimal)
        self._moments = MomentReader(cells(_TIMES), options.date_order)

    def _add_column(self, at: int, cell: Cell) -> None:
        key, unit = _split_header(cell)
        field, column = _FIELD_OF.get(key), _Column(at, text_of(cell), unit)
        if field is None and (near := get_close_matches(key, _FIELD_OF, n=1, cutoff=0.8)):
            raise UnreadableFile(f"The column {quoted(column.name)} is not known. Did you mean `{_FIELD_OF[near[0]]}`?")
        if field is None or (field == "id" and field in self._columns):
            self._others += [column] if column.name else []
        elif self._columns.setdefault(field, column) is not column:
            raise UnreadableFile(
                f"Both {quoted(self._columns[field].name)} and {quoted(column.name)} give `{field}`. Keep one."
            )

    def _cell(self, row: Row, field: str) -> Cell:
        return row.at(self._columns[field].at) if field in self._columns else ""

    def read(self) -> TaskTable:
        tasks: dict[str, Json] = {}
        places: dict[str, str] = {}
        rows_of: dict[str, list[Row]] = {}
        for row in self._rows:
            if any(map(text_of, row.cells[self._width :])):
                raise UnreadableFile(f"Row {row.number} has more cells than the header. Put a comma in quotes.")
            if self._cell(row, "id") == "":
                raise UnreadableFile(f"Row {row.number} has no id. Repeat the task's id on the row of each mode.")
            if text_of(self._cell(row, "id")).casefold().rstrip(":") in _SUMS:
                raise UnreadableFile(f"Row {row.number} looks like a sum of the others. Remove it, or rename the task.")
            rows_of.setdefault(text_of(self._cell(row, "id")), []).append(row)
        precedences: list[Json] = []
        for index, (name, rows) in enumerate(rows_of.items()):
            tasks[name] = task = {"id": name, "modes": [self._mode(row) for row in rows], **self._shared_fields(rows)}
            places[f"/tasks/{index}"] = f"Row {rows[0].number}"
            places |= {f"/tasks/{index}/modes/{mode}": f"Row {row.number}" for mode, row in enumerate(rows)}
            listed = task.pop("after", "")
            for before in [listed] if listed in rows_of else filter(None, map(str.strip, re.split("[,;]", listed))):
                places[f"/precedences/{len(precedences)}"] = places[f"/precedences/{len(precedences)}/before"] = (
                    f"Row {rows[0].number}, after"
                )
                precedences.append({"before": before, "after": name})
        machines = dict.fromkeys(
            mode["machine"] for task in tasks.values() for mode in task["modes"] if mode["machine"]
        )
        _refuse_near_twins(list(machines))
        fields = {
            "tasks": list(tasks.values()),
            "machines": [{"id": each} for each in machines],
            "precedences": precedences,
        }
        return TaskTable(fields, places)

    def _mode(self, row: Row) -> Json:
        return {
            "duration": self._duration(self._cell(row, "duration"), f"Row {row.number}, duration"),
            "power": self._power(self._cell(row, "power"), f"Row {row.number}, power"),
            "machine": text_of(self._cell(row, "machine")) or None,
        }

    def _shared_fields(self, rows: Sequence[Row]) -> Json:
        """Those of the task, which any one of its rows may give."""
        fields: Json = {}
        for row in rows:
            for field in (*_TIMES, "late_cost", "after"):
                if (cell := self._cell(row, field)) != "":
                    value = self._value(field, cell, place := f"Row {row.number}, {field}")
                    if fields.setdefault(field, value) != value:
                        raise UnreadableFile(f"{place}: an earlier row of this task has another value. Keep one.")
        metadata = {
            each.name: text_of(row.at(each.at))
            for row in reversed(rows)
            for each in self._others
            if row.at(each.at) != ""
        }
        return fields | {"metadata": metadata or None}

    def _value(self, field: str, cell: Cell, place: str) -> datetime | float | str:
        if field not in _TIMES:
            return text_of(cell) if field == "after" else self._numbers.read(cell, place)
        if field != "earliest_start" and is_date_alone(cell):
            raise UnreadableFile(f"{place}: {quoted(cell)} could mean the start or the end of that day. Add the time.")
        return self._moments.read(cell, place)

    def _duration(self, cell: Cell, place: str) -> timedelta | str:
        if isinstance(cell, timedelta):
            return cell
        text, unit = (
            (cell.isoformat("seconds") if isinstance(cell, time) else text_of(cell)).casefold(),
            self._columns["duration"].unit,
        )
        if is_number(cell):
            if unit not in _SECONDS:
                raise UnreadableFile(
                    f"{place}: {text} has no unit. Put it in the header: 'duration [min]' or 'duration [h]'."
                )
            seconds = self._numbers.read(cell, place) * _SECONDS[unit]
        elif clock := re.fullmatch(r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9]))?", text):
            if clock[3] is None and _SECONDS.get(unit, 3_600) != 3_600 and not unit.startswith("h"):
                raise UnreadableFile(f"{place}: {text} could be hours or minutes. Write it as a number, or as h:mm:ss.")
            seconds = sum(int(part) * size for part, size in zip(clock.groups("0"), (3_600, 60, 1), strict=True))
        elif re.fullmatch(f"({_AMOUNT} ?){{1,4}}", text) and all(
            word in _SECONDS for _, word in re.findall(_AMOUNT, text)
        ):
            seconds = sum(
                self._numbers.read(amount, place) * _SECONDS[word] for amount, word in re.findall(_AMOUNT, text)
            )
        elif text.startswith("p"):
            return text
        else:
            raise UnreadableFile(f"{place}: {quoted(text_of(cell))} is not a duration. Write 90 min, 1:30 or PT1H30M.")
        return timedelta(seconds=round(max(-1, min(seconds, 1e11)), 3))

    def _power(self, cell: Cell, place: str) -> float | None:
        if cell == "":
            return None
        unit = self._columns["power"].unit
        if isinstance(cell, str) and not is_number(cell) and (own := re.fullmatch(_AMOUNT, cell.casefold())):
            cell, unit = own.groups()
        if unit not in _KILOWATTS:
            raise UnreadableFile(f"{place}: {quoted(unit)} is not a unit of power. Use kW, W or MW.")
        return self._numbers.read(cell, place) * _KILOWATTS[unit]


def _refuse_near_twins(machines: Sequence[str]) -> None:
    """The table is the only list of machines, so a slip in a name would silently add one."""
    spelt: dict[str, str] = {}
    for machine in machines:
        if spelt.setdefault(re.sub(r"[\s_-]", "", machine.casefold()), machine) != machine:
            other = spelt[re.sub(r"[\s_-]", "", machine.casefold())]
            raise UnreadableFile(f"The machines {quoted(other)} and {quoted(machine)} look like one. Spell them alike.")
