"""How high a load can climb."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import NEVER, Machine, Mode, Task
from peakless.factory.grid import Grid


def highest_load(tasks: Iterable[Task], grid: Grid, draw: Callable[[Mode], float], own: Sequence[float] = ()) -> Floats:
    """For each slot, a level that the tasks' summed `draw` cannot pass, given windows and machines.

    `own` is the most that each machine draws with no task on it.
    """
    by_window = np.full(grid.slots, float(sum(own)))
    on_machine: dict[int, float] = defaultdict(float, enumerate(own))
    off_machines = 0.0
    for task in tasks:
        draws = [draw(mode) for mode in task.modes]
        longest = NEVER if task.pause or task.piece < NEVER else max(mode.duration for mode in task.modes)
        if task.fixed:
            start, end = task.fixed.start, task.fixed.start + longest
        else:
            start, end = task.earliest_start, min(task.latest_end, task.latest_start + longest)
        by_window[grid.touched(start, end)] += max(draws)
        for mode, amount in zip(task.modes, draws, strict=True):
            if mode.machine is not None:
                on_machine[mode.machine] = max(on_machine[mode.machine], amount)
        if any(mode.machine is None for mode in task.modes):
            off_machines += max(draws)
    return by_window.clip(max=off_machines + sum(on_machine.values()))


def own_power(machine: Machine) -> float:
    """The most that it draws with no task on it."""
    return max([machine.idle_power, *(chore.power for chore in machine.chores if chore.duration)])
