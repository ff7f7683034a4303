"""What a schedule costs. Plain code: it shares nothing with the search."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Area, DemandCharge, Factory, Schedule
from peakless.factory.grid import Grid
from peakless.factory.loads import User, machine_loads, power_users, resource_users
from peakless.factory.runs import Run
from peakless.factory.timeline import Timeline, timeline_of
from peakless.schema.result import AreaUse, Cost


class Bill(NamedTuple):
    cost: Cost
    load: Floats
    slot_costs: Floats
    areas: list[AreaUse]


def tidy(value: float, beside: float = 0.0) -> float:
    """Drops float noise, so that 0.1 + 0.2 is billed as 0.3. A difference has the noise of what it stands `beside`."""
    if abs(beside) > abs(value):
        value = round(value, 13 - math.floor(math.log10(abs(beside))))
    return float(f"{value:.14g}") + 0.0


def bill(factory: Factory, schedule: Schedule) -> Bill:
    grid, tariff = factory.grid, factory.tariff
    timeline = timeline_of(factory, schedule)
    runs, load = timeline.runs.values(), factory.site.base_load - factory.site.generation
    load += machine_loads(factory, timeline).mean
    _add_means(load, grid, power_users(factory, timeline))
    resource_use = {
        resource: _add_means(np.zeros(grid.slots), grid, users)
        for resource, users in resource_users(grid, timeline).items()
        if factory.resources[resource].areas
    }

    bought = np.maximum(load, 0)
    energy_costs, billed_up_to = np.zeros((2, grid.slots))
    for area in sorted(tariff.areas, key=lambda area: area.above):
        slots = area.slots
        below_it = np.minimum(bought[slots], area.above) - billed_up_to[slots]
        energy_costs[slots] += below_it * tariff.prices[slots] + _part_in(area, bought) * area.price
        billed_up_to[slots] = np.minimum(bought[slots], area.up_to)
    energy_costs += (bought - billed_up_to) * tariff.prices
    export_costs = np.minimum(load, 0) * tariff.export_prices

    parts = {
        "energy": math.fsum(energy_costs),
        "export": math.fsum(export_costs),
        "demand": math.fsum(_demand_cost(charge, bought) for charge in tariff.demand_charges),
        "resources": math.fsum(
            _part_in(area, use).sum() * area.price
            for resource, use in resource_use.items()
            for area in factory.resources[resource].areas
        ),
        "lateness": math.fsum(run.task.late_cost * max(0, run.end - run.task.due) for run in runs),
        "machines": math.fsum(_machine_costs(timeline)),
        "waiting": math.fsum(_waiting_costs(factory, timeline.runs)),
        "moves": math.fsum(_move_costs(factory, schedule)),
        "skipped": math.fsum(factory.skip_costs.get(order, 0.0) for order in schedule.skipped),
    }
    parts = {name: tidy(part) for name, part in parts.items()}
    cost = Cost(total=tidy(math.fsum(parts.values())), currency=tariff.currency, **parts)
    return Bill(cost, load, energy_costs + export_costs, _area_uses(tariff.areas, bought, grid))


def energy_of(run: Run, grid: Grid) -> float:
    inside = (power * max(0, min(end, grid.end) - max(start, 0)) for start, end, power in run.power())
    return tidy(math.fsum(inside) / grid.clock.hour)


def _add_means(means: Floats, grid: Grid, users: Sequence[User]) -> Floats:
    for user in users:
        for start, end, amount in user.draws:
            slots = grid.touched(start, end)
            if slots.stop:
                means[slots.start + 1 : slots.stop - 1] += amount
                for edge in {slots.start, slots.stop - 1}:
                    overlap = min(end, (edge + 1) * grid.slot) - max(start, edge * grid.slot)
                    means[edge] += amount * user.share * (overlap / grid.slot)
    return means


def _machine_costs(timeline: Timeline) -> Iterator[float]:
    yield from (run.mode.cost for run in timeline.runs.values() if not run.has_begun)
    yield from (event.chore.cost for path in timeline.paths for event in path.events)


def _waiting_costs(factory: Factory, runs: dict[int, Run]) -> Iterator[float]:
    yield from (run.task.early_cost * max(0, run.task.due - run.end) for run in runs.values())
    for arc in factory.precedences:
        if arc.wait_cost and arc.before in runs and arc.after in runs:
            yield arc.wait_cost * max(0, runs[arc.after].start - runs[arc.before].end - arc.min_gap)


def _move_costs(factory: Factory, schedule: Schedule) -> Iterator[float]:
    for task, placement in zip(factory.tasks, schedule.placements, strict=True):
        if task.former is not None and placement is not None and task.is_moved(placement.mode, placement.start):
            yield factory.move_cost + factory.shift_cost * abs(placement.start - task.former.start)


def electricity_of(cost: Cost) -> float:
    return cost.energy + cost.export + cost.demand


def _area_uses(areas: Sequence[Area], bought: Floats, grid: Grid) -> list[AreaUse]:
    """One for each area of the request."""
    parts: dict[int, list[tuple[float, float]]] = defaultdict(list)
    for area in areas:
        part = _part_in(area, bought).sum()
        parts[area.number].append((part * grid.slot_hours, part * area.price))
    sums = (map(math.fsum, zip(*own, strict=True)) for own in parts.values())
    return [AreaUse(energy=tidy(energy), cost=tidy(cost)) for energy, cost in sums]


def _part_in(area: Area, load: Floats) -> Floats:
    return np.clip(load[area.slots], area.above, area.up_to) - area.above


def _demand_cost(charge: DemandCharge, bought: Floats) -> float:
    metered = charge.interval_at >= 0
    intervals = charge.interval_at[metered]
    peak = float((np.bincount(intervals, bought[metered]) / np.bincount(intervals)).max(initial=0))
    return charge.price * max(0.0, peak - charge.peak_so_far)
