"""Precedences: a task's start keeps its gaps to the earliest and latest that its neighbours can run.

One pass forward and one back, O(arcs x modes). Maximum gaps can need more passes; the fixpoint makes them.
"""

from peakless.arrays import Ints
from peakless.jit.kernels import helper, inline
from peakless.model.instance import Instance, Windows, max_lag, min_lag

# A task's extent is a row of these: starts in slots, ends in ticks.
FIRST_START, LAST_START, FIRST_END, LAST_END = range(4)
FAR = 2**60


@inline
def set_extent(extent: Ints, task: int, first_start: int, last_start: int, first_end: int, last_end: int) -> None:
    extent[task, FIRST_START], extent[task, LAST_START] = first_start, last_start
    extent[task, FIRST_END], extent[task, LAST_END] = first_end, last_end


@helper
def starts_between_neighbours(instance: Instance, extent: Ints, mode: int, first: int, last: int) -> tuple[int, int]:
    arcs, task = instance.arcs, instance.modes.task[mode]
    for arc in range(arcs.out_of_task[task], arcs.out_of_task[task + 1]):
        first = max(first, extent[arcs.after[arc], FIRST_START] - max_lag(instance, arc, mode))
        last = min(last, extent[arcs.after[arc], LAST_START] - min_lag(instance, arc, mode))
    for position in range(arcs.into_task[task], 0 if instance.modes.is_absence[mode] else arcs.into_task[task + 1]):
        arc = arcs.inward[position]
        first = max(first, -(-(extent[arcs.before[arc], FIRST_END] + arcs.min_gap[arc]) // instance.slot))
        last = min(last, (extent[arcs.before[arc], LAST_END] + arcs.max_gap[arc]) // instance.slot)
    return first, last


@helper
def measure_extent(instance: Instance, windows: Windows, extent: Ints, task: int) -> bool:
    """Sets the task's extent from its windows. False, leaving it as it was, if it has no mode left."""
    first_start, last_start, first_end, last_end = FAR, -FAR, FAR, -FAR
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        first, last, duration = windows.first[mode], windows.last[mode], instance.modes.duration[mode]
        if first <= last:
            first_start, last_start = min(first_start, first), max(last_start, last)
            first_end = min(first_end, first * instance.slot + duration)
            last_end = max(last_end, last * instance.slot + duration)
    if first_start == FAR:
        return False
    set_extent(extent, task, first_start, last_start, first_end, last_end)
    return True


@helper
def filter_precedences(instance: Instance, windows: Windows, extent: Ints) -> bool:
    """False if some task has no start left. `extent` is scratch space."""
    count = len(extent)
    for task in range(count):
        if not measure_extent(instance, windows, extent, task):
            return False
    for step in range(2 * count if len(instance.arcs.before) else 0):
        task = step if step < count else 2 * count - 1 - step
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            if windows.first[mode] <= windows.last[mode]:
                windows.first[mode], windows.last[mode] = starts_between_neighbours(
                    instance, extent, mode, windows.first[mode], windows.last[mode]
                )
        if not measure_extent(instance, windows, extent, task):
            return False
    return True
