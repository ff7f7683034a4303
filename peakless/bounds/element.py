"""The Element bound: each task at its cheapest start, priced through the bands as if it ran alone.

Simonis and Hadzic, A Resource Cost Aware Cumulative, section 3.1, read as in their Figure 7. Tasks that run
together cost at least their sum only if no higher band is cheaper.
"""

import numpy as np

from peakless.bounds.areas import NoBound, require_simple_costs
from peakless.jit.kernels import kernel
from peakless.model.evaluation import hinge_cost, idle_cost
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance


def element(instance: Instance) -> float:
    """Infinity if some task has no start."""
    require_simple_costs(instance)
    if (instance.meters.kink < 0).any():
        raise NoBound("It prices each task alone, and here a higher load is cheaper, so together they may pay less.")
    alone = cheapest_alone(instance)
    return idle_cost(instance) + alone if alone < ALLOWED_BELOW else np.inf


@kernel
def cheapest_alone(instance: Instance) -> float:
    modes, meters, total = instance.modes, instance.meters, 0.0
    for task in range(len(instance.twin)):
        least = FORBIDDEN
        for mode in range(modes.of_task[task], modes.of_task[task + 1]):
            for start in range(instance.windows.first[mode], instance.windows.last[mode] + 1):
                cost, end = instance.cost[modes.base[mode] + start], start + modes.span[mode]
                for meter in range(len(meters.reach)):
                    for slot in range(start, end):
                        share = modes.tail[mode] if slot == end - 1 else 1.0
                        cost += hinge_cost(meters, meter, slot, meters.draw[mode, meter] * share)
                least = min(least, cost)
        total += least
    return total
