"""Stocks as rows: slot t of a row limits the level at the boundary before it.

What a task adds to a row is lifted by the most that it could ever relieve the row, and so is the capacity. All amounts
are then positive, as for any resource, and a task that is not yet placed counts as helping all that it can.
"""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.factory.factory import Factory, amount_of
from peakless.factory.levels import stock_levels
from peakless.model.compiling.fixed import Fixed
from peakless.model.compiling.resources import FINE_UNIT, MOST_EXACT_UNITS
from peakless.model.compiling.rows import Rows
from peakless.model.compiling.shapes import Shape
from peakless.model.instance import Modes
from peakless.model.scaling import common_unit
from peakless.model.uses import ENDLESS


def add_stocks(rows: Rows, factory: Factory, fixed: Fixed, shapes: Sequence[Shape], modes: Modes) -> None:
    movers: list[set[int]] = [set() for _ in factory.stocks]
    for shape in shapes if movers else ():
        for stock_index, _ in (*shape.mode.takes, *shape.mode.gives):
            movers[stock_index].add(shape.item)
    levels = stock_levels(factory, fixed.runs.values())
    for index, (stock, level) in enumerate(zip(factory.stocks, levels, strict=True)):
        own = np.flatnonzero(np.isin(modes.task, list(movers[index])))
        real_modes = (shapes[each].mode for each in own.tolist())
        moves = [(amount_of(mode.takes, index), amount_of(mode.gives, index)) for mode in real_modes]
        amounts = np.array(moves, float).reshape(-1, 2)
        unit = common_unit(amounts.ravel(), MOST_EXACT_UNITS) or float(amounts.sum()) * FINE_UNIT
        taken, given = np.rint(amounts / unit).T
        # What a shape has taken, on balance: before its start, until its end, and from then on.
        balance = np.column_stack([0 * taken, taken, taken - given])
        for sign, room in ((1, level - stock.lowest), (-1, stock.highest - level)):
            _add_limit(rows, modes, own, sign * balance, np.floor((room + stock.tolerance) / unit))


def _add_limit(rows: Rows, modes: Modes, own: Ints, balance: Floats, room: Floats) -> None:
    def lifted(amounts: Floats, limit: Floats) -> tuple[Floats, Floats, float]:
        firsts = np.flatnonzero(is_first := np.diff(modes.task[own], prepend=-1) != 0)
        lift = -np.minimum.reduceat(amounts.min(axis=1), firsts)
        amounts = amounts + lift[np.cumsum(is_first) - 1, None]
        most = float(np.maximum.reduceat(amounts.max(axis=1), firsts).sum())
        return amounts, np.clip(limit + lift.sum(), -1, most), most

    amounts, capacity, most = lifted(balance, room[:-1])
    if capacity.min() < most:
        row, span = rows.add(capacity), modes.span[own]
        edges = 0 * span - ENDLESS, 0 * span, span, 0 * span + ENDLESS
        for (begin, end), amount in zip(pairwise(edges), amounts.T, strict=True):
            rows.use_in_part(row, own, begin, end, 0, rows.slots, amount * (begin < end))
    # By the last boundary every task has ended, so only the modes matter.
    amounts, capacity, most = lifted(balance[:, 2:], room[-1:])
    if capacity[0] < most:
        rows.use_in_part(rows.add(capacity), own, -ENDLESS, ENDLESS, 0, 1, amounts[:, 0])
