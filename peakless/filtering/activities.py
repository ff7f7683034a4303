"""One resource as the papers see it: a constant capacity, and activities of fixed duration and demand.

A task becomes an activity if all its remaining modes take the resource, with their least span and least
demand, and a window that holds them all. Where the capacity dips, a fixed activity fills the gap. Every
schedule then contains a schedule of the activities, so what holds for them holds for the tasks.

The rules raise earliest starts only. Run on the mirror image, they lower latest ends.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Ints
from peakless.filtering.timetable import sure_amount
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import Instance, Windows

NO_TASK = -1
# Larger amounts are rounded down, which only relaxes, so that sums of energies fit 64 bits.
_MOST_BITS = 30


@by_reference
class Sources(NamedTuple):
    """Resource r may be taken by user[of_users[r] : of_users[r + 1]]; its dips are listed likewise."""

    of_users: Ints
    user: Ints
    of_dips: Ints
    dip_start: Ints
    dip_end: Ints
    dip_depth: Ints
    capacity: Ints
    dropped_bits: Ints


@by_reference
class Activities(NamedTuple):
    """The arrays are filled up to `size[0]`. est: earliest start; lct: latest completion."""

    size: Ints
    capacity: Ints
    task: Ints
    est: Ints
    lct: Ints
    duration: Ints
    demand: Ints
    new_est: Ints
    by_est: Ints
    by_lct: Ints
    scratch: Ints
    """Rows for a rule's own use, each long enough for the activities or for the times."""
    halt: Flags
    """Set from another thread to end a long rule early. What it has found by then still holds."""


def sources_of(instance: Instance) -> Sources:
    uses, (resources, slots), count = instance.uses, instance.capacity.shape, max(1, len(instance.twin))
    mode = np.repeat(np.arange(len(uses.of_mode) - 1), np.diff(uses.of_mode))
    resource, user = np.divmod(np.unique(uses.resource * count + instance.modes.task[mode]), count)
    bits = [max(0, int(most).bit_length() - _MOST_BITS) for most in instance.capacity.max(axis=1)]
    capacity = instance.capacity >> np.array(bits, np.int64)[:, None]
    depth = capacity.max(axis=1, keepdims=True) - capacity
    begins = np.flatnonzero(np.diff(depth, axis=1, prepend=-1))
    ends, dips = np.append(begins, depth.size)[1:], depth.flat[begins] > 0
    dip_resource, dip_start = np.divmod(begins[dips], slots)
    edges = np.arange(resources + 1)
    return Sources(
        np.searchsorted(resource, edges),
        user,
        np.searchsorted(dip_resource, edges),
        dip_start,
        ends[dips] - dip_resource * slots,
        depth.flat[begins[dips]],
        capacity.max(axis=1),
        np.array(bits, np.int64),
    )


def room_for_activities(most: int, slots: int) -> Activities:
    count, capacity = np.zeros((2, 1), np.int64)
    task, est, lct, duration, demand, new_est, by_est, by_lct = np.zeros((8, most), np.int64)
    scratch, halt = np.zeros((8, max(most, slots) + 2), np.int64), np.zeros(1, bool)
    return Activities(count, capacity, task, est, lct, duration, demand, new_est, by_est, by_lct, scratch, halt)


@inline
def _add(activities: Activities, task: int, est: int, lct: int, duration: int, demand: int) -> None:
    index = activities.size[0]
    activities.task[index], activities.est[index], activities.lct[index] = task, est, lct
    activities.duration[index], activities.demand[index] = duration, demand
    activities.size[0] += 1


@helper
def gather(instance: Instance, windows: Windows, sources: Sources, resource: int, activities: Activities) -> None:
    modes, slots = instance.modes, instance.capacity.shape[1]
    activities.size[0], activities.capacity[0] = 0, sources.capacity[resource]
    for task in sources.user[sources.of_users[resource] : sources.of_users[resource + 1]]:
        est, lct, duration = slots, 0, slots
        for mode in range(modes.of_task[task], modes.of_task[task + 1]):
            if windows.first[mode] <= windows.last[mode]:
                est, lct = min(est, windows.first[mode]), max(lct, windows.last[mode] + modes.span[mode])
                duration = min(duration, modes.span[mode])
        demand = sure_amount(instance, windows, task, resource) >> sources.dropped_bits[resource]
        if demand > 0 and duration > 0:
            _add(activities, task, est, lct, duration, demand)
    for dip in range(sources.of_dips[resource], sources.of_dips[resource + 1]):
        start, end = sources.dip_start[dip], sources.dip_end[dip]
        _add(activities, NO_TASK, start, end, end - start, sources.dip_depth[dip])


@helper
def sort_by_time(times: Ints, order: Ints, buckets: Ints) -> None:
    """A counting sort: fills `order` with the indexes of `times`, ascending."""
    latest = 0
    for time in times:
        latest = max(latest, time)
    for time in range(latest + 2):
        buckets[time] = 0
    for time in times:
        buckets[time + 1] += 1
    for time in range(latest):
        buckets[time + 1] += buckets[time]
    for index, time in enumerate(times):
        order[buckets[time]] = index
        buckets[time] += 1


@helper
def prepare(activities: Activities, slots: int, mirror: bool) -> None:
    """Readies the activities for a rule, after turning time round if asked."""
    est, lct, count = activities.est, activities.lct, activities.size[0]
    for index in range(count):
        if mirror:
            est[index], lct[index] = slots - lct[index], slots - est[index]
        activities.new_est[index] = est[index]
    sort_by_time(est[:count], activities.by_est, activities.scratch[0])
    sort_by_time(lct[:count], activities.by_lct, activities.scratch[0])


@helper
def apply(instance: Instance, windows: Windows, activities: Activities, mirrored: bool) -> bool:
    """Narrows the tasks' windows to the new earliest starts. False if an activity no longer fits its window."""
    modes, slots = instance.modes, instance.capacity.shape[1]
    for index in range(activities.size[0]):
        task, start = activities.task[index], activities.new_est[index]
        if start + activities.duration[index] > activities.lct[index]:
            return False
        if start > activities.est[index]:
            for mode in range(modes.of_task[task], modes.of_task[task + 1]):
                if mirrored:
                    windows.last[mode] = min(windows.last[mode], slots - start - modes.span[mode])
                else:
                    windows.first[mode] = max(windows.first[mode], start)
    return True


@inline
def overlap(start: int, end: int, begin: int, finish: int) -> int:
    return max(0, min(end, finish) - max(start, begin))


@inline
def is_repeated_lct(activities: Activities, rank: int) -> bool:
    """Whether the next activity by latest completion has the same one, and so gives the same intervals."""
    by_lct, lct = activities.by_lct, activities.lct
    return bool(rank + 1 < activities.size[0] and lct[by_lct[rank]] == lct[by_lct[rank + 1]])
