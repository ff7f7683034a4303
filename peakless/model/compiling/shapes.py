"""The modes of the instance, called *shapes* here. A mode that pauses has one for each run of pauses it can span."""

from bisect import bisect_right
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import accumulate
from typing import NamedTuple

from peakless.factory.factory import Factory, Mode
from peakless.factory.timeline import still_running
from peakless.model.compiling.fixed import Fixed
from peakless.model.compiling.items import Item

ABSENT = -1
"""In place of a mode's number: the item is left out."""


class Opening(NamedTuple):
    """A run of slots in which a shape may work."""

    low: int
    high: int
    paused: int
    """The slots for which it has paused before."""


class Shape(NamedTuple):
    item: int
    number: int
    """Of its mode, in the task."""
    duration: int
    """With its pauses."""
    first: int
    last: int
    mode: Mode
    openings: tuple[Opening, ...] = ()
    """None, if it runs unbroken."""


def shapes_of(
    factory: Factory, fixed: Fixed, items: Sequence[Item], machines: Sequence[Collection[int | None]]
) -> list[Shape]:
    """`machines` are those that each item may take."""
    grid, shapes = factory.grid, []
    usable = {index: _usable(factory, fixed, index) for index in range(len(factory.machines))}
    openings = cache(lambda machine, uses: _openings(factory, Mode(0, 0.0, machine, uses)))
    for position, item in enumerate(items):
        for number, mode in enumerate(item.task.modes):
            if mode.machine not in machines[position]:
                continue
            low, high = usable[mode.machine] if mode.machine is not None and mode.duration else (0, grid.end)
            starts, latest_end = item.task.starts(number, grid), min(item.task.latest_end, high)
            ways = [Shape(position, number, mode.duration, max(starts.start, low), starts.stop - 1, mode)]
            if item.task.pause and mode.duration:
                ways += _with_pauses(ways[0], openings(mode.machine, mode.uses), grid.slot)
            for way in ways:
                first = max(way.first, -((way.duration - item.earliest_end) // grid.slot))
                last = min(way.last, (latest_end - way.duration) // grid.slot)
                if first <= last:
                    shapes.append(Shape(position, number, way.duration, first, last, mode, way.openings))
        if item.skip_cost is not None:
            shapes.append(
                Shape(position, ABSENT, 0, grid.slots, grid.slots, Mode(0, 0.0, None, (), cost=item.skip_cost))
            )
    return shapes


def is_on_at_start(factory: Factory, fixed: Fixed, machine: int) -> bool:
    switching = factory.machines[machine].switching
    return switching is None or switching.on_at_start or still_running(fixed.stints[machine]) is not None


def _usable(factory: Factory, fixed: Fixed, machine: int) -> tuple[int, int]:
    """The first slot in which it can be on, and the last tick."""
    grid, switching = factory.grid, factory.machines[machine].switching
    if switching is None:
        return 0, grid.end
    first = 0 if is_on_at_start(factory, fixed, machine) else grid.slots_for(switching.start_up.duration)
    return first, grid.end - switching.off_at_end * grid.slots_for(switching.shut_down.duration) * grid.slot


class _Openings(NamedTuple):
    runs: list[Opening]
    """Each `paused` counts from the horizon's start."""
    worked: list[int]
    """The open slots up to each one's end."""


def _openings(factory: Factory, mode: Mode) -> _Openings:
    grid = factory.grid
    edges = [0, *(edge // grid.slot for pause in factory.pauses(mode) for edge in pause), grid.slots]
    runs = [(low, high) for low, high in zip(edges[::2], edges[1::2], strict=True) if low < high]
    worked = list(accumulate(high - low for low, high in runs))
    return _Openings([Opening(low, high, high - done) for (low, high), done in zip(runs, worked, strict=True)], worked)


def _with_pauses(unbroken: Shape, openings: _Openings, slot: int) -> Iterator[Shape]:
    runs, worked = openings
    work = -(-unbroken.duration // slot)
    for index in range(bisect_right(runs, unbroken.first, key=lambda run: run.high), len(runs)):
        begins = runs[index]
        start = max(unbroken.first, begins.low, begins.high - work + 1)
        while start <= min(unbroken.last, begins.high - 1):
            if (ends := bisect_right(worked, start - begins.paused + work - 1)) == len(runs):
                return
            last = min(unbroken.last, begins.high - 1, worked[ends] + begins.paused - work)
            own = tuple(run._replace(paused=run.paused - begins.paused) for run in runs[index : ends + 1])
            yield unbroken._replace(
                duration=unbroken.duration + own[-1].paused * slot, first=start, last=last, openings=own
            )
            start = last + 1
        if begins.high > unbroken.last:
            return
