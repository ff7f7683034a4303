"""Cuts that round the amounts in one row of a capacity, so that fractions of tasks fill it no better than whole ones.

Each comes from a function `g` with g(a) + g(b) <= g(a + b). A task that takes less than half of the limit counts as
g(amount), and one that takes more, as all that it leaves no room for. These are known as dual feasible functions.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.search.proving.cutting.rows import Rows
from peakless.search.proving.cutting.tableau import FEASIBLE, ROWS, VALUE, WHOLE_CUT_SLACK, Tableau, append_sum

_MOST_PARTS = 12
# As shares of the limit.
_LARGE_AMOUNT, _LEAST_EXCESS = 0.25, 0.02
_ROWS_FOR_BRANCHES = 100


@by_reference
class Knapsacks(NamedTuple):
    amounts: Ints
    """By row and variable."""
    limit: Ints
    used: Ints
    """Scratch, as are the others: the variables that are not 0."""
    values: Floats
    taken: Ints
    """By those in one row: the amount, and how often."""
    times: Floats


def knapsacks_of(rows: Rows) -> Knapsacks:
    """Those in which some amount is a large part of the limit. In the others, rounding gains less than it costs."""
    largest, room = rows.matrix.max(axis=1, initial=0), rows.matrix.shape[1]
    kept = ~rows.is_equation & (largest > 1) & (rows.limit > 1) & (largest > _LARGE_AMOUNT * rows.limit)
    kept[kept] = (rows.matrix[kept] >= 0).all(axis=1)
    amounts, limit = rows.matrix[kept].astype(np.int64), rows.limit[kept].astype(np.int64)
    return Knapsacks(amounts, limit, np.zeros(room, int), np.zeros(room), np.zeros(room, int), np.zeros(room))


@helper
def add_rounded_rows(knapsacks: Knapsacks, tableau: Tableau, settled: Ints) -> bool:
    """For each row, the cut that the solution breaks most. Whether there was any.

    The cuts hold only beside the `settled` placements, which the tableau no longer has.
    """
    height, previous = tableau.size[ROWS], 0.0
    count = _list_used(knapsacks, tableau)
    for row in range(len(knapsacks.limit)):
        own, amounts, limit, is_fractional = 0, knapsacks.amounts[row], knapsacks.limit[row], False
        for variable in settled:
            limit -= amounts[variable]
        for index in range(count):
            if amounts[knapsacks.used[index]]:
                value = knapsacks.values[index]
                knapsacks.taken[own], knapsacks.times[own] = amounts[knapsacks.used[index]], value
                own, is_fractional = own + 1, is_fractional or abs(value - np.rint(value)) > FEASIBLE
        if not is_fractional or limit < 1:
            continue
        step, parts, fill = _best_rounding(knapsacks.taken[:own], knapsacks.times, limit)
        # Neighbouring slots often hold the same tasks, and then one cut will do.
        if parts and fill != previous and tableau.size[ROWS] + _ROWS_FOR_BRANCHES < len(tableau.cells):
            _add(tableau, amounts, limit, step, parts)
        previous = fill
    return bool(tableau.size[ROWS] > height)


@helper
def _list_used(knapsacks: Knapsacks, tableau: Tableau) -> int:
    count = 0
    for row in range(1, tableau.size[ROWS]):
        if tableau.basic[row] >= 0 and tableau.cells[row, VALUE] > FEASIBLE:
            knapsacks.used[count], knapsacks.values[count] = tableau.basic[row], tableau.cells[row, VALUE]
            count += 1
    return count


@helper
def _best_rounding(taken: Ints, times: Floats, limit: int) -> tuple[int, int, float]:
    """Its step and parts, and how far the solution then fills the row. No parts if none overfills it."""
    best_step, best_parts, fullest = 0, 0, 1 + _LEAST_EXCESS
    # Each number of marks, and then each amount as the step.
    for trial in range(-_MOST_PARTS, len(taken)):
        step = taken[trial] if trial >= 0 else 0
        parts = limit // step if step else -trial
        if 0 < parts <= _MOST_PARTS:
            fill = 0.0
            for index in range(len(taken)):
                fill += times[index] * halves(taken[index], limit, step, parts)
            if fill > fullest * 2 * parts + 1e-9:
                best_step, best_parts, fullest = step, parts, fill / (2 * parts)
    return best_step, best_parts, fullest


@helper
def _add(tableau: Tableau, amounts: Ints, limit: int, step: int, parts: int) -> None:
    weights, divisor = tableau.weights, 2
    for variable, amount in enumerate(amounts):
        weight = halves(amount, limit, step, parts) if amount else 0
        weights[variable], divisor = weight, 1 if weight & 1 else divisor
    for variable in range(len(weights)):
        weights[variable] /= divisor
    append_sum(tableau, 2 * parts / divisor, WHOLE_CUT_SLACK)


@inline
def halves(amount: int, limit: int, step: int, parts: int) -> int:
    """The rounded amount, in half parts.

    With a `step`, `g` counts whole steps, of which the limit must hold `parts`. With none, it counts how many of
    `parts` marks, evenly spread within the limit, an amount passes.
    """
    if 2 * amount == limit:
        return parts
    small = max(1, min(amount, limit - amount))
    whole = small // step if step else ((parts + 1) * small - 1) // limit
    return 2 * (whole if 2 * amount < limit else parts - whole * (amount < limit))
