"""A schedule as the stretches of real time that its tasks run: the view of the checker and the bill."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from peakless.factory.factory import NEVER, Factory, Mode, Placement, Schedule, Task
from peakless.factory.grid import Stretch, joined

Draw = tuple[int, int, float]
"""A start, an end and an amount."""


class Run(NamedTuple):
    task: Task
    mode: Mode
    start: int
    end: int
    pieces: Sequence[Stretch]
    """When it keeps its machine, pauses included."""
    work: Sequence[Stretch]

    @property
    def has_begun(self) -> bool:
        """Before the horizon."""
        return self.start < 0 or self.task.is_actual

    def using(self, amount: float) -> list[Draw]:
        return [(start, end, amount) for start, end in self.work]

    def power(self, less: float = 0.0) -> list[Draw]:
        return list(self._phases(less)) if self.mode.phases else self.using(self.mode.power - less)

    def _phases(self, less: float) -> Iterator[Draw]:
        work = iter(self.work)
        now, stop = next(work)
        for left, power in self.mode.phases:
            while left > stop - now:
                if now < stop:
                    yield now, stop, power - less
                left -= stop - now
                now, stop = next(work)
            yield now, now + left, power - less
            now += left


def runs_of(factory: Factory, schedule: Schedule) -> dict[int, Run]:
    """By the index of the task."""
    pairs = enumerate(zip(factory.tasks, schedule.placements, strict=True))
    return {index: run_of(factory, task, placement) for index, (task, placement) in pairs if placement is not None}


def run_of(factory: Factory, task: Task, placement: Placement) -> Run:
    mode, start = task.modes[placement.mode], placement.start
    work: Sequence[Stretch] = ((start, start + mode.duration),)
    if task.piece < NEVER:
        pieces = placement.pieces or cut_into_pieces(work, task.piece)
        return Run(task, mode, start, pieces[-1][1], pieces, joined(pieces))
    if task.pause and mode.duration:
        work = _around_pauses(factory, mode, start, has_begun=start < 0 or task.is_actual)
        return Run(task, mode, start, work[-1][1], ((start, work[-1][1]),), work)
    return Run(task, mode, start, start + mode.duration, work, work)


def cut_into_pieces(work: Iterable[Stretch], piece: int) -> tuple[Stretch, ...]:
    return tuple((at, min(at + piece, end)) for start, end in work for at in range(start, end, piece))


def _around_pauses(factory: Factory, mode: Mode, start: int, *, has_begun: bool) -> list[Stretch]:
    """Outside the horizon nothing is closed. It works in the slot where it starts, even if that breaks a rule."""
    pauses, slot = factory.pauses(mode), factory.grid.slot
    unbroken_until = 0 if has_begun else (start // slot + 1) * slot
    work, now, left = [], start, mode.duration
    for stop, resume in islice(pauses, bisect_right(pauses, unbroken_until, key=lambda pause: pause[1]), None):
        stop = max(stop, unbroken_until)
        if now + left <= stop:
            break
        work += [(now, stop)] * (now < stop)
        now, left = resume, left - (stop - now)
    return [*work, (now, now + left)]


def makespan(factory: Factory, schedule: Schedule) -> int:
    """Ticks from the planned start to the last end. Of a fixed task, only the part in the horizon counts."""
    end = factory.grid.end
    inside = (run for run in runs_of(factory, schedule).values() if run.start < end or run.end == end)
    return max([0, *(min(run.end, end) for run in inside)])


def fixed_makespan(factory: Factory) -> int:
    return makespan(factory, factory.fixed_schedule())
