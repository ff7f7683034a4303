"""Which machines each item may take, and the machines as rows."""

from collections import defaultdict
from collections.abc import Collection, Sequence

import numpy as np

from peakless.arrays import Ints
from peakless.factory.factory import Factory, Mode
from peakless.factory.timeline import one_fact_at_a_time
from peakless.model.compiling.fixed import Fixed, peak_and_mean
from peakless.model.compiling.items import Item
from peakless.model.compiling.rows import Row, Rows, uses_from
from peakless.model.compiling.shapes import Shape
from peakless.model.uses import Uses

Pool = tuple[int, ...]


def free_slots(factory: Factory, fixed: Fixed) -> list[Ints] | None:
    """By machine: 1 where no fixed task keeps it. None if fixed tasks overlap, or work while it is closed."""
    grid, free = factory.grid, []
    for index, machine in enumerate(factory.machines):
        stints = one_fact_at_a_time(fixed.stints[index])
        kept = peak_and_mean([(start, end, 1.0) for start, end, _ in stints], grid)[0].astype(np.int64)
        promised = (stretch for each in stints if not each.run.task.is_actual for stretch in each.run.work)
        if kept.max() > 1 or (machine.closed & grid.touched_by(promised)).any():
            return None
        free.append(1 - kept)
    return free


def machines_in_common(factory: Factory, optional: Collection[str]) -> dict[int, set[int | None]]:
    """For each task in a `same_machine` precedence that always holds: those that all tasks so joined to it have."""
    neighbours = defaultdict(list)
    for arc in (arc for arc in factory.precedences if arc.same_machine and not factory.is_voidable(arc, optional)):
        neighbours[arc.before].append(arc.after)
        neighbours[arc.after].append(arc.before)
    common: dict[int, set[int | None]] = {}
    for root in neighbours:
        shared, pending = set[int | None](range(len(factory.machines))), [root]
        while pending:
            if (index := pending.pop()) not in common:
                task, common[index] = factory.tasks[index], shared
                numbers = [task.fixed.mode] if task.fixed else task.open_modes or range(len(task.modes))
                shared &= {task.modes[number].machine for number in numbers}
                pending += neighbours[index]
    return common


def pool_machines(factory: Factory, items: Sequence[Item], free: Sequence[Ints]) -> list[Pool]:
    """Groups the machines that no task and no calendar can tell apart.

    A pool of k is one resource of capacity k: intervals that never overlap more than k deep always fit on
    k machines. That spares the search every relabelling of them.
    """
    work: dict[int, set[tuple[int, Mode]]] = defaultdict(set)
    for index, item in enumerate(items):
        for number, mode in enumerate(item.task.modes):
            if mode.machine is not None and (item.task.open_modes is None or number in item.task.open_modes):
                work[mode.machine].add((index, mode._replace(machine=None)))
    apart = {index for index, machine in enumerate(factory.machines) if machine.chores}
    for arc in (arc for arc in factory.precedences if arc.hold or arc.same_machine):
        apart.update(mode.machine for mode in factory.tasks[arc.before].modes if mode.machine is not None)
    pools = defaultdict(list)
    for index in sorted({*work, *apart}):
        machine = factory.machines[index]
        alike = free[index].tobytes(), machine.closed.tobytes(), machine.idle_power, frozenset(work[index])
        pools[index if index in apart else alike].append(index)
    return [tuple(pool) for pool in pools.values()]


def shapes_by_machine(shapes: Sequence[Shape]) -> dict[int, list[int]]:
    on_machine = defaultdict(list)
    for index, shape in enumerate(shapes):
        if shape.mode.machine is not None:
            on_machine[shape.mode.machine].append(index)
    return on_machine


def add_machines(
    rows: Rows, factory: Factory, pools: Sequence[Pool], free: Sequence[Ints], shapes: Sequence[Shape]
) -> tuple[Uses, Ints]:
    """A machine that may be kept or off while it is closed has capacity there, so work must be ruled out apart.

    Returns uses and capacities that do so, for placements alone.
    """
    on_machine, gates, opening_hours = shapes_by_machine(shapes), list[Ints](), list[Ints]()
    for pool in pools:
        machine, own = factory.machines[pool[0]], on_machine[pool[0]]
        is_open, unbroken = 1 - machine.closed, [index for index in own if not shapes[index].openings]
        is_passable = machine.switching is not None or len(unbroken) < len(own)
        rows.use(rows.add(free[pool[0]] * (1 if is_passable else is_open) * len(pool), Row("machines", pool)), own)
        if is_passable:
            gates.append(np.array([(index, len(gates), 1) for index in unbroken], np.int64).reshape(-1, 3))
            opening_hours.append(is_open)
    return uses_from(gates, len(shapes)), np.array(opening_hours, np.int64).reshape(-1, rows.slots)
