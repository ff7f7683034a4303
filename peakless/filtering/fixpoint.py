"""Runs the chosen filters, and the precedences, until none of them narrows a window."""

from collections.abc import Iterable
from typing import NamedTuple, get_args

import numpy as np

from peakless.arrays import Flags, Ints
from peakless.filtering.activities import Activities, Sources, apply, gather, prepare, room_for_activities, sources_of
from peakless.filtering.edge_finding import filter_edge_finding
from peakless.filtering.energetic_reasoning import filter_energetic_reasoning
from peakless.filtering.extended_edge_finding import filter_extension
from peakless.filtering.overload import check_overload
from peakless.filtering.precedence import filter_precedences
from peakless.filtering.timetable import filter_timetable
from peakless.filtering.timetable_edge_finding import filter_timetable_edge_finding
from peakless.jit.kernels import helper, kernel
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, Instance, Windows
from peakless.schema.problem import FilterName

# In the order of FilterName. Its last, reduced_cost, needs prices and so lives with the bounds.
_TIMETABLE, _OVERLOAD, _EDGE, _EXTENDED, _TIMETABLE_EDGE, _ENERGETIC_EDGE, _ENERGETIC = range(7)


@by_reference
class Filters(NamedTuple):
    """The chosen filters, with their scratch space for one instance."""

    chosen: Flags
    extent: Ints
    free: Ints
    sources: Sources
    activities: Activities


def filters_for(instance: Instance, names: Iterable[FilterName]) -> Filters:
    sources = sources_of(instance)
    most = int((np.diff(sources.of_users) + np.diff(sources.of_dips)).max(initial=0))
    return Filters(
        np.isin(get_args(FilterName), list(names)),
        np.empty((len(instance.twin), 4), np.int64),
        np.empty_like(instance.capacity),
        sources,
        room_for_activities(most, instance.capacity.shape[1]),
    )


def narrowed(instance: Instance, filters: Filters | None = None) -> Instance | None:
    """The instance with narrower windows, or None if it has no schedule. By default, by the timetable alone."""
    windows = Windows(instance.windows.first.copy(), instance.windows.last.copy())
    holds = _propagate(instance, windows, filters or filters_for(instance, ["timetable"]))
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


@helper
def _run_rules(activities: Activities, chosen: Flags, slots: int, mirrored: bool) -> bool:
    if chosen[_OVERLOAD] and not mirrored and not check_overload(activities):
        return False
    for energetic in (False, True):
        extended = chosen[_ENERGETIC_EDGE] if energetic else chosen[_EXTENDED]
        if (extended or (chosen[_EDGE] and not energetic)) and not filter_edge_finding(activities, energetic):
            return False
        if extended and not filter_extension(activities, energetic):
            return False
    if chosen[_TIMETABLE_EDGE] and not filter_timetable_edge_finding(activities, slots):
        return False
    return not chosen[_ENERGETIC] or filter_energetic_reasoning(activities, slots)


@helper
def _filter_by_energy(instance: Instance, windows: Windows, filters: Filters) -> bool:
    activities, slots = filters.activities, instance.capacity.shape[1]
    for resource in range(len(instance.capacity)):
        gather(instance, windows, filters.sources, resource, activities)
        for mirrored in (False, True):
            prepare(activities, slots, mirrored)
            if not _run_rules(activities, filters.chosen, slots, mirrored):
                return False
            if not apply(instance, windows, activities, mirrored):
                return False
    return True


@helper
def propagate(instance: Instance, windows: Windows, filters: Filters) -> bool:
    """False if there is no schedule. The dear rules run only when the cheap ones find nothing more."""
    by_energy = False
    for rule in range(_OVERLOAD, _ENERGETIC + 1):
        by_energy |= filters.chosen[rule]
    width = _trim(instance, windows)
    while True:
        if not filter_precedences(instance, windows, filters.extent):
            return False
        if filters.chosen[_TIMETABLE] and not filter_timetable(instance, windows, filters.free):
            return False
        before, width = width, _trim(instance, windows)
        if width == before and by_energy and not filters.activities.halt[0]:
            if not _filter_by_energy(instance, windows, filters):
                return False
            width = _trim(instance, windows)
        if width == before:
            return True


@kernel
def _propagate(instance: Instance, windows: Windows, filters: Filters) -> bool:
    return propagate(instance, windows, filters)
