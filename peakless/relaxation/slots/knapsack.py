"""One slot's subproblem: which classes run, and how much remainder comes on top, for each limit on their sum.

Loads are counted in steps. Level j stands for every load from j steps up to j + 1.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN
from peakless.relaxation.slots.classes import Classes

# The dynamic program counts earnings in whole coins, rounded up, because twice as many fit in a vector instruction.
Coins = NDArray[np.int32]
_MOST_COINS, _UNREACHED = 2**28, 2**30


@by_reference
class Knapsack(NamedTuple):
    classes: Classes
    knot: Floats
    """By slot and hinge, as is `kink`: what the load costs."""
    kink: Floats
    group_of_layer: Ints
    """Each layer of the dynamic program adds at most one class, of this group."""
    layers: Coins
    earning: Floats
    """By class: what running it earns in this slot."""
    is_listed: Flags
    coins: Coins
    whole: Floats
    """By level: the most that classes of exactly that size earn, negated."""
    slope: Floats
    """By level: the least price of a little more load, less what remainder earns."""
    value: Floats
    """By level: the cost of its load, less the most that can be earned with it."""
    spare: Floats
    loads: Floats


def group_of_layer(classes: Classes, levels: int) -> Ints:
    # With the smallest classes first, the first layers reach only a few levels.
    order = np.argsort(classes.size[classes.of_group[1:] - 1], kind="stable")
    return np.repeat(order, np.minimum(classes.at_once, levels // classes.size[classes.of_group[:-1]])[order])


def new_knapsack(classes: Classes, knot: Floats, kink: Floats, levels: int) -> Knapsack:
    groups = group_of_layer(classes, levels)
    return Knapsack(
        classes=classes,
        knot=knot,
        kink=kink,
        group_of_layer=groups,
        layers=np.zeros((len(groups) + 1, levels), np.int32),
        earning=np.zeros(len(classes.size)),
        is_listed=np.zeros(len(classes.size), bool),
        coins=np.zeros(len(classes.size), np.int32),
        whole=np.zeros(levels),
        slope=np.zeros(levels),
        value=np.zeros(levels),
        spare=np.zeros(levels),
        loads=np.arange(levels, dtype=np.float64) * classes.step,
    )


@helper
def _lower_to(target: Floats | Coins, source: Floats | Coins, added: float | np.int32) -> None:
    for index in range(min(len(target), len(source))):
        target[index] = min(target[index], target.dtype.type(source[index] + added))


@helper
def _shortlist(knapsack: Knapsack, slot: int, levels: int) -> float:
    """Where more load never costs less, a class must earn more than every smaller one of its group.

    Returns a size that no sum of the listed earnings can pass.
    """
    classes, can_fall, most = knapsack.classes, False, 0.0
    for kink in knapsack.kink[slot]:
        can_fall |= kink < 0
    for group in range(len(classes.at_once)):
        to_beat = 0.0
        for each in range(classes.of_group[group], classes.of_group[group + 1]):
            fits, earning = classes.may_run[each, slot] and classes.size[each] < levels, knapsack.earning[each]
            knapsack.is_listed[each] = fits and (can_fall or earning > to_beat)
            if knapsack.is_listed[each]:
                to_beat, most = max(to_beat, earning), max(most, abs(earning))
    return most * len(knapsack.group_of_layer)


@helper
def fill(knapsack: Knapsack, slot: int, levels: int, remainder_earns: float) -> None:
    """Sets `value` for so many levels, from `earning`. It may be too high at a level that a lower one beats."""
    classes, layers, reached = knapsack.classes, knapsack.layers, 1
    coin = max(_shortlist(knapsack, slot, levels), 1e-290) / _MOST_COINS
    layers[0, 0] = 0
    layers[0, 1:levels] = _UNREACHED
    for layer, group in enumerate(knapsack.group_of_layer):
        before, after, largest = layers[layer, :levels], layers[layer + 1, :levels], 0
        for level in range(levels):
            after[level] = before[level]
        for each in range(classes.of_group[group], classes.of_group[group + 1]):
            if knapsack.is_listed[each]:
                largest, knapsack.coins[each] = classes.size[each], -math.ceil(knapsack.earning[each] / coin)
                _lower_to(after[largest:], before[:reached], knapsack.coins[each])
        reached = min(levels, reached + largest)
    whole, last = knapsack.whole[:levels], layers[-1]
    for level in range(levels):
        whole[level] = coin * last[level] if last[level] < 2 * _MOST_COINS else FORBIDDEN
    _add_remainder(knapsack, slot, levels, remainder_earns)
    _add_cost_of_load(knapsack, slot, levels, remainder_earns)


@helper
def _whole_steps_of_remainder(knapsack: Knapsack, slot: int, levels: int) -> int:
    return int(min(levels - 1, knapsack.classes.most_remainder[slot] / knapsack.classes.step))


@helper
def _add_remainder(knapsack: Knapsack, slot: int, levels: int, earns: float) -> None:
    """Any number of whole steps of it is a sum of some of 1, 2, 4, ... and what is left."""
    value, spare, whole = knapsack.value[:levels], knapsack.spare[:levels], knapsack.whole
    for level in range(levels):
        value[level] = whole[level]
    left, steps = _whole_steps_of_remainder(knapsack, slot, levels), 1
    while left > 0:
        steps = min(steps, left)
        for level in range(levels):
            spare[level] = value[level]
        _lower_to(value[steps:], spare, -earns * steps * knapsack.classes.step)
        left, steps = left - steps, 2 * steps


@helper
def _add_cost_of_load(knapsack: Knapsack, slot: int, levels: int, remainder_earns: float) -> None:
    value, slope, loads, step = knapsack.value[:levels], knapsack.slope[:levels], knapsack.loads, knapsack.classes.step
    slope[:] = -remainder_earns
    for hinge in range(knapsack.knot.shape[1]):
        knot, kink = knapsack.knot[slot, hinge], knapsack.kink[slot, hinge]
        # A price that rises inside a level counts from the next one on; one that falls, in all of it.
        counts_from = knot if kink > 0 else knot - step
        for level in range(levels if kink else 0):
            value[level] += kink * max(0.0, loads[level] - knot)
            slope[level] += kink if loads[level] >= counts_from else 0.0
    beyond = min(step, knapsack.classes.most_remainder[slot])
    for level in range(levels):
        value[level] += beyond * min(0.0, slope[level])


@helper
def unpack(knapsack: Knapsack, slot: int, levels: int, remainder_earns: float, running: Floats) -> tuple[float, float]:
    """After `fill`, the best choice among so many levels: the load of its classes, and its remainder.

    It takes 1 off `running`, which is by class, for each class chosen.
    """
    classes, layers, value = knapsack.classes, knapsack.layers, knapsack.value
    top, level, least = 0, 0, value[0]
    for each in range(levels):
        least = min(least, value[each])
    while top < levels - 1 and value[top] != least:
        top += 1
    whole, least = knapsack.whole, ALLOWED_BELOW
    for each in range(max(0, top - _whole_steps_of_remainder(knapsack, slot, levels)), top + 1):
        if whole[each] + remainder_earns * knapsack.loads[each] < least:
            level, least = each, whole[each] + remainder_earns * knapsack.loads[each]
    classed = knapsack.loads[level]
    beyond = min(classes.step, classes.most_remainder[slot]) if knapsack.slope[top] < 0 else 0.0
    for layer in range(len(knapsack.group_of_layer) - 1, -1, -1):
        group, chosen, fewest = knapsack.group_of_layer[layer], 0, int(layers[layer, level])
        for each in range(classes.of_group[group], classes.of_group[group + 1]):
            if knapsack.is_listed[each] and classes.size[each] <= level:
                with_it = layers[layer, level - classes.size[each]] + knapsack.coins[each]
                if with_it < fewest:
                    chosen, fewest = each, with_it
        running[chosen] -= 1
        level -= classes.size[chosen]
    return classed, knapsack.loads[top] - classed + beyond
