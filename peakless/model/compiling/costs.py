"""Splits the bill into a constant, a cost for each placement, and the hinges that are left."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import TOLERANCE, Area, DemandCharge, Factory, Mode
from peakless.factory.grid import Grid
from peakless.factory.reach import highest_load
from peakless.model.compiling.fixed import POWER, Fixed, idle_power, standing_load
from peakless.model.compiling.items import Item
from peakless.model.compiling.placements import add_drawn_cost
from peakless.model.compiling.takings import Takings, parts_from
from peakless.model.instance import Demand, Meters, Modes, Windows
from peakless.model.uses import Parts


class Bands(NamedTuple):
    """A meter's price at each level of its whole load."""

    below_zero: Floats
    elsewhere: Floats
    areas: Sequence[Area]


class Curve(NamedTuple):
    """One meter's cost in each slot, as a function of what the movable tasks and the chores draw."""

    draw: Floats
    """By mode."""
    parts: Floats
    """As `Takings` lists them."""
    chore_draw: Floats
    reach: Floats
    other_load: Floats
    constant: float
    slope: Floats
    hinges: dict[int, list[tuple[float, float]]]


class Costs(NamedTuple):
    curves: list[Curve]
    metered: list[Curve]
    """Those that are not linear."""
    meters: Meters
    draws: Parts
    demand: Demand

    def add_linear_costs(self, cost: Floats, modes: Modes, windows: Windows) -> None:
        for curve in self.curves:
            add_drawn_cost(cost, modes, windows, curve.draw, _draws([curve], len(curve.draw)), curve.slope)


def compile_costs(
    factory: Factory,
    fixed: Fixed,
    items: Sequence[Item],
    takings: Mapping[int, Takings],
    room: Mapping[int, Floats],
    counts: tuple[int, int],
    further: Sequence[Curve],
) -> Costs:
    """`counts` are those of the modes and of the chores."""
    grid, tariff, free = factory.grid, factory.tariff, np.zeros(factory.grid.slots)

    def curve(resource: int, generation: Floats, bands: Bands) -> Curve:
        def highest(mode: Mode) -> float:
            return mode.power - idle_power(factory, mode) if resource == POWER else mode.use_of(resource)

        reach = highest_load((item.task for item in items), grid, highest) + takings[resource].most_by_chores
        reach, load = np.minimum(reach, room[resource]), standing_load(factory, fixed, resource)[1] - generation
        (whole, parts, chores), slope = takings[resource].tables(), _price_at(bands, load)
        draw, chore_draw = np.zeros(counts[0]), np.zeros(counts[1])
        draw[whole[:, 0].astype(int)], chore_draw[chores[:, 0].astype(int)] = whole[:, 1], chores[:, 2]
        hinges = _hinges(bands, load, reach, slope)
        return Curve(draw, parts, chore_draw, reach, load, _cost_up_to(bands, load), slope, hinges)

    power = curve(POWER, factory.site.generation, Bands(tariff.export_prices, tariff.prices, tariff.areas))
    priced = ((index, each.areas) for index, each in enumerate(factory.resources) if each.areas)
    others = [curve(index, free, Bands(free, free, areas)) for index, areas in priced] + list(further)
    charges = [charge for charge in tariff.demand_charges if _can_cost(charge, power)]
    bent = [each for each in others if each.hinges]
    metered = [power, *bent] if power.hinges or bent or charges else []
    meters, draws = _meters(metered, counts[0], grid), _draws(metered, counts[0])
    return Costs([power, *others], metered, meters, draws, _demand(charges, power, grid))


def _draws(curves: Sequence[Curve], mode_count: int) -> Parts:
    tables = [np.insert(np.delete(each.parts, 5, axis=1), 1, meter, axis=1) for meter, each in enumerate(curves)]
    return parts_from(tables, mode_count)


def _price_at(bands: Bands, load: Floats) -> Floats:
    """Looked up, never summed from differences: those would leave noise, or lose a small price beside a huge one."""
    price = np.where(load < 0, bands.below_zero, bands.elsewhere)
    for slots, above, up_to, own, _ in bands.areas:
        price[slots][(above <= load[slots]) & (load[slots] < up_to)] = own
    return price


def _cost_up_to(bands: Bands, load: Floats) -> float:
    cost, priced = float(bands.below_zero @ np.minimum(load, 0)), np.zeros(len(load))
    for slots, above, up_to, own, _ in sorted(bands.areas, key=lambda area: area.above):
        floor, ceiling = np.clip(load[slots], 0, above), np.clip(load[slots], 0, up_to)
        cost += float(bands.elsewhere[slots] @ (floor - priced[slots])) + own * float((ceiling - floor).sum())
        priced[slots] = ceiling
    return cost + float(bands.elsewhere @ (np.maximum(load, 0) - priced))


def _hinges(bands: Bands, load: Floats, reach: Floats, slope: Floats) -> dict[int, list[tuple[float, float]]]:
    """By slot: how far above `load` the price changes, and by how much."""
    price_from: dict[int, dict[float, float]] = defaultdict(dict)

    def note(slots: slice, level: float, prices: Floats) -> None:
        knot = level - load[slots]
        # A band that ends at the limit is passed by the tolerance alone, which is not worth a hinge.
        for index in np.flatnonzero((knot > 0) & (knot < reach[slots] * (1 - 2 * TOLERANCE))).tolist():
            price_from[slots.start + index][knot[index]] = prices[index]

    note(slice(0, len(load)), 0.0, bands.elsewhere)
    for slots, above, up_to, own, _ in sorted(bands.areas, key=lambda area: area.above):
        note(slots, above, np.full(slots.stop - slots.start, own))
        note(slots, up_to, bands.elsewhere[slots])
    hinges = {}
    for slot, prices in price_from.items():
        steps = pairwise([(0.0, slope[slot]), *sorted(prices.items())])
        hinges[slot] = [(knot, price - before) for (_, before), (knot, price) in steps if price != before]
    return {slot: own for slot, own in hinges.items() if own}


def _meters(curves: Sequence[Curve], mode_count: int, grid: Grid) -> Meters:
    depth = max((len(hinges) for curve in curves for hinges in curve.hinges.values()), default=0)
    draw, reach = np.zeros((mode_count, len(curves))), np.zeros((len(curves), grid.slots))
    knot, kink = np.zeros((2, len(curves), grid.slots, depth))
    for meter, curve in enumerate(curves):
        draw[:, meter], reach[meter], knot[meter] = curve.draw, curve.reach, curve.reach[:, None]
        for slot, hinges in curve.hinges.items():
            knot[meter, slot, : len(hinges)], kink[meter, slot, : len(hinges)] = zip(*hinges, strict=True)
    return Meters(draw, reach, knot, kink)


def _can_cost(charge: DemandCharge, power: Curve) -> bool:
    metered = (power.reach + power.other_load)[charge.interval_at >= 0]
    return charge.price > 0 and bool(metered.max(initial=-np.inf) > charge.peak_so_far)


def _demand(charges: Sequence[DemandCharge], power: Curve, grid: Grid) -> Demand:
    interval_at = np.full((len(charges), grid.slots), -1)
    lengths: list[int] = []
    of_charge = [0]
    for index, charge in enumerate(charges):
        metered = charge.interval_at >= 0
        interval_at[index, metered] = len(lengths) + charge.interval_at[metered]
        lengths += np.bincount(charge.interval_at[metered]).tolist()
        of_charge.append(len(lengths))
    return Demand(
        np.array([charge.price for charge in charges], float),
        np.array([charge.peak_so_far for charge in charges], float),
        np.array(of_charge),
        interval_at,
        np.array(lengths, float),
        power.other_load,
    )
