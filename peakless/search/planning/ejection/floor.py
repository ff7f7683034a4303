"""Who stands where, what is left of the shared capacities, and what passing them costs."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import Instance
from peakless.model.uses import Uses
from peakless.search.planning.ejection.shortlists import NO_CELL, Sharing, Shortlists

NOBODY = -1
_SHIFT, _HALF = 5, 32
_WIDEST_EXTRA, _MOST_SHARERS = 1e7, 512


@by_reference
class Floor(NamedTuple):
    busy: NDArray[np.uint64]
    """A bit for each machine and slot. Word w + 1 has 64 of them from 32 w on, so any 32 in a row lie in one word."""
    owner: Ints
    """By machine and slot. Like `sharers`, it changes only once a move is kept."""
    uses: Uses
    excess: Floats
    """By shared resource and slot, as are the next three."""
    price: Floats
    """The relaxation's."""
    extra: Floats
    weight: Floats
    """What a unit of overload costs: some of the price, and the extra."""
    least_extra: Floats
    """By shared resource."""
    sharers: Ints
    """By slot: the first `crowd` of them take something shared there."""
    crowd: Ints


def empty_floor(instance: Instance, sharing: Sharing, lists: Shortlists, price: Floats, unit_extra: Floats) -> Floor:
    slots, options = instance.capacity.shape[1], lists.options
    starts, ends = options["start"][lists.chosen], (options["start"] + options["span"])[lists.chosen]
    at_once = np.cumsum(np.bincount(starts, minlength=slots + 1) - np.bincount(ends, minlength=slots + 1)).max()
    extra = np.repeat(unit_extra, slots).reshape(price.shape)
    return Floor(
        busy=np.zeros(instance.capacity.size // _HALF + 4, np.uint64),
        owner=np.full(instance.capacity.size, NOBODY),
        uses=sharing.uses,
        excess=-instance.capacity[sharing.resources].astype(float),
        price=price,
        extra=extra,
        weight=price + extra,
        least_extra=unit_extra / 3,
        sharers=np.zeros((slots, min(2 * at_once + 8, _MOST_SHARERS)), np.int64),
        crowd=np.zeros(slots, np.int64),
    )


@inline
def _bits(count: int) -> Any:
    return (np.uint64(1) << np.uint64(min(count, _HALF))) - np.uint64(1)


@inline
def is_busy(busy: NDArray[np.uint64], cell: int, span: int) -> bool:
    while cell != NO_CELL:
        if (busy[np.uint64((cell >> _SHIFT) + 1)] >> np.uint64(cell & _HALF - 1)) & _bits(span):
            return True
        if span <= _HALF:
            break
        cell, span = cell + _HALF, span - _HALF
    return False


@inline
def _flip(busy: NDArray[np.uint64], cell: int, span: int) -> None:
    while cell != NO_CELL and span > 0:
        word, bits = cell >> _SHIFT, _bits(span) << np.uint64(cell & _HALF - 1)
        busy[np.uint64(word)] ^= bits << np.uint64(_HALF)
        busy[np.uint64(word + 1)] ^= bits
        busy[np.uint64(word + 2)] ^= bits >> np.uint64(_HALF)
        cell, span = cell + _HALF, span - _HALF


@inline
def overload_cost(floor: Floor, option: Any) -> float:
    """What it would add."""
    uses, excess, weight, cost = floor.uses, floor.excess, floor.weight, 0.0
    for use in range(uses.of_mode[np.uint64(option.mode)], uses.of_mode[np.uint64(option.mode + 1)]):
        row, amount = np.uint64(uses.resource[np.uint64(use)]), float(uses.amount[np.uint64(use)])
        for t in range(option.start, option.start + option.span):
            cost += weight[row, np.uint64(t)] * min(amount, max(0.0, excess[row, np.uint64(t)] + amount))
    return cost


@inline
def occupy(floor: Floor, option: Any, sign: int) -> None:
    uses, excess = floor.uses, floor.excess
    _flip(floor.busy, option.cell, option.span)
    for use in range(uses.of_mode[np.uint64(option.mode)], uses.of_mode[np.uint64(option.mode + 1)]):
        row, amount = np.uint64(uses.resource[np.uint64(use)]), float(sign * uses.amount[np.uint64(use)])
        for t in range(option.start, option.start + option.span):
            excess[row, np.uint64(t)] += amount


@helper
def sign_in(floor: Floor, task: int, option: Any) -> None:
    floor.owner[option.cell : option.cell + option.span * (option.cell != NO_CELL)] = task
    shares = floor.uses.of_mode[option.mode] < floor.uses.of_mode[option.mode + 1]
    for t in range(option.start, option.start + option.span * shares):
        # A task that finds the list full is only never picked to make room.
        if floor.crowd[t] < floor.sharers.shape[1]:
            floor.sharers[t, floor.crowd[t]] = task
            floor.crowd[t] += 1


@helper
def sign_out(floor: Floor, task: int, option: Any) -> None:
    floor.owner[option.cell : option.cell + option.span * (option.cell != NO_CELL)] = NOBODY
    for t in range(option.start, option.start + option.span):
        own = floor.sharers[t, : floor.crowd[t]]
        for index in range(len(own)):
            if own[index] == task:
                own[index], floor.crowd[t] = own[-1], len(own) - 1
                break


@helper
def reweigh(floor: Floor, price_share: float, rise: float, fall: float) -> None:
    """Multiplies the extra by `rise` where there is an overload, and by `fall` elsewhere."""
    for row, least in enumerate(floor.least_extra):
        excess, extra, weight, price = floor.excess[row], floor.extra[row], floor.weight[row], floor.price[row]
        for t in range(len(extra)):
            extra[t] = min(max(extra[t] * (rise if excess[t] > 0 else fall), least), _WIDEST_EXTRA * least)
            weight[t] = price_share * price[t] + extra[t]
