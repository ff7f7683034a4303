"""Runs the chosen filters, and the precedences, until none of them narrows a window."""

from collections.abc import Iterable

import numpy as np

from peakless.filtering.precedence import filter_precedences
from peakless.filtering.timetable import filter_timetable
from peakless.jit.kernels import helper, kernel
from peakless.model.arrays import Ints
from peakless.model.instance import ALLOWED_BELOW, Instance, Windows
from peakless.schema.problem import FilterName


def narrowed(instance: Instance, filters: Iterable[FilterName] | None = None) -> Instance | None:
    """The instance with narrower windows, or None if it has no schedule."""
    windows = Windows(instance.windows.first.copy(), instance.windows.last.copy())
    extent, free = np.empty((len(instance.twin), 4), np.int64), np.empty_like(instance.capacity)
    holds = propagate(instance, windows, filters is None or "timetable" in filters, extent, free)
    return instance._replace(windows=windows) if holds else None


@helper
def _trim(instance: Instance, windows: Windows) -> int:
    """Moves each window's ends off forbidden placements. Returns the summed widths."""
    width = 0
    for mode in range(len(windows.first)):
        base, first, last = instance.modes.base[mode], windows.first[mode], windows.last[mode]
        while first <= last and instance.cost[base + first] >= ALLOWED_BELOW:
            first += 1
        while first < last and instance.cost[base + last] >= ALLOWED_BELOW:
            last -= 1
        windows.first[mode], windows.last[mode] = first, last
        width += max(0, last - first + 1)
    return width


@kernel
def propagate(instance: Instance, windows: Windows, timetable: bool, extent: Ints, free: Ints) -> bool:
    width = _trim(instance, windows)
    while True:
        if not filter_precedences(instance, windows, extent):
            return False
        if timetable and not filter_timetable(instance, windows, free):
            return False
        before, width = width, _trim(instance, windows)
        if width == before:
            return True
