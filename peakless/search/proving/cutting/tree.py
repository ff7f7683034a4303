"""Depth-first branch and cut. A branch limits how many of a task's placements, from a range of them, are used."""

import math
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, kernel
from peakless.jit.reference import by_reference
from peakless.search.proving.cutting.gomory import add_cut
from peakless.search.proving.cutting.rounding import Knapsacks, add_rounded_rows
from peakless.search.proving.cutting.tableau import (
    COLUMNS,
    CUT_OFF,
    CUT_SLACK,
    FEASIBLE,
    FIRST,
    PINNED,
    ROWS,
    SOLVED,
    UNFINISHED,
    VALUE,
    WHOLE_CUT_SLACK,
    WHOLE_SLACK,
    ZERO,
    Tableau,
    append_sum,
    copy,
    drop_columns,
    drop_row,
    dual_simplex,
    entries,
)

PAUSED, FOUND, ENDED = range(3)
DEPTH, NODES, ROOT_CUTS, ROOT_ROUNDS = range(4)
_MOST_DEPTH = 400
_MOST_ROOT_CUTS = _MOST_ROOT_ROUNDS = 20
_WHOLE = 1e-5
_NO_BOUND = 1e300

# A node that waits: its branch, its parent's bound, and where its parent's tableau is stored.
_NODE = np.dtype(
    [(name, np.int64) for name in ("first", "end", "most", "side", "settled", "rows", "columns", "stored_at")]
    + [("excess", float), ("bound", float)]
)


@by_reference
class Tree(NamedTuple):
    task: Ints
    """Of each placement. Those of one task are neighbours."""
    gains: Floats
    """By task and side: the summed rise of the bound for each unit cut off, and how often it was seen."""
    store: Floats
    nodes: np.ndarray
    """The last is the one in the tableau."""
    progress: Ints
    settled: Ints
    """Placements in use whose rows were dropped, once for each use."""
    values: Floats
    set_aside: Floats
    """The least bound of the nodes that ended without being cut off."""
    knapsacks: Knapsacks


def new_tree(task: Ints, uses: int, gains: Floats, store: Floats, knapsacks: Knapsacks) -> Tree:
    nodes, progress, settled = np.zeros(_MOST_DEPTH, _NODE), np.zeros(4, int), np.zeros(uses, int)
    return Tree(task, gains, store, nodes, progress, settled, np.zeros(len(task)), np.full(1, _NO_BOUND), knapsacks)


def least_open_bound(tree: Tree) -> float:
    return float(tree.nodes["bound"][: tree.progress[DEPTH] + 1].min(initial=tree.set_aside[0]))


@kernel
def explore(tree: Tree, tableau: Tableau, cutoff: float, count: int) -> int:
    """Up to `count` nodes, once the root is tight. After FOUND, the caller must check the solution in `tree.values`."""
    for _ in range(count):
        if tree.progress[DEPTH] < 0:
            return ENDED
        node = tree.nodes[tree.progress[DEPTH]]
        outcome = _solve(tree, tableau, cutoff)
        tree.progress[NODES] += 1
        is_whole = False
        if outcome == SOLVED:
            _drop_idle_rows(tree, tableau)
            split = _choose_split(tree, tableau)
            is_whole = split < 0
            if not is_whole and _branch(tree, tableau, split):
                continue
        if outcome != CUT_OFF:
            tree.set_aside[0] = min(tree.set_aside[0], node.bound)
        if is_whole:
            for index in range(node.settled):
                tree.values[tree.settled[index]] += 1
        tree.progress[DEPTH] -= 1
        if tree.progress[DEPTH] >= 0:
            _restore(tree, tableau)
        if is_whole:
            return FOUND
    return PAUSED if tree.progress[DEPTH] >= 0 else ENDED


@kernel
def tighten_root(tree: Tree, tableau: Tableau, cutoff: float, pivots: int) -> bool:
    """Solves the root and adds its cuts, with up to `pivots` for each. False if it must be called again."""
    while True:
        outcome = dual_simplex(tableau, cutoff, pivots)
        if outcome != SOLVED:
            return outcome != UNFINISHED
        room = _tighten(tree, tableau, cutoff)
        if tree.progress[ROOT_ROUNDS] < _MOST_ROOT_ROUNDS and _round(tree, tableau):
            tree.progress[ROOT_ROUNDS] += 1
        elif tree.progress[ROOT_CUTS] < _MOST_ROOT_CUTS and _cut(tableau, room):
            tree.progress[ROOT_CUTS] += 1
        else:
            return True


def abandon(tree: Tree) -> None:
    """Ends the search with the bound that it has."""
    tree.set_aside[0], tree.progress[DEPTH] = least_open_bound(tree), -1


@helper
def _solve(tree: Tree, tableau: Tableau, cutoff: float) -> int:
    node, is_root = tree.nodes[tree.progress[DEPTH]], tree.progress[NODES] == 0
    pivots = 100 + 10 * tableau.size[ROWS]
    if not is_root:
        _limit(tableau, node.first, node.end, node.most)
    outcome = dual_simplex(tableau, cutoff, pivots)
    if not is_root:
        reached = tableau.cells[0, VALUE] if outcome == SOLVED else cutoff
        gains = tree.gains[tree.task[node.first], node.side]
        gains[0] += max(0.0, reached - node.bound) / node.excess
        gains[1] += 1
    may_round = may_cut = not is_root
    while outcome == SOLVED:
        room = _tighten(tree, tableau, cutoff)
        if may_round and _round(tree, tableau):
            may_round = False
        elif may_cut and _cut(tableau, room):
            may_round = may_cut = False
        else:
            break
        outcome = dual_simplex(tableau, cutoff, pivots)
    return outcome


@helper
def _tighten(tree: Tree, tableau: Tableau, cutoff: float) -> float:
    """Takes what a solved tableau shows. Returns the room below the cutoff."""
    node, room = tree.nodes[tree.progress[DEPTH]], cutoff - tableau.cells[0, VALUE]
    node.bound = max(node.bound, tableau.cells[0, VALUE])
    _drop_dear_columns(tableau, room)
    return float(room)


@helper
def _round(tree: Tree, tableau: Tableau) -> bool:
    if len(tree.knapsacks.limit) == 0:
        return False
    for row in range(tableau.size[ROWS] - 1, 0, -1):
        if tableau.basic[row] == WHOLE_CUT_SLACK:
            drop_row(tableau, row)
    return add_rounded_rows(tree.knapsacks, tableau, tree.settled[: tree.nodes[tree.progress[DEPTH]].settled])


@helper
def _cut(tableau: Tableau, room: float) -> bool:
    return tableau.size[ROWS] + 2 <= len(tableau.cells) and add_cut(tableau, room)


@helper
def _limit(tableau: Tableau, first: int, end: int, most: int) -> None:
    """The variables from `first` to before `end` sum to `most` or less."""
    width = tableau.size[COLUMNS]
    if most == 0:
        for variables in (tableau.basic[1 : tableau.size[ROWS]], tableau.nonbasic[FIRST:width]):
            for index in range(len(variables)):
                if first <= variables[index] < end:
                    variables[index] = PINNED
        drop_columns(tableau)
        return
    for variable in range(len(tableau.weights)):
        tableau.weights[variable] = first <= variable < end
    append_sum(tableau, most, WHOLE_SLACK)


@helper
def _drop_dear_columns(tableau: Tableau, room: float) -> None:
    for column in range(FIRST, tableau.size[COLUMNS]):
        if tableau.cells[0, column] > room and tableau.nonbasic[column] >= WHOLE_SLACK:
            tableau.nonbasic[column] = PINNED
    drop_columns(tableau)


@helper
def _drop_idle_rows(tree: Tree, tableau: Tableau) -> None:
    """Cuts that do not bind, and variables that nothing can change any more."""
    node = tree.nodes[tree.progress[DEPTH]]
    for row in range(tableau.size[ROWS] - 1, 0, -1):
        variable, value = tableau.basic[row], tableau.cells[row, VALUE]
        is_placement = 0 <= variable < len(tree.task)
        if is_placement and abs(value - round(value)) > FEASIBLE:
            continue
        if variable in (CUT_SLACK, WHOLE_CUT_SLACK) or _is_empty(entries(tableau, row)):
            for _ in range(min(round(value), len(tree.settled) - node.settled) if is_placement else 0):
                tree.settled[node.settled] = variable
                node.settled += 1
            drop_row(tableau, row)


@helper
def _is_empty(own: Floats) -> bool:
    for entry in own:  # noqa: SIM110
        if abs(entry) > ZERO:
            return False
    return True


@helper
def _choose_split(tree: Tree, tableau: Tableau) -> int:
    """The placement before which to split a task's, by pseudo-costs; negative if all values are whole."""
    values = tree.values
    values[:] = 0
    for row in range(1, tableau.size[ROWS]):
        if 0 <= tableau.basic[row] < len(values):
            values[tableau.basic[row]] = tableau.cells[row, VALUE]
    best, highest, before, previous = -1, -1.0, 0.0, 0
    for placement in range(len(values)):
        if values[placement] > FEASIBLE:
            task = tree.task[placement]
            before = before if task == tree.task[previous] else 0.0
            excess = before - math.floor(before)
            if _WHOLE < excess < 1 - _WHOLE:
                score = _expected_gain(tree, task, 0, excess) * _expected_gain(tree, task, 1, 1 - excess)
                if score > highest:
                    best, highest = (previous + placement + 1) // 2, score
            before, previous = before + values[placement], placement
    return best


@helper
def _expected_gain(tree: Tree, task: int, side: int, excess: float) -> float:
    return float(excess * tree.gains[task, side, 0] / tree.gains[task, side, 1])


@helper
def _branch(tree: Tree, tableau: Tableau, split: int) -> bool:
    """Replaces the node by its two children, the likelier one last. False if there is no room for them."""
    depth, rows, columns = tree.progress[DEPTH], tableau.size[ROWS], tableau.size[COLUMNS]
    later, sooner = tree.nodes[depth], tree.nodes[min(depth + 1, _MOST_DEPTH - 1)]
    stored_end = later.stored_at + (rows + 1) * (columns + 1)
    if depth + 1 == _MOST_DEPTH or stored_end > len(tree.store) or rows == len(tableau.cells):
        return False
    task, first, end, left, right = tree.task[split], split, split, 0.0, 0.0
    while first > 0 and tree.task[first - 1] == task:
        first -= 1
        left += tree.values[first]
    while end < len(tree.task) and tree.task[end] == task:
        right += tree.values[end]
        end += 1
    most, excess = math.floor(left), left - math.floor(left)
    limits_left_first = _expected_gain(tree, task, 0, excess) < _expected_gain(tree, task, 1, 1 - excess)
    one, other = (sooner, later) if limits_left_first else (later, sooner)
    one.first, one.end, one.most, one.side, one.excess = first, split, most, 0, excess
    other.first, other.end, other.most, other.side = split, end, round(left + right) - most - 1, 1
    other.excess = 1 - excess
    sooner.bound, sooner.settled, sooner.stored_at = later.bound, later.settled, stored_end
    later.rows, later.columns = rows, columns
    at = later.stored_at
    for row in range(rows):
        copy(tree.store[at:], tableau.cells[row, :columns])
        tree.store[at + columns] = tableau.basic[row]
        at += columns + 1
    for column in range(columns):
        tree.store[at + column] = tableau.nonbasic[column]
    tree.progress[DEPTH] += 1
    return True


@helper
def _restore(tree: Tree, tableau: Tableau) -> None:
    node = tree.nodes[tree.progress[DEPTH]]
    at, columns = node.stored_at, node.columns
    tableau.size[ROWS], tableau.size[COLUMNS] = node.rows, columns
    for row in range(node.rows):
        copy(tableau.cells[row], tree.store[at : at + columns])
        tableau.basic[row] = tree.store[at + columns]
        at += columns + 1
    for column in range(columns):
        tableau.nonbasic[column] = tree.store[at + column]
