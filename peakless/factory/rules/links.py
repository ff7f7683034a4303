"""Precedences: their gaps, `same_machine` and `hold`."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache
from itertools import accumulate, islice, takewhile

from peakless.factory import words
from peakless.factory.factory import Factory
from peakless.factory.grid import Grid
from peakless.factory.rules.wording import violation
from peakless.factory.runs import Run
from peakless.factory.timeline import Path, Timeline
from peakless.schema.check import Violation


def broken_links(factory: Factory, timeline: Timeline) -> Iterator[Violation]:
    grid, runs = factory.grid, timeline.runs

    @cache
    def occupants(machine: int) -> _Occupants:
        return _Occupants(grid, timeline.paths[machine])

    for arc in factory.precedences:
        if arc.before not in runs or arc.after not in runs:
            continue
        before, after = runs[arc.before], runs[arc.after]
        gap, pair, machine = after.start - before.end, [before.task.id, after.task.id], before.mode.machine
        if gap < arc.min_gap:
            fault = f"the second starts {words.how_long(grid, arc.min_gap - gap)} too soon after the first"
            yield violation(grid, "min_gap", pair, after.start, fault)
        if gap > arc.max_gap:
            fault = f"the second starts {words.how_long(grid, gap - arc.max_gap)} too long after the first"
            yield violation(grid, "max_gap", pair, after.start, fault)
        if arc.same_machine and (machine is None or machine != after.mode.machine):
            yield violation(grid, "same_machine", pair, after.start, "they must run on one machine")
        if arc.hold and machine is not None and (intruder := occupants(machine).first_between(before, after)):
            name, (time, other) = factory.machines[machine].id, intruder
            fault = f"the first holds {words.named('machine', [name])} until the second starts, but the third takes it"
            yield violation(grid, "hold", [*pair, other.task.id], time, fault, machine=name)


class _Occupants:
    """The tasks on one machine, and their changeovers."""

    def __init__(self, grid: Grid, path: Path) -> None:
        changing = [
            (slot * grid.slot, (slot + 1) * grid.slot, event.stint.run)
            for event in path.changeovers
            for slot in event.slots
            if event.stint
        ]
        self._grid, self._stays = (
            grid,
            sorted(
                [*(each for each in path.stints if not each.run.task.is_actual), *changing], key=lambda stay: stay[0]
            ),
        )
        self._latest_ends = list(accumulate((end for _, end, _ in self._stays), max))

    def first_between(self, before: Run, after: Run) -> tuple[int, Run] | None:
        """Inside the horizon."""
        begin, end = max(before.end, 0), min(after.start, self._grid.end)
        # A movable task takes all of each slot that it touches.
        slot_begins = begin - begin % self._grid.slot
        later = islice(self._stays, bisect_right(self._latest_ends, slot_begins), None)
        for start, stop, run in takewhile(lambda stay: max(stay[0], begin) < end, later):
            if stop > (begin if run.task.fixed or run is before else slot_begins) and run is not after:
                return max(start, begin), run
        return None
