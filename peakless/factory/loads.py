"""Who draws power and resources under a schedule, and when."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Factory, Task
from peakless.factory.grid import Grid
from peakless.factory.runs import Draw
from peakless.factory.timeline import Event, Timeline, slots_in_use


class User(NamedTuple):
    """A task, or a changeover for it."""

    task: Task
    draws: Sequence[Draw]
    is_changeover: bool = False
    share: float = 1.0
    """Of what it draws against a limit, what is billed."""


class MachineLoads(NamedTuple):
    """Of idling and switches, in each slot."""

    highest: Floats
    mean: Floats


def power_users(factory: Factory, timeline: Timeline) -> list[User]:
    """Each with what it draws above its machine's idle power."""
    idle = {index: machine.idle_power for index, machine in enumerate(factory.machines)} | {None: 0.0}
    runs = (run for run in timeline.runs.values() if run.mode.power > idle[run.mode.machine])
    return [User(run.task, run.power(less=idle[run.mode.machine])) for run in runs] + [
        _changing(factory.grid, event, event.chore.power - idle[index])
        for index, path in enumerate(timeline.paths)
        for event in path.changeovers
        if event.slots and event.chore.power > idle[index]
    ]


def resource_users(grid: Grid, timeline: Timeline) -> dict[int, list[User]]:
    users = defaultdict(list)
    for run in timeline.runs.values():
        for resource, amount in run.mode.uses:
            users[resource].append(User(run.task, run.using(amount)))
    for event in (event for path in timeline.paths for event in path.changeovers if event.slots):
        for resource, amount in event.chore.uses:
            users[resource].append(_changing(grid, event, amount))
    return users


def machine_loads(factory: Factory, timeline: Timeline) -> MachineLoads:
    highest, mean = np.zeros((2, factory.grid.slots))
    for machine, path in zip(factory.machines, timeline.paths, strict=True):
        if machine.idle_power:
            # Work on a machine that is off breaks a rule, and is billed in full all the same.
            on = path.on | slots_in_use(factory.grid, path.stints, path.changeovers)
            highest += machine.idle_power * on
            mean += machine.idle_power * on
        for event in (event for event in path.switches if event.slots):
            highest[event.slots] += event.chore.power
            mean[event.slots] += event.chore.power * _real_share(factory.grid, event)
    return MachineLoads(highest, mean)


def _real_share(grid: Grid, event: Event) -> float:
    """Of its whole slots."""
    return event.chore.duration / (grid.slots_for(event.chore.duration) * grid.slot)


def _changing(grid: Grid, event: Event, amount: float) -> User:
    assert event.stint is not None
    draws = [(slot * grid.slot, (slot + 1) * grid.slot, amount) for slot in event.slots]
    return User(event.stint.run.task, draws, True, _real_share(grid, event))


def use_by_slot(grid: Grid, users: Sequence[User]) -> Floats:
    """In each slot: the most that each movable user takes in it, plus the most that fixed tasks use at one instant."""
    use = np.zeros(grid.slots)
    fixed_in: dict[int, list[Draw]] = defaultdict(list)
    for user in users:
        if user.task.fixed and not user.is_changeover:
            for draw in user.draws:
                for slot in range(grid.slots)[grid.touched(draw[0], draw[1])]:
                    fixed_in[slot].append(draw)
        elif len(user.draws) == 1:
            start, end, amount = user.draws[0]
            use[grid.touched(start, end)] += amount
        else:
            own = np.zeros(grid.slots)
            for start, end, amount in user.draws:
                slots = grid.touched(start, end)
                own[slots] = np.maximum(own[slots], amount)
            use += own
    for slot, fixed in fixed_in.items():
        instants = {max(start, slot * grid.slot) for start, _, _ in fixed}
        use[slot] += max(sum(amount for start, end, amount in fixed if start <= at < end) for at in instants)
    return use
