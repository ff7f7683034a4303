"""The Gantt chart: a row for each machine, and as many as it takes for the tasks that have none."""

import heapq
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from peakless.factory.factory import Factory, Task
from peakless.formats.report.axes import LEFT, x_of
from peakless.formats.summary import moment
from peakless.schema.result import PlannedTask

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


def _bar(factory: Factory, task: Task, planned: PlannedTask) -> Bar:
    grid, power = factory.grid, task.modes[planned.mode].power
    start, end = grid.read(planned.start, ""), grid.read(planned.end, "")
    units = (" kW", " kWh") if grid.clock.is_calendar else ("", "")
    kind = "late" if end > task.due else "fixed" if task.fixed else "task"
    details = [
        planned.id,
        f"{moment(planned.start)} to {moment(planned.end)}",
        *([f"on {planned.machine}"] if planned.machine else []),
        f"power {power:,.6g}{units[0]}, energy {planned.energy:,.6g}{units[1]}",
        *([kind] if kind != "task" else []),
    ]
    width = max(round(x_of(grid, end) - x_of(grid, start), 2), 1.5)
    return Bar(x_of(grid, start), width, kind, _fitted(planned.id, width - 6), "\n".join(details))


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


def gantt_lanes(factory: Factory, planned: Sequence[PlannedTask]) -> list[Lane]:
    grid, on = factory.grid, defaultdict[str | None, list[Bar]](list)
    for task, each in zip(factory.tasks, planned, strict=True):
        if grid.read(each.end, "") >= 0 and grid.read(each.start, "") <= grid.end:
            on[each.machine].append(_bar(factory, task, each))
    rows = []
    for machine in factory.machines:
        edges = [(x_of(grid, slots.start * grid.slot), x_of(grid, slots.stop * grid.slot)) for slots in machine.closed]
        closed = [
            Bar(left, round(right - left, 2), "closed", "", f"{machine.id} is unavailable") for left, right in edges
        ]
        rows.append((machine.id, closed + on[machine.id]))
    rows += [("No machine" if index == 0 else "", bars) for index, bars in enumerate(_stacked(on[None]))]

    lanes, y = [], 0.0
    fair = min(_TALLEST_ROW, _COMFORTABLE_HEIGHT // max(len(rows), 1))
    for name, bars in rows:
        height = max(fair, _LOWEST_LABELLED_ROW if name else _LOWEST_ROW)
        shown = bars if height >= _LOWEST_LABELLED_ROW else [bar._replace(label="") for bar in bars]
        lanes.append(Lane(y, height, name, _fitted(name, LEFT - 10), shown))
        y += height
    return lanes
