"""Why tasks cannot keep their windows and gaps, even with no limit on machines, power or resources."""

from collections.abc import Sequence
from datetime import timedelta
from graphlib import TopologicalSorter
from typing import NamedTuple

from peakless.factory import words
from peakless.factory.factory import NEVER, Factory, Precedence, Task
from peakless.factory.grid import Grid
from peakless.factory.runs import run_of
from peakless.schema.times import format_duration

_MINUTE, _SECOND = 60_000_000, 1_000_000
_MOST_GAPS_TRIED = 50


class _Earliest(NamedTuple):
    start: int
    end: int
    cause: Precedence | None
    """What keeps it from starting sooner, if not its own window."""


def mistimed(part: Factory) -> str | None:
    return _between_boundaries(part) or _gaps_at_odds(part) or _too_late(part)


def softer(part: Factory) -> str:
    """A sentence to append, where it is true: tasks that are fixed, and those that they wait for, must run."""
    must_run = {index for index, task in enumerate(part.tasks) if task.fixed or task.open_modes}
    into = _arcs_into(part)
    for task in reversed(_in_order(part)):
        must_run |= {arc.before for arc in into[task] if task in must_run}
    if len(must_run) == len(part.tasks):
        return ""
    return (
        " With `due` in place of a deadline, or a `skip_cost` on an order, "
        "there would be a plan that shows what is late or left out."
    )


def _name(part: Factory, task: int) -> str:
    return words.named("task", [part.tasks[task].id])


def _durations(part: Factory, task: Task) -> list[int]:
    if task.fixed:
        return [run_of(part, task, task.fixed).end - task.fixed.start]
    return [task.modes[number].duration for number in task.open_modes or range(len(task.modes))]


def _gaps_at_odds(part: Factory) -> str | None:
    """A longest gap that is shorter than its own least, or than what must happen in between."""
    grid = part.grid
    order, into = _in_order(part), _arcs_into(part)
    for arc in [arc for arc in part.precedences if arc.max_gap < NEVER][:_MOST_GAPS_TRIED]:
        ends = {arc.before: 0}
        for task in order:
            starts = [ends[each.before] + each.min_gap for each in into[task] if each.before in ends]
            if starts and task == arc.after and (needed := max(starts)) > arc.max_gap:
                return words.sentence(
                    f"{_name(part, arc.after)} must start within {words.how_long(grid, arc.max_gap)} "
                    f"of the end of {_name(part, arc.before)}, but the tasks and gaps between them take "
                    f"{words.how_long(grid, needed)}. "
                    f"Raise that `max_gap` by {words.how_long(grid, needed - arc.max_gap)}"
                )
            if starts:
                ends[task] = max(starts) + min(_durations(part, part.tasks[task]))
    return None


def _between_boundaries(part: Factory) -> str | None:
    """A gap that no slot boundary lies in."""
    grid = part.grid
    for arc in (arc for arc in part.precedences if arc.min_gap <= arc.max_gap and not part.tasks[arc.after].fixed):
        before = part.tasks[arc.before]
        ends = [duration + (before.fixed.start if before.fixed else 0) for duration in _durations(part, before)]
        waits = [arc.min_gap + -(end + arc.min_gap) % grid.slot for end in ends]
        if min(waits) > arc.max_gap:
            slot = _finer_slot(grid, [(end + arc.min_gap, end + arc.max_gap) for end in ends])
            mend = f"Set `horizon.slot` to {format_duration(slot)}, or raise" if slot else "Raise"
            return words.sentence(
                f"{_name(part, arc.after)} must start within {words.how_long(grid, arc.max_gap)} of the end of "
                f"{_name(part, arc.before)}, but on a grid of {words.how_long(grid, grid.slot)} its first start comes "
                f"{words.how_long(grid, min(waits))} after that end. {mend} that `max_gap` to "
                f"{words.how_long(grid, min(waits))}"
            )
    return None


def _finer_slot(grid: Grid, ranges: Sequence[tuple[int, int]]) -> timedelta | None:
    """The longest part of the slot that has a boundary in one of the ranges."""
    for unit in (_MINUTE, _SECOND):
        for slot in range(min(grid.slot - 1, 1_440 * unit) // unit * unit, 0, -unit):
            if grid.slot % slot == 0 and any(low + -low % slot <= high for low, high in ranges):
                return timedelta(microseconds=slot)
    return None


def _arcs_into(part: Factory) -> list[list[Precedence]]:
    into: list[list[Precedence]] = [[] for _ in part.tasks]
    for arc in part.precedences:
        into[arc.after].append(arc)
    return into


def _in_order(part: Factory) -> list[int]:
    graph = TopologicalSorter[int](dict.fromkeys(range(len(part.tasks)), ()))
    for arc in part.precedences:
        graph.add(arc.after, arc.before)
    return list(graph.static_order())


def _earliest(part: Factory) -> dict[int, _Earliest]:
    """By the least gaps. A fixed task's is where it would have to be, which may be later than it is."""
    grid, earliest, into = part.grid, dict[int, _Earliest](), _arcs_into(part)
    for index in _in_order(part):
        task = part.tasks[index]
        own = task.fixed.start if task.fixed else max(task.earliest_start, 0)
        causes: list[tuple[int, Precedence | None]] = [
            (earliest[arc.before].end + arc.min_gap, arc) for arc in into[index]
        ]
        start, cause = max([(own, None), *causes], key=lambda each: each[0])
        start = start if task.fixed else grid.slots_for(start) * grid.slot
        earliest[index] = _Earliest(start, start + min(_durations(part, task)), cause)
    return earliest


def _too_late(part: Factory) -> str | None:
    grid, earliest = part.grid, _earliest(part)
    for index, (start, end, _) in earliest.items():
        task = part.tasks[index]
        limits = [
            ("start", start, task.latest_start, "its `latest_start`"),
            ("end", end, task.latest_end, "its `latest_end`"),
        ]
        limits += [("end", end, grid.end, "`horizon.end`")]
        if task.fixed or task.open_modes:
            limits = [("start", start, task.fixed.start if task.fixed else task.latest_start, "its `fixed` start")]
        for verb, soonest, limit, field in limits:
            if soonest > limit:
                return words.sentence(
                    f"{_name(part, index)} cannot {verb} before {words.when(grid, soonest)}, "
                    f"{_because(part, earliest, index)}, but {field} is {words.when(grid, limit)}. "
                    f"Move that {words.how_long(grid, soonest - limit)} later"
                ) + softer(part)
    for arc in part.precedences:
        before = part.tasks[arc.before]
        last_start = before.fixed.start if before.fixed else before.latest_start
        last_end = last_start + max(_durations(part, before))
        last_end = (
            last_end
            if before.fixed
            else min(NEVER if before.pause or before.piece < NEVER else last_end, before.latest_end, grid.end)
        )
        if (gap := earliest[arc.after].start - last_end) > arc.max_gap:
            return words.sentence(
                f"{_name(part, arc.before)} ends by {words.when(grid, last_end)}, and {_name(part, arc.after)} "
                f"cannot start before {words.when(grid, earliest[arc.after].start)}, but their `max_gap` is "
                f"{words.how_long(grid, arc.max_gap)}. Raise it by {words.how_long(grid, gap - arc.max_gap)}"
            )
    return None


def _because(part: Factory, earliest: dict[int, _Earliest], last: int) -> str:
    chain = [last]
    while (cause := earliest[chain[-1]].cause) is not None:
        chain.append(cause.before)
    grid, first = part.grid, earliest[chain[-1]].start
    needed, ids = words.how_long(grid, earliest[last].end - first), [part.tasks[task].id for task in reversed(chain)]
    if len(chain) == 1:
        return f"as it takes {needed} and its first start on the grid is {words.when(grid, first)}"
    return f"as {words.named('task', ids)} take {needed} in a row from {words.when(grid, first)}"
