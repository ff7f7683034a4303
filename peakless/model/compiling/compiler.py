"""Builds the Instance, and translates between its plans and real schedules."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from peakless.arrays import Ints
from peakless.factory.factory import Factory, Mode, Placement, Schedule, Task
from peakless.model.compiling.costs import compile_costs, forbid_what_never_fits
from peakless.model.compiling.fixed import narrowed_by_fixed
from peakless.model.compiling.resources import Row, compile_resources, pool_machines, room_left
from peakless.model.instance import Arcs, Instance, Modes, Plan, Windows, window_sizes


@dataclass(frozen=True)
class Compiled:
    factory: Factory
    instance: Instance
    rows: Sequence[Row]
    task_index: Sequence[int]
    """For each task of the instance, its index in the factory."""
    mode_index: Sequence[int]
    """For each mode of the instance, its index in its task. Of a pool's machines, only the first has modes."""

    def schedule_of(self, plan: Plan) -> Schedule:
        tasks, slot = self.factory.tasks, self.factory.grid.slot
        schedule = [task.fixed for task in tasks]
        pools = self._pools()
        free_from = {first: [(0, machine) for machine in pool] for first, pool in pools.items()}
        order = np.argsort(plan.start, kind="stable")
        for task, mode, start in zip(
            *(each.tolist() for each in (order, plan.mode[order], plan.start[order])), strict=True
        ):
            index, number = self.task_index[task], self.mode_index[mode]
            real = tasks[index].modes[number]
            if real.machine in pools and real.duration:
                machine = free_from[real.machine][0][1]
                heapq.heapreplace(free_from[real.machine], (start * slot + real.duration, machine))
                number = _number_of(real._replace(machine=machine), tasks[index])
            schedule[index] = Placement(number, start * slot)
        return schedule

    def plan_of(self, schedule: Schedule) -> Plan:
        """The inverse of `schedule_of`, for a valid schedule."""
        first_of: dict[int | None, int] = {each: first for first, pool in self._pools().items() for each in pool}
        of_task = self.instance.modes.of_task.tolist()
        modes, starts = [], []
        for task, index in enumerate(self.task_index):
            real_task, placement = self.factory.tasks[index], schedule[index]
            assert placement is not None
            real = real_task.modes[placement.mode]
            wanted = real._replace(machine=first_of.get(real.machine, real.machine))
            own = range(of_task[task], of_task[task + 1])
            modes.append(next(mode for mode in own if real_task.modes[self.mode_index[mode]] == wanted))
            starts.append(placement.start // self.factory.grid.slot)
        return Plan(np.array(modes, np.int64), np.array(starts, np.int64))

    def _pools(self) -> dict[int, tuple[int, ...]]:
        return {row.members[0]: row.members for row in self.rows if len(row.members) > 1}


def _number_of(mode: Mode, task: Task) -> int:
    return next(number for number in task.open_modes or range(len(task.modes)) if task.modes[number] == mode)


def compile_factory(factory: Factory, *, pool: bool = True) -> Compiled | None:
    """None if the fixed tasks, or some task's window, already rule out every schedule."""
    grid = factory.grid
    room, narrowed = room_left(factory), narrowed_by_fixed(factory)
    if room is None or narrowed is None:
        return None
    order = _precedence_order(factory)
    tasks = [narrowed[0][index] for index in order]
    pools = pool_machines(tasks, room) if pool else [(machine,) for machine in range(len(factory.machines))]
    kept_machines = {None, *(machines[0] for machines in pools)}

    table, real_modes = [], []
    for position, task in enumerate(tasks):
        for number, mode in enumerate(task.modes):
            if mode.machine in kept_machines:
                starts = task.starts(number, grid)
                first = max(starts.start, -((mode.duration - narrowed[1][order[position]]) // grid.slot))
                if first < starts.stop:
                    table.append((position, number, mode.duration, first, starts.stop - 1))
                    real_modes.append(mode)
    task_of, numbers, durations, firsts, lasts = np.array(table, np.int64).reshape(-1, 5).T.copy()
    if len(np.unique(task_of)) < len(tasks):
        return None

    windows = Windows(firsts, lasts)
    modes = _modes(task_of, len(tasks), durations, windows, grid.slot)
    rows, capacity, uses = compile_resources(real_modes, task_of, pools, room)
    costs = compile_costs(factory, tasks, real_modes, room, modes, windows)
    forbid_what_never_fits(costs.cost, modes, windows, uses, capacity)
    arcs = _arcs(factory, order)
    twin = _twins(tasks, real_modes, modes, windows, arcs)
    instance = Instance(
        grid.slot, modes, windows, uses, capacity, costs.cost, costs.constant, arcs, costs.meters, costs.demand, twin
    )
    return Compiled(factory, instance, rows, order, numbers.tolist())


def _precedence_order(factory: Factory) -> list[int]:
    """The movable tasks, each after its predecessors and otherwise in the request's order."""
    waiting_for = [0] * len(factory.tasks)
    successors = defaultdict(list)
    for arc in factory.precedences:
        waiting_for[arc.after] += 1
        successors[arc.before].append(arc.after)
    ready = [index for index, count in enumerate(waiting_for) if count == 0]
    order = []
    while ready:
        order.append(index := heapq.heappop(ready))
        for successor in successors[index]:
            waiting_for[successor] -= 1
            if waiting_for[successor] == 0:
                heapq.heappush(ready, successor)
    return [index for index in order if not factory.tasks[index].fixed]


def _modes(task_of: Ints, task_count: int, duration: Ints, windows: Windows, slot: int) -> Modes:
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
    )


def _arcs(factory: Factory, order: Sequence[int]) -> Arcs:
    position = {index: task for task, index in enumerate(order)}
    longest = factory.grid.end + factory.grid.slot
    table = {
        (position[arc.before], position[arc.after], min(arc.min_gap, longest), min(arc.max_gap, longest))
        for arc in factory.precedences
        if arc.before in position and arc.after in position
    }
    before, after, min_gap, max_gap = np.array(sorted(table), np.int64).reshape(-1, 4).T.copy()
    inward = np.argsort(after, kind="stable")
    tasks = np.arange(len(order) + 1)
    out_of_task, into_task = np.searchsorted(before, tasks), np.searchsorted(after[inward], tasks)
    return Arcs(before, after, min_gap, max_gap, out_of_task, into_task, inward)


def _twins(tasks: Sequence[Task], real_modes: Sequence[Mode], modes: Modes, windows: Windows, arcs: Arcs) -> Ints:
    """Twins have equal modes, in the same order, so that one's plan can be handed to the other."""
    in_arcs = {*arcs.before.tolist(), *arcs.after.tolist()}
    shapes = list(zip(real_modes, windows.first.tolist(), windows.last.tolist(), strict=True))
    of_task = modes.of_task.tolist()
    first_alike: dict[object, int] = {}
    twin = np.arange(len(tasks))
    for index, task in enumerate(tasks):
        if index not in in_arcs:
            lateness = (task.due, task.late_cost) if task.late_cost else None
            twin[index] = first_alike.setdefault((lateness, *shapes[of_task[index] : of_task[index + 1]]), index)
    return twin
