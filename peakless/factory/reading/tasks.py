"""Reads tasks, their modes and the precedences between them."""

from collections.abc import Sequence
from datetime import datetime
from graphlib import CycleError, TopologicalSorter

from peakless.errors import pointer_to, quoted, refusal
from peakless.factory.factory import NEVER, Mode, Placement, Precedence, Task
from peakless.factory.grid import Grid
from peakless.factory.reading.names import Names, read_each
from peakless.schema import problem as schema
from peakless.schema.check import ScheduledTask

_MOST_CYCLE_STEPS = 20


class TaskReader:
    def __init__(self, grid: Grid, machines: Names, resources: Names) -> None:
        self._grid = grid
        self._machines = machines
        self._resources = resources

    def read(self, task: schema.Task, pointer: str) -> Task:
        read = Task(
            task.id,
            self._modes(task, pointer),
            self._time(task.earliest_start, -NEVER, f"{pointer}/earliest_start"),
            self._time(task.latest_start, NEVER, f"{pointer}/latest_start"),
            self._time(task.latest_end, NEVER, f"{pointer}/latest_end"),
            self._time(task.due, NEVER, f"{pointer}/due"),
            task.late_cost / self._grid.clock.hour,
        )
        return read if task.fixed is None else self._fix(read, task.fixed, f"{pointer}/fixed")

    def _time(self, time: int | datetime | None, default: int, pointer: str) -> int:
        return default if time is None else self._grid.read(time, pointer)

    def _modes(self, task: schema.Task, pointer: str) -> tuple[Mode, ...]:
        if task.modes is None:
            return (self._mode(task, pointer),)
        for field in schema.Mode.model_fields:
            if getattr(task, field) is not None:
                raise refusal(f"{pointer}/{field}", f"A task with `modes` gives `{field}` in each mode. Move it.")
        return tuple(self._mode(mode, f"{pointer}/modes/{index}") for index, mode in enumerate(task.modes))

    def _mode(self, mode: schema.Task | schema.Mode, pointer: str) -> Mode:
        if mode.duration is None:
            raise refusal(f"{pointer}/duration", "A task needs a `duration`, or `modes`.")
        uses = (
            (self._resources.index(name, f"{pointer}/uses{pointer_to(name)}"), amount)
            for name, amount in (mode.uses or {}).items()
        )
        return Mode(
            self._grid.clock.length(mode.duration, f"{pointer}/duration"),
            mode.power or 0.0,
            None if mode.machine is None else self._machines.index(mode.machine, f"{pointer}/machine"),
            tuple(sorted(use for use in uses if use[1])) if mode.uses else (),
        )

    def _fix(self, task: Task, fixed: schema.Fixed, pointer: str) -> Task:
        grid = self._grid
        start, modes = read_place(task, fixed, grid, self._machines, pointer)
        task = task._replace(earliest_start=-NEVER, latest_start=NEVER, latest_end=NEVER)
        if len(modes) == 1:
            return task._replace(fixed=Placement(modes[0], start))
        if start % grid.slot or start < 0 or any(start + task.modes[m].duration > grid.end for m in modes):
            raise refusal(
                pointer,
                "This task is off the grid or reaches outside the horizon, so its mode must be known. "
                "Add `machine` or `mode`.",
            )
        return task._replace(earliest_start=start, latest_start=start, open_modes=modes)


def require_known_modes_beside_fixed_tasks(tasks: Sequence[Task], grid: Grid) -> None:
    """A task whose mode is open holds whole slots. Fixed tasks meet in real time, so it must not matter."""
    entered_late = {task.fixed.start // grid.slot for task in tasks if task.fixed and task.fixed.start % grid.slot}
    for index, task in enumerate(tasks):
        ends = (task.earliest_start + task.modes[mode].duration for mode in task.open_modes or ())
        if any(end % grid.slot and end // grid.slot in entered_late for end in ends):
            raise refusal(
                f"/tasks/{index}/fixed",
                "This task may end in a slot in which another fixed task starts, so its mode must be known. "
                "Add `machine` or `mode`.",
            )


def read_place(
    task: Task, place: schema.Fixed | ScheduledTask, grid: Grid, machines: Names, pointer: str
) -> tuple[int, tuple[int, ...]]:
    """The start, and the modes that agree with the given machine and mode."""
    start = grid.clock.writable_instant(place.start, f"{pointer}/start") - grid.origin
    modes = tuple(range(len(task.modes)))
    if place.mode is not None:
        if place.mode not in modes:
            raise refusal(f"{pointer}/mode", f"Task {quoted(task.id)} has modes 0 to {modes[-1]} only.")
        modes = (place.mode,)
    if place.machine is not None:
        machine = machines.index(place.machine, f"{pointer}/machine")
        modes = tuple(mode for mode in modes if task.modes[mode].machine == machine)
        if not modes:
            which = "No mode" if place.mode is None else f"Mode {place.mode}"
            verb = "runs" if place.mode is None else "does not run"
            raise refusal(
                f"{pointer}/machine",
                f"{which} of task {quoted(task.id)} {verb} on {quoted(place.machine)}. Name a machine of its own.",
            )
    return start, modes


def read_precedences(precedences: Sequence[schema.Precedence], tasks: Names, grid: Grid) -> list[Precedence]:
    def read(precedence: schema.Precedence, pointer: str) -> Precedence:
        min_gap, max_gap = precedence.min_gap, precedence.max_gap
        return Precedence(
            tasks.index(precedence.before, f"{pointer}/before"),
            tasks.index(precedence.after, f"{pointer}/after"),
            0 if min_gap is None else grid.clock.length(min_gap, f"{pointer}/min_gap"),
            NEVER if max_gap is None else grid.clock.length(max_gap, f"{pointer}/max_gap"),
        )

    arcs = read_each(precedences, "/precedences", read)
    graph = TopologicalSorter[int]()
    for arc in arcs:
        graph.add(arc.after, arc.before)
    try:
        graph.prepare()
    except CycleError as error:
        cycle = error.args[1]
        closing = next(index for index, arc in enumerate(arcs) if [arc.before, arc.after] == cycle[-2:])
        steps = [quoted(tasks.ids[task]) for task in cycle]
        if len(steps) > _MOST_CYCLE_STEPS:
            steps[_MOST_CYCLE_STEPS - 2 : -2] = ["..."]
        message = f"These precedences form a cycle: {' -> '.join(steps)}. Remove one of them."
        raise refusal(f"/precedences/{closing}", message) from None
    return arcs
