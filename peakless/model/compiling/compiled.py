"""Translates between an instance's plans and real schedules."""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from peakless.arrays import Flags
from peakless.factory.factory import Factory, Mode, Placement, Schedule, Switch, Task
from peakless.factory.grid import Stretch
from peakless.factory.timeline import timeline_of
from peakless.model.compiling.items import Item
from peakless.model.compiling.lines import switched_machines
from peakless.model.compiling.rows import Row
from peakless.model.compiling.shapes import ABSENT
from peakless.model.instance import ALLOWED_BELOW, NO_MODE, Instance, Plan
from peakless.model.lines import START_UP


@dataclass(frozen=True)
class Compiled:
    factory: Factory
    instance: Instance
    rows: Sequence[Row]
    items: Sequence[Item]
    """For each task of the instance."""
    mode_index: Sequence[int]
    """For each mode of the instance, its index in its task. Of a pool's machines, only the first has modes."""

    def schedule_of(self, plan: Plan) -> Schedule:
        tasks, slot, durations = self.factory.tasks, self.factory.grid.slot, self.instance.modes.duration.tolist()
        placements = [task.fixed for task in tasks]
        pieces: dict[int, list[Stretch]] = defaultdict(list)
        pools = self._pools()
        free_from = {first: [(0, machine) for machine in pool] for first, pool in pools.items()}
        order = np.argsort(plan.start, kind="stable")
        columns = (each.tolist() for each in (order, plan.mode[order], plan.start[order] * slot))
        for task, mode, start in zip(*columns, strict=True):
            index, number = self.items[task].origin, self.mode_index[mode]
            if tasks[index].fixed or number == ABSENT:
                continue
            real = tasks[index].modes[number]
            if real.machine in pools and real.duration:
                machine = free_from[real.machine][0][1]
                heapq.heapreplace(free_from[real.machine], (start + durations[mode], machine))
                number = _number_of(real._replace(machine=machine), tasks[index])
            if tasks[index].piece_count > 1:
                pieces[index].append((start, start + durations[mode]))
            placements[index] = Placement(number, start)
        for index, own in pieces.items():
            placements[index] = Placement(0, own[0][0], tuple(own))
        paths = enumerate(zip(switched_machines(self.factory), plan.on, strict=True))
        return Schedule(
            placements,
            {machine: list(self._switches(line, on)) for line, (machine, on) in paths},
            self.skipped_in(plan),
        )

    def skipped_in(self, plan: Plan) -> tuple[str, ...]:
        absent = {
            self.items[task].task.order for task in np.flatnonzero(self.instance.modes.is_absence[plan.mode]).tolist()
        }
        return tuple(order for order in self.factory.skip_costs if order in absent)

    def _switches(self, line: int, on: Flags) -> Iterator[Switch]:
        lines, slot = self.instance.lines, self.factory.grid.slot
        warming = int(lines.chores.slots[lines.switches.chores[line, START_UP]])
        ends = {"prepend": lines.switches.on_at_start[line], "append": on[-1] & ~lines.switches.off_at_end[line]}
        for t in np.flatnonzero(np.diff(on, **ends)).tolist():
            yield Switch("start_up", (t - warming) * slot) if t < len(on) and on[t] else Switch("shut_down", t * slot)

    def plan_of(self, schedule: Schedule) -> Plan:
        """The inverse of `schedule_of`, for a valid schedule."""
        first_of: dict[int | None, int] = {each: first for first, pool in self._pools().items() for each in pool}
        instance, timeline = self.instance, timeline_of(self.factory, schedule)
        pieces = {index: iter(run.pieces) for index, run in timeline.runs.items()}
        of_task, durations = instance.modes.of_task.tolist(), instance.modes.duration.tolist()
        firsts, lasts = (each.tolist() for each in instance.windows)
        modes, starts = instance.modes.of_task[:-1].copy(), instance.windows.first[instance.modes.of_task[:-1]]
        for task, item in enumerate(self.items):
            if item.origin not in timeline.runs:
                modes[task], starts[task] = of_task[task + 1] - 1, self.factory.grid.slots
            elif item.anchor is None:
                run, (start, end) = timeline.runs[item.origin], next(pieces[item.origin])
                wanted = run.mode._replace(machine=first_of.get(run.mode.machine, run.mode.machine))
                starts[task] = slot = start // instance.slot
                modes[task] = next(
                    mode
                    for mode in range(of_task[task], of_task[task + 1])
                    if self.mode_index[mode] != ABSENT and run.task.modes[self.mode_index[mode]] == wanted
                    if durations[mode] == end - start and firsts[mode] <= slot <= lasts[mode]
                )
        on = [timeline.paths[machine].on for machine in switched_machines(self.factory)]
        return Plan(modes, starts, np.array(on, bool).reshape(-1, self.factory.grid.slots))

    def former_plan(self) -> Plan:
        """Each task's place in the previous plan, as near as a mode and a slot come. With none, its start is -1.

        An order that the previous plan had none of is left out, if it may be.
        """
        tasks, instance, slot = self.factory.tasks, self.instance, self.factory.grid.slot
        of_task, firsts, lasts = (each.tolist() for each in (instance.modes.of_task, *instance.windows))
        plan, pieces = Plan(np.full(len(self.items), NO_MODE), np.full(len(self.items), -1)), dict[int, Iterator[int]]()
        planned = {task.order for task in tasks if task.former}
        for index, item in enumerate(self.items):
            own, task = range(of_task[index], of_task[index + 1]), tasks[item.origin]
            if item.skip_cost is not None and task.order not in planned:
                plan.mode[index], plan.start[index] = own[-1], self.factory.grid.slots
            elif (former := task.former) is not None:
                if item.origin not in pieces:
                    work = former.work or [(former.start, former.start + max(1, task.modes[0].duration))]
                    pieces[item.origin] = (
                        at for start, end in work for at in range(start, end, task.piece) if at >= 0 or not former.work
                    )
                plan.start[index] = start = max(0, next(pieces[item.origin], former.start) // slot)
                fitting = (
                    mode
                    for number in former.modes
                    for mode in own
                    if self.mode_index[mode] == number and firsts[mode] <= start <= lasts[mode]
                )
                plan.mode[index] = max(
                    fitting,
                    key=lambda mode: instance.cost[instance.modes.base[mode] + start] < ALLOWED_BELOW,
                    default=NO_MODE,
                )
            elif len(own) == 1 and firsts[own[0]] == lasts[own[0]]:
                plan.mode[index], plan.start[index] = own[0], firsts[own[0]]
        return plan

    def _pools(self) -> dict[int, tuple[int, ...]]:
        return {row.members[0]: row.members for row in self.rows if len(row.members) > 1}


def _number_of(mode: Mode, task: Task) -> int:
    return next(number for number in task.open_modes or range(len(task.modes)) if task.modes[number] == mode)
