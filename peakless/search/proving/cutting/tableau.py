"""A dense simplex tableau, and the dual simplex method on it.

A row gives one basic variable as its VALUE plus the row's entries times the nonbasic variables. Row 0 gives the
cost. Every variable is at least 0; a pinned one is exactly 0, and its column is dropped once it has one.

Nothing is ever refactorised, so rounding builds up. A row's CHECK is the constant that would make it hold with
every variable at 1. Pivots keep that true but for rounding, and a row that has drifted proves nothing.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, summing, view
from peakless.jit.reference import by_reference
from peakless.search.proving.cutting.rows import Rows

VALUE, CHECK, FIRST = range(3)
ROWS, COLUMNS = range(2)
# Variables below these are the program's columns, by their numbers.
WHOLE_CUT_SLACK, WHOLE_SLACK, REAL_SLACK, CUT_SLACK, PINNED = -1, -2, -3, -4, -5
SOLVED, CUT_OFF, UNSOUND, UNFINISHED = range(4)

FEASIBLE = 1e-6
ZERO = 1e-10
# Costs are scaled to a span of 1, and bounds give away ten times this.
MOST_COST_DRIFT = 1e-7
DRIFT_SAFETY = 100
_COST_TOLERANCE = 1e-10
# Of a row's value: entries below the first share count as 0, and together they cannot move it by all but the second.
_NOISE_SHARE, _SURE_SHARE = 1e-7, 0.99
_LARGEST_ENTRY = 64
_SPARE_ROWS = 400


@by_reference
class Tableau(NamedTuple):
    cells: Floats
    size: Ints
    """The ROWS and COLUMNS in use."""
    basic: Ints
    nonbasic: Ints
    scratch: Floats
    weights: Floats
    """By variable, for `append_sum`."""


def tableau_of(rows: Rows, cost: Floats) -> Tableau:
    """For whole variables, entries and limits, and no negative cost."""
    height, width = 1 + len(rows.limit), FIRST + len(cost)
    largest = np.abs(rows.matrix).max(axis=1, initial=0)
    scale = np.where(largest > _LARGEST_ENTRY, largest, 1)
    cells = np.empty((height + _SPARE_ROWS, width))
    cells[0, VALUE], cells[0, FIRST:] = 0, cost
    cells[1:height, VALUE], cells[1:height, FIRST:] = rows.limit / scale, rows.matrix / -scale[:, None]
    cells[:height, CHECK] = 1 - cells[:height, FIRST:].sum(axis=1)
    basic = np.full(len(cells), REAL_SLACK)
    basic[1:height] = np.select([rows.is_equation, scale > 1], [PINNED, REAL_SLACK], WHOLE_SLACK)
    size, nonbasic = np.array([height, width]), np.arange(width) - FIRST
    return Tableau(cells, size, basic, nonbasic, np.zeros((2, width)), np.zeros(len(cost)))


@view
def entries(tableau: Tableau, row: int) -> Floats:
    return tableau.cells[row, FIRST : tableau.size[COLUMNS]]


@summing
def drift(tableau: Tableau, row: int) -> float:
    own, total = entries(tableau, row), 0.0
    for column in range(len(own)):
        total += own[column]
    return float(abs(total + tableau.cells[row, CHECK] - 1))


@summing
def add_multiple(target: Floats, factor: float, source: Floats) -> None:
    for column in range(len(target)):
        target[column] += factor * source[column]


@helper
def copy(target: Floats, source: Floats) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@helper
def append_row(tableau: Tableau, value: float, slack: int) -> None:
    """Its entries are already written, below the last row."""
    row = tableau.size[ROWS]
    total = 0.0
    for entry in entries(tableau, row):
        total += entry
    tableau.cells[row, VALUE], tableau.cells[row, CHECK] = value, 1 - total
    tableau.basic[row] = slack
    tableau.size[ROWS] += 1


@helper
def append_sum(tableau: Tableau, most: float, slack: int) -> None:
    """The variables that are left, each times its weight, sum to `most` or less."""
    width, total = tableau.size[COLUMNS], 0.0
    added = tableau.cells[tableau.size[ROWS], :width]
    for column in range(width):
        weight = tableau.weights[tableau.nonbasic[column]] if tableau.nonbasic[column] >= 0 else 0.0
        added[column], total = -weight, total + weight
    for row in range(1, tableau.size[ROWS]):
        if tableau.basic[row] >= 0 and tableau.weights[tableau.basic[row]]:
            add_multiple(added, -tableau.weights[tableau.basic[row]], tableau.cells[row, :width])
            total += tableau.weights[tableau.basic[row]]
    # Summed like the entries, so that the row keeps the drift of those it is made from.
    check = added[CHECK] + total + 1
    append_row(tableau, most + added[VALUE], slack)
    added[CHECK] = check


@helper
def drop_row(tableau: Tableau, row: int) -> None:
    """The last row takes its place."""
    last = tableau.size[ROWS] - 1
    copy(tableau.cells[row], tableau.cells[last, : tableau.size[COLUMNS]])
    tableau.basic[row], tableau.size[ROWS] = tableau.basic[last], last


@helper
def drop_columns(tableau: Tableau) -> None:
    """Those of pinned variables. The last columns take their places."""
    cells, nonbasic = tableau.cells, tableau.nonbasic
    for column in range(tableau.size[COLUMNS] - 1, FIRST - 1, -1):
        if nonbasic[column] == PINNED:
            last = tableau.size[COLUMNS] - 1
            for row in range(tableau.size[ROWS]):
                cells[row, CHECK] += cells[row, column]
                cells[row, column] = cells[row, last]
            nonbasic[column], tableau.size[COLUMNS] = nonbasic[last], last


@helper
def dual_simplex(tableau: Tableau, cutoff: float, pivots: int) -> int:
    """CUT_OFF says that no solution costs `cutoff` or less. After UNFINISHED, another call goes on."""
    for _ in range(pivots):
        room = cutoff - tableau.cells[0, VALUE]
        row = _leaving_row(tableau) if room >= 0 else 0
        if row == 0:
            return _if_sound(tableau, SOLVED if room >= 0 else CUT_OFF)
        value = tableau.cells[row, VALUE]
        sign = 1.0 if value < 0 else -1.0
        noise = ZERO + _NOISE_SHARE * abs(value)
        rate = _best_rate(entries(tableau, row), sign, noise, entries(tableau, 0))
        beyond_reach = _SURE_SHARE * abs(value) - 0.5 * FEASIBLE - rate * room
        if beyond_reach > 0 and beyond_reach > DRIFT_SAFETY * drift(tableau, row):
            return _if_sound(tableau, CUT_OFF)
        column = FIRST + _entering(entries(tableau, row), sign, noise, entries(tableau, 0), rate)
        if column < FIRST:
            return UNSOUND
        _pivot(tableau, row, column)
    return UNFINISHED


@helper
def _if_sound(tableau: Tableau, outcome: int) -> int:
    return outcome if drift(tableau, 0) <= MOST_COST_DRIFT else UNSOUND


@summing
def _leaving_row(tableau: Tableau) -> int:
    """A pinned variable that is not 0, else the steepest edge; 0 if the tableau is feasible."""
    best, steepest = 0, 0.0
    for row in range(1, tableau.size[ROWS]):
        value = tableau.cells[row, VALUE]
        if value > FEASIBLE and tableau.basic[row] == PINNED:
            return row
    for row in range(1, tableau.size[ROWS]):
        value = tableau.cells[row, VALUE]
        if value < -FEASIBLE and value * value > steepest:
            own, length = entries(tableau, row), 1.0
            for column in range(len(own)):
                length += own[column] * own[column]
            if value * value > steepest * length:
                best, steepest = row, value * value / length
    return best


@summing
def _best_rate(own: Floats, sign: float, noise: float, costs: Floats) -> float:
    """The most that a unit of cost can move the row."""
    rate = 0.0
    for column in range(len(own)):
        entry = sign * own[column]
        rate = max(rate, (entry if entry > noise else 0.0) / (costs[column] + _COST_TOLERANCE))
    return rate


@helper
def _entering(own: Floats, sign: float, noise: float, costs: Floats, rate: float) -> int:
    """Harris's rule: the largest pivot among those about as good as the best. Negative if all are too small."""
    best, largest = -1, noise
    for column in range(len(own)):
        if sign * own[column] > max(largest, rate * costs[column]):
            best, largest = column, sign * own[column]
    return best


@helper
def _pivot(tableau: Tableau, row: int, column: int) -> None:
    cells, width = tableau.cells, tableau.size[COLUMNS]
    own = cells[row, :width]
    factor = -1 / own[column]
    own[column] = -1
    for index in range(width):
        own[index] *= factor
    for other in range(tableau.size[ROWS]):
        if other != row:
            factor, cells[other, column] = cells[other, column], 0
            if abs(factor) > 1e-13:
                add_multiple(cells[other, :width], factor, own)
    tableau.basic[row], tableau.nonbasic[column] = tableau.nonbasic[column], tableau.basic[row]
    if tableau.nonbasic[column] == PINNED:
        drop_columns(tableau)
    costs = entries(tableau, 0)
    for index in range(len(costs)):
        costs[index] = max(costs[index], 0.0)
