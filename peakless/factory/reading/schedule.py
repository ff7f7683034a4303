"""Reads a caller's schedule for a factory."""

from collections.abc import Sequence

from peakless.errors import quoted, refusal
from peakless.factory.factory import NEVER, Factory, Placement, Schedule, Switch, Task
from peakless.factory.grid import Grid, Stretch
from peakless.factory.reading.names import Names, read_each
from peakless.factory.reading.tasks import read_place
from peakless.factory.runs import cut_into_pieces
from peakless.schema.scheduled import ScheduledMachine, ScheduledTask


def read_schedule(
    entries: Sequence[ScheduledTask], listed: Sequence[ScheduledMachine], skipped: Sequence[str], factory: Factory
) -> Schedule:
    """A fixed task that is left out stands where it is fixed. An actual one does in any case."""
    grid, tasks = factory.grid, Names("task", [task.id for task in factory.tasks])
    machines = Names("machine", [machine.id for machine in factory.machines])
    placed: dict[int, Placement] = {}
    switches: dict[int, list[Switch]] = {}

    def place(entry: ScheduledTask, pointer: str) -> None:
        index = tasks.index(entry.id, f"{pointer}/id")
        if index in placed:
            raise refusal(f"{pointer}/id", f"Task {quoted(entry.id)} is scheduled twice. Keep one entry.")
        task = factory.tasks[index]
        if task.is_actual and task.fixed:
            placed[index] = task.fixed
            return
        start, modes = read_place(task, entry, grid, machines, pointer)
        if task.fixed and task.fixed.mode in modes:
            modes = (task.fixed.mode,)
        if len(modes) > 1:
            raise refusal(f"{pointer}/mode", f"Task {quoted(entry.id)} has several modes that fit. Say which.")
        placed[index] = Placement(modes[0], start, _pieces(task, entry, grid, pointer) if task.piece < NEVER else ())

    def switch(entry: ScheduledMachine, pointer: str) -> None:
        index = machines.index(entry.id, f"{pointer}/id")
        if index in switches:
            raise refusal(f"{pointer}/id", f"Machine {quoted(entry.id)} is listed twice. Keep one entry.")
        switches[index] = []
        for number, event in enumerate(entry.events):
            at = f"{pointer}/events/{number}"
            if event.kind == "changeover":
                continue
            if factory.machines[index].switching is None:
                mend = "Remove this, or give the machine a `start_up`."
                raise refusal(f"{at}/kind", f"Machine {quoted(entry.id)} is always on. {mend}")
            switches[index].append(Switch(event.kind, grid.read_writable(event.start, f"{at}/start")))

    read_each(entries, "/schedule", place)
    read_each(listed, "/machines", switch)
    orders = Names("order", list(dict.fromkeys(task.order for task in factory.tasks if task.order is not None)))
    read_each(skipped, "/skipped", orders.index)
    placements = [placed.get(index, task.fixed) for index, task in enumerate(factory.tasks)]
    return Schedule(placements, switches, tuple(dict.fromkeys(skipped)))


def _pieces(task: Task, entry: ScheduledTask, grid: Grid, pointer: str) -> tuple[Stretch, ...]:
    runs, left = [], 2 * task.modes[0].duration + grid.end
    for number, run in enumerate(entry.runs):
        at = f"{pointer}/runs/{number}"
        start, end = grid.read_writable(run.start, f"{at}/start"), grid.read_writable(run.end, f"{at}/end")
        if end <= start:
            raise refusal(f"{at}/end", "This is not after its start. Swap them, or mend the date.")
        if (left := left - (end - start)) < 0:
            raise refusal(f"{at}/end", "The runs are far longer than the task. Mend the date.")
        runs.append((start, end))
    return cut_into_pieces(sorted(runs), task.piece)
