"""Tasks from a table: a row for each task, or for each of its modes."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

from peakless.errors import InvalidRequest, UnreadableFile, quoted
from peakless.formats.cells.lengths import LengthReader
from peakless.formats.tables.choosing import as_sentence, listed, rows_where
from peakless.formats.tables.opening import find_in_file
from peakless.formats.tables.table import Row, Table, text_of
from peakless.formats.tasks.columns import Column, Header, find_header, no_header
from peakless.formats.tasks.fields import FieldReader, Json, usable
from peakless.formats.tasks.identity import Identity, identify
from peakless.formats.tasks.links import Links
from peakless.processes import collector_paused
from peakless.schema.base import validate
from peakless.schema.files import TaskList, TaskOptions
from peakless.settings import Settings

_MOST_ROWS_A_TASK = 5
_SUM = re.compile(r"(\S+ |sub)?(totals?|sum|\w*summe|\w*gesamt\w*)( .*|:)?|[-=_]{3,}", re.IGNORECASE)


class TaskTable(NamedTuple):
    parts: dict[str, list[Json]]
    """A problem's `tasks`, `machines`, `precedences` and `orders`."""
    places: dict[str, str]
    """By JSON pointer, the row that each part came from."""
    has_power: bool
    notes: list[str]

    def reworded(self, error: InvalidRequest) -> UnreadableFile:
        """The faults of the problem, said in terms of the table."""
        lines = []
        for pointer, detail in error.errors:
            known = max((each for each in self.places if f"{pointer}/".startswith(f"{each}/")), key=len, default=None)
            place = pointer if known is None else self.places[known] + pointer.removeprefix(known).replace("/", ", ")
            lines.append(f"{place}: {detail}")
        return UnreadableFile("\n".join(lines))


@collector_paused()
def read_tasks(data: bytes, options: TaskOptions, settings: Settings) -> TaskList:
    table = read_task_table(data, options, settings)
    try:
        return validate(TaskList, table.parts | {"read": as_sentence(table.notes)})
    except InvalidRequest as error:
        raise table.reworded(error) from None


def read_task_table(
    data: bytes, options: TaskOptions, settings: Settings, known: Collection[str] = (), kept: Collection[str] = ()
) -> TaskTable:
    """`known` are ids that rows may follow. The columns of the `kept` fields also go into the metadata."""
    notes, seen = list[str](), list[Table]()

    def find(tables: Sequence[Table]) -> Header | None:
        seen.extend(tables)
        return next(filter(None, (find_header(table, options.map) for table in tables)), None)

    with collector_paused():
        if (header := find_in_file(data, options.sheet, settings, notes, find)) is None:
            raise no_header(seen)
        return _read(header, options, settings, known, kept, notes)


def _read(
    header: Header,
    options: TaskOptions,
    settings: Settings,
    known: Collection[str],
    kept: Collection[str],
    notes: list[str],
) -> TaskTable:
    columns = usable(header.by_field)
    if len(header.rows) > (most := _MOST_ROWS_A_TASK * settings.max_tasks):
        raise UnreadableFile(
            f"The table has more than {most:,} rows, for at most {settings.max_tasks:,} tasks "
            "(PEAKLESS_MAX_TASKS). Export fewer."
        )
    every = _without_remarks(header, columns, notes)
    rows = rows_where([column.name for column in header.columns], every, options.where, notes)
    everyone = None
    with suppress(UnreadableFile):
        everyone = identify(every, header.by_field)
    identities, naming = everyone or identify(rows, header.by_field)
    identity_of = dict(zip((row.number for row in (every if everyone else rows)), identities, strict=True))
    rows_of: dict[str, list[Row]] = defaultdict(list)
    for row in rows:
        rows_of[identity_of[row.number].id].append(row)
    if len(rows_of) > settings.max_tasks:
        raise UnreadableFile(
            f"{len(rows_of):,} tasks pass the limit of {settings.max_tasks:,} (PEAKLESS_MAX_TASKS). "
            "Choose some with the option `where`."
        )

    used = naming | columns
    others = [each for each in header.columns if each.name and each.at not in {own.at for own in used.values()}]
    metadata = others + [used[field] for field in kept if field in used and used[field] != used.get("id")]
    reader, who = (
        FieldReader(columns, rows, header.table.separator, options),
        {name: _one(own, identity_of) for name, own in rows_of.items()},
    )
    tasks = [_task(who[name], own, reader, sorted(metadata)) for name, own in rows_of.items()]
    places = {f"/tasks/{index}": f"Row {own[0].number}" for index, own in enumerate(rows_of.values())}
    places |= {
        f"/tasks/{index}/modes/{mode}": f"Row {row.number}"
        for index, own in enumerate(rows_of.values())
        for mode, row in enumerate(own)
    }

    gaps = LengthReader(reader.numbers, columns["duration"].unit if "duration" in columns else "")
    links = Links(who, known, {each.id for each in identities}, gaps)
    precedences = {(arc["before"], arc["after"]): arc for arc in links.of_routes()}
    for task in (task for task in tasks if "after" in task):
        arcs = links.listed(task.pop("after"), who[task["id"]], f"Row {rows_of[task['id']][0].number}, after")
        precedences |= {(arc["before"], arc["after"]): arc for arc in arcs}
    places |= {
        f"/precedences/{index}": f"Row {rows_of[after][0].number}, after"
        for index, (_, after) in enumerate(precedences)
    }
    machines = list(dict.fromkeys(mode["machine"] for task in tasks for mode in task["modes"] if "machine" in mode))
    refuse_near_twins(machines)
    parts = {
        "tasks": tasks,
        "machines": [{"id": each} for each in machines],
        "precedences": list(precedences.values()),
        "orders": _orders(tasks, rows_of),
    }

    notes.append(f"{len(tasks):,} task{'s' * (len(tasks) > 1)} from {len(rows):,} row{'s' * (len(rows) > 1)}")
    notes.append(", ".join(f"{field} from {quoted(column.name)}" for field, column in used.items()))
    notes += ["rows with one id as the modes of that task, of which one runs"] * (
        len(rows) > len(tasks) or "operation" not in used
    )
    notes += ["each operation as following the one before it by number"] * ("operation" in used)
    notes += [*reader.notes, *[f"a day of lag as {gaps.day_hours:g} hours"] * gaps.has_read_days]
    notes += [f"dropped {links.dropped:,} links to rows that are filtered out"] * bool(links.dropped)
    notes += ["no power, so each task has its machine's"] * ("power" not in used)
    notes += [f"{listed([each.name for each in others], len(others))} only as metadata"] * bool(others)
    return TaskTable(parts, places, "power" in used, notes)


def _without_remarks(header: Header, columns: dict[str, Column], notes: list[str]) -> list[Row]:
    """A row of sums has no machine. A remark is one cell of several words."""
    rows, machine = [], columns["machine"].at if "machine" in columns else None
    for row in header.rows:
        if any(map(text_of, row.cells[len(header.columns) :])):
            raise UnreadableFile(f"Row {row.number} has more cells than the header. Put a comma in quotes.")
        first = text_of(next(cell for cell in row.cells if cell != ""))
        is_alone = " " not in first or row is header.rows[-1] or machine is not None
        is_sum = _SUM.fullmatch(first) and row.at(machine) in ("", first) and is_alone
        if is_sum or (
            row.cells.count("") == len(row.cells) - 1 and row.at(0) != "" and " " in first and row is header.rows[-1]
        ):
            notes.append(f"passed over row {row.number}, {quoted(first)}")
        else:
            rows.append(row)
    if not rows:
        raise UnreadableFile("The table has a header, but no tasks.")
    return rows


def _one(rows: Sequence[Row], identity_of: dict[int, Identity]) -> Identity:
    own = [identity_of[row.number] for row in rows]
    named = [each for each in own if each.order] or own
    if any(each.order != named[0].order for each in named):
        raise UnreadableFile(
            f"Row {rows[-1].number}: the id {quoted(own[0].id)} comes in several orders. Give each task its own."
        )
    return named[0]


def _task(identity: Identity, rows: Sequence[Row], reader: FieldReader, kept: Sequence[Column]) -> Json:
    task = {"id": identity.id, "modes": [*map(reader.mode, rows)], **reader.shared(rows)}
    if identity.order is not None or "skip_cost" in task:
        task["order"] = identity.order or identity.id
    metadata = {each.name: text_of(row.at(each.at)) for row in reversed(rows) for each in kept if row.at(each.at) != ""}
    return task | {"metadata": metadata} if metadata else task


def _orders(tasks: Sequence[Json], rows_of: dict[str, list[Row]]) -> list[Json]:
    """Any of an order's rows may give its price."""
    orders: dict[str, Json] = {}
    for task in (task for task in tasks if "order" in task):
        order = orders.setdefault(task["order"], {"id": task["order"]})
        if "skip_cost" in task and order.setdefault("skip_cost", cost := task.pop("skip_cost")) != cost:
            raise UnreadableFile(
                f"Row {rows_of[task['id']][0].number}, skip_cost: an earlier row of this order has another "
                "value. Keep one."
            )
    return list(orders.values())


def refuse_near_twins(machines: Iterable[str], known: Iterable[str] = ()) -> None:
    """A table may name new machines, so a slip in a name would silently add one."""

    def plain(name: str) -> str:
        return re.sub(r"[\s_-]", "", name.casefold())

    spelt = {plain(name): name for name in known}
    for machine in machines:
        if (other := spelt.setdefault(plain(machine), machine)) != machine:
            raise UnreadableFile(f"The machines {quoted(other)} and {quoted(machine)} look like one. Spell them alike.")
