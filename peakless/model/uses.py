"""What modes take of resources and draw on meters, slot by slot."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference

ENDLESS = 2**40
"""In slots."""


@by_reference
class Uses(NamedTuple):
    """Mode m takes amount[u] of resource[u], for u from of_mode[m] up to of_mode[m + 1]. Its machine is first."""

    of_mode: Ints
    resource: Ints
    amount: Ints


@by_reference
class Parts(NamedTuple):
    """Amounts that do not last just as long as their mode, which has the parts from of_mode[m] up to of_mode[m + 1].

    A part covers the slots from start + begin up to start + end that lie from `low` up to `high`. Amounts are above
    zero. A mode's parts in one row share no slot, and it has no use or draw of that row besides.
    """

    of_mode: Ints
    """Empty if there are no parts."""
    row: Ints
    """A resource or a meter."""
    begin: Ints
    end: Ints
    low: Ints
    high: Ints
    amount: Floats


NO_INTS = np.zeros(0, np.int64)
NO_USES = Uses(np.zeros(1, np.int64), NO_INTS, NO_INTS)
NO_PARTS = Parts(NO_INTS, NO_INTS, NO_INTS, NO_INTS, NO_INTS, NO_INTS, np.zeros(0))


def is_lasting(parts: Parts) -> Flags:
    """By part: whether it reaches to an end of a range of slots, wherever its mode starts."""
    lasts: Flags = (np.maximum(-parts.begin, parts.end) >= ENDLESS // 2) & (parts.high - parts.low > 1)
    return lasts


def lasting_rows(parts: Parts, rows: int) -> Flags:
    return np.bincount(parts.row[is_lasting(parts)], minlength=rows) > 0


@inline
def parts_of(parts: Parts, mode: int) -> range:
    return range(parts.of_mode[mode], parts.of_mode[mode + 1]) if len(parts.row) else range(0, 0)


@inline
def covered(parts: Parts, part: int, start: int) -> tuple[int, int]:
    """Its first slot and its end, which are equal if it covers none."""
    low, high = parts.low[part], parts.high[part]
    return min(max(start + parts.begin[part], low), high), min(max(start + parts.end[part], low), high)


@inline
def add_part(parts: Parts, part: int, sums: Floats, factor: float, first: int, by_start: Floats) -> None:
    """For each start from `first` on, adds `factor` times the sum over what it covers. `sums` are prefix sums."""
    _add_shifted(sums, first + parts.end[part], parts.low[part], parts.high[part], factor, by_start)
    _add_shifted(sums, first + parts.begin[part], parts.low[part], parts.high[part], -factor, by_start)


@helper
def _add_shifted(values: Floats, shift: int, low: int, high: int, factor: float, target: Floats) -> None:
    """Adds to the target at i the value at i + shift, kept from `low` to `high`. In three vector loops."""
    begin = min(max(low - shift, 0), len(target))
    end = min(max(high - shift, begin), len(target))
    below, inside, above, source = target[:begin], target[begin:end], target[end:], values[max(0, begin + shift) :]
    for index in range(len(below)):
        below[index] += factor * values[low]
    for index in range(len(inside)):
        inside[index] += factor * source[index]
    for index in range(len(above)):
        above[index] += factor * values[high]


@inline
def amount_used(uses: Uses, mode: int, resource: int) -> int:
    for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
        if uses.resource[use] == resource:
            return int(uses.amount[use])
    return 0
