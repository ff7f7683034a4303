"""Folds fixed tasks into what they leave for the others: room, windows and a load already there."""

from collections.abc import Callable, Iterable
from itertools import pairwise

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import NEVER, Factory, Mode, Task
from peakless.factory.grid import Grid


def fixed_load(tasks: Iterable[Task], grid: Grid, draw: Callable[[Mode], float]) -> tuple[Floats, Floats]:
    """The peak and the mean, in each slot, of what the fixed tasks draw in real time."""
    peak, mean = np.zeros(grid.slots), np.zeros(grid.slots)
    stretches = []
    for task in tasks:
        if task.fixed and (amount := draw(mode := task.modes[task.fixed.mode])):
            stretches.append((task.fixed.start, task.fixed.start + mode.duration, amount))
    if not stretches:
        return peak, mean
    starts, ends, amounts = map(np.array, zip(*stretches, strict=True))
    changes = np.unique(np.clip(np.concatenate([starts, ends]), 0, grid.end)).tolist()
    for start, end in pairwise(changes):
        level = amounts[(starts <= start) & (start < ends)].sum()
        slots = grid.touched(start, end)
        peak[slots] = np.maximum(peak[slots], level)
        edges = np.clip(np.arange(slots.start, slots.stop + 1) * grid.slot, start, end)
        mean[slots] += level * (np.diff(edges) / grid.slot)
    return peak, mean


def narrowed_by_fixed(factory: Factory) -> tuple[list[Task], list[int]] | None:
    """The tasks, with precedences to fixed ones turned into windows, and each one's earliest end.

    None if two fixed tasks break a precedence between them.
    """
    tasks = list(factory.tasks)
    earliest_ends = [-NEVER] * len(tasks)
    for arc in factory.precedences:
        before, after = tasks[arc.before], tasks[arc.after]
        if before.fixed:
            end = before.fixed.start + before.modes[before.fixed.mode].duration
            if not after.fixed:
                tasks[arc.after] = after._replace(
                    earliest_start=max(after.earliest_start, end + arc.min_gap),
                    latest_start=min(after.latest_start, end + arc.max_gap),
                )
            elif not arc.min_gap <= after.fixed.start - end <= arc.max_gap:
                return None
        elif after.fixed:
            tasks[arc.before] = before._replace(latest_end=min(before.latest_end, after.fixed.start - arc.min_gap))
            earliest_ends[arc.before] = max(earliest_ends[arc.before], after.fixed.start - arc.max_gap)
    return tasks, earliest_ends
