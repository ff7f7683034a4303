"""The cost of each placement."""

from collections.abc import Sequence

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.factory.factory import Factory
from peakless.jit.kernels import inline, kernel
from peakless.model.compiling.items import Item
from peakless.model.compiling.shapes import ABSENT, Shape
from peakless.model.instance import FORBIDDEN, Modes, Windows, window_sizes
from peakless.model.uses import Parts, Uses, covered, parts_of

_LATE, _EARLY, _START, _END = range(4)


def own_costs(
    factory: Factory, items: Sequence[Item], shapes: Sequence[Shape], modes: Modes, windows: Windows
) -> Floats:
    """Of the mode, and of when it starts and ends."""
    slot, once = (
        factory.grid.slot,
        [shape.mode.cost + items[shape.item].run_cost * (shape.number != ABSENT) for shape in shapes],
    )
    cost = np.repeat(np.array(once, float), window_sizes(windows))
    rates = [(item.task.late_cost, item.task.early_cost, item.start_cost, item.end_cost) for item in items]
    due = np.array([item.task.due for item in items], np.int64)
    _add_timing(cost, modes, windows, slot, due, np.array(rates, float).reshape(-1, 4))
    for shape, at in (
        zip(shapes, modes.first_index.tolist(), strict=True) if factory.move_cost or factory.shift_cost else ()
    ):
        if (former := items[shape.item].task.former) is not None and shape.number != ABSENT:
            shifts = np.abs(np.arange(shape.first, shape.last + 1) * slot - former.start)
            is_moved = (shifts > 0) | (shape.number not in former.modes)
            cost[at : at + len(shifts)] += factory.move_cost * is_moved + factory.shift_cost * shifts
    return cost


@kernel
def _add_timing(cost: Floats, modes: Modes, windows: Windows, slot: int, due: Ints, rates: Floats) -> None:
    for m, task in enumerate(modes.task):
        rate = rates[task]
        if (rate[_LATE] or rate[_EARLY] or rate[_START] or rate[_END]) and not modes.is_absence[m]:
            for start in range(windows.first[m], windows.last[m] + 1):
                end = start * slot + modes.duration[m]
                timing = rate[_LATE] * max(0, end - due[task]) + rate[_EARLY] * max(0, due[task] - end)
                cost[modes.base[m] + start] += timing + rate[_START] * (start * slot) + rate[_END] * end


def add_drawn_cost(cost: Floats, modes: Modes, windows: Windows, draw: Floats, parts: Parts, slope: Floats) -> None:
    _add_drawn_cost(cost, modes, windows, draw, parts, slope, np.zeros((2, len(slope) + 1)))


@inline
def _sum(sums: Floats, first: int, end: int) -> float:
    return float((sums[0, end] - sums[0, first]) + (sums[1, end] - sums[1, first]))


@kernel
def _add_drawn_cost(
    cost: Floats, modes: Modes, windows: Windows, draw: Floats, parts: Parts, slope: Floats, sums: Floats
) -> None:
    # Prefix sums in two parts, the second holding the first's rounding error: with one huge price among
    # small ones, plain sums would lose the small ones.
    high, low = sums[0], sums[1]
    for t in range(len(slope)):
        high[t + 1] = high[t] + slope[t]
        kept = high[t + 1] - high[t]
        low[t + 1] = low[t] + (high[t] - (high[t + 1] - kept)) + (slope[t] - kept)
    for m in range(len(draw)):
        for start in range(windows.first[m], windows.last[m] + 1 if draw[m] else 0):
            last = start + modes.span[m] - 1
            cost[modes.base[m] + start] += draw[m] * (_sum(sums, start, last) + modes.tail[m] * slope[last])
        for part in parts_of(parts, m):
            for start in range(windows.first[m], windows.last[m] + 1):
                first, end = covered(parts, part, start)
                cost[modes.base[m] + start] += parts.amount[part] * _sum(sums, first, end)


def forbid_what_never_fits(
    cost: Floats, modes: Modes, windows: Windows, uses: Uses, parts: Parts, capacity: Ints
) -> None:
    """Rules out each placement that breaks a capacity all by itself."""
    _forbid(cost, modes, windows, uses, parts, capacity, capacity.min(axis=1), np.zeros(capacity.shape[1] + 1, int))


@kernel
def _forbid(
    cost: Floats, modes: Modes, windows: Windows, uses: Uses, parts: Parts, capacity: Ints, least: Ints, short: Ints
) -> None:
    for m in range(len(modes.task)):
        first, last, span = windows.first[m], windows.last[m], modes.span[m]
        for u in range(uses.of_mode[m], uses.of_mode[m + 1]):
            short_at = -1
            for t in range(first, last + span if span and least[uses.resource[u]] < uses.amount[u] else first):
                if capacity[uses.resource[u], t] < uses.amount[u]:
                    short_at = t
                start = t - span + 1
                if first <= start <= short_at:
                    cost[modes.base[m] + start] = FORBIDDEN
        for part in parts_of(parts, m):
            if least[parts.row[part]] >= parts.amount[part]:
                continue
            for t in range(covered(parts, part, first)[0], covered(parts, part, last)[1]):
                short[t + 1] = short[t] + (capacity[parts.row[part], t] < parts.amount[part])
            for start in range(first, last + 1):
                begin, end = covered(parts, part, start)
                if short[end] != short[begin]:
                    cost[modes.base[m] + start] = FORBIDDEN
