"""Whether a plan fits an instance, and what it costs there."""

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline, kernel
from peakless.model.instance import FORBIDDEN, Demand, Instance, Meters, Plan, max_lag, min_lag
from peakless.model.lines import (
    IDLE,
    NO_CHORE,
    NO_LINE,
    SHUT_DOWN,
    START_UP,
    changeover_of,
    has_lines,
    line_of,
    linear_cost,
)
from peakless.model.uses import ENDLESS, NO_INTS, Uses, covered, parts_of


@inline
def hinge_cost(meters: Meters, meter: int, slot: int, load: float) -> float:
    cost = 0.0
    for hinge in range(meters.knot.shape[2]):
        cost += meters.kink[meter, slot, hinge] * max(0.0, load - meters.knot[meter, slot, hinge])
    return cost


@helper
def demand_cost(demand: Demand, interval_means: Floats) -> float:
    """`interval_means` holds each metering interval's mean positive load."""
    cost = 0.0
    for charge in range(len(demand.price)):
        peak = demand.paid_peak[charge]
        for interval in range(demand.of_charge[charge], demand.of_charge[charge + 1]):
            peak = max(peak, interval_means[interval])
        cost += demand.price[charge] * (peak - demand.paid_peak[charge])
    return cost


def cost_of(instance: Instance, plan: Plan) -> float:
    """FORBIDDEN or more if the plan breaks a rule."""
    load, interval_means = np.zeros(instance.meters.reach.shape), np.zeros(len(instance.demand.length))
    free, lines, chores = instance.capacity.copy(), instance.lines, 0.0
    if has_lines(lines):
        if len(plan.on) != len(lines.switches.row) or (plan.mode < 0).any():
            return FORBIDDEN
        families = np.zeros(len(lines.changeovers.families), np.int64)
        chores = _lay_lines(instance, plan, np.argsort(plan.start), families, free, load)
    cost = chores + _cost_of(instance, plan, free, load, interval_means)
    return FORBIDDEN if (len(instance.parts.row) or has_lines(lines)) and free.min(initial=0) < 0 else cost


@inline
def _take(uses: Uses, owner: int, slot: int, free: Ints) -> None:
    for use in range(uses.of_mode[owner], uses.of_mode[owner + 1]):
        free[uses.resource[use], slot] -= uses.amount[use]


@helper
def _lay_chore(instance: Instance, chore: int, slot: int, free: Ints, load: Floats) -> float:
    chores = instance.lines.chores
    _take(chores.uses, chore, slot, free)
    for meter in range(len(load)):
        load[meter, slot] += chores.draw[chore, meter]
    return linear_cost(chores, chore, slot)


@helper
def _lay_path(instance: Instance, line: int, on: Flags, free: Ints, load: Floats) -> float:
    switches, chores = instance.lines.switches, instance.lines.chores
    cost, was_on, since = 0.0, switches.on_at_start[line], -ENDLESS
    for t in range(len(on) + 1):
        is_on = on[t] if t < len(on) else was_on and not switches.off_at_end[line]
        if is_on != was_on:
            chore = switches.chores[line, START_UP if is_on else SHUT_DOWN]
            first, least = t - is_on * chores.slots[chore], (switches.least_off if is_on else switches.least_on)[line]
            if t - since < least or first < 0 or first + chores.slots[chore] > len(on):
                return FORBIDDEN
            cost, was_on, since = cost + chores.fee[chore], is_on, t
            for slot in range(first, first + chores.slots[chore]):
                cost += _lay_chore(instance, chore, slot, free, load)
        if t < len(on) and is_on:
            cost += _lay_chore(instance, switches.chores[line, IDLE], t, free, load)
        elif t < len(on):
            free[switches.row[line], t] -= 1
    return cost


@kernel
def _lay_lines(instance: Instance, plan: Plan, order: Ints, family: Ints, free: Ints, load: Floats) -> float:
    changeovers, chores, cost = instance.lines.changeovers, instance.lines.chores, 0.0
    for line in range(len(plan.on)):
        cost += _lay_path(instance, line, plan.on[line], free, load)
    for task in order:
        mode, line = plan.mode[task], line_of(changeovers.line, plan.mode[task])
        if line == NO_LINE:
            continue
        chore = changeover_of(changeovers, line, family[line], changeovers.enters[mode])
        family[line], count = changeovers.leaves[mode], changeovers.open_before[line, plan.start[task]]
        if chore == NO_CHORE:
            continue
        if count < chores.slots[chore]:
            return FORBIDDEN
        cost += chores.fee[chore]
        for slot in changeovers.open_slots[line, count - chores.slots[chore] : count]:
            cost += _lay_chore(instance, chore, slot, free, load)
            _take(changeovers.blocks, mode, slot, free)
    return cost


@helper
def _lay_parts(instance: Instance, mode: int, start: int, free: Ints, load: Floats) -> None:
    parts, draws = instance.parts, instance.draws
    for part in parts_of(parts, mode):
        first, end = covered(parts, part, start)
        for t in range(first, end):
            free[parts.row[part], t] -= int(parts.amount[part])
    for part in parts_of(draws, mode):
        first, end = covered(draws, part, start)
        for t in range(first, end):
            load[draws.row[part], t] += draws.amount[part]


@kernel
def _cost_of(instance: Instance, plan: Plan, free: Ints, load: Floats, interval_means: Floats) -> float:
    modes, uses, meters, demand = instance.modes, instance.uses, instance.meters, instance.demand
    cost = instance.constant
    for task in range(len(plan.mode)):
        mode, start = plan.mode[task], plan.start[task]
        if mode < 0 or not instance.windows.first[mode] <= start <= instance.windows.last[mode]:
            return FORBIDDEN
        cost += instance.cost[modes.base[mode] + start]
        _lay_parts(instance, mode, start, free, load)
        end = start + modes.span[mode]
        for t in range(start, end):
            for u in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
                free[uses.resource[u], t] -= uses.amount[u]
                if free[uses.resource[u], t] < 0:
                    return FORBIDDEN
            for meter in range(len(load)):
                load[meter, t] += meters.draw[mode, meter] * (modes.tail[mode] if t == end - 1 else 1.0)

    for arc in range(len(instance.arcs.before)):
        before = instance.arcs.before[arc]
        lag = plan.start[instance.arcs.after[arc]] - plan.start[before]
        if not min_lag(instance, arc, plan.mode[before]) <= lag <= max_lag(instance, arc, plan.mode[before]):
            return FORBIDDEN

    for t in range(load.shape[1]):
        for meter in range(len(load)):
            cost += hinge_cost(meters, meter, t, load[meter, t])
        for charge in range(len(demand.price)):
            interval = demand.interval_at[charge, t]
            if interval >= 0:
                interval_means[interval] += max(0.0, load[0, t] + demand.other_load[t]) / demand.length[interval]
    return cost + demand_cost(demand, interval_means)


def makespan_of(instance: Instance, plan: Plan) -> int:
    """In ticks, of the movable tasks."""
    return int((plan.start * instance.slot + instance.modes.duration[plan.mode]).max(initial=0))


def idle_interval_means(demand: Demand) -> Floats:
    """Each metering interval's mean positive load with no movable task placed."""
    metered = demand.interval_at >= 0
    bought = np.broadcast_to(np.maximum(demand.other_load, 0), metered.shape)[metered]
    return np.bincount(demand.interval_at[metered], bought, len(demand.length)) / demand.length


def idle_cost(instance: Instance) -> float:
    """Of an instance without lines, with no movable task placed."""
    return cost_of(instance._replace(arcs=instance.arcs._replace(before=NO_INTS)), Plan(NO_INTS, NO_INTS))
