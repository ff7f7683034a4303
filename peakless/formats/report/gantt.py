"""The Gantt chart: a row for each machine, and as many as it takes for the tasks that have none."""

import heapq
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from peakless.factory.factory import Factory, Machine, Task
from peakless.factory.grid import Grid
from peakless.formats.report.axes import LEFT, x_of
from peakless.formats.summary import length, moment
from peakless.schema.result import MachineEvent, PlannedRun, PlannedTask, Result
from peakless.schema.times import Time

_TALLEST_ROW, _LOWEST_LABELLED_ROW, _LOWEST_ROW = 30, 14, 4
_COMFORTABLE_HEIGHT = 420
_LETTER_WIDTH = 6.6


class Bar(NamedTuple):
    x: float
    width: float
    kind: str
    label: str
    details: str


class Lane(NamedTuple):
    y: float
    height: float
    name: str
    label: str
    bars: list[Bar]


def _fitted(text: str, width: float) -> str:
    """As much as fits; nothing, if too little would be left to tell tasks apart."""

    def size(part: str) -> float:
        wide = sum(unicodedata.east_asian_width(letter) in "WF" or letter in "MW@%" for letter in part)
        return _LETTER_WIDTH * (len(part) + 0.8 * wide + 0.2 * sum(map(str.isupper, part)))

    text = text[:200]
    if size(text) <= width:
        return text
    while text and size(text + "…") > width:
        text = text[:-1]
    return text + "…" if len(text) >= 5 else ""


def _spanning(grid: Grid, start: Time, end: Time, kind: str, label: str, details: Sequence[str]) -> Bar:
    left, right = (x_of(grid, grid.read(time, "")) for time in (start, end))
    width = max(round(right - left, 2), 1.5)
    return Bar(left, width, kind, _fitted(label, width - 6), "\n".join(details))


def _bars(factory: Factory, task: Task, planned: PlannedTask) -> list[Bar]:
    """One for each run, and one for each pause."""
    grid, mode = factory.grid, task.modes[planned.mode]
    units = (" kW", " kWh") if grid.clock.is_calendar else ("", "")
    kind = "late" if grid.read(planned.end, "") > task.due else "fixed" if task.fixed else "task"
    runs = planned.runs or [PlannedRun(start=planned.start, end=planned.end)]
    details = [
        planned.id,
        f"{moment(planned.start)} to {moment(planned.end)}" + f", in {len(runs)} runs" * (len(runs) > 1),
        *([f"on {planned.machine}"] if planned.machine else []),
        f"power {'up to ' * bool(mode.phases)}{mode.power:,.6g}{units[0]}, energy {planned.energy:,.6g}{units[1]}",
        *([f"late by {length(planned.late_by)}"] if planned.late_by else [kind] if kind != "task" else []),
        *(["moved"] if planned.moved else []),
    ]
    pauses = [(earlier.end, later.start) for earlier, later in pairwise(runs)] if task.pause else []
    return [_spanning(grid, *pause, "pause", "", [f"{planned.id} pauses"]) for pause in pauses] + [
        _spanning(grid, run.start, run.end, kind, planned.id, details) for run in runs
    ]


def _events(grid: Grid, machine: Machine, events: Sequence[MachineEvent], is_on: bool) -> tuple[list[Bar], list[Bar]]:
    """The stretches in which a machine that is switched is on; and its switches and changeovers."""
    edges = [grid.time_at(0)] * (is_on and machine.switching is not None)
    edges += [each.end if each.kind == "start_up" else each.start for each in events if each.kind != "changeover"]
    stretches = zip(edges[::2], [*edges[1::2], grid.time_at(grid.end)], strict=False)
    on = [_spanning(grid, start, end, "on", "", [f"{machine.id} is on"]) for start, end in stretches if start != end]
    bars = []
    for event in events:
        what = event.kind.replace("_", "-").capitalize() + f" for {event.task}" * (event.task is not None)
        when = moment(event.start) + f" to {moment(event.end)}" * (event.start != event.end)
        kind = "changeover" if event.kind == "changeover" else "switch"
        bars.append(_spanning(grid, event.start, event.end, kind, "", [what, when, f"on {machine.id}"]))
    return on, bars


def _stacked(bars: Sequence[Bar]) -> list[list[Bar]]:
    """In as few rows as keep them from overlapping."""
    rows: list[list[Bar]] = []
    ends: list[tuple[float, int]] = []
    for bar in sorted(bars):
        if ends and ends[0][0] <= bar.x + 0.05:
            row = heapq.heappop(ends)[1]
        else:
            row = len(rows)
            rows.append([])
        rows[row].append(bar)
        heapq.heappush(ends, (bar.x + bar.width, row))
    return rows


def gantt_lanes(factory: Factory, result: Result) -> list[Lane]:
    grid, on = factory.grid, defaultdict[str | None, list[Bar]](list)
    running_at_start = set()
    tasks = {task.id: task for task in factory.tasks}
    for task, each in ((tasks[each.id], each) for each in result.tasks):
        start, end = grid.read(each.start, ""), grid.read(each.end, "")
        if end >= 0 and start <= grid.end:
            on[each.machine] += _bars(factory, task, each)
            running_at_start |= {each.machine} if (start < 0 or task.is_actual) and end > 0 else set()
    rows, events = [], {machine.id: machine.events for machine in result.machines}
    for machine in factory.machines:
        edges = [(x_of(grid, start), x_of(grid, end)) for start, end in grid.stretches(machine.closed)]
        closed = [
            Bar(left, round(right - left, 2), "closed", "", f"{machine.id} is unavailable") for left, right in edges
        ]
        is_on = machine.id in running_at_start or bool(machine.switching and machine.switching.on_at_start)
        idling, chores = _events(grid, machine, events.get(machine.id, []), is_on)
        rows.append((machine.id, closed + idling + on[machine.id] + chores))
    rows += [("No machine" if index == 0 else "", bars) for index, bars in enumerate(_stacked(on[None]))]

    lanes, y = [], 0.0
    fair = min(_TALLEST_ROW, _COMFORTABLE_HEIGHT // max(len(rows), 1))
    for name, bars in rows:
        height = max(fair, _LOWEST_LABELLED_ROW if name else _LOWEST_ROW)
        shown = bars if height >= _LOWEST_LABELLED_ROW else [bar._replace(label="") for bar in bars]
        lanes.append(Lane(y, height, name, _fitted(name, LEFT - 10), shown))
        y += height
    return lanes
