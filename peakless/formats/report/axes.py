"""The time axis that all charts share, and each chart's own axis of values."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats
from peakless.factory.grid import Grid

WIDTH, LEFT, RIGHT = 1200, 130, 1170

_MOST_TIME_MARKS, _LEAST_ROOM = 13, 68
_NARROW = 0.12
_MINUTES = (1, 5, 15, 30, 60, 120, 180, 360, 720, 1_440, 2_880, 10_080, 20_160, 40_320, 131_040, 524_160)


class Mark(NamedTuple):
    at: float
    label: str
    note: str = ""


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(size * power for size in (1, 2, 5, 10) if size * power >= least)


class TimeAxis:
    """From slot `first` up to slot `end`. Those that are `narrow` take little room."""

    def __init__(self, grid: Grid, narrow: Flags, first: int = 0, end: int | None = None) -> None:
        end = grid.slots if end is None else end
        self.grid, self.narrow, self.start, self.end = grid, narrow, first * grid.slot, end * grid.slot
        edges = np.append(0, np.cumsum(widths_of(narrow[first:end])))
        self._edges: list[float] = (LEFT + (RIGHT - LEFT) * edges / edges[-1]).tolist()

    def x_of(self, ticks: int) -> float:
        slot, rest = divmod(min(max(ticks, self.start), self.end) - self.start, self.grid.slot)
        left = self._edges[slot]
        return round(left + ((self._edges[slot + 1] - left) * rest / self.grid.slot if rest else 0), 2)

    def spans(self, slots: Flags) -> list[tuple[float, float]]:
        """The left edge and the width of each run of these slots."""
        edges = ((self.x_of(start), self.x_of(end)) for start, end in self.grid.stretches(slots))
        return [(left, round(right - left, 2)) for left, right in edges if right > left]

    def marks(self) -> list[Mark]:
        """At round times, and none inside a narrow stretch."""
        grid, marks, day = self.grid, list[Mark](), None
        shown = widths_of(self.narrow[self.start // grid.slot : self.end // grid.slot]).sum() * grid.slot
        for ticks in self._round_times(shown / _MOST_TIME_MARKS):
            around = self.narrow[max(0, (ticks - 1) // grid.slot) : ticks // grid.slot + 1]
            if around.all():
                continue
            if isinstance(moment := grid.time_at(ticks), int):
                mark = Mark(self.x_of(ticks), str(moment))
            else:
                is_new_day = moment.date() != day and (ticks < self.end or not day)
                mark = Mark(self.x_of(ticks), f"{moment:%H:%M}", f"{moment:%a} {moment.day} {moment:%b}" * is_new_day)
            # Where two are too close, a day's first wins.
            if marks and mark.at - marks[-1].at < _LEAST_ROOM:
                if marks[-1].note or not mark.note:
                    continue
                marks.pop()
            marks.append(mark)
            day = None if isinstance(moment, int) else moment.date()
        return marks

    def _round_times(self, least: float) -> Iterator[int]:
        grid = self.grid
        if isinstance(start := grid.time_at(self.start), int):
            step = int(_round_step(max(1, least)))
            yield from range(self.start + -(grid.origin + self.start) % step, self.end + 1, step)
            return
        wanted = timedelta(hours=least / grid.clock.hour)
        length = next((each for minutes in _MINUTES if (each := timedelta(minutes=minutes)) >= wanted), wanted)
        # Where midnight is closed, days are counted from the hour at which work begins.
        opens = grid.time_at(self.start + int(self.narrow[self.start // grid.slot :].argmin()) * grid.slot)
        assert isinstance(opens, datetime)
        hour = opens.hour if self.narrow.any() else 0
        # Counted on the wall clock, so that marks stay on round times across a clock change.
        local = datetime.combine(start.date(), time(hour), grid.clock.zone)
        local -= length * (timedelta(hours=hour) // length)
        while (ticks := grid.read(local, "")) <= self.end:
            if ticks >= self.start:
                yield ticks
            local += length


def widths_of(narrow: Flags) -> Floats:
    return np.where(narrow, _NARROW, 1.0)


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
