"""Says in a planner's words why a part of a factory has no schedule."""

from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np

from peakless.arrays import Floats
from peakless.factory import words
from peakless.factory.factory import NEVER, TOLERANCE, Factory, Task
from peakless.factory.runs import run_of
from peakless.search.conflict.parts import Limit


def describe(part: Factory, limits: Sequence[Limit]) -> str:
    if not part.tasks:
        return _base_load_too_high(part) or _no_path(part, limits)
    if not limits:
        return _too_little_time(part)
    if any(limit.kind == "stock" for limit in limits):
        return _no_arrangement(part, limits)
    return _too_large(part, limits) or _too_much_work(part, limits) or _no_arrangement(part, limits)


def _window(part: Factory, task: Task) -> tuple[int, int]:
    if task.fixed:
        return task.fixed.start, run_of(part, task, task.fixed).end
    longest = NEVER if task.pause or task.piece < NEVER else max(mode.duration for mode in task.modes)
    end = min(task.latest_end, task.latest_start + longest, part.grid.end)
    return min(max(task.earliest_start, 0), part.grid.end), max(end, 0)


def _span(part: Factory) -> tuple[int, int]:
    starts, ends = zip(*(_window(part, task) for task in part.tasks), strict=True)
    return min(starts), max(ends)


def _between(part: Factory) -> str:
    start, end = _span(part)
    return f"between {words.when(part.grid, start)} and {words.when(part.grid, end)}"


def _tasks(part: Factory) -> str:
    return words.named("task", [task.id for task in part.tasks])


def _need(part: Factory) -> str:
    return f"{_tasks(part)} {'needs' if len(part.tasks) == 1 else 'need'}"


def _shortest(task: Task) -> int:
    return task.modes[task.fixed.mode].duration if task.fixed else min(mode.duration for mode in task.modes)


def _names(part: Factory, limits: Sequence[Limit]) -> str:
    machines = [part.machines[limit.number].id for limit in limits if limit.kind == "machine"]
    resources = [part.resources[limit.number].id for limit in limits if limit.kind == "resource"]
    stocks = [part.stocks[limit.number].id for limit in limits if limit.kind == "stock"]
    kinds = (("machine", machines), ("resource", resources), ("stock", stocks))
    names = [words.named(noun, ids) for noun, ids in kinds if ids]
    return words.series(names + ["the power limit"] * (Limit("power") in limits))


def _room(part: Factory, limit: Limit) -> Floats:
    if limit.kind == "power":
        return part.site.power_limit - part.site.base_load
    if limit.kind == "resource":
        return part.resources[limit.number].capacity
    return np.where(part.machines[limit.number].closed, 0.0, 1.0)


def _no_path(part: Factory, limits: Sequence[Limit]) -> str:
    if any(limit.kind == "stock" for limit in limits):
        return words.sentence(f"{_names(part, limits)} cannot be kept within its limits. Widen them, or add tasks")
    return words.sentence(
        f"even with no task, the switches that are asked for cannot be made with {_names(part, limits)}. "
        "Check `on_at_start`, `off_at_end` and the length and power of the shut-down"
    )


def _base_load_too_high(part: Factory) -> str | None:
    grid, site = part.grid, part.site
    idling = sum(machine.idle_power for machine in part.machines if machine.switching is None)
    if not (too_high := site.base_load + idling > site.power_limit * (1 + TOLERANCE)).any():
        return None
    slot, subject = int(too_high.argmax()), "The base load" + " with the idling machines" * bool(idling)
    return (
        f"{subject} of {words.power(grid, site.base_load[slot] + idling)} is above the power limit of "
        f"{words.power(grid, site.power_limit[slot])} at {words.when(grid, slot * grid.slot)}. Raise the limit."
    )


def _too_little_time(part: Factory) -> str:
    grid, (start, end) = part.grid, _span(part)
    graph = TopologicalSorter[int](dict.fromkeys(range(len(part.tasks)), ()))
    gaps: dict[int, list[tuple[int, int]]] = {task: [] for task in range(len(part.tasks))}
    for arc in part.precedences:
        graph.add(arc.after, arc.before)
        gaps[arc.after].append((arc.before, arc.min_gap))
    done: dict[int, int] = {}
    for task in graph.static_order():
        done[task] = _shortest(part.tasks[task]) + max((done[other] + gap for other, gap in gaps[task]), default=0)
    needed, manner = max(done.values()), ", one after another with their gaps," if part.precedences else ""
    if needed > max(0, end - start):
        return words.sentence(
            f"{_need(part)} {words.how_long(grid, needed)}{manner} but {_between(part)} "
            f"there is room for {words.how_long(grid, max(0, end - start))}. Allow more time"
        )
    if not part.precedences:
        fault = f"{_tasks(part)} has no start on a slot boundary that keeps it inside its window and the horizon"
        return words.sentence(f"{fault}. Widen the window")
    return words.sentence(
        f"{_tasks(part)} cannot keep the gaps of their precedences from any slot boundaries that their windows "
        "and fixed starts allow. Widen a gap or a window"
    )


def _too_large(part: Factory, limits: Sequence[Limit]) -> str | None:
    if len(part.tasks) > 1 or len(limits) > 1 or limits[0].kind == "machine":
        return None
    grid, limit = part.grid, limits[0]
    needed = min(map(limit.taken_by, part.tasks[0].modes))
    most = _room(part, limit)[grid.touched(*_span(part))].max(initial=0)
    if needed <= most * (1 + TOLERANCE):
        return None
    if limit.kind == "power":
        fault = f"draws {words.power(grid, needed)}, but the power limit leaves at most {words.power(grid, most)}"
    else:
        fault = f"takes {words.number(needed)} of {_names(part, limits)}, which has at most {words.number(most)}"
    return words.sentence(f"{_tasks(part)} {fault} {_between(part)}. Raise that, or give the task a smaller mode")


def _too_much_work(part: Factory, limits: Sequence[Limit]) -> str | None:
    """Whether the tasks need more of one resource, or of some machines together, than their time holds."""
    grid, kind = part.grid, limits[0].kind
    is_rough = kind == "power" and any(mode.phases for task in part.tasks for mode in task.modes)
    if (
        is_rough
        or any(task.fixed for task in part.tasks)
        or (len(limits) > 1 and any(each.kind != "machine" for each in limits))
    ):
        return None
    start, end = _span(part)
    slots = grid.touched(-(-start // grid.slot) * grid.slot, end)
    available = sum(_room(part, limit)[slots].sum() for limit in limits)
    needed = sum(
        min(-(-mode.duration // grid.slot) * sum(limit.taken_by(mode) for limit in limits) for mode in task.modes)
        for task in part.tasks
    )
    if needed <= available * (1 + TOLERANCE):
        return None

    def amount(slots: float) -> str:
        if kind == "machine":
            return words.how_long(grid, round(slots) * grid.slot)
        unit = ("kWh" if kind == "power" else "unit-hours") if grid.clock.is_calendar else "unit-slots"
        return f"{words.number(slots * grid.slot_hours)} {unit}"

    rounded = any(mode.duration % grid.slot for task in part.tasks for mode in task.modes)
    source = f"{'under' if kind == 'power' else 'of'} {_names(part, limits)}"
    return words.sentence(
        f"{_need(part)} {amount(needed)}{' in whole slots' * rounded} {source} {_between(part)}, which "
        f"{'have' if len(limits) > 1 else 'has'} {amount(available)}. Allow more time, add capacity, or drop a task"
    )


def _no_arrangement(part: Factory, limits: Sequence[Limit]) -> str:
    fixed = [task.id for task in part.tasks if task.fixed]
    given = [f"the fixed place of {words.named('task', fixed)}"] * bool(fixed)
    given += ["their precedences"] * bool(part.precedences)
    machines = [part.machines[limit.number] for limit in limits if limit.kind == "machine"]
    given += ["the unavailable times"] * any(machine.closed.any() for machine in machines)
    given += ["the switches and their minimum times"] * any(machine.switching for machine in machines)
    given += ["the changeovers"] * any(machine.changeovers for machine in machines)
    reasons = f", given {words.series(given)}" if given else ""
    if len(part.tasks) == 1:
        unbroken = " unbroken" * (not part.tasks[0].pause and part.tasks[0].piece_count == 1)
        fault = f"needs {words.how_long(part.grid, _shortest(part.tasks[0]))}{unbroken}, and finds no such room with"
    else:
        fault = "cannot all fit with"
    return words.sentence(
        f"{_tasks(part)} {fault} {_names(part, limits)} {_between(part)}{reasons}. "
        "Allow more time, add capacity, or move a task"
    )
