"""Orders that may be left out: whole or not at all, and the precedences that are void without them."""

from collections.abc import Collection, Iterator

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Factory, Precedence
from peakless.model.compiling.costs import Curve
from peakless.model.compiling.rows import Rows
from peakless.model.compiling.table import ShapeTable
from peakless.model.uses import ENDLESS


def add_orders(rows: Rows, factory: Factory, optional: Collection[str], table: ShapeTable, chores: int) -> list[Curve]:
    """Returns the meters that bill waiting."""
    last_of = {item.task.order: index for index, item in enumerate(table.items) if item.skip_cost is not None}

    def needs(item: int, other: int) -> None:
        own, others = table.of_item(item), table.of_item(other)
        rows.exclude(np.append(own[~table.is_absence[own]], others[table.is_absence[others]]))

    for index, item in enumerate(table.items):
        if item.skip_cost is not None and index != last_of[item.task.order]:
            needs(index, last_of[item.task.order])
            needs(last_of[item.task.order], index)
    tasks, meters = factory.tasks, list[Curve]()
    voidable = [
        arc for arc in factory.precedences if factory.is_voidable(arc, optional) and not tasks[arc.before].fixed
    ]
    for before, after in dict.fromkeys((tasks[arc.before].order, tasks[arc.after].order) for arc in voidable):
        if before in optional:
            needs(last_of[after], last_of[before])
    for arc in voidable:
        _add_gaps(rows, factory.grid.slot, arc, table)
        meters += _waiting(factory, arc, table, chores) if arc.wait_cost else ()
    return meters


def _add_gaps(rows: Rows, slot: int, arc: Precedence, table: ShapeTable) -> None:
    """`before` fills a row where it is too soon, and `after` needs it from its start on. Likewise for too late."""
    before, after, slots = table.of_task(arc.before, last=True), table.of_task(arc.after, first=True), rows.slots
    if arc.min_gap > 0:
        lag = -(-(table.duration[before] + min(arc.min_gap, (slots + 1) * slot)) // slot)
        # A milestone can start at the horizon's end, which is no slot. A second row stands for what follows that.
        for offset in (0, slots) if (table.last[after] == slots).any() else (0,):
            row = rows.add(1)
            rows.use_in_part(row, before, -ENDLESS, lag - offset, 0, slots, 1)
            rows.use_in_part(row, after, -offset, ENDLESS, 0, slots, 1)
    if arc.max_gap < slots * slot:
        row = rows.add(1)
        rows.use_in_part(row, before, (table.duration[before] + arc.max_gap) // slot, ENDLESS, 0, slots, 1)
        rows.use_in_part(row, after, -ENDLESS, 0, 0, slots, 1)


def _waiting(factory: Factory, arc: Precedence, table: ShapeTable, chores: int) -> Iterator[Curve]:
    """`before` draws 1 once the gap has passed, and `after` until it starts. What lies above 1 is waiting.

    With a negative gap, waiting can begin before the horizon. Further meters stand for the slots there.
    """
    slot, slots = factory.grid.slot, factory.grid.slots
    before, after = table.of_task(arc.before, last=True), table.of_task(arc.after, first=True)
    whole, rest = np.divmod(table.duration[before] + min(arc.min_gap, (slots + 1) * slot), slot)
    nothing, price = np.zeros(slots), arc.wait_cost * slot

    def parts(*columns: object) -> Floats:
        table = np.column_stack(np.broadcast_arrays(*columns)).astype(float)  # type: ignore[arg-type]
        return np.column_stack([table, table[:, -1]])

    def meter(own: Floats) -> Curve:
        hinges = {t: [(1.0, price)] for t in range(slots)}
        return Curve(np.zeros(len(table.item)), own, np.zeros(chores), nothing + 2, nothing, 0.0, nothing, hinges)

    earliest = int((table.first[before] + whole).min(initial=0))
    for offset in range(0, earliest - slots, -slots):
        first = whole - offset
        since = (
            parts(before, first, first + 1, 0, slots, 1 - rest / slot),
            parts(before, first + 1, ENDLESS, 0, slots, 1),
        )
        yield meter(np.vstack([*since, parts(after, -ENDLESS, -offset, 0, slots, 1)]))
