"""Timetable filtering: no task may start where the parts that others surely run leave it no room.

Moves the two ends of each window, and leaves what lies between. Linear in the slots that it passes over.
"""

from peakless.arrays import Ints
from peakless.jit.kernels import helper
from peakless.model.instance import Instance, Windows, last_clash
from peakless.model.uses import amount_used


@helper
def _sure_slots(instance: Instance, windows: Windows, task: int) -> tuple[int, int]:
    """The slots that the task touches in every mode and at every start that it has left."""
    begin, end = 0, instance.capacity.shape[1]
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        if windows.first[mode] <= windows.last[mode]:
            begin, end = (max(begin, windows.last[mode]), min(end, windows.first[mode] + instance.modes.span[mode]))
    return begin, end


@helper
def sure_amount(instance: Instance, windows: Windows, task: int, resource: int) -> int:
    """The least of the resource that any of the task's remaining modes takes."""
    least = -1
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        if windows.first[mode] <= windows.last[mode]:
            amount = amount_used(instance.uses, mode, resource)
            least = amount if least < 0 else min(least, amount)
    return max(least, 0)


@helper
def _take_sure_part(instance: Instance, windows: Windows, free: Ints, task: int, sign: int) -> bool:
    """Takes (sign 1) or gives back (sign -1) the task's sure part. False on an overload."""
    begin, end = _sure_slots(instance, windows, task)
    if begin >= end:
        return True
    # A resource that every mode takes is among the first one's.
    mode = instance.modes.of_task[task]
    while mode + 1 < instance.modes.of_task[task + 1] and windows.first[mode] > windows.last[mode]:
        mode += 1
    for use in range(instance.uses.of_mode[mode], instance.uses.of_mode[mode + 1]):
        resource = instance.uses.resource[use]
        amount = sign * sure_amount(instance, windows, task, resource)
        for t in range(begin, end):
            free[resource, t] -= amount
            if free[resource, t] < 0:
                return False
    return True


@helper
def filter_timetable(instance: Instance, windows: Windows, free: Ints) -> bool:
    """False if there is no schedule. `free` is scratch space, shaped like the capacity."""
    count = len(instance.twin)
    for resource in range(len(free)):
        for t in range(free.shape[1]):
            free[resource, t] = instance.capacity[resource, t]
    for task in range(count):
        if not _take_sure_part(instance, windows, free, task, 1):
            return False
    for task in range(count):
        _take_sure_part(instance, windows, free, task, -1)
        alive = False
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            first, last = windows.first[mode], windows.last[mode]
            while first <= last:
                clash = last_clash(instance, free, mode, first)
                if clash < 0:
                    break
                first = clash + 1
            while first < last and last_clash(instance, free, mode, last) >= 0:
                last -= 1
            windows.first[mode], windows.last[mode] = first, last
            alive |= first <= last
        if not alive or not _take_sure_part(instance, windows, free, task, 1):
            return False
    return True
