"""Builds the Instance."""

from collections.abc import Sequence

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.factory.factory import Chore, Factory, Precedence
from peakless.factory.grid import Grid
from peakless.model.compiling.compiled import Compiled
from peakless.model.compiling.costs import Costs, Curve, compile_costs
from peakless.model.compiling.fixed import fixed_part
from peakless.model.compiling.items import itemise
from peakless.model.compiling.lines import LineBuilder
from peakless.model.compiling.links import Links
from peakless.model.compiling.machines import add_machines, free_slots, machines_in_common, pool_machines
from peakless.model.compiling.orders import add_orders
from peakless.model.compiling.placements import forbid_what_never_fits, own_costs
from peakless.model.compiling.resources import add_resources, room_left
from peakless.model.compiling.rows import Rows
from peakless.model.compiling.shapes import ABSENT, shapes_of
from peakless.model.compiling.stocks import add_stocks
from peakless.model.compiling.table import ShapeTable
from peakless.model.compiling.takings import takings_of
from peakless.model.compiling.twins import find_twins
from peakless.model.instance import Arcs, Instance, Modes, Windows, window_sizes
from peakless.model.lines import NO_LINES, Chores, Lines
from peakless.model.uses import NO_PARTS


def compile_factory(factory: Factory, *, pool: bool = True) -> Compiled | None:
    """None if the fixed tasks, or some task's window, already rule out every schedule."""
    grid, optional = factory.grid, factory.optional_orders()
    if (fixed := fixed_part(factory)) is None or (itemised := itemise(factory, fixed, optional)) is None:
        return None
    items, room, free = itemised.items, room_left(factory, fixed), free_slots(factory, fixed)
    common = machines_in_common(factory, optional)
    if (
        free is None
        or any((left < 0).any() for left in room.values())
        or not all(common.get(index, True) for index in fixed.runs)
    ):
        return None
    # Which of like machines a task gets would be left to chance.
    pool &= all(task.former is None for task in factory.tasks)
    pools = pool_machines(factory, items, free) if pool else [(machine,) for machine in range(len(free))]
    kept = {None, *(machines[0] for machines in pools)}
    machines = [kept if item.anchor else common.get(item.origin, kept) for item in items]
    shapes = shapes_of(factory, fixed, items, machines)
    item_of, numbers, durations, *edges = np.array([shape[:5] for shape in shapes], np.int64).reshape(-1, 5).T.copy()
    if len(np.unique(item_of)) < len(items):
        return None
    windows = Windows(*edges)
    modes = _modes(item_of, len(items), durations, windows, numbers == ABSENT, grid.slot)

    rows, takings = Rows(grid.slots), takings_of(factory, shapes)
    gates, opening_hours = add_machines(rows, factory, pools, free, shapes)
    builder = LineBuilder(rows, factory, fixed, items, shapes, takings)
    switches, changeovers, chores = builder.switches(), builder.changeovers(), list(builder.chores)
    add_resources(rows, takings, room, item_of)
    add_stocks(rows, factory, fixed, shapes, modes)
    waits: list[Curve] = []
    if (
        optional
        or any(arc.hold or arc.same_machine for arc in factory.precedences)
        or any(item.is_loose for item in items)
    ):
        table = ShapeTable(factory, items, shapes)
        Links(rows, factory, fixed, table).add()
        waits = add_orders(rows, factory, optional, table, len(chores))
    capacity, uses, parts = rows.capacity(), rows.uses(len(shapes)), rows.parts(len(shapes))
    if capacity.min(initial=0) < 0:
        return None

    costs = compile_costs(factory, fixed, items, takings, room, (len(shapes), len(chores)), waits)
    cost = own_costs(factory, items, shapes, modes, windows)
    costs.add_linear_costs(cost, modes, windows)
    forbid_what_never_fits(cost, modes, windows, uses, parts, capacity)
    forbid_what_never_fits(cost, modes, windows, gates, NO_PARTS, opening_hours)
    constant = float(fixed.cost + itemised.constant + sum(curve.constant for curve in costs.curves))
    arcs, changeovers = (
        _arcs(itemised.links, len(items), grid),
        changeovers._replace(blocks=rows.changeover_uses(len(shapes))),
    )
    instance = Instance(
        *(grid.slot, modes, windows, uses, capacity, cost, constant, arcs, costs.meters, costs.demand),
        twin=find_twins(factory, items, shapes, modes, arcs, cost),
        parts=parts,
        draws=costs.draws,
        lines=Lines(_chores(chores, rows, costs, grid), switches, changeovers) if chores else NO_LINES,
    )
    return Compiled(factory, instance, rows.meanings, items, numbers.tolist())


def _modes(task_of: Ints, task_count: int, duration: Ints, windows: Windows, is_absence: Flags, slot: int) -> Modes:
    span = -(-duration // slot)
    sizes = window_sizes(windows)
    first_index = np.cumsum(sizes) - sizes
    return Modes(
        of_task=np.searchsorted(task_of, np.arange(task_count + 1)),
        task=task_of,
        duration=duration,
        span=span,
        tail=(duration - (span - 1) * slot) / slot,
        base=first_index - windows.first,
        first_index=first_index,
        is_absence=is_absence,
    )


def _arcs(links: Sequence[Precedence], task_count: int, grid: Grid) -> Arcs:
    longest = grid.end + grid.slot
    table = {(*link[:2], max(-longest, min(link.min_gap, longest)), min(link.max_gap, longest)) for link in links}
    before, after, min_gap, max_gap = np.array(sorted(table), np.int64).reshape(-1, 4).T.copy()
    inward = np.argsort(after, kind="stable")
    tasks = np.arange(task_count + 1)
    out_of_task, into_task = np.searchsorted(before, tasks), np.searchsorted(after[inward], tasks)
    return Arcs(before, after, min_gap, max_gap, out_of_task, into_task, inward)


def _chores(chores: Sequence[Chore], rows: Rows, costs: Costs, grid: Grid) -> Chores:
    def by_chore(draws: Sequence[Floats]) -> Floats:
        return np.array(draws, float).reshape(-1, len(chores)).T.copy()

    return Chores(
        slots=np.array([grid.slots_for(chore.duration) for chore in chores], np.int64),
        fee=np.array([chore.cost for chore in chores], float),
        rate=by_chore([curve.chore_draw for curve in costs.curves]),
        slope=np.array([curve.slope for curve in costs.curves], float),
        uses=rows.chore_uses(len(chores)),
        draw=by_chore([curve.chore_draw for curve in costs.metered]),
    )
