"""Machines, power and resources as rows of integer capacity."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal, NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.factory.factory import TOLERANCE, Factory, Mode, Task
from peakless.model.compiling.fixed import fixed_load
from peakless.model.instance import Uses
from peakless.model.scaling import NOISE, common_unit

_MOST_EXACT_UNITS = 10**9
# With no common unit, amounts are rounded down to this share of the capacity. Bounds stay valid, and the
# error, a thousandth of the tolerance, is left to the checker.
_FINE_UNIT = 2.0**-40


class Row(NamedTuple):
    """What a resource of the instance stands for."""

    kind: Literal["machines", "power", "resource"]
    members: tuple[int, ...]
    """The machines of a pool, or the one resource."""
    unit: float
    """The real amount that counts as 1."""


class Room(NamedTuple):
    """What fixed tasks and the base load leave, slot by slot."""

    machines: list[Ints]
    power: Floats
    resources: list[Floats]


def room_left(factory: Factory) -> Room | None:
    """None if the fixed tasks or the base load break a limit by themselves."""
    grid, site = factory.grid, factory.site
    fixed = [task for task in factory.tasks if task.fixed]
    fixed_on: dict[int | None, list[Task]] = defaultdict(list)
    for task in factory.tasks:
        if task.fixed:
            fixed_on[task.modes[task.fixed.mode].machine].append(task)

    machines = []
    for index, machine in enumerate(factory.machines):
        is_open = np.ones(grid.slots, np.int64)
        for slots in machine.closed:
            is_open[slots] = 0
        machines.append(is_open - fixed_load(fixed_on[index], grid, lambda _: 1.0)[0].astype(np.int64))

    def left_of(limit: Floats, draw: Callable[[Mode], float]) -> Floats:
        return limit * (1 + TOLERANCE + NOISE) - fixed_load(fixed, grid, draw)[0]

    power = left_of(site.power_limit, lambda mode: mode.power) - site.base_load
    resources = [
        left_of(resource.capacity, partial(Mode.use_of, resource=index))
        for index, resource in enumerate(factory.resources)
    ]
    if any((row < 0).any() for row in [*machines, power, *resources]):
        return None
    return Room(machines, power, resources)


def pool_machines(tasks: Sequence[Task], room: Room) -> list[tuple[int, ...]]:
    """Groups the machines that no task and no calendar can tell apart.

    A pool of k is one resource of capacity k: intervals that never overlap more than k deep always fit on
    k machines. That spares the search every relabelling of them.
    """
    work: dict[int, set[tuple[int, Mode]]] = defaultdict(set)
    for index, task in enumerate(tasks):
        for number, mode in enumerate(task.modes):
            if mode.machine is not None and (task.open_modes is None or number in task.open_modes):
                work[mode.machine].add((index, mode._replace(machine=None)))
    pools = defaultdict(list)
    for machine in sorted(work):
        pools[room.machines[machine].tobytes(), frozenset(work[machine])].append(machine)
    return [tuple(pool) for pool in pools.values()]


def compile_resources(
    modes: Sequence[Mode], task_of: Ints, pools: Sequence[tuple[int, ...]], room: Room
) -> tuple[list[Row], Ints, Uses]:
    """Leaves out the limits that all tasks together could not reach."""
    rows = [Row("machines", pool, 1.0) for pool in pools]
    capacities = [room.machines[pool[0]] * len(pool) for pool in pools]
    row_of_machine = {pool[0]: row for row, pool in enumerate(pools)}
    on_machines = [(m, row_of_machine[mode.machine], 1) for m, mode in enumerate(modes) if mode.machine is not None]
    entries = [np.array(on_machines, np.int64).reshape(-1, 3)]

    takers: dict[int, list[tuple[int, float]]] = defaultdict(list)
    power = -1
    for m, mode in enumerate(modes):
        for resource, amount in ((power, mode.power), *mode.uses):
            if amount and mode.duration:
                takers[resource].append((m, amount))
    for resource in sorted(takers):
        users, amounts = map(np.array, zip(*takers[resource], strict=True))
        most_by_task = np.zeros(task_of[-1] + 1)
        np.maximum.at(most_by_task, task_of[users], amounts)
        left, most = room.power if resource == power else room.resources[resource], most_by_task.sum()
        if left.min() >= most:
            continue
        unit, capacity, units = _as_integers(np.minimum(left, most * (1 + TOLERANCE)), amounts)
        entries.append(np.column_stack([users, np.full(len(users), len(rows)), units]))
        rows.append(Row("power", (), unit) if resource == power else Row("resource", (resource,), unit))
        capacities.append(capacity)

    table = np.concatenate(entries)
    table = table[np.argsort(table[:, 0], kind="stable")]
    uses = Uses(np.searchsorted(table[:, 0], np.arange(len(modes) + 1)), table[:, 1].copy(), table[:, 2].copy())
    return rows, np.array(capacities, np.int64).reshape(len(rows), len(room.power)), uses


def _as_integers(left: Floats, amounts: Floats) -> tuple[float, Ints, Ints]:
    most = left.max()
    fits = amounts <= most
    unit = common_unit(amounts[fits], _MOST_EXACT_UNITS)
    exact = unit is not None and most / unit <= 1 / _FINE_UNIT
    if unit is None or not exact:
        unit = most * _FINE_UNIT
    units = (np.rint if exact else np.floor)(np.minimum(amounts, most) / unit)
    # A speck that rounds to nothing still takes a unit, so that it cannot run where there is no room at all.
    # Wherever there is some, the specks' units come on top.
    specks = fits & (units == 0)
    units[specks] = 1
    capacity = np.floor(left / unit).astype(np.int64) + specks.sum() * (left > 0)
    return unit, capacity, np.where(fits, units, capacity.max() + 1).astype(np.int64)
