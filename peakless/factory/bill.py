"""What a schedule costs. Plain code: it shares nothing with the compiler or the search."""

import math
from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Area, DemandCharge, Factory, Schedule
from peakless.factory.grid import Grid
from peakless.factory.runs import Run, runs_of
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
    runs = runs_of(factory, schedule).values()
    load = factory.site.base_load - factory.site.generation
    resource_use: dict[int, Floats] = defaultdict(lambda: np.zeros(grid.slots))
    for run in runs:
        _add_mean(load, grid, run, run.mode.power)
        for resource, amount in run.mode.uses:
            _add_mean(resource_use[resource], grid, run, amount)

    bought = np.maximum(load, 0)
    energy_costs, billed_up_to = np.zeros((2, grid.slots))
    for area in sorted(tariff.areas, key=lambda area: area.above):
        slots = area.slots
        below_it = np.minimum(bought[slots], area.above) - billed_up_to[slots]
        energy_costs[slots] += below_it * tariff.prices[slots] + _part_in(area, bought) * area.price
        billed_up_to[slots] = np.minimum(bought[slots], area.up_to)
    energy_costs += (bought - billed_up_to) * tariff.prices
    used = ((area, _part_in(area, bought).sum()) for area in tariff.areas)
    areas = [AreaUse(energy=tidy(part * grid.slot_hours), cost=tidy(part * area.price)) for area, part in used]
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
    }
    parts = {name: tidy(part) for name, part in parts.items()}
    cost = Cost(total=tidy(math.fsum(parts.values())), currency=tariff.currency, **parts)
    return Bill(cost, load, energy_costs + export_costs, areas)


def energy_of(run: Run, grid: Grid) -> float:
    inside = max(0, min(run.end, grid.end) - max(run.start, 0))
    return tidy(run.mode.power * inside / grid.clock.hour)


def _add_mean(means: Floats, grid: Grid, run: Run, amount: float) -> None:
    slots = grid.touched(run.start, run.end)
    if slots.stop == 0:
        return
    means[slots.start + 1 : slots.stop - 1] += amount
    for edge in {slots.start, slots.stop - 1}:
        overlap = min(run.end, (edge + 1) * grid.slot) - max(run.start, edge * grid.slot)
        means[edge] += amount * (overlap / grid.slot)


def _part_in(area: Area, load: Floats) -> Floats:
    return np.clip(load[area.slots], area.above, area.up_to) - area.above


def _demand_cost(charge: DemandCharge, bought: Floats) -> float:
    loads = bought.tolist()
    peak = max((math.fsum(loads[first:end]) / (end - first) for first, end in pairwise(charge.edges)), default=0)
    return charge.price * max(0.0, peak - charge.peak_so_far)
