"""The limits of the stocks."""

from collections.abc import Iterator

import numpy as np

from peakless.arrays import Flags
from peakless.factory import words
from peakless.factory.factory import Factory
from peakless.factory.levels import stock_levels
from peakless.factory.rules.wording import violation
from peakless.factory.timeline import Timeline
from peakless.schema.check import Rule, Violation


def broken_stocks(factory: Factory, timeline: Timeline) -> Iterator[Violation]:
    grid = factory.grid
    for stock, levels in zip(factory.stocks, stock_levels(factory, timeline.runs.values()), strict=True):
        # The small extra is for the rounding of this very sum.
        allowed = 1.01 * stock.tolerance
        low, is_final = levels < stock.lowest - allowed, np.arange(grid.slots + 1) == grid.slots
        is_final &= stock.lowest > stock.min
        faults: dict[Rule, Flags] = {
            "stock_min": low & ~is_final,
            "stock_final": low & is_final,
            "stock_max": levels > stock.highest + allowed,
        }
        for rule, broken in faults.items():
            bound, limits = ("most", stock.highest) if rule == "stock_max" else ("least", stock.lowest)
            for time, _ in grid.stretches(broken):
                level, limit = (words.number(each[time // grid.slot]) for each in (levels, limits))
                fault, name = f"its level is {level}, and must be at {bound} {limit}", words.named("stock", [stock.id])
                yield violation(grid, rule, [], time, fault, name, stock=stock.id)
