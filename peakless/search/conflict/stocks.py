"""Says by how much a stock misses a limit, if it does so even with every task timed to help it."""

from collections.abc import Sequence

import numpy as np

from peakless.arrays import Floats
from peakless.factory import words
from peakless.factory.factory import Factory, amount_of
from peakless.factory.levels import stock_levels
from peakless.factory.runs import runs_of
from peakless.search.conflict.parts import Limit


def stock_out_of_reach(factory: Factory, limits: Sequence[Limit]) -> str | None:
    grid = factory.grid
    for index in (limit.number for limit in limits if limit.kind == "stock"):
        stock = factory.stocks[index]
        for sign, limit in ((1, stock.lowest), (-1, stock.highest)):
            best = _best_levels(factory, index, sign)
            if (missed := np.flatnonzero(sign * (limit - best) > stock.tolerance)).size:
                at = int(missed[0])
                reach, need = ("at most", "at least") if sign > 0 else ("at least", "at most")
                # A limit that has given way to the level would follow it, so the mend is reckoned from the stated one.
                stated = (factory.stated or factory).stocks[index]
                short = words.number(float((stated.lowest - best if sign > 0 else best - stated.highest).max()))
                mend = (
                    f"Raise `{'initial' if sign > 0 else 'max'}` by {short}, or make {'more' if sign > 0 else 'less'}"
                )
                is_final = sign > 0 and at == grid.slots and stock.final == float(limit[at])
                return words.sentence(
                    f"{words.named('stock', [stock.id])} holds {reach} {words.number(best[at])} at "
                    f"{words.when(grid, at * grid.slot)}, however the tasks are placed, and must hold {need} "
                    f"{words.number(limit[at])}{' (its `final`, which is `min` if absent)' * is_final}. {mend}"
                )
    return None


def _best_levels(factory: Factory, stock: int, sign: int) -> Floats:
    """The highest that can be reached at each boundary, or with a `sign` of -1 the lowest."""
    grid = factory.grid
    best, boundary = (
        stock_levels(factory, runs_of(factory, factory.fixed_schedule()).values())[stock],
        np.arange(grid.slots + 1),
    )
    for task in (task for task in factory.tasks if not task.fixed):
        by_mode = []
        for number, mode in enumerate(task.modes):
            takes, gives, starts = amount_of(mode.takes, stock), amount_of(mode.gives, stock), task.starts(number, grid)
            first_end = starts.start + grid.slots_for(min(mode.duration, task.piece))
            last_end = min(task.latest_end, grid.end) if task.pause or task.piece_count > 1 else None
            last_end = starts.stop - 1 + grid.slots_for(mode.duration) if last_end is None else grid.slots_for(last_end)
            last_start = starts.stop - 1 if task.piece_count == 1 else last_end - 1
            given_from, taken_from = (first_end, last_start) if sign > 0 else (last_end, starts.start)
            if starts:
                by_mode.append(sign * (gives * (boundary >= given_from) - takes * (boundary >= taken_from)))
        if by_mode:
            best = best + sign * np.max(by_mode, axis=0)
    return best
