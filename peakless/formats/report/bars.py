"""What the Gantt chart shows, in time: tasks, switches, changeovers, and when machines and crews are away."""

import heapq
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags
from peakless.factory.factory import Factory, Machine, Task
from peakless.factory.grid import Grid
from peakless.formats.plans.entries import NO_MACHINE, Entry
from peakless.formats.plans.summary import event_title, length, moment
from peakless.schema.result import MachineEvent, Result
from peakless.schema.times import Time

COLOURS = 12


class Bar(NamedTuple):
    start: int
    end: int
    kind: str
    details: str
    name: str = ""
    colour: int | None = None


class Track(NamedTuple):
    name: str
    bars: list[Bar]
    """Later ones are drawn on top."""


def colours_of(entries: Sequence[Entry]) -> dict[str | None, int]:
    """By order. They are dealt in order of time, so that those which repeat lie far apart."""
    orders = dict.fromkeys(
        each.task.order for each in sorted(entries, key=lambda each: each.task.start) if each.task.order
    )
    return {order: number % COLOURS for number, order in enumerate(orders)}


def _bar(grid: Grid, start: Time, end: Time, kind: str, *details: str) -> Bar:
    return Bar(grid.read(start, ""), grid.read(end, ""), kind, "\n".join(filter(None, details)))


def _task_bars(grid: Grid, task: Task, entry: Entry, colour: int | None) -> list[Bar]:
    """One for each run, and one for each pause."""
    planned, runs, mode = entry.task, entry.runs, task.modes[entry.task.mode]
    units = (" kW", " kWh") if grid.clock.is_calendar else ("", "")
    kind = "late" if entry.late_by else "fixed" if task.fixed else "task"
    details = [
        planned.id + f", of order {planned.order}" * bool(planned.order),
        f"{moment(planned.start)} to {moment(planned.end)}" + f", in {len(runs)} runs" * (len(runs) > 1),
        f"on {planned.machine}" * bool(planned.machine),
        f"power {'up to ' * bool(mode.phases)}{mode.power:,.6g}{units[0]}, energy {planned.energy:,.6g}{units[1]}",
        f"late by {length(entry.late_by)}" if entry.late_by else kind * (kind != "task"),
        "moved" * planned.moved,
    ]
    pauses = [
        _bar(grid, one.end, other.start, "pause", f"{planned.id} pauses") for one, other in pairwise(runs) if task.pause
    ]
    work = [_bar(grid, run.start, run.end, kind, *details)._replace(name=planned.id) for run in runs]
    return [bar._replace(colour=colour) for bar in pauses + work]


def _events(grid: Grid, machine: Machine, events: Sequence[MachineEvent], is_on: bool) -> tuple[list[Bar], list[Bar]]:
    """The stretches in which a machine that is switched is on; and its switches and changeovers."""
    edges = [grid.time_at(0)] * (is_on and machine.switching is not None)
    edges += [each.end if each.kind == "start_up" else each.start for each in events if each.kind != "changeover"]
    stretches = zip(edges[::2], [*edges[1::2], grid.time_at(grid.end)], strict=False)
    on = [_bar(grid, start, end, "on", f"{machine.id} is on") for start, end in stretches if start != end]
    bars = []
    for event in events:
        when = moment(event.start) + f" to {moment(event.end)}" * (event.start != event.end)
        kind = "changeover" if event.kind == "changeover" else "switch"
        bars.append(_bar(grid, event.start, event.end, kind, event_title(event), when, f"on {machine.id}"))
    return on, bars


def _stacked(bars: Sequence[Bar]) -> list[list[Bar]]:
    """In as few rows as keep them from overlapping."""
    rows: list[list[Bar]] = []
    ends: list[tuple[int, int]] = []
    for bar in sorted(bars, key=lambda bar: bar[:2]):
        if ends and ends[0][0] <= bar.start:
            row = heapq.heappop(ends)[1]
        else:
            row = len(rows)
            rows.append([])
        rows[row].append(bar)
        heapq.heappush(ends, (bar.end, row))
    return rows


def _during(grid: Grid, slots: Flags, kind: str, details: str) -> list[Bar]:
    return [Bar(start, end, kind, details) for start, end in grid.stretches(slots)]


def _without_crew(factory: Factory) -> dict[int | None, Flags]:
    """By machine: the slots in which a resource that all of its tasks use has no capacity."""
    needs: dict[int | None, set[int]] = {}
    for mode in (mode for task in factory.tasks for mode in task.modes):
        used = {resource for resource, _ in mode.uses}
        needs[mode.machine] = needs.get(mode.machine, used) & used
    away = [resource.capacity == 0 for resource in (factory.stated or factory).resources]
    return {machine: np.any([away[each] for each in own], axis=0) for machine, own in needs.items() if own}


def tracks_of(factory: Factory, result: Result, entries: Sequence[Entry]) -> list[Track]:
    """One for each machine, as many as it takes for the tasks that have none, and one for each crew that goes home."""
    grid, on, colours = factory.grid, defaultdict[str | None, list[Bar]](list), colours_of(entries)
    running_at_start, tasks = set(), {task.id: task for task in factory.tasks}
    for entry in entries:
        task = tasks[entry.task.id]
        on[entry.task.machine] += (bars := _task_bars(grid, task, entry, colours.get(entry.task.order)))
        if (min(bar.start for bar in bars) < 0 or task.is_actual) and bars[-1].end > 0:
            running_at_start.add(entry.task.machine)
    tracks, events, unmanned = [], {machine.id: machine.events for machine in result.machines}, _without_crew(factory)
    for index, machine in enumerate(factory.machines):
        away = _during(grid, machine.closed, "closed", f"{machine.id} is unavailable")
        away += _during(
            grid, unmanned.get(index, machine.closed) & ~machine.closed, "unmanned", f"{machine.id} has no crew"
        )
        is_on = machine.id in running_at_start or bool(machine.switching and machine.switching.on_at_start)
        idling, chores = _events(grid, machine, events.get(machine.id, []), is_on)
        tracks.append(Track(machine.id, away + idling + on[machine.id] + chores))
    tracks += [Track(NO_MACHINE * (index == 0), bars) for index, bars in enumerate(_stacked(on[None]))]
    for resource in (factory.stated or factory).resources:
        if away := _during(grid, resource.capacity == 0, "unmanned", f"No {resource.id} is there"):
            tracks.append(Track(resource.id, away))
    return tracks


def closed_slots(factory: Factory, tracks: Sequence[Track]) -> Flags:
    """Those in which no machine can work, and nothing happens."""
    grid, unmanned = factory.grid, _without_crew(factory)
    closed = np.full(grid.slots, bool(factory.machines))
    for index, machine in enumerate(factory.machines):
        closed &= machine.closed | unmanned.get(index, False)
    resting = ("closed", "unmanned", "pause", "on")
    closed &= ~grid.touched_by(bar[:2] for track in tracks for bar in track.bars if bar.kind not in resting)
    return closed
