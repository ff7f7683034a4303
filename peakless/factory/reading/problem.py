"""Reads a whole Problem, and a schedule for it."""

from collections.abc import Sequence

import numpy as np

from peakless.arrays import Floats
from peakless.errors import InvalidRequest, quoted, refusal
from peakless.factory.factory import Factory, Machine, Placement, Resource, Schedule, Site, count_placements
from peakless.factory.grid import Grid
from peakless.factory.reading.horizon import read_grid, read_interval, read_lowest_limit, read_series, require_values
from peakless.factory.reading.names import Names, read_each
from peakless.factory.reading.tariff import read_areas, read_tariff
from peakless.factory.reading.tasks import (
    TaskReader,
    read_place,
    read_precedences,
    require_known_modes_beside_fixed_tasks,
)
from peakless.schema import problem as schema
from peakless.schema.check import ScheduledTask
from peakless.settings import Settings


def read_problem(problem: schema.Problem, settings: Settings) -> Factory:
    settings.enforce("max_tasks", len(problem.tasks), "tasks", "/tasks", "Plan fewer at once.")
    settings.enforce("max_time_limit", problem.options.time_limit, "seconds", "/options/time_limit", "Lower it.")
    if problem.tariff is None and problem.objective == "cost":
        raise refusal("/tariff", 'The cost objective needs a tariff. Add one, or set objective to "makespan".')
    grid = read_grid(problem, settings)
    settings.enforce(
        "max_resource_slots",
        (len(problem.machines) + len(problem.resources)) * grid.slots,
        "slots of machines and resources",
        "/machines",
        "Leave out those that no task uses, or use longer slots.",
    )
    machines = Names("machine", [machine.id for machine in problem.machines])
    resources = Names("resource", [resource.id for resource in problem.resources])
    task_names = Names("task", [task.id for task in problem.tasks])
    tasks = read_each(problem.tasks, "/tasks", TaskReader(grid, machines, resources).read)
    settings.enforce(
        "max_placements",
        count_placements(tasks, grid),
        "placements (task x mode x start)",
        "/tasks",
        "Narrow the windows, or use longer slots.",
    )
    require_known_modes_beside_fixed_tasks(tasks, grid)
    site = _read_site(problem.site, grid)
    return Factory(
        grid,
        read_tariff(problem.tariff, grid, site, tasks),
        site,
        read_each(problem.machines, "/machines", lambda each, at: _read_machine(each, grid, at)),
        read_each(problem.resources, "/resources", lambda each, at: _read_resource(each, grid, at)),
        tasks,
        read_precedences(problem.precedences, task_names, grid),
    )


def read_nested_problem(problem: schema.Problem, settings: Settings) -> Factory:
    """For a request that holds its problem under `problem`."""
    try:
        return read_problem(problem, settings)
    except InvalidRequest as error:
        raise error.under("/problem") from None


def read_schedule(entries: Sequence[ScheduledTask], factory: Factory) -> Schedule:
    """A fixed task that is left out stands where it is fixed."""
    tasks = Names("task", [task.id for task in factory.tasks])
    machines = Names("machine", [machine.id for machine in factory.machines])
    placed: dict[int, Placement] = {}

    def place(entry: ScheduledTask, pointer: str) -> None:
        index = tasks.index(entry.id, f"{pointer}/id")
        if index in placed:
            raise refusal(f"{pointer}/id", f"Task {quoted(entry.id)} is scheduled twice. Keep one entry.")
        task = factory.tasks[index]
        start, modes = read_place(task, entry, factory.grid, machines, pointer)
        if task.fixed and task.fixed.mode in modes:
            modes = (task.fixed.mode,)
        if len(modes) > 1:
            raise refusal(f"{pointer}/mode", f"Task {quoted(entry.id)} has several modes that fit. Say which.")
        placed[index] = Placement(modes[0], start)

    read_each(entries, "/schedule", place)
    return [placed.get(index, task.fixed) for index, task in enumerate(factory.tasks)]


def _read_site(site: schema.Site, grid: Grid) -> Site:
    def power_series(series: float | schema.Steps, field: str) -> Floats:
        pointer = f"/site/{field}"
        given = series.values if isinstance(series, schema.Steps) else [series]
        if min(given) < 0:
            place = f"/values/{given.index(min(given))}" if isinstance(series, schema.Steps) else ""
            raise refusal(pointer + place, "A power cannot be negative. Draw is `base_load`, supply `generation`.")
        values = read_series(series, grid, pointer)
        require_values(np.isnan(values), grid, pointer, "value", "Cover the horizon, with zeros if need be.")
        return values

    limits = [(limit, limit.power_limit) for limit in site.limits]
    return Site(
        read_lowest_limit(site.power_limit, limits, grid, "/site/limits"),
        power_series(site.base_load, "base_load"),
        power_series(site.generation, "generation"),
    )


def _read_machine(machine: schema.Machine, grid: Grid, pointer: str) -> Machine:
    closed = (
        grid.touched(*read_interval(interval, grid, f"{pointer}/unavailable/{index}"))
        for index, interval in enumerate(machine.unavailable)
    )
    return Machine(machine.id, tuple(closed))


def _read_resource(resource: schema.Resource, grid: Grid, pointer: str) -> Resource:
    limits = [(limit, limit.capacity) for limit in resource.limits]
    return Resource(
        resource.id,
        read_lowest_limit(resource.capacity, limits, grid, f"{pointer}/limits"),
        read_areas(resource.areas, grid, grid.slot_hours, f"{pointer}/areas"),
    )
