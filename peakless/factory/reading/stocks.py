"""Reads stocks as their limits, and their level with no task, at each slot boundary."""

from collections.abc import Sequence

import numpy as np

from peakless.errors import refusal
from peakless.factory.factory import TOLERANCE, Stock, Task
from peakless.factory.grid import Grid
from peakless.factory.reading.horizon import read_series, require_values
from peakless.factory.reading.names import read_each
from peakless.schema import problem as schema


def read_stocks(stocks: Sequence[schema.Stock], tasks: Sequence[Task], grid: Grid) -> list[Stock]:
    moved = dict.fromkeys((stock.id for stock in stocks), 0.0)
    for mode in (mode for task in tasks for mode in task.modes) if stocks else ():
        for index, amount in (*mode.takes, *mode.gives):
            moved[stocks[index].id] += amount
    return read_each(stocks, "/stocks", lambda stock, pointer: _read_stock(stock, moved[stock.id], grid, pointer))


def _read_stock(stock: schema.Stock, moved: float, grid: Grid, pointer: str) -> Stock:
    most, final = np.inf if stock.max is None else stock.max, stock.min if stock.final is None else stock.final
    for field, level in (("min", stock.min), ("final", final)):
        if level > most:
            raise refusal(f"{pointer}/{field}", f"This is above `max`, which is {most:g}. Lower it, or raise that.")
    leaving = read_series(stock.demand, grid, f"{pointer}/demand") * grid.slot_hours
    require_values(np.isnan(leaving), grid, f"{pointer}/demand", "demand", "Cover the horizon, with zeros if need be.")
    untouched = stock.initial - np.concatenate([[0.0], np.cumsum(leaving)])
    lowest = np.full(grid.slots + 1, stock.min, float)
    lowest[-1] = max(stock.min, final)
    # A limit of 0 has no share to give, so the tolerance is a share of all that is summed.
    tolerance = TOLERANCE * (abs(stock.initial) + float(np.abs(leaving).sum()) + moved)
    highest = np.full(grid.slots + 1, most, float)
    return Stock(stock.id, untouched, lowest, highest, tolerance, stock.min, most, final)
