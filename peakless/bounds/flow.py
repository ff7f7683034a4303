"""The flow model: a minimum-cost flow of energy from tasks through areas.

Simonis and Hadzic, A Resource Cost Aware Cumulative, section 3.2.
"""

import math

import numpy as np
from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

from peakless.bounds.areas import Areas, NoBound

_FLOW_BITS = 46


def flow(areas: Areas) -> float:
    """Infinity if the energy does not fit."""
    total, tasks, count = areas.energy.sum(), len(areas.energy), len(areas.price)
    if total == 0:
        return areas.constant
    # Supplies are rounded down and capacities up, so that rounding never makes a flow impossible.
    unit = 2.0 ** (math.ceil(math.log2(total)) - _FLOW_BITS)
    supply = np.floor(areas.energy / unit * (1 - 1e-14)).astype(np.int64)
    capacity = np.ceil(np.minimum(np.concatenate([areas.size, areas.most_in]), total) / unit).astype(np.int64)
    sink, network = tasks + count, SimpleMinCostFlow()
    # Only the arcs into the sink have a cost, so the best flow depends on the order of the prices alone.
    arcs = network.add_arcs_with_capacity_and_unit_cost(
        np.concatenate([tasks + np.arange(count), areas.task]),
        np.concatenate([np.full(count, sink), tasks + areas.area]),
        capacity,
        np.concatenate([np.arange(count), np.zeros(len(areas.task), np.int64)]),
    )
    network.set_nodes_supplies(np.append(np.arange(tasks), sink), np.append(supply, -supply.sum()))
    status = network.solve()
    if status == network.INFEASIBLE:
        return math.inf
    if status != network.OPTIMAL:
        raise NoBound(f"The flow solver ended with {status.name}.")
    rounded_away = total - supply.sum() * unit
    return float(areas.constant + network.flows(arcs[:count]) @ areas.price * unit + rounded_away * areas.price[0])
