"""Finds what lies near a negotiation's last clashes."""

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.model.instance import Instance, Plan


def near_clashes(excess: Floats, reach: int) -> Flags:
    """By resource and slot: whether the resource is overloaded within `reach` slots."""
    sums = np.cumsum(np.pad(excess > 0, ((0, 0), (reach + 1, reach))), axis=1)
    return np.asarray(sums[:, 2 * reach + 1 :] > sums[:, : excess.shape[1]])


def tasks_that_use(instance: Instance, plan: Plan, marked: Flags) -> Ints:
    """Any of the `marked` slots of a resource. A task may be listed more than once."""
    modes, uses = instance.modes, instance.uses
    mode = np.repeat(np.arange(len(modes.task)), np.diff(uses.of_mode))
    is_taken = plan.mode[modes.task[mode]] == mode
    mode, row = mode[is_taken], uses.resource[is_taken]
    task, sums = modes.task[mode], np.pad(np.cumsum(marked, axis=1), ((0, 0), (1, 0)))
    start, end = np.clip([plan.start[task], plan.start[task] + modes.span[mode]], 0, marked.shape[1])
    return np.asarray(task[sums[row, end] > sums[row, start]])
