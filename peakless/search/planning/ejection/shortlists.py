"""The few placements that each task may move to, laid out for a quick scan."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, kernel
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, Instance, Plan
from peakless.model.uses import Uses
from peakless.relaxation.lagrangian import Prices
from peakless.search.planning.local.chance import Dice, uniform

NO_CELL = -1
_LENGTH = 64

# `cell` is where it begins on its machine. `rent` is its shared capacities at their prices, and `premium` is how far
# it is priced above its task's first option.
OPTION = np.dtype(
    [(name, np.int32) for name in ("mode", "start", "span", "cell")]
    + [("cost", np.float64), ("rent", np.float32), ("premium", np.float32)]
)


@by_reference
class Sharing(NamedTuple):
    """A mode's *machine* is the first resource that it takes whole. All its other uses are of *shared* ones."""

    machine: Ints
    """By mode; negative if it has none."""
    uses: Uses
    """The shared resources are numbered anew, from 0."""
    resources: Ints
    """Their numbers in the instance."""


@by_reference
class Shortlists(NamedTuple):
    options: np.ndarray
    """Task i has those from first[i] up to end[i], by rising premium."""
    first: Ints
    end: Ints
    chosen: Ints
    """By task: the option that the plan uses."""


def sharing_of(instance: Instance) -> Sharing:
    uses, count = instance.uses, len(instance.modes.task)
    mode = np.repeat(np.arange(count), np.diff(uses.of_mode))
    is_shared = instance.capacity.max(axis=1, initial=0) > 1
    whole = np.flatnonzero(~is_shared[uses.resource])
    is_shared[uses.resource[whole[1:][np.diff(mode[whole]) == 0]]] = True
    shares, machine, resources = is_shared[uses.resource], np.full(count, -1), np.flatnonzero(is_shared)
    machine[mode[~shares]] = uses.resource[~shares]
    of_mode = np.append(0, np.cumsum(shares))[uses.of_mode]
    return Sharing(
        machine, Uses(of_mode, np.searchsorted(resources, uses.resource[shares]), uses.amount[shares]), resources
    )


def shared_prices(instance: Instance, sharing: Sharing, prices: Prices) -> Floats:
    return prices.multipliers[: instance.capacity.size].reshape(instance.capacity.shape)[sharing.resources]


def shortlisted(
    instance: Instance, sharing: Sharing, prices: Prices, plan: Plan, blur: float, dice: Dice
) -> Shortlists:
    """The plan's placement, and those of least reduced cost. Costs within `blur` of each other may count as equal."""
    count = len(instance.twin)
    first = _LENGTH * np.arange(count)
    lists = Shortlists(np.zeros(_LENGTH * count, OPTION), first, first.copy(), first.copy())
    rents = np.pad(np.cumsum(shared_prices(instance, sharing, prices), axis=1), ((0, 0), (1, 0)))
    _fill(instance, sharing, lists, plan, prices.reduced, prices.priced, rents, blur, dice, np.zeros((3, _LENGTH)))
    return lists


@helper
def _insert(table: Floats, count: int, key: float, mode: float, start: float) -> int:
    """Into the first `count` columns, which rise by key. If the table is full, the last one drops out."""
    at = min(count, _LENGTH - 1)
    while at and table[0, at - 1] > key:
        table[0, at], table[1, at], table[2, at] = table[0, at - 1], table[1, at - 1], table[2, at - 1]
        at -= 1
    table[0, at], table[1, at], table[2, at] = key, mode, start
    return min(count + 1, _LENGTH)


@helper
def _select(instance: Instance, plan: Plan, task: int, reduced: Floats, blur: float, dice: Dice, table: Floats) -> int:
    modes, count = instance.modes, _insert(table, 0, -ALLOWED_BELOW, float(plan.mode[task]), float(plan.start[task]))
    for mode in range(modes.of_task[task], modes.of_task[task + 1]):
        for start in range(instance.windows.first[mode], instance.windows.last[mode] + 1):
            key, worst = reduced[modes.base[mode] + start], table[0, -1] if count == _LENGTH else ALLOWED_BELOW
            if key < worst and (mode != plan.mode[task] or start != plan.start[task]):
                key += blur * uniform(dice)
                count = _insert(table, count, key, float(mode), float(start)) if key < worst else count
    return count


@kernel
def _fill(
    instance: Instance,
    sharing: Sharing,
    lists: Shortlists,
    plan: Plan,
    reduced: Floats,
    priced: Floats,
    rents: Floats,
    blur: float,
    dice: Dice,
    table: Floats,
) -> None:
    modes, uses = instance.modes, sharing.uses
    for task, first in enumerate(lists.first):
        count = _select(instance, plan, task, reduced, blur, dice, table)
        for index in range(count):
            key = priced[modes.base[int(table[1, index])] + int(table[2, index])] + blur * uniform(dice)
            _insert(table, index, key, table[1, index], table[2, index])
        lists.end[task] = first + count
        for index in range(count):
            option, mode, start = lists.options[first + index], int(table[1, index]), int(table[2, index])
            option.mode, option.start, option.span, rent = mode, start, modes.span[mode], 0.0
            has_machine = sharing.machine[mode] >= 0 and option.span > 0
            option.cell = sharing.machine[mode] * instance.capacity.shape[1] + start if has_machine else NO_CELL
            for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
                sums = rents[uses.resource[use]]
                rent += uses.amount[use] * (sums[start + option.span] - sums[start])
            option.cost, option.rent = instance.cost[modes.base[mode] + start], min(rent, 1e37)
            option.premium = min(table[0, index] - table[0, 0], 1e37)
            if mode == plan.mode[task] and start == plan.start[task]:
                lists.chosen[task] = first + index
