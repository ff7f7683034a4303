"""Sorts what modes draw into classes, so that a slot's knapsack is small.

A *group* is what can run only so many tasks at once: a pool of machines, or a set of twins that need none. A *class*
holds draws of one group that are nearly equal. Its size is the least of them, rounded down to whole steps. What a
mode draws beyond that is its *remainder*, which stays divisible. Class 0 has size 0, and holds the small draws.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, Instance
from peakless.model.scaling import common_unit

BODY, LAST = range(2)


@by_reference
class Classes(NamedTuple):
    step: float
    of_mode: Ints
    """By mode, for its BODY and for its LAST slot, which it may fill only in part; likewise `remainder`."""
    remainder: Floats
    size: Ints
    of_group: Ints
    """Group g has the classes from of_group[g] up to of_group[g + 1], by ascending size."""
    at_once: Ints
    """By group."""
    may_run: Flags
    """By class and slot."""
    most_remainder: Floats
    """By slot: the remainders cannot sum to more."""


def classify(instance: Instance, draws: Floats, highest: float, most_steps: int, most_classes: int) -> Classes:
    """`draws` are by mode, for BODY and LAST. No load above `highest` matters."""
    unit = common_unit(draws.ravel(), most_steps)
    # A hair less than the unit, so that rounding down loses no step to float noise.
    step = (unit if unit is not None and highest <= unit * most_steps else highest / most_steps) * (1 - 1e-12)
    group, at_once = _groups(instance)
    group = np.repeat(group, 2)
    steps = np.minimum(draws.ravel() / step, 2 * most_steps).astype(np.int64)
    width = 1
    while True:
        keys = np.where(steps >= width, (group + 1) * (2 * most_steps + 1) + steps // width, 0)
        _, first, members = np.unique(np.append(0, keys), return_index=True, return_inverse=True)
        if len(first) <= most_classes:
            break
        width += 1 + width // 8
    members, size = members[1:], np.full(len(first), 2 * most_steps)
    np.minimum.at(size, members, steps)
    size[0] = 0
    remainder = np.maximum(draws.ravel() - step * size[members], 0)
    classed, of_group = np.unique(group[first[1:] - 1], return_index=True)

    of_mode, remainder = members.reshape(-1, 2), remainder.reshape(-1, 2)
    may_run = np.zeros((len(size), instance.capacity.shape[1]), bool)
    most_remainder = np.zeros(may_run.shape[1])
    by_group = np.argsort(group[::2], kind="stable")
    for most, own in zip(at_once, np.split(by_group, np.cumsum(np.bincount(group[::2]))), strict=False):
        largest = np.zeros(len(most_remainder))
        for mode in own:
            slots = _slots_touched(instance, mode)
            may_run[of_mode[mode, :, None], slots] = True
            largest[slots] = np.maximum(largest[slots], remainder[mode].max())
        most_remainder += most * largest * (1 + 1e-9)
    return Classes(
        step=step,
        of_mode=of_mode,
        remainder=remainder,
        size=size,
        of_group=np.append(of_group + 1, len(size)),
        at_once=at_once[classed],
        may_run=may_run,
        most_remainder=most_remainder,
    )


def _groups(instance: Instance) -> tuple[Ints, Ints]:
    """Each mode's group, and how many tasks each group can run at once."""
    modes, uses, resources = instance.modes, instance.uses, len(instance.capacity)
    is_counted = np.append(np.bincount(uses.resource, uses.amount != 1, resources) == 0, False)
    first_use = np.where(np.diff(uses.of_mode) > 0, np.append(uses.resource, 0)[uses.of_mode[:-1]], resources)
    group = np.where(is_counted[first_use], first_use, resources + instance.twin[modes.task])
    at_once = np.concatenate([instance.capacity.max(axis=1, initial=0), np.bincount(instance.twin)])
    used, group = np.unique(group, return_inverse=True)
    return group, at_once[used]


def _slots_touched(instance: Instance, mode: int) -> Ints:
    """By any allowed placement of the mode."""
    first, last = instance.windows.first[mode], instance.windows.last[mode]
    base, span = instance.modes.base[mode], instance.modes.span[mode]
    if first > last or span == 0:
        return np.zeros(0, np.int64)
    allowed = instance.cost[base + first : base + last + 1] < ALLOWED_BELOW
    begun, ended = np.pad(allowed, (0, span)).cumsum(), np.pad(allowed, (span, 0)).cumsum()
    return np.asarray(first + np.flatnonzero(begun > ended))
