"""What tasks pay for capacity and for the peak: an augmented Lagrangian, and the update of its multipliers.

A row with price y, weight w and excess e costs max(0, y + w * e) ** 2 / (2 * w). Its *pressure* is y + w * e.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.evaluation import idle_interval_means
from peakless.model.instance import Instance, typical_amounts, typical_draws

_PEAK_STEP = 0.15


@by_reference
class Capacities(NamedTuple):
    """By resource and slot."""

    excess: Floats
    price: Floats
    weight: Floats
    anchor: Floats
    """The relaxation's price, to which `price` slowly returns."""
    typical: Floats
    """By resource: what one task takes."""


@by_reference
class Loads(NamedTuple):
    load: Floats
    """By meter and slot."""
    knot: Floats
    """By meter, hinge and slot, so that a loop over slots can use vector instructions; likewise `kink`."""
    kink: Floats


@by_reference
class Peaks(NamedTuple):
    means: Floats
    """By metering interval, as is `price`."""
    price: Floats
    weight: Floats
    """By charge, as is `level`, the peak that is aimed for."""
    level: Floats
    pressure: Floats
    """By charge and slot, as is `share`, the slot's part of its interval. Both are 0 where nothing is metered."""
    share: Floats


@by_reference
class Terms(NamedTuple):
    capacities: Capacities
    loads: Loads
    peaks: Peaks


class Update(NamedTuple):
    """How the terms change after a sweep."""

    step: float
    """Of the weight times the excess, what is added to a price."""
    idle_step: float
    """The same where there is room. It is smaller, because some room is always lost between tasks."""
    leak: float
    rise: float
    """Every weight is multiplied by it."""
    local_rise: float
    """And by this, in each `stretch` of slots of a resource that holds a clash."""
    stretch: int
    peak_rise: float


def opening_terms(instance: Instance, multipliers: Floats, clash_cost: float, peak_weight: float) -> Terms:
    """With no task placed. `clash_cost` is for one typical task too many in one slot."""
    demand, meters, typical = instance.demand, instance.meters, typical_amounts(instance)
    anchor = multipliers[: instance.capacity.size].reshape(instance.capacity.shape).copy()
    weight = np.repeat(clash_cost / typical**2, instance.capacity.shape[1]).reshape(anchor.shape)
    share = np.where(demand.interval_at >= 0, 1 / demand.length[demand.interval_at], 0)
    peaks = Peaks(
        means=idle_interval_means(demand).astype(float),
        price=multipliers[len(multipliers) - len(demand.length) :].copy(),
        weight=peak_weight * demand.price / np.diff(demand.of_charge) / typical_draws(instance)[:1].sum(),
        level=demand.paid_peak.copy(),
        pressure=np.zeros(share.shape),
        share=share,
    )
    loads = Loads(np.zeros(meters.reach.shape), meters.knot.swapaxes(1, 2).copy(), meters.kink.swapaxes(1, 2).copy())
    return Terms(Capacities(-instance.capacity.astype(float), anchor.copy(), weight, anchor, typical), loads, peaks)


@inline
def add_use_costs(rows: Capacities, row: int, amount: float, first: int, costs: Floats) -> None:
    """Of taking the amount in each slot from `first` on."""
    price, weight, excess = rows.price[row, first:], rows.weight[row, first:], rows.excess[row, first:]
    for index in range(len(costs)):
        # Passing a limit by a hair counts as passing it by the whole task, or it would never cost enough.
        others = max(excess[index], 0.0) if excess[index] + amount > 0 else excess[index]
        costs[index] += amount * max(0.0, price[index] + weight[index] * (others + 0.5 * amount))


@inline
def add_draw_costs(
    instance: Instance, terms: Terms, meter: int, draw: float, span: float, first: int, costs: Floats
) -> None:
    """Beyond the linear cost, of a draw that lasts for `span` slots."""
    loads, peaks, load = terms.loads, terms.peaks, terms.loads.load[meter, first:]
    for hinge in range(loads.knot.shape[1] if draw else 0):
        knot, kink = loads.knot[meter, hinge, first:], loads.kink[meter, hinge, first:]
        for index in range(len(costs)):
            costs[index] += kink[index] * min(draw, max(0.0, load[index] + draw - knot[index]))
    for charge in range(len(peaks.level) if draw and meter == 0 else 0):
        stiffness, other = peaks.weight[charge], instance.demand.other_load[first:]
        pressure, share = peaks.pressure[charge, first:], peaks.share[charge, first:]
        for index in range(len(costs)):
            # As if the task filled as much of the interval as it can, with the cost spread over its slots there.
            added = min(draw, max(0.0, load[index] + other[index] + draw)) * min(1.0, span * share[index])
            before, after = max(0.0, pressure[index]), max(0.0, pressure[index] + stiffness * added)
            costs[index] += (after - before) * (after + before) * max(share[index], 1 / span) * (0.5 / stiffness)


@helper
def slot_costs(instance: Instance, terms: Terms, mode: int, first: int, costs: Floats) -> None:
    """What running the mode through each slot from `first` on adds, beyond the cost of its placement and its parts."""
    uses, span = instance.uses, max(1.0, instance.modes.span[mode])
    for index in range(len(costs)):
        costs[index] = 0.0
    for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
        add_use_costs(terms.capacities, uses.resource[use], float(uses.amount[use]), first, costs)
    for meter in range(len(terms.loads.load)):
        add_draw_costs(instance, terms, meter, instance.meters.draw[mode, meter], span, first, costs)


@inline
def add_use(rows: Capacities, row: int, amount: float, first: int, end: int) -> None:
    excess = rows.excess[row, first:end]
    for index in range(len(excess)):
        excess[index] += amount


@helper
def add_draw(instance: Instance, terms: Terms, meter: int, draw: float, first: int, end: int) -> None:
    demand, load, peaks = instance.demand, terms.loads.load[meter], terms.peaks
    for charge in range(len(peaks.level) if meter == 0 and draw and end > first else 0):
        for t in range(first, end):
            interval, net = demand.interval_at[charge, t], load[t] + demand.other_load[t]
            if interval >= 0:
                peaks.means[interval] += (max(0.0, net + draw) - max(0.0, net)) * peaks.share[charge, t]
        _renew_pressure(instance, peaks, charge, first, end)
    for t in range(first, end if draw else first):
        load[t] += draw


@helper
def occupy(instance: Instance, terms: Terms, mode: int, start: int, sign: float) -> None:
    """But for its parts."""
    uses, end, tail = instance.uses, start + instance.modes.span[mode], instance.modes.tail[mode]
    for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
        add_use(terms.capacities, uses.resource[use], sign * uses.amount[use], start, end)
    for meter in range(len(terms.loads.load) if end > start else 0):
        draw = sign * instance.meters.draw[mode, meter]
        add_draw(instance, terms, meter, draw, start, end - (tail < 1))
        if tail < 1:
            add_draw(instance, terms, meter, draw * tail, end - 1, end)


@helper
def _renew_pressure(instance: Instance, peaks: Peaks, charge: int, first: int, end: int) -> None:
    """In these slots, and in the rest of their metering intervals."""
    intervals = instance.demand.interval_at[charge]
    while first > 0 and intervals[first - 1] == intervals[first] >= 0:
        first -= 1
    while end < len(intervals) and intervals[end] == intervals[end - 1] >= 0:
        end += 1
    for t in range(first, end):
        if intervals[t] >= 0:
            excess = peaks.means[intervals[t]] - peaks.level[charge]
            peaks.pressure[charge, t] = peaks.price[intervals[t]] + peaks.weight[charge] * excess


@helper
def update_capacities(rows: Capacities, update: Update) -> int:
    """Returns how many stretches hold a clash."""
    clashes = 0
    for row, excess in enumerate(rows.excess):
        price, weight, anchor, least = rows.price[row], rows.weight[row], rows.anchor[row], 0.5 * rows.typical[row]
        for t in range(len(excess)):
            push = update.step * max(excess[t], least) if excess[t] > 0 else update.idle_step * excess[t]
            price[t] = max(0.0, price[t] + weight[t] * push + update.leak * (anchor[t] - price[t]))
        for first in range(0, len(excess), update.stretch):
            own, worst = slice(first, first + update.stretch), 0.0
            stretch, weights = excess[own], weight[own]
            for index in range(len(stretch)):
                worst = max(worst, stretch[index])
            factor = update.rise * (update.local_rise if worst > 0 else 1.0)
            for index in range(len(weights)):
                weights[index] *= factor
            clashes += worst > 0
    return clashes


@helper
def update_peaks(instance: Instance, peaks: Peaks, update: Update) -> None:
    demand = instance.demand
    for charge in range(len(demand.price)):
        own = slice(demand.of_charge[charge], demand.of_charge[charge + 1])
        prices, means, step = peaks.price[own], peaks.means[own], _PEAK_STEP * peaks.weight[charge]
        level = peaks.level[charge] = _level(prices, means, step, demand.price[charge], demand.paid_peak[charge])
        for index in range(len(prices)):
            prices[index] = max(0.0, prices[index] + step * (means[index] - level))
        peaks.weight[charge] *= update.peak_rise
        _renew_pressure(instance, peaks, charge, 0, instance.capacity.shape[1])


@helper
def _level(prices: Floats, means: Floats, step: float, charge: float, level: float) -> float:
    """The lowest, from `level` up, at which the updated prices sum to `charge` at most. By Newton's method."""
    while True:
        total, count = 0.0, 0
        for index in range(len(prices)):
            price = prices[index] + step * (means[index] - level)
            if price > 0:
                total, count = total + price, count + 1
        higher = level + (total - charge) / (max(count, 1) * step)
        if total <= charge * (1 + 1e-9) or higher <= level:
            return level
        level = higher
