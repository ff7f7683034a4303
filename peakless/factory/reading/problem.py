"""Reads a whole Problem."""

import numpy as np

from peakless.arrays import Floats
from peakless.errors import InvalidRequest, refusal
from peakless.factory.factory import Factory, Resource, Site
from peakless.factory.facts import yielding_to_facts
from peakless.factory.grid import Grid
from peakless.factory.reading import sizes
from peakless.factory.reading.horizon import read_grid, read_lowest_limit, read_series, require_values
from peakless.factory.reading.machines import read_machine
from peakless.factory.reading.names import Names, read_each
from peakless.factory.reading.replanning import read_skip_costs, with_former_places
from peakless.factory.reading.stocks import read_stocks
from peakless.factory.reading.tariff import read_areas, read_tariff
from peakless.factory.reading.tasks import TaskReader, read_precedences, require_known_modes
from peakless.schema import problem as schema
from peakless.schema.intervals import Steps
from peakless.settings import Settings


def read_problem(problem: schema.Problem, settings: Settings) -> Factory:
    sizes.require_few_entries(problem, settings)
    settings.enforce("max_time_limit", problem.options.time_limit, "seconds", "/options/time_limit", "Lower it.")
    if problem.tariff is None and problem.objective == "cost":
        raise refusal("/tariff", 'The cost objective needs a tariff. Add one, or set objective to "makespan".')
    grid = read_grid(problem, settings)
    sizes.require_few_rows(problem, grid, settings)
    machine_names = Names("machine", [machine.id for machine in problem.machines])
    resource_names = Names("resource", [resource.id for resource in problem.resources])
    stock_names = Names("stock", [stock.id for stock in problem.stocks])
    task_names = Names("task", [task.id for task in problem.tasks])
    reader = TaskReader(problem, grid, machine_names, resource_names, stock_names)
    tasks = read_each(problem.tasks, "/tasks", reader.read)
    sizes.require_few_placements(tasks, grid, settings)
    if (previous := problem.previous) is not None:
        tasks = with_former_places(tasks, previous, machine_names.ids, grid)
    site = _read_site(problem.site, grid)
    machines = read_each(problem.machines, "/machines", lambda each, at: read_machine(each, grid, resource_names, at))
    factory = Factory(
        grid,
        read_tariff(problem.tariff, grid, site, tasks, machines),
        site,
        machines,
        read_each(problem.resources, "/resources", lambda each, at: _read_resource(each, grid, at)),
        tasks,
        read_precedences(problem.precedences, tasks, task_names, grid),
        read_stocks(problem.stocks, tasks, grid),
        read_skip_costs(problem),
        *((previous.move_cost, previous.shift_cost / grid.clock.hour) if previous else (0.0, 0.0)),
    )
    sizes.require_few_combinations(factory, settings)
    sizes.require_few_holds(factory, settings)
    require_known_modes(factory)
    return yielding_to_facts(factory)


def read_nested_problem(problem: schema.Problem, settings: Settings) -> Factory:
    """For a request that holds its problem under `problem`."""
    try:
        return read_problem(problem, settings)
    except InvalidRequest as error:
        raise error.under("/problem") from None


def _read_site(site: schema.Site, grid: Grid) -> Site:
    def power_series(series: float | Steps, field: str) -> Floats:
        pointer = f"/site/{field}"
        given = series.values if isinstance(series, Steps) else [series]
        if min(given) < 0:
            place = f"/values/{given.index(min(given))}" if isinstance(series, Steps) else ""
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


def _read_resource(resource: schema.Resource, grid: Grid, pointer: str) -> Resource:
    limits = [(limit, limit.capacity) for limit in resource.limits]
    return Resource(
        resource.id,
        read_lowest_limit(resource.capacity, limits, grid, f"{pointer}/limits"),
        read_areas(resource.areas, grid, grid.slot_hours, f"{pointer}/areas"),
    )
