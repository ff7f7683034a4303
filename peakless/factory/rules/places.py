"""Each task by itself: its grid, its window and its pieces."""

from collections.abc import Iterator
from itertools import pairwise

from peakless.factory import words
from peakless.factory.factory import NEVER, Placement
from peakless.factory.grid import Grid
from peakless.factory.rules.wording import violation
from peakless.factory.runs import Run
from peakless.schema.check import Rule, Violation


def misplaced(grid: Grid, run: Run, placement: Placement) -> Iterator[Violation]:
    task = run.task

    def broken(rule: Rule, time: int, fault: str) -> Violation:
        return violation(grid, rule, [task.id], time, fault)

    if task.fixed:
        if placement != task.fixed:
            place = f"{words.when(grid, task.fixed.start)} in mode {task.fixed.mode}"
            yield broken("fixed", run.start, f"it is fixed at {place}")
        return
    if task.open_modes is not None:
        if run.start != task.earliest_start or placement.mode not in task.open_modes:
            place = f"{words.when(grid, task.earliest_start)} in one of modes {list(task.open_modes)}"
            yield broken("fixed", run.start, f"it is fixed at {place}")
        return
    if run.start % grid.slot or (len(run.pieces) > 1 and any(start % grid.slot for start, _ in run.pieces)):
        yield broken("grid", run.start, "it does not start on a slot boundary")
    if run.start < 0:
        yield broken("horizon", run.start, "it starts before the horizon")
    if run.end > grid.end:
        yield broken("horizon", run.end, "it ends after the horizon")
    yield from outside_window(grid, run)
    if task.piece < NEVER and (fault := _badly_cut(grid, run)):
        yield broken("pieces", run.start, fault)


def outside_window(grid: Grid, run: Run) -> Iterator[Violation]:
    task = run.task

    def broken(rule: Rule, time: int, fault: str) -> Violation:
        return violation(grid, rule, [task.id], time, fault)

    if run.start < task.earliest_start:
        early = words.how_long(grid, task.earliest_start - run.start)
        yield broken("earliest_start", run.start, f"it starts {early} before its earliest start")
    if run.start > task.latest_start:
        late = words.how_long(grid, run.start - task.latest_start)
        yield broken("latest_start", run.start, f"it starts {late} after its latest start")
    if run.end > task.latest_end:
        late = words.how_long(grid, run.end - task.latest_end)
        yield broken("latest_end", run.end, f"it ends {late} after its latest end")


def _badly_cut(grid: Grid, run: Run) -> str | None:
    piece, duration = run.task.piece, run.mode.duration
    if run.pieces[0][0] != run.start:
        return "its first run does not begin at its start"
    if any(later[0] < earlier[1] for earlier, later in pairwise(run.pieces)):
        return "its runs overlap"
    if (worked := sum(end - start for start, end in run.pieces)) != duration:
        return f"its runs last {words.how_long(grid, worked)} in all, and it needs {words.how_long(grid, duration)}"
    if any(end - start != piece for start, end in run.pieces[:-1]):
        return f"each run but its last must be whole pieces of {words.how_long(grid, piece)}"
    return None
