"""Every rule that a schedule must keep. Plain code: it shares nothing with the compiler or the search."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from peakless.arrays import Flags, Floats
from peakless.factory import words
from peakless.factory.factory import TOLERANCE, Factory, Placement, Schedule
from peakless.factory.grid import Grid
from peakless.factory.runs import Run, runs_of
from peakless.schema.check import Rule, Violation

Users = Sequence[tuple[Run, float]]


def violations(factory: Factory, schedule: Schedule) -> Iterator[Violation]:
    grid = factory.grid
    runs = runs_of(factory, schedule)
    for index, (task, placement) in enumerate(zip(factory.tasks, schedule, strict=True)):
        if placement is None:
            message = words.sentence(f"{words.named('task', [task.id])} is not in the schedule")
            yield Violation(rule="missing_task", message=message, tasks=[task.id])
        else:
            yield from _misplaced(grid, runs[index], placement)
    yield from _broken_precedences(factory, runs)

    on_machine: dict[int, list[tuple[Run, float]]] = defaultdict(list)
    on_resource: dict[int, list[tuple[Run, float]]] = defaultdict(list)
    for run in runs.values():
        if run.mode.machine is not None:
            on_machine[run.mode.machine].append((run, 1.0))
        for resource, amount in run.mode.uses:
            on_resource[resource].append((run, amount))
    for machine, users in on_machine.items():
        yield from _machine_faults(factory, machine, users)
    yield from _power_faults(factory, [(run, run.mode.power) for run in runs.values() if run.mode.power])
    for resource, users in on_resource.items():
        yield from _resource_faults(factory, resource, users)


def _violation(grid: Grid, rule: Rule, tasks: list[str], time: int, fault: str, **names: str) -> Violation:
    subject = words.named("task", tasks) if tasks else "the base load"
    message = words.sentence(f"{subject} at {words.when(grid, time)}: {fault}")
    return Violation(rule=rule, message=message, tasks=tasks, time=grid.time_at(time), **names)


def _misplaced(grid: Grid, run: Run, placement: Placement) -> Iterator[Violation]:
    task = run.task

    def broken(rule: Rule, time: int, fault: str) -> Violation:
        return _violation(grid, rule, [task.id], time, fault)

    if task.fixed:
        if placement != task.fixed:
            place = f"{words.when(grid, task.fixed.start)} in mode {task.fixed.mode}"
            yield broken("fixed", run.start, f"it is fixed at {place}")
        return
    if task.open_modes is not None:
        if run.start != task.earliest_start or placement.mode not in task.open_modes:
            place = f"{words.when(grid, task.earliest_start)} in one of modes {list(task.open_modes)}"
            yield broken("fixed", run.start, f"it is fixed at {place}")
        return
    if run.start % grid.slot:
        yield broken("grid", run.start, "it does not start on a slot boundary")
    if run.start < 0:
        yield broken("horizon", run.start, "it starts before the horizon")
    if run.end > grid.end:
        yield broken("horizon", run.end, "it ends after the horizon")
    if run.start < task.earliest_start:
        early = words.how_long(grid, task.earliest_start - run.start)
        yield broken("earliest_start", run.start, f"it starts {early} before its earliest start")
    if run.start > task.latest_start:
        late = words.how_long(grid, run.start - task.latest_start)
        yield broken("latest_start", run.start, f"it starts {late} after its latest start")
    if run.end > task.latest_end:
        late = words.how_long(grid, run.end - task.latest_end)
        yield broken("latest_end", run.end, f"it ends {late} after its latest end")


def _broken_precedences(factory: Factory, runs: dict[int, Run]) -> Iterator[Violation]:
    grid = factory.grid
    for arc in factory.precedences:
        if arc.before not in runs or arc.after not in runs:
            continue
        before, after = runs[arc.before], runs[arc.after]
        gap, pair = after.start - before.end, [before.task.id, after.task.id]
        if gap < arc.min_gap:
            fault = f"the second starts {words.how_long(grid, arc.min_gap - gap)} too soon after the first"
            yield _violation(grid, "min_gap", pair, after.start, fault)
        if gap > arc.max_gap:
            fault = f"the second starts {words.how_long(grid, gap - arc.max_gap)} too long after the first"
            yield _violation(grid, "max_gap", pair, after.start, fault)


def _machine_faults(factory: Factory, index: int, users: Users) -> Iterator[Violation]:
    grid, machine = factory.grid, factory.machines[index]
    name = words.named("machine", [machine.id])
    use = _use(grid, users)
    for slot, tasks in _stretches(grid, use > 1, users):
        fault = f"{name} runs one task at a time"
        yield _violation(grid, "machine_overlap", tasks, slot * grid.slot, fault, machine=machine.id)
    closed = np.zeros(grid.slots, bool)
    for slots in machine.closed:
        closed[slots] = True
    for slot, tasks in _stretches(grid, closed & (use > 0), users):
        fault = f"{name} is unavailable"
        yield _violation(grid, "machine_unavailable", tasks, slot * grid.slot, fault, machine=machine.id)


def _power_faults(factory: Factory, users: Users) -> Iterator[Violation]:
    grid, limit = factory.grid, factory.site.power_limit
    load = _use(grid, users) + factory.site.base_load
    for slot, tasks in _stretches(grid, _over(load, limit), users):
        fault = f"the load is {words.power(grid, load[slot])} and the limit {words.power(grid, limit[slot])}"
        yield _violation(grid, "power_limit", tasks, slot * grid.slot, fault)


def _resource_faults(factory: Factory, index: int, users: Users) -> Iterator[Violation]:
    grid, resource = factory.grid, factory.resources[index]
    use = _use(grid, users)
    for slot, tasks in _stretches(grid, _over(use, resource.capacity), users):
        fault = (
            f"{words.number(use[slot])} of {words.named('resource', [resource.id])} are in use, "
            f"and it has {words.number(resource.capacity[slot])}"
        )
        yield _violation(grid, "resource_capacity", tasks, slot * grid.slot, fault, resource=resource.id)


def _over(use: Floats, limit: Floats) -> Flags:
    # The small extra is for the rounding of this very sum.
    return use > limit * (1 + TOLERANCE + 1e-12)


def _use(grid: Grid, users: Users) -> Floats:
    """In each slot: every movable task that touches it, plus the most that fixed tasks use at one instant."""
    use = np.zeros(grid.slots)
    fixed_in: dict[int, list[tuple[Run, float]]] = defaultdict(list)
    for run, amount in users:
        slots = grid.touched(run.start, run.end)
        if run.task.fixed:
            for slot in range(slots.start, slots.stop):
                fixed_in[slot].append((run, amount))
        else:
            use[slots] += amount
    for slot, fixed in fixed_in.items():
        instants = {max(run.start, slot * grid.slot) for run, _ in fixed}
        use[slot] += max(sum(amount for run, amount in fixed if run.start <= at < run.end) for at in instants)
    return use


def _stretches(grid: Grid, broken: Flags, users: Users) -> Iterator[tuple[int, list[str]]]:
    """The first slot of each run of broken slots, with the tasks that touch that run."""
    if not broken.any():
        return
    starts, ends = (np.array([getattr(run, edge) for run, _ in users]) for edge in ("start", "end"))
    edges = np.flatnonzero(np.diff(broken, prepend=False, append=False))
    for first, end in edges.reshape(-1, 2).tolist():
        touching = (starts < end * grid.slot) & (ends > first * grid.slot) & (starts < ends)
        yield first, [users[user][0].task.id for user in np.flatnonzero(touching).tolist()]
