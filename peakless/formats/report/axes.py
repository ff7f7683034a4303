"""The time axis that all charts share, and each chart's own axis of values."""

import math
from collections.abc import Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

from peakless.factory.grid import Grid

WIDTH, LEFT, RIGHT = 1200, 130, 1170

_MOST_TIME_MARKS = 12
_MINUTES = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1_440, 2_880, 10_080, 20_160, 40_320, 131_040, 524_160)


class Mark(NamedTuple):
    at: float
    label: str
    note: str = ""


def x_of(grid: Grid, ticks: float) -> float:
    return round(LEFT + (RIGHT - LEFT) * min(max(ticks / grid.end, 0), 1), 2)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= least)


def time_marks(grid: Grid) -> list[Mark]:
    start, end = grid.time_at(0), grid.time_at(grid.end)
    if isinstance(start, int) or isinstance(end, int):
        step = int(_round_step(max(1, grid.end / _MOST_TIME_MARKS)))
        return [Mark(x_of(grid, at), str(grid.time_at(at))) for at in range(-grid.origin % step, grid.end + 1, step)]
    wanted = (end - start) / _MOST_TIME_MARKS
    length = next((each for minutes in _MINUTES if (each := timedelta(minutes=minutes)) >= wanted), wanted)
    # Counted on the wall clock, so that marks stay on round times across a clock change.
    local, marks, day = datetime.combine(start.date(), time(), grid.clock.zone), list[Mark](), None
    while (ticks := grid.read(local, "")) <= grid.end:
        shown = grid.time_at(ticks)
        if ticks >= 0 and isinstance(shown, datetime) and (not marks or x_of(grid, ticks) - marks[-1].at > 40):
            marks.append(
                Mark(x_of(grid, ticks), f"{shown:%H:%M}", f"{shown:%a} {shown.day} {shown:%b}" * (shown.date() != day))
            )
            day = shown.date()
        local += length
    return marks


class ValueAxis:
    """From round number to round number, and always through zero."""

    def __init__(self, values: Sequence[float], top: float, bottom: float) -> None:
        low, high = min([0, *values]), max([0, *values])
        self._step = _round_step((high - low) / 5 if high - low > 1e-9 else 1)
        self._low, self._high = math.floor(low / self._step + 1e-9), max(1, math.ceil(high / self._step - 1e-9))
        self._top, self._bottom = top, bottom

    def y_of(self, value: float) -> float:
        share = (value / self._step - self._low) / (self._high - self._low)
        return round(self._bottom - share * (self._bottom - self._top), 2)

    def marks(self) -> list[Mark]:
        values = (self._step * count for count in range(self._low, self._high + 1))
        return [Mark(self.y_of(value), f"{value:,.10g}") for value in values]
