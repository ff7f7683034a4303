"""Whether a plan fits an instance, and what it costs there."""

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline, kernel
from peakless.model.instance import FORBIDDEN, Demand, Instance, Meters, Plan, max_lag, min_lag

_NO_INTS = np.zeros(0, np.int64)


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
    return _cost_of(instance, plan, instance.capacity.copy(), load, interval_means)


@kernel
def _cost_of(instance: Instance, plan: Plan, free: Ints, load: Floats, interval_means: Floats) -> float:
    modes, uses, meters, demand = instance.modes, instance.uses, instance.meters, instance.demand
    cost = instance.constant
    for task in range(len(plan.mode)):
        mode, start = plan.mode[task], plan.start[task]
        if mode < 0 or not instance.windows.first[mode] <= start <= instance.windows.last[mode]:
            return FORBIDDEN
        cost += instance.cost[modes.base[mode] + start]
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
    """With no movable task placed."""
    return cost_of(instance._replace(arcs=instance.arcs._replace(before=_NO_INTS)), Plan(_NO_INTS, _NO_INTS))
