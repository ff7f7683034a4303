"""The moves. A task takes a place from its list and ejects those in its way. Each of them takes the best free place
on its own list, or ejects others in turn.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline, kernel
from peakless.jit.reference import by_reference
from peakless.model.instance import FORBIDDEN, Instance, link_at, links_of, max_lag, min_lag
from peakless.search.planning.ejection.floor import (
    NOBODY,
    Floor,
    is_busy,
    occupy,
    overload_cost,
    reweigh,
    sign_in,
    sign_out,
)
from peakless.search.planning.ejection.shortlists import NO_CELL, Shortlists
from peakless.search.planning.local.chance import Dice, below, uniform

COST, BEST_COST, _CHANGE, _ROOM = range(4)
_SIZE, _OVERLOADED, _SINCE_REWEIGHING = range(3)
_LIFTED = -1
_LONGEST, _MOST_KICKS = 8, 3
_TRIES_FOR_ROOM, _CHANCE_OF_A_TRY = 3, 0.6


@by_reference
class Chains(NamedTuple):
    lists: Shortlists
    floor: Floor
    dice: Dice
    tasks: Ints
    """Those in the move, each with the option that it `had`."""
    had: Ints
    is_in_move: Flags
    counts: Ints
    sums: Floats
    best: Ints
    """Each task's option in the cheapest plan without an overload."""


class Weather(NamedTuple):
    temperature: float
    allowance: float
    """How far a move may raise the premiums, in the hope of filling room that is wasted."""
    price_share: float
    """How much of their price counts for shared capacity that is wasted or passed. At 0, they are as good as fluid.

    One task's power is worth far more than the choice between its good places. At one temperature for both, the
    packing would freeze while that choice is still random.
    """
    rise: float
    fall: float
    moves_between_reweighings: int


def new_chains(lists: Shortlists, floor: Floor, dice: Dice, cost: float) -> Chains:
    """With the chosen options in place. They cost so much, and overload nothing."""
    tasks, had, counts = np.zeros((3, _LONGEST), np.int64)
    is_in_move, sums = np.zeros(len(lists.first), bool), np.array([cost, cost, 0.0, 0.0])
    _lay_out(chains := Chains(lists, floor, dice, tasks, had, is_in_move, counts, sums, lists.chosen.copy()))
    return chains


@kernel
def _lay_out(chains: Chains) -> None:
    for task, chosen in enumerate(chains.lists.chosen):
        occupy(chains.floor, chains.lists.options[chosen], 1)
        sign_in(chains.floor, task, chains.lists.options[chosen])


@inline
def _own_cost(option: Any, weather: Weather) -> float:
    return float(option.cost + (1 - weather.price_share) * option.rent)


@helper
def _lift(chains: Chains, weather: Weather, task: int) -> bool:
    """False if the move cannot take it."""
    size, chosen = chains.counts[_SIZE], chains.lists.chosen
    if task == NOBODY or size == _LONGEST or chains.is_in_move[task]:
        return False
    option = chains.lists.options[chosen[task]]
    chains.tasks[size], chains.had[size], chains.counts[_SIZE] = task, chosen[task], size + 1
    chains.is_in_move[task], chosen[task] = True, _LIFTED
    occupy(chains.floor, option, -1)
    chains.sums[_CHANGE] -= _own_cost(option, weather) + overload_cost(chains.floor, option)
    chains.sums[_ROOM] += option.premium
    return True


@helper
def _broken_link(instance: Instance, lists: Shortlists, task: int, option: Any) -> int:
    """A placed task whose link rules out the option, or NOBODY."""
    for index in range(links_of(instance.arcs, task)):
        arc, other = link_at(instance.arcs, task, index)
        if lists.chosen[other] != _LIFTED:
            theirs = lists.options[lists.chosen[other]]
            before, after = (option, theirs) if instance.arcs.after[arc] == other else (theirs, option)
            lag = after.start - before.start
            if lag < min_lag(instance, arc, before.mode) or lag > max_lag(instance, arc, before.mode):
                return other
    return NOBODY


@helper
def _best_free(instance: Instance, chains: Chains, weather: Weather, task: int, to_beat: float) -> int:
    """Negative if none is cheaper than that."""
    lists, floor, best, room = chains.lists, chains.floor, -1, chains.sums[_ROOM]
    options, busy, is_linked = lists.options, floor.busy, links_of(instance.arcs, task) > 0
    for index in range(lists.first[task], lists.end[task]):
        option = options[np.uint64(index)]
        if option.premium > room:
            break
        if is_busy(busy, option.cell, option.span) or _own_cost(option, weather) >= to_beat:
            continue
        cost = _own_cost(option, weather) + overload_cost(floor, option)
        if cost < to_beat and not (is_linked and _broken_link(instance, lists, task, option) != NOBODY):
            best, to_beat = index, cost
    return best


@inline
def _any_good(chains: Chains, task: int) -> int:
    first, share = chains.lists.first[task], uniform(chains.dice)
    return int(first + int((chains.lists.end[task] - first) * share * share * share))


@helper
def _clear_way(instance: Instance, chains: Chains, weather: Weather, task: int, option: Any) -> bool:
    """Ejects all who break a strict rule beside the option, and some who share what it would overload."""
    floor, dice, uses = chains.floor, chains.dice, chains.floor.uses
    for cell in range(option.cell, option.cell + option.span * (option.cell != NO_CELL)):
        if is_busy(floor.busy, cell, 1) and not _lift(chains, weather, floor.owner[cell]):
            return False
    for _ in range(links_of(instance.arcs, task)):
        other = _broken_link(instance, chains.lists, task, option)
        if other == NOBODY:
            break
        if not _lift(chains, weather, other):
            return False
    for use in range(uses.of_mode[option.mode], uses.of_mode[option.mode + 1] if option.span else 0):
        for _ in range(_TRIES_FOR_ROOM):
            t = option.start + below(dice, option.span)
            is_full = floor.excess[uses.resource[use], t] + uses.amount[use] > 0
            if is_full and floor.crowd[t] and uniform(dice) < _CHANCE_OF_A_TRY:
                _lift(chains, weather, floor.sharers[t, below(dice, floor.crowd[t])])
    return True


@helper
def _place_all(instance: Instance, chains: Chains, weather: Weather, wish: int, allowed: float) -> bool:
    """The first of the lifted tasks gets its wish. Whether all found a place, for a change within what is `allowed`."""
    lists, sums, placed, kicks = chains.lists, chains.sums, 0, 0
    while placed < chains.counts[_SIZE]:
        task, index = chains.tasks[placed], -1
        if placed:
            to_beat = allowed - sums[_CHANGE] if placed + 1 == chains.counts[_SIZE] else FORBIDDEN
            index = _best_free(instance, chains, weather, task, to_beat)
        if index < 0:
            index, kicks = _any_good(chains, task) if placed else wish, kicks + 1
            if kicks > _MOST_KICKS or not _clear_way(instance, chains, weather, task, lists.options[index]):
                return False
        option = lists.options[index]
        sums[_CHANGE] += _own_cost(option, weather) + overload_cost(chains.floor, option)
        sums[_ROOM] -= option.premium
        occupy(chains.floor, option, 1)
        lists.chosen[task], placed = index, placed + 1
    return bool(sums[_CHANGE] <= allowed)


@helper
def _undo(chains: Chains) -> None:
    lists = chains.lists
    for index in range(chains.counts[_SIZE]):
        task, had = chains.tasks[index], chains.had[index]
        if lists.chosen[task] != had:
            if lists.chosen[task] != _LIFTED:
                occupy(chains.floor, lists.options[lists.chosen[task]], -1)
            occupy(chains.floor, lists.options[had], 1)
        lists.chosen[task], chains.is_in_move[task] = had, False


@helper
def _is_overloaded(chains: Chains) -> bool:
    """It looks first where it last found an overload."""
    excess, last = chains.floor.excess, chains.counts[_OVERLOADED]
    slots = excess.shape[1]
    if last < excess.size and excess[last // slots, last % slots] > 0:
        return True
    for row in range(len(excess)):
        for t in range(slots):
            if excess[row, t] > 0:
                chains.counts[_OVERLOADED] = row * slots + t
                return True
    return False


@helper
def _keep(chains: Chains) -> None:
    lists, sums, size = chains.lists, chains.sums, chains.counts[_SIZE]
    for index in range(size):
        sign_out(chains.floor, chains.tasks[index], lists.options[chains.had[index]])
    for index in range(size):
        task = chains.tasks[index]
        sign_in(chains.floor, task, lists.options[lists.chosen[task]])
        sums[COST] += lists.options[lists.chosen[task]].cost - lists.options[chains.had[index]].cost
        chains.is_in_move[task] = False
    if sums[COST] < sums[BEST_COST] and not _is_overloaded(chains):
        sums[BEST_COST], best, chosen = sums[COST], chains.best, lists.chosen
        for task in range(len(best)):
            best[task] = chosen[task]


@kernel
def anneal(instance: Instance, chains: Chains, weather: Weather, moves: int) -> None:
    counts, dice = chains.counts, chains.dice
    for _ in range(moves):
        counts[_SINCE_REWEIGHING] += 1
        if counts[_SINCE_REWEIGHING] >= weather.moves_between_reweighings:
            counts[_SINCE_REWEIGHING] = 0
            reweigh(chains.floor, weather.price_share, weather.rise, weather.fall)
        task = below(dice, len(chains.best))
        wish = _any_good(chains, task)
        if wish == chains.lists.chosen[task]:
            continue
        allowed = -weather.temperature * math.log(1.0 - uniform(dice))
        counts[_SIZE], chains.sums[_CHANGE], chains.sums[_ROOM] = 0, 0.0, allowed + weather.allowance
        _lift(chains, weather, task)
        if _place_all(instance, chains, weather, wish, allowed):
            _keep(chains)
        else:
            _undo(chains)
