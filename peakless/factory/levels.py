"""The levels of the stocks under a schedule."""

from collections.abc import Iterable

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Factory
from peakless.factory.runs import Run


def stock_levels(factory: Factory, runs: Iterable[Run]) -> list[Floats]:
    """By stock and slot boundary. What happened before the planned start is in the initial level."""
    grid = factory.grid
    changes = np.zeros((len(factory.stocks), grid.slots + 1))
    for run in runs:
        for start, end in run.pieces if run.mode.takes or run.mode.gives else ():
            share = (end - start) / run.mode.duration if len(run.pieces) > 1 else 1.0
            for stock, amount in run.mode.takes if not run.has_begun and start <= grid.end else ():
                changes[stock, grid.slots_for(start)] -= share * amount
            for stock, amount in run.mode.gives if (not run.has_begun or end > 0) and end <= grid.end else ():
                changes[stock, grid.slots_for(end)] += share * amount
    return [stock.untouched + np.cumsum(own) for stock, own in zip(factory.stocks, changes, strict=True)]
