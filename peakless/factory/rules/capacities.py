"""What tasks share in each slot: machines, the power limit and resources."""

from collections.abc import Iterator, Sequence

import numpy as np

from peakless.arrays import Flags, Floats
from peakless.factory import words
from peakless.factory.factory import TOLERANCE, Factory
from peakless.factory.grid import Grid
from peakless.factory.loads import User, machine_loads, power_users, resource_users, use_by_slot
from peakless.factory.reach import own_power
from peakless.factory.rules.wording import violation
from peakless.factory.timeline import Timeline, one_fact_at_a_time
from peakless.schema.check import Violation


def overloads(factory: Factory, timeline: Timeline) -> Iterator[Violation]:
    for index in range(len(factory.machines)):
        yield from _machine_faults(factory, timeline, index)
    yield from _power_faults(factory, timeline)
    for resource, users in resource_users(factory.grid, timeline).items():
        yield from _resource_faults(factory, resource, users)


def _machine_faults(factory: Factory, timeline: Timeline, index: int) -> Iterator[Violation]:
    grid, machine, stints = factory.grid, factory.machines[index], timeline.paths[index].stints
    name = words.named("machine", [machine.id])
    keeping = [User(run.task, [(start, end, 1.0)]) for start, end, run in one_fact_at_a_time(stints)]
    for slot, tasks in _stretches(grid, use_by_slot(grid, keeping) > 1, keeping):
        fault = f"{name} runs one task at a time"
        yield violation(grid, "machine_overlap", tasks, slot * grid.slot, fault, machine=machine.id)
    if machine.closed.any():
        runs = {id(stint.run): stint.run for stint in stints if not stint.run.task.is_actual}.values()
        working = [User(run.task, run.using(1.0)) for run in runs]
        for slot, tasks in _stretches(grid, machine.closed & (use_by_slot(grid, working) > 0), working):
            fault = f"{name} is unavailable"
            yield violation(grid, "machine_unavailable", tasks, slot * grid.slot, fault, machine=machine.id)


def _power_faults(factory: Factory, timeline: Timeline) -> Iterator[Violation]:
    grid, limit, users = factory.grid, factory.site.power_limit, power_users(factory, timeline)
    load = use_by_slot(grid, users) + factory.site.base_load + machine_loads(factory, timeline).highest
    subject = "the base load" + " with the machines" * any(map(own_power, factory.machines))
    for slot, tasks in _stretches(grid, _over(load, limit), users):
        fault = f"the load is {words.power(grid, load[slot])} and the limit {words.power(grid, limit[slot])}"
        yield violation(grid, "power_limit", tasks, slot * grid.slot, fault, subject)


def _resource_faults(factory: Factory, index: int, users: Sequence[User]) -> Iterator[Violation]:
    grid, resource = factory.grid, factory.resources[index]
    use = use_by_slot(grid, users)
    for slot, tasks in _stretches(grid, _over(use, resource.capacity), users):
        fault = (
            f"{words.number(use[slot])} of {words.named('resource', [resource.id])} are in use, "
            f"and it has {words.number(resource.capacity[slot])}"
        )
        yield violation(grid, "resource_capacity", tasks, slot * grid.slot, fault, resource=resource.id)


def _over(use: Floats, limit: Floats) -> Flags:
    # The small extra is for the rounding of this very sum.
    return use > limit * (1 + TOLERANCE + 1e-12)


def _stretches(grid: Grid, broken: Flags, users: Sequence[User]) -> Iterator[tuple[int, list[str]]]:
    """The first slot of each run of broken slots, with the tasks that touch that run."""
    if not broken.any():
        return
    ids = [user.task.id for user in users for _ in user.draws]
    starts, ends = (np.array([draw[edge] for user in users for draw in user.draws], np.int64) for edge in (0, 1))
    for first, end in grid.stretches(broken):
        touching = np.flatnonzero((starts < end) & (ends > first) & (starts < ends)).tolist()
        yield first // grid.slot, list(dict.fromkeys(ids[draw] for draw in touching))
