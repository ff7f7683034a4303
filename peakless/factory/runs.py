"""A schedule as the stretches of real time that its tasks run: the view of the checker and the bill."""

from typing import NamedTuple

from peakless.factory.factory import Factory, Mode, Schedule, Task


class Run(NamedTuple):
    task: Task
    mode: Mode
    start: int
    end: int


def runs_of(factory: Factory, schedule: Schedule) -> dict[int, Run]:
    """By the index of the task."""
    runs = {}
    for index, (task, placement) in enumerate(zip(factory.tasks, schedule, strict=True)):
        if placement is not None:
            mode = task.modes[placement.mode]
            runs[index] = Run(task, mode, placement.start, placement.start + mode.duration)
    return runs


def makespan(factory: Factory, schedule: Schedule) -> int:
    """Ticks from the planned start to the last end. Of a fixed task, only the part in the horizon counts."""
    end = factory.grid.end
    inside = (run for run in runs_of(factory, schedule).values() if run.start < end or run.end == end)
    return max([0, *(min(run.end, end) for run in inside)])


def fixed_makespan(factory: Factory) -> int:
    return makespan(factory, [task.fixed for task in factory.tasks])
