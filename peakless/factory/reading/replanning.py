"""Reads what has happened, what was planned before, and which orders may be left out."""

from collections.abc import Iterable, Iterator, Sequence

from peakless.errors import quoted, refusal, suggestion
from peakless.factory import words
from peakless.factory.factory import NEVER, Former, Phase, Placement, Task
from peakless.factory.grid import Grid
from peakless.factory.reading.names import Names, read_each
from peakless.schema.problem import Order, Previous, Problem
from peakless.schema.scheduled import ScheduledTask
from peakless.schema.tasks import Actual


def with_facts(task: Task, actual: Actual, place: Placement, choices: int, now: int, grid: Grid, pointer: str) -> Task:
    """`choices` is how many modes fit what it says. `now` is the horizon's start as it was asked for."""
    if choices > 1:
        raise refusal(pointer, f"Task {quoted(task.id)} has several modes that fit. Add `machine` or `mode`.")
    if place.start > 0:
        mend = "For a task that has not begun, use `fixed`."
        raise refusal(f"{pointer}/start", f"This is after the planned start, {words.when(grid, 0)}. {mend}")
    mode = task.modes[place.mode]
    phases = list(mode.phases or [Phase(mode.duration, mode.power)])
    if actual.end is not None and actual.remaining is not None:
        raise refusal(f"{pointer}/remaining", "Give either `end` or `remaining`. Remove one of them.")
    if actual.end is not None:
        if (duration := grid.read_writable(actual.end, f"{pointer}/end") - place.start) < 0:
            raise refusal(f"{pointer}/end", "This is before its start. Swap them, or mend the date.")
        phases = list(_lasting(phases, duration))
    elif actual.remaining is not None:
        left = list(_lasting(reversed(phases), grid.clock.length(actual.remaining, f"{pointer}/remaining")))[::-1]
        phases = [Phase(max(0, now - place.start), (left or phases)[0].power), *left]
    phases = [phase for phase in phases if phase.duration]
    mode = mode._replace(
        duration=sum(phase.duration for phase in phases),
        power=max((phase.power for phase in phases), default=mode.power),
        phases=tuple(phases) if len({phase.power for phase in phases}) > 1 else (),
    )
    modes = tuple(mode if number == place.mode else each for number, each in enumerate(task.modes))
    return task._replace(modes=modes, fixed=place, is_actual=True, pause=task.pause and actual.remaining is not None)


def _lasting(phases: Iterable[Phase], duration: int) -> Iterator[Phase]:
    """Cut short, or with the last one stretched."""
    *earlier, last = phases
    for phase in [*earlier, last._replace(duration=NEVER)]:
        if duration > 0:
            yield phase._replace(duration=min(phase.duration, duration))
        duration -= phase.duration


def read_skip_costs(problem: Problem) -> dict[str, float]:
    Names("order", [order.id for order in problem.orders])
    named = dict.fromkeys(task.order for task in problem.tasks if task.order is not None)

    def check(order: Order, pointer: str) -> None:
        if order.id not in named:
            mend = suggestion(order.id, named) or " Give it to its tasks as their `order`, or remove it."
            raise refusal(f"{pointer}/id", f"No task names order {quoted(order.id)}.{mend}")
        if order.skip_cost is not None and problem.objective == "makespan":
            raise refusal(
                f"{pointer}/skip_cost", 'The makespan objective leaves nothing out. Remove this, or use "cost".'
            )

    read_each(problem.orders, "/orders", check)
    return {order.id: order.skip_cost for order in problem.orders if order.skip_cost is not None}


def with_former_places(tasks: Sequence[Task], previous: Previous, machines: Sequence[str], grid: Grid) -> list[Task]:
    movable = {task.id: task for task in tasks if not task.fixed and not task.open_modes}
    formers: dict[str, Former] = {}

    def read(entry: ScheduledTask, pointer: str) -> None:
        if entry.id in formers:
            raise refusal(f"{pointer}/id", f"Task {quoted(entry.id)} is listed twice. Keep one entry.")
        start = grid.read(entry.start, f"{pointer}/start")
        if (task := movable.get(entry.id)) is None:
            return
        names = [None if mode.machine is None else machines[mode.machine] for mode in task.modes]
        # A result has null for no machine, and always a mode. With neither, the machine is not known.
        is_known = entry.machine is not None or ("mode" in entry.model_fields_set and None in names)
        if not is_known and entry.mode is not None and entry.mode < len(names):
            modes = [number for number, name in enumerate(names) if name == names[entry.mode]]
        else:
            modes = [number for number, name in enumerate(names) if name == entry.machine or not is_known]
        runs = entry.runs if task.piece < NEVER else []
        work = [(grid.read(run.start, f"{pointer}/runs"), grid.read(run.end, f"{pointer}/runs")) for run in runs]
        formers[entry.id] = Former(start, tuple(sorted(modes, key=lambda number: number != entry.mode)), tuple(work))

    read_each(previous.tasks, "/previous/tasks", read)
    return [task._replace(former=formers.get(task.id)) for task in tasks]
