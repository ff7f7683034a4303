"""Ties the slots' subproblems to the tasks', and bounds the cost for each height of the peak.

Tasks pay for each slot that they touch, and the slot earns the same: so much for the class, and so much for each
unit of its size and of the remainder. Those three kinds of multiplier follow the plain relaxation's in one vector,
and may have either sign. Heights of the peak are *cells*, one step apart, from the lowest that can be billed.
Cell k holds the plans whose peak is k steps or more above that, and less than k + 1.
"""

import math
from typing import NamedTuple

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, kernel, view
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, Instance
from peakless.relaxation.momentum import Glide, advance, swap_trial_and_mean
from peakless.relaxation.multipliers import Relaxation, evaluate, project, rounding_allowance
from peakless.relaxation.slots.classes import BODY, LAST
from peakless.relaxation.slots.knapsack import Knapsack, fill, unpack

# Rows of multipliers by slot. Class c has the row SIZE + c.
REMAINDER, SIZE = range(2)
# Of a step: cells begin this much early, so that a peak of exactly so many steps is not in the cell below.
CELL_MARGIN = 1e-7
# The step has shrunk to a third after so many rounds.
_SHRINKING_ROUNDS, _CALM = 300, 0.2
# Multiples of these spread evenly between 0 and 1.
_GOLDEN, _SILVER = 0.6180339887, 0.4142135624


@by_reference
class Cells(NamedTuple):
    charge: int
    """The demand charge whose peak they divide; -1 if there is none, and so one cell."""
    lowest_rise: float
    """How far cell 0 begins above the peak that is paid for."""
    first_level: Ints
    """By slot: its highest level in cell 0. Each further cell allows `levels_a_cell` more, up to `last_level`."""
    levels_a_cell: Ints
    last_level: Ints
    proven: Floats
    """By cell: the highest bound so far."""
    trial: Floats
    weight: Floats
    """By cell: higher, the lower its last bound was among those of its branch."""


@by_reference
class Decomposition(NamedTuple):
    priced: Instance
    """The instance, less the costs that the slots take over. Its `cost` is scratch space."""
    cost: Floats
    relaxation: Relaxation
    knapsack: Knapsack
    cells: Cells
    typical: Floats
    sums: Floats
    """Prefix sums of what each class pays. Class 0 pays nothing, so its row has those for remainder."""
    running: Floats


class Branch(NamedTuple):
    """The cells from `first` up to `end`, with multipliers of their own."""

    glide: Glide
    first: int
    end: int
    softness: float
    """A cell whose bound is higher by this much weighs e times less."""


@view
def _by_slot(parts: Decomposition, vector: Floats, row: int) -> Floats:
    slots = parts.sums.shape[1] - 1
    return vector[len(parts.relaxation.limit) + row * slots :][:slots]


@helper
def _charge_tasks(parts: Decomposition, multipliers: Floats) -> float:
    """Returns the summed size of the prices."""
    instance, classes, sums, size = parts.priced, parts.knapsack.classes, parts.sums, 0.0
    by_remainder, by_size = _by_slot(parts, multipliers, REMAINDER), _by_slot(parts, multipliers, SIZE)
    for t in range(len(by_size)):
        sums[0, t + 1] = sums[0, t] + by_remainder[t]
        size += (abs(by_remainder[t]) + abs(by_size[t])) * parts.knapsack.loads[-1]
    for each in range(1, len(sums)):
        own, load, total = _by_slot(parts, multipliers, SIZE + each), classes.step * classes.size[each], 0.0
        for t in range(len(own)):
            total = sums[each, t + 1] = total + (own[t] + load * by_size[t])
            size += abs(own[t])
    for mode in range(len(classes.of_mode)):
        first, span = instance.windows.first[mode], instance.modes.span[mode]
        placements = slice(
            instance.modes.base[mode] + first, instance.modes.base[mode] + max(first, instance.windows.last[mode] + 1)
        )
        row, cost = instance.cost[placements], parts.cost[placements]
        for index in range(len(row)):
            row[index] = cost[index]
        if span == 0 or len(row) == 0:
            continue
        if instance.modes.tail[mode] == 1:
            _charge(parts, row, mode, BODY, first, span)
        else:
            _charge(parts, row, mode, BODY, first, span - 1)
            _charge(parts, row, mode, LAST, first + span - 1, 1)
    return size


@helper
def _charge(parts: Decomposition, row: Floats, mode: int, part: int, first: int, length: int) -> None:
    each, remainder = parts.knapsack.classes.of_mode[mode, part], parts.knapsack.classes.remainder[mode, part]
    for sums, factor in ((parts.sums[each], 1.0 if each else 0.0), (parts.sums[0], remainder)):
        opening, closing = sums[first:], sums[first + length :]
        for index in range(len(row) if factor else 0):
            row[index] += factor * (closing[index] - opening[index])


@helper
def _count_tasks(parts: Decomposition, excess: Floats) -> None:
    instance, classes, relaxation = parts.priced, parts.knapsack.classes, parts.relaxation
    excess[len(relaxation.limit) :] = 0.0
    remainders, sizes = _by_slot(parts, excess, REMAINDER), _by_slot(parts, excess, SIZE)
    for task, copies in enumerate(relaxation.copies):
        mode, start = relaxation.choice.mode[task], relaxation.choice.start[task]
        end = start + instance.modes.span[mode]
        for t in range(start, end if copies else start):
            part = LAST if t == end - 1 else BODY
            each = classes.of_mode[mode, part]
            remainders[t] += copies * classes.remainder[mode, part]
            sizes[t] += copies * classes.step * classes.size[each]
            if each:
                _by_slot(parts, excess, SIZE + each)[t] += copies


@helper
def _levels(cells: Cells, slot: int, cell: int) -> int:
    return int(max(0, min(cells.last_level[slot], cells.first_level[slot] + cells.levels_a_cell[slot] * cell) + 1))


@helper
def _solve_slot(parts: Decomposition, glide: Glide, slot: int, first: int, end: int, watched: int) -> None:
    """Adds its value to the trial bound of each cell, and takes what it runs in the `watched` one off the excess."""
    knapsack, classes, cells, running = parts.knapsack, parts.knapsack.classes, parts.cells, parts.running
    slots = len(cells.first_level)
    prices = glide.trial[len(parts.relaxation.limit) + slot :: slots]
    excess = glide.excess[len(parts.relaxation.limit) + slot :: slots]
    for each in range(1, len(running)):
        knapsack.earning[each] = prices[SIZE + each] + classes.step * classes.size[each] * prices[SIZE]
        running[each] = 0.0
    fill(knapsack, slot, max(1, _levels(cells, slot, end - 1)), prices[REMAINDER])
    classed, remainder = unpack(knapsack, slot, max(1, _levels(cells, slot, watched)), prices[REMAINDER], running)
    excess[REMAINDER] -= remainder
    excess[SIZE] -= classed
    for each in range(1, len(running)):
        excess[SIZE + each] += running[each]
    least, seen = ALLOWED_BELOW, 0
    for cell in range(first, end):
        levels = _levels(cells, slot, cell)
        values = knapsack.value[seen:levels]
        for level in range(len(values)):
            least = min(least, values[level])
        cells.trial[cell], seen = cells.trial[cell] + least, levels


@helper
def _solve_slots(parts: Decomposition, branch: Branch, first: int, end: int) -> None:
    """Sets `trial` to what the slots and the peak cost in each of these cells.

    Following the one weakest cell would swing all slots at once from one end of the branch to the other. So each slot
    follows a cell of its own, drawn by weight.
    """
    glide, cells, demand = branch.glide, parts.cells, parts.priced.demand
    weight, step = cells.weight[branch.first : branch.end], parts.knapsack.classes.step
    total = mean = unpriced = 0.0
    for index in range(len(weight)):
        total, mean = total + weight[index], mean + weight[index] * (branch.first + index)
    if cells.charge >= 0:
        unpriced, first_row = demand.price[cells.charge], len(parts.relaxation.limit) - len(demand.length)
        for row in range(first_row + demand.of_charge[cells.charge], first_row + demand.of_charge[cells.charge + 1]):
            unpriced -= glide.trial[row]
            glide.excess[row] -= cells.lowest_rise + step * mean / total
    for cell in range(first, end):
        cells.trial[cell] = unpriced * (cells.lowest_rise + step * max(0.0, cell - 2 * CELL_MARGIN))
    for slot in range(len(cells.first_level)):
        draw, index = total * ((slot * _GOLDEN + glide.rounds[0] * _SILVER) % 1), 0
        while index < len(weight) - 1 and draw > weight[index]:
            draw, index = draw - weight[index], index + 1
        _solve_slot(parts, glide, slot, first, end, branch.first + index)


@helper
def _evaluate(parts: Decomposition, branch: Branch, first: int, end: int) -> float:
    """Proves what the trial multipliers can for these cells, which include the branch's. Returns its lowest bound."""
    glide, cells, plain = branch.glide, parts.cells, len(parts.relaxation.limit)
    project(parts.priced, parts.relaxation, glide.trial[:plain])
    size = _charge_tasks(parts, glide.trial)
    of_tasks = evaluate(parts.priced, parts.relaxation, glide.trial[:plain], glide.excess[:plain])
    if of_tasks >= ALLOWED_BELOW:
        return ALLOWED_BELOW
    _count_tasks(parts, glide.excess)
    _solve_slots(parts, branch, first, end)
    for cell in range(first, end):
        cells.trial[cell] += of_tasks - rounding_allowance(parts.priced, size + abs(cells.trial[cell]))
        cells.proven[cell] = max(cells.proven[cell], cells.trial[cell])
    least = ALLOWED_BELOW
    for cell in range(branch.first, branch.end):
        least = min(least, cells.trial[cell])
    for cell in range(branch.first, branch.end):
        cells.weight[cell] = math.exp(-min(cells.trial[cell] - least, 50 * branch.softness) / branch.softness)
    return least


@kernel
def ascend(parts: Decomposition, branch: Branch, first_step: float, rounds: int) -> None:
    glide, plain = branch.glide, len(parts.relaxation.limit)
    for _ in range(rounds):
        if _evaluate(parts, branch, branch.first, branch.end) < ALLOWED_BELOW:
            step = first_step * (1 + glide.rounds[0] / _SHRINKING_ROUNDS) ** -1.5
            advance(glide, parts.typical, step, _CALM, plain - len(parts.priced.demand.length), plain)


@kernel
def prove_by_mean(parts: Decomposition, branch: Branch) -> float:
    """For all cells, since what serves one branch often serves its neighbours. Tasks stay charged by the mean."""
    swap_trial_and_mean(branch.glide)
    bound = _evaluate(parts, branch, 0, len(parts.cells.proven))
    swap_trial_and_mean(branch.glide)
    return bound
