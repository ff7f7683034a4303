"""The limits on a request's size. Each is checked before the work that it guards."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, get_args

from pydantic import BaseModel

from peakless.factory.factory import Factory, Task
from peakless.factory.grid import Grid
from peakless.schema.intervals import Interval
from peakless.schema.problem import Problem
from peakless.settings import Settings

# So that a flood of weekly intervals is refused before the horizon is read.
_FEWEST_DAYS = 10


def member(holder: Any, name: str) -> Any:
    """Of a model, or of JSON that may be anything."""
    if isinstance(holder, dict):
        return holder.get(name)
    return getattr(holder, "from_" if name == "from" else name, None) if isinstance(holder, BaseModel) else None


def _items(holder: Any, *path: str) -> list[Any]:
    """Those of the lists at the end of the path."""
    found = member(holder, path[0])
    items = found if isinstance(found, list) else [] if found is None else [found]
    return items if len(path) == 1 else [each for item in items for each in _items(item, *path[1:])]


def _paths_to_intervals(annotation: Any) -> Iterator[tuple[str, ...]]:
    if not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        yield from (path for inner in get_args(annotation) for path in _paths_to_intervals(inner))
    elif issubclass(annotation, Interval):
        yield ()
    else:
        for name, field in annotation.model_fields.items():
            yield from ((name, *path) for path in _paths_to_intervals(field.annotation))


_INTERVAL_PATHS = tuple(_paths_to_intervals(Problem))


def require_few_entries(problem: object, settings: Settings) -> None:
    """For a Problem, or the JSON of one that is not yet checked."""
    settings.enforce("max_tasks", len(_items(problem, "tasks")), "tasks", "/tasks", "Plan fewer at once.")
    settings.enforce("max_stocks", len(_items(problem, "stocks")), "stocks", "/stocks", "Leave some out.")
    former = len(_items(problem, "previous", "tasks"))
    settings.enforce("max_tasks", former, "tasks", "/previous/tasks", "Leave out those that are done.")
    changeovers = len(_items(problem, "machines", "changeovers"))
    mend = "Let one entry with no `from` or `to` stand for many."
    settings.enforce("max_changeovers", changeovers, "changeovers", "/machines", mend)
    phases = len(_items(problem, "tasks", "profile")) + len(_items(problem, "tasks", "modes", "profile"))
    settings.enforce("max_phases", phases, "phases", "/tasks", "Merge phases of like power.")
    require_few_weekly_intervals(problem, 0, settings)


def require_few_weekly_intervals(problem: object, days: int, settings: Settings) -> None:
    count = 0
    for path in _INTERVAL_PATHS:
        count += max(days, _FEWEST_DAYS) * sum(member(each, "from") is not None for each in _items(problem, *path))
        what = f"weekly intervals times days (at least {_FEWEST_DAYS})"
        settings.enforce("max_weekly_intervals", count, what, f"/{path[0]}", "Merge some, or shorten the horizon.")


def require_few_rows(problem: Problem, grid: Grid, settings: Settings) -> None:
    in_pieces = sum(task.piece is not None for task in problem.tasks)
    settings.enforce(
        "max_resource_slots",
        (len(problem.machines) + len(problem.resources) + len(problem.stocks) + in_pieces) * grid.slots,
        "slots of machines, resources, stocks and tasks in pieces",
        "/machines",
        "Leave out those that no task uses, or use longer slots.",
    )


def require_few_placements(tasks: Sequence[Task], grid: Grid, settings: Settings) -> None:
    cut = [(task.piece_count, index) for index, task in enumerate(tasks) if task.piece_count > 1]
    if cut:
        settings.enforce(
            "max_pieces", sum(count for count, _ in cut), "pieces", f"/tasks/{max(cut)[1]}/piece", "Use longer ones."
        )
    what, mend = "placements (task x mode x start)", "Narrow the windows, or use longer slots."
    settings.enforce("max_placements", sum(_placements(tasks, grid)), what, "/tasks", mend)


def _placements(tasks: Sequence[Task], grid: Grid) -> Iterator[int]:
    for task in tasks:
        if task.piece_count > 1:
            yield task.piece_count * len(range(grid.slots)[grid.touched(task.earliest_start, task.latest_end)])
        elif not task.fixed:
            yield from (len(task.starts(mode, grid)) for mode in range(len(task.modes)))


def require_few_combinations(factory: Factory, settings: Settings) -> None:
    families: dict[int, set[str]] = defaultdict(set)
    pauses = 0
    for task in factory.tasks:
        for mode in task.modes:
            if mode.machine is not None and factory.machines[mode.machine].changeovers:
                families[mode.machine].add(task.family)
            if task.pause and not task.fixed:
                stops = factory.pauses(mode)
                # A task is broken once by each stop that it spans.
                spanned = 1 + min(len(stops), len(stops) * mode.duration // factory.grid.end)
                met = sum(task.earliest_start < end and start < task.latest_end for start, end in stops)
                pauses += met * (spanned + len(mode.phases))
                what, mend = "pauses (mode x closed stretch x part)", "Narrow the windows, or merge short breaks."
                settings.enforce("max_pauses", pauses, what, "/tasks", mend)
    pairs = sum(len(own) ** 2 for own in families.values())
    what = "pairs of families on machines with changeovers"
    settings.enforce("max_family_pairs", pairs, what, "/machines", "Give tasks that change over alike one family.")


def require_few_holds(factory: Factory, settings: Settings) -> None:
    """Each takes a row for each machine that it may keep, and every mode on that machine has a part in it."""
    modes_on = Counter(mode.machine for task in factory.tasks for mode in task.modes for _ in range(task.piece_count))
    holders = (factory.tasks[arc.before] for arc in factory.precedences if arc.hold)
    optional = factory.optional_orders()
    voidable = (arc for arc in factory.precedences if factory.is_voidable(arc, optional))
    between_orders = sum(1 + bool(arc.wait_cost) * max(0, -arc.min_gap) // factory.grid.end for arc in voidable)
    what = "slots of precedences into orders that may be left out"
    settings.enforce(
        "max_resource_slots", between_orders * factory.grid.slots, what, "/precedences", "Plan fewer at once."
    )
    held = [machine for task in holders for machine in {mode.machine for mode in task.modes}]
    mend = "Plan fewer at once, or give the tasks that hold fewer machines."
    settings.enforce("max_resource_slots", len(held) * factory.grid.slots, "slots of holds", "/precedences", mend)
    what = "modes on machines that are held, summed over the holds"
    settings.enforce("max_held_modes", sum(modes_on[machine] for machine in held), what, "/precedences", mend)
