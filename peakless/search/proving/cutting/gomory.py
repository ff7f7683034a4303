"""Gomory's mixed-integer cuts, read off the tableau's rows."""

import math

import numpy as np

from peakless.arrays import Floats
from peakless.jit.kernels import helper, inline, summing
from peakless.search.proving.cutting.tableau import (
    COLUMNS,
    CUT_SLACK,
    DRIFT_SAFETY,
    FIRST,
    ROWS,
    VALUE,
    WHOLE_SLACK,
    ZERO,
    Tableau,
    append_row,
    drift,
    entries,
)

# A cut magnifies its row's rounding by one over the distance to a whole number.
_LEAST_FRACTION, _MOST_DRIFT = 0.05, 1e-9
# Beyond it the cut's slack could be so large that the simplex method's tolerances would hide real costs.
_LARGEST_COEFFICIENT = 1e3
# Of the room below the cutoff: added to each cost, so that columns that cost nothing do not decide alone.
_COST_FLOOR = 0.4


@helper
def add_cut(tableau: Tableau, room: float) -> bool:
    """Adds the cut that is hardest to meet with cheap columns. False if no row gives one."""
    count = tableau.size[COLUMNS] - FIRST
    wholeness, weight, costs = tableau.scratch[0, :count], tableau.scratch[1, :count], entries(tableau, 0)
    for column in range(count):
        wholeness[column] = tableau.nonbasic[FIRST + column] >= WHOLE_SLACK
        weight[column] = 1 / (costs[column] + _COST_FLOOR * room + 1e-9)
    best, least = 0, 1e300
    for row in range(1, tableau.size[ROWS]):
        fraction = tableau.cells[row, VALUE] - math.floor(tableau.cells[row, VALUE])
        if tableau.basic[row] >= WHOLE_SLACK and _LEAST_FRACTION < fraction < 1 - _LEAST_FRACTION:
            ease = _ease(entries(tableau, row), fraction, wholeness, weight)
            if ease < least and drift(tableau, row) <= _MOST_DRIFT:
                best, least = row, ease
    if best == 0:
        return False
    fraction = tableau.cells[best, VALUE] - math.floor(tableau.cells[best, VALUE])
    source, cut = entries(tableau, best), entries(tableau, tableau.size[ROWS])
    for column in range(count):
        cut[column] = _coefficient(source[column], wholeness[column], fraction, 1 / fraction, 1 / (1 - fraction))
        if cut[column] > _LARGEST_COEFFICIENT:
            return False
    # The row may be off by its rounding, and then a cut that asks for the whole way could lose a solution.
    allowance = (DRIFT_SAFETY * drift(tableau, best) + ZERO) / min(fraction, 1 - fraction)
    append_row(tableau, allowance - 1.0, CUT_SLACK)
    return True


@inline
def _coefficient(entry: float, wholeness: float, fraction: float, per_fall: float, per_rise: float) -> float:
    """What share of the way to a whole number a unit of the column takes the row."""
    step: float = entry - wholeness * np.floor(entry + fraction)
    return max(step * per_rise, -step * per_fall)


@summing
def _ease(source: Floats, fraction: float, wholeness: Floats, weight: Floats) -> float:
    per_fall, per_rise, total = 1 / fraction, 1 / (1 - fraction), 0.0
    for column in range(len(source)):
        total += weight[column] * _coefficient(source[column], wholeness[column], fraction, per_fall, per_rise)
    return total
