"""Splits the bill into a constant, a cost for each placement, and the hinges that are left."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.factory.factory import TOLERANCE, Area, DemandCharge, Factory, Mode, Task
from peakless.factory.grid import Grid
from peakless.factory.reach import highest_load
from peakless.jit.kernels import kernel
from peakless.model.compiling.fixed import fixed_load
from peakless.model.compiling.resources import Room
from peakless.model.instance import FORBIDDEN, Demand, Meters, Modes, Uses, Windows


class Bands(NamedTuple):
    """A meter's price at each level of its whole load."""

    below_zero: Floats
    elsewhere: Floats
    areas: Sequence[Area]


class Curve(NamedTuple):
    """One meter's cost in each slot, as a function of what the movable tasks draw."""

    draw: Floats
    reach: Floats
    other_load: Floats
    constant: float
    slope: Floats
    hinges: dict[int, list[tuple[float, float]]]


class Costs(NamedTuple):
    constant: float
    cost: Floats
    meters: Meters
    demand: Demand


def compile_costs(
    factory: Factory, tasks: Sequence[Task], real_modes: Sequence[Mode], room: Room, modes: Modes, windows: Windows
) -> Costs:
    grid, tariff, site = factory.grid, factory.tariff, factory.site

    def curve(draw: Callable[[Mode], float], left: Floats, other: Floats, bands: Bands) -> Curve:
        reach = np.minimum(highest_load(tasks, grid, draw), left)
        other_load = other + fixed_load(factory.tasks, grid, draw)[1]
        slope = _price_at(bands, other_load)
        draws, hinges = np.array([draw(mode) for mode in real_modes], float), _hinges(bands, other_load, reach, slope)
        return Curve(draws, reach, other_load, _cost_up_to(bands, other_load), slope, hinges)

    bands = Bands(tariff.export_prices, tariff.prices, tariff.areas)
    power = curve(lambda mode: mode.power, room.power, site.base_load - site.generation, bands)
    free = np.zeros(grid.slots)
    others = [
        curve(partial(Mode.use_of, resource=index), room.resources[index], free, Bands(free, free, each.areas))
        for index, each in enumerate(factory.resources)
        if each.areas
    ]

    cost = np.zeros(int(np.maximum(windows.last - windows.first + 1, 0).sum()))
    for each in [power, *others]:
        _add_linear_cost(cost, modes, windows, each.draw, each.slope, *np.zeros((2, grid.slots + 1)))
    due, late_cost = (np.array([task.due for task in tasks], np.int64), np.array([task.late_cost for task in tasks]))
    _add_lateness(cost, modes, windows, grid.slot, due, late_cost)
    constant = sum(each.constant for each in [power, *others]) + sum(
        task.late_cost * max(0, task.fixed.start + task.modes[task.fixed.mode].duration - task.due)
        for task in factory.tasks
        if task.fixed
    )

    charges = [charge for charge in tariff.demand_charges if _can_cost(charge, power)]
    bent = [each for each in others if each.hinges]
    metered = [power, *bent] if power.hinges or bent or charges else []
    return Costs(float(constant), cost, _meters(metered, len(real_modes), grid), _demand(charges, power, grid))


def _price_at(bands: Bands, load: Floats) -> Floats:
    """Looked up, never summed from differences: those would leave noise, or lose a small price beside a huge one."""
    price = np.where(load < 0, bands.below_zero, bands.elsewhere)
    for slots, above, up_to, own in bands.areas:
        price[slots][(above <= load[slots]) & (load[slots] < up_to)] = own
    return price


def _cost_up_to(bands: Bands, load: Floats) -> float:
    cost, priced = float(bands.below_zero @ np.minimum(load, 0)), np.zeros(len(load))
    for slots, above, up_to, own in sorted(bands.areas, key=lambda area: area.above):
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
    for slots, above, up_to, own in sorted(bands.areas, key=lambda area: area.above):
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
    if not charge.edges or charge.price == 0:
        return False
    return bool((power.reach + power.other_load)[charge.edges[0] : charge.edges[-1]].max() > charge.peak_so_far)


def _demand(charges: Sequence[DemandCharge], power: Curve, grid: Grid) -> Demand:
    interval_at = np.full((len(charges), grid.slots), -1)
    lengths: list[int] = []
    of_charge = [0]
    for index, charge in enumerate(charges):
        for first, end in pairwise(charge.edges):
            interval_at[index, first:end] = len(lengths)
            lengths.append(end - first)
        of_charge.append(len(lengths))
    return Demand(
        np.array([charge.price for charge in charges], float),
        np.array([charge.peak_so_far for charge in charges], float),
        np.array(of_charge),
        interval_at,
        np.array(lengths, float),
        power.other_load,
    )


@kernel
def _add_linear_cost(
    cost: Floats, modes: Modes, windows: Windows, draw: Floats, slope: Floats, high: Floats, low: Floats
) -> None:
    # Prefix sums in two parts, the second holding the first's rounding error: with one huge price among
    # small ones, plain sums would lose the small ones.
    for t in range(len(slope)):
        high[t + 1] = high[t] + slope[t]
        kept = high[t + 1] - high[t]
        low[t + 1] = low[t] + (high[t] - (high[t + 1] - kept)) + (slope[t] - kept)
    for m in range(len(draw)):
        if draw[m] == 0 or modes.span[m] == 0:
            continue
        for start in range(windows.first[m], windows.last[m] + 1):
            last = start + modes.span[m] - 1
            whole_slots = (high[last] - high[start]) + (low[last] - low[start])
            cost[modes.base[m] + start] += draw[m] * (whole_slots + modes.tail[m] * slope[last])


@kernel
def _add_lateness(cost: Floats, modes: Modes, windows: Windows, slot: int, due: Ints, rate: Floats) -> None:
    for m in range(len(modes.task)):
        task = modes.task[m]
        if rate[task] > 0:
            for start in range(windows.first[m], windows.last[m] + 1):
                cost[modes.base[m] + start] += rate[task] * max(0, start * slot + modes.duration[m] - due[task])


@kernel
def forbid_what_never_fits(cost: Floats, modes: Modes, windows: Windows, uses: Uses, capacity: Ints) -> None:
    """Rules out each placement that breaks a capacity all by itself."""
    for m in range(len(modes.task)):
        first, last, span = windows.first[m], windows.last[m], modes.span[m]
        for u in range(uses.of_mode[m], uses.of_mode[m + 1]):
            short_at = -1
            for t in range(first, last + span if span else first):
                if capacity[uses.resource[u], t] < uses.amount[u]:
                    short_at = t
                start = t - span + 1
                if first <= start <= short_at:
                    cost[modes.base[m] + start] = FORBIDDEN
