"""Reads tasks, their modes and the precedences between them."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from graphlib import CycleError, TopologicalSorter
from itertools import groupby

from peakless.errors import quoted, refusal
from peakless.factory import words
from peakless.factory.factory import NEVER, NO_FAMILY, Factory, Mode, Phase, Placement, Precedence, Task
from peakless.factory.grid import Grid
from peakless.factory.reading.horizon import read_lowest_limit, read_step
from peakless.factory.reading.machines import read_closed
from peakless.factory.reading.names import Names, read_each
from peakless.factory.reading.replanning import with_facts
from peakless.factory.runs import run_of
from peakless.schema import tasks as schema
from peakless.schema.problem import Problem
from peakless.schema.scheduled import ScheduledTask

_MOST_CYCLE_STEPS = 20
_MODE_FIELDS = tuple(schema.Mode.model_fields)


class TaskReader:
    def __init__(self, problem: Problem, grid: Grid, machines: Names, resources: Names, stocks: Names) -> None:
        self._problem, self._grid = problem, grid
        self._now = grid.read(problem.horizon.start, "/horizon/start")
        self._machines, self._resources, self._stocks = machines, resources, stocks

    def read(self, task: schema.Task, pointer: str) -> Task:
        hour = self._grid.clock.hour
        read = Task(
            task.id,
            self._modes(task, pointer),
            self._time(task.earliest_start, -NEVER, f"{pointer}/earliest_start"),
            self._time(task.latest_start, NEVER, f"{pointer}/latest_start"),
            self._time(task.latest_end, NEVER, f"{pointer}/latest_end"),
            self._time(task.due, NEVER, f"{pointer}/due"),
            task.late_cost / hour,
            0.0 if task.due is None else task.early_cost / hour,
            task.family or NO_FAMILY,
            task.pause,
            order=task.order,
        )
        if task.piece is not None:
            piece = self._piece(task, read_step(self._grid.clock, task.piece, f"{pointer}/piece"), f"{pointer}/piece")
            return read._replace(piece=piece) if piece < read.modes[0].duration else read
        if task.actual is not None:
            start, modes = read_place(read, task.actual, self._grid, self._machines, f"{pointer}/actual")
            now = 0 if task.pause and self._is_paused_until_the_start(read.modes[modes[0]]) else self._now
            place = Placement(modes[0], start)
            return with_facts(read, task.actual, place, len(modes), now, self._grid, f"{pointer}/actual")
        return read if task.fixed is None else self._fix(read, task.fixed, f"{pointer}/fixed")

    def _is_paused_until_the_start(self, mode: Mode) -> bool:
        """In the slot that `horizon.start` lies in, if that is off the grid."""
        if self._now >= 0:
            return False
        before = replace(self._grid, origin=self._grid.origin - self._grid.slot, slots=1)
        for index, _ in mode.uses:
            resource = self._problem.resources[index]
            limits = [(limit, limit.capacity) for limit in resource.limits]
            if not read_lowest_limit(resource.capacity, limits, before, f"/resources/{index}/limits")[0]:
                return True
        machine = mode.machine
        return machine is not None and read_closed(self._problem.machines[machine], before, f"/machines/{machine}")[0]

    def _time(self, time: int | datetime | None, default: int, pointer: str) -> int:
        return default if time is None else self._grid.read(time, pointer)

    def _modes(self, task: schema.Task, pointer: str) -> tuple[Mode, ...]:
        if task.modes is None:
            return (self._mode(task, pointer),)
        for field in _MODE_FIELDS:
            # Zero is the default of `cost`, written out.
            if (value := getattr(task, field)) is not None and (value or field not in ("cost", "takes", "gives")):
                raise refusal(f"{pointer}/{field}", f"A task with `modes` gives `{field}` in each mode. Move it.")
        return tuple(self._mode(mode, f"{pointer}/modes/{index}") for index, mode in enumerate(task.modes))

    def _mode(self, mode: schema.Task | schema.Mode, pointer: str) -> Mode:
        machine, usual, least = None, 0.0, 0.0
        if mode.machine is not None:
            machine = self._machines.index(mode.machine, f"{pointer}/machine")
            usual, least = self._problem.machines[machine].power or 0.0, self._problem.machines[machine].idle_power
        phases: tuple[Phase, ...] = ()
        if mode.profile is not None:
            phases = self._phases(mode, least, pointer)
            duration, power = sum(each.duration for each in phases), max((each.power for each in phases), default=least)
        elif mode.duration is None:
            others = "or `modes`" if isinstance(mode, schema.Task) else "as each mode does"
            raise refusal(f"{pointer}/duration", f"A task needs a `duration` or a `profile`, {others}.")
        else:
            duration = self._grid.clock.length(mode.duration, f"{pointer}/duration")
            power = max(mode.power if mode.power is not None and "power" in mode.model_fields_set else usual, least)
        return Mode(
            duration,
            power,
            machine,
            self._resources.amounts(mode.uses, pointer, "uses"),
            phases if len(phases) > 1 else (),
            mode.cost or 0.0,
            self._stocks.amounts(mode.takes, pointer, "takes"),
            self._stocks.amounts(mode.gives, pointer, "gives"),
        )

    def _phases(self, mode: schema.Task | schema.Mode, least: float, pointer: str) -> tuple[Phase, ...]:
        """Without empty ones, and with equal neighbours made one."""
        if mode.duration is not None or mode.power:
            field = "power" if mode.duration is None else "duration"
            raise refusal(f"{pointer}/{field}", f"`profile` takes the place of `{field}`. Remove one of them.")
        phases = [
            Phase(self._grid.clock.length(each.duration, f"{pointer}/profile/{index}/duration"), max(each.power, least))
            for index, each in enumerate(mode.profile or ())
        ]
        if sum(phase.duration for phase in phases) > NEVER // 4:
            raise refusal(f"{pointer}/profile", "Its phases are too long together. Check their unit.")
        alike = groupby((phase for phase in phases if phase.duration), lambda phase: phase.power)
        return tuple(Phase(sum(phase.duration for phase in run), power) for power, run in alike)

    def _piece(self, task: schema.Task, piece: int, pointer: str) -> int:
        grid = self._grid
        modes: Sequence[schema.Mode | schema.Task] = task.modes or [task]
        if piece % grid.slot:
            slot = words.how_long(grid, grid.slot)
            raise refusal(pointer, f"Pieces are whole slots. Give a multiple of {slot}, or shorten horizon.slot.")
        clashes = {
            "several modes": len(modes) > 1,
            "a `profile`": modes[0].profile is not None,
            "`pause`": task.pause,
            "`fixed`": task.fixed is not None,
            "`actual` (give it the work that is left instead)": task.actual is not None,
        }
        for clash in filter(clashes.get, clashes):
            raise refusal(pointer, f"A task in pieces cannot have {clash}. Remove one of the two.")
        return piece

    def _fix(self, task: Task, fixed: schema.Fixed, pointer: str) -> Task:
        start, modes = read_place(task, fixed, self._grid, self._machines, pointer)
        task = task._replace(earliest_start=-NEVER, latest_start=NEVER, latest_end=NEVER)
        if len(modes) == 1:
            return task._replace(fixed=Placement(modes[0], start))
        return task._replace(earliest_start=start, latest_start=start, open_modes=modes)


def require_known_modes(factory: Factory) -> None:
    """A fixed task whose mode is open holds whole slots. Fixed tasks meet in real time, so it must not matter."""
    grid, tasks = factory.grid, factory.tasks
    entered_late = {task.fixed.start // grid.slot for task in tasks if task.fixed and task.fixed.start % grid.slot}
    for index, task in enumerate(tasks):
        if task.open_modes is None:
            continue
        start, fault = task.earliest_start, None
        ends = [run_of(factory, task, Placement(mode, start)).end for mode in task.open_modes]
        if start % grid.slot or start < 0 or max(ends) > grid.end:
            fault = "is off the grid or reaches outside the horizon"
        elif any(end % grid.slot and end // grid.slot in entered_late for end in ends):
            fault = "may end in a slot in which another fixed task starts"
        if fault:
            mend = "so its mode must be known. Add `machine` or `mode`."
            raise refusal(f"/tasks/{index}/fixed", f"This task {fault}, {mend}")


def read_place(
    task: Task, place: schema.Fixed | schema.Actual | ScheduledTask, grid: Grid, machines: Names, pointer: str
) -> tuple[int, tuple[int, ...]]:
    """The start, and the modes that agree with the given machine and mode."""
    start = grid.read_writable(place.start, f"{pointer}/start")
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


def read_precedences(
    precedences: Sequence[schema.Precedence], tasks: Sequence[Task], names: Names, grid: Grid
) -> list[Precedence]:
    def read(precedence: schema.Precedence, pointer: str) -> Precedence:
        min_gap, max_gap = precedence.min_gap, precedence.max_gap
        arc = Precedence(
            names.index(precedence.before, f"{pointer}/before"),
            names.index(precedence.after, f"{pointer}/after"),
            0 if min_gap is None else grid.clock.length(min_gap, f"{pointer}/min_gap"),
            NEVER if max_gap is None else grid.clock.length(max_gap, f"{pointer}/max_gap"),
            precedence.same_machine,
            precedence.hold,
            precedence.wait_cost / grid.clock.hour,
        )
        for task in (tasks[arc.before], tasks[arc.after]) if arc.same_machine else ():
            if all(mode.machine is None for mode in task.modes):
                fault = f"Task {quoted(task.id)} runs on no machine. Give it one, or remove this."
                raise refusal(f"{pointer}/same_machine", fault)
        return arc

    arcs = read_each(precedences, "/precedences", read)
    graph = TopologicalSorter[int]()
    for arc in arcs:
        graph.add(arc.after, arc.before)
    try:
        graph.prepare()
    except CycleError as error:
        cycle = error.args[1]
        closing = next(index for index, arc in enumerate(arcs) if [arc.before, arc.after] == cycle[-2:])
        steps = [quoted(names.ids[task]) for task in cycle]
        if len(steps) > _MOST_CYCLE_STEPS:
            steps[_MOST_CYCLE_STEPS - 2 : -2] = ["..."]
        message = f"These precedences form a cycle: {' -> '.join(steps)}. Remove one of them."
        raise refusal(f"/precedences/{closing}", message) from None
    return arcs
