"""Reduced-cost filtering: a placement goes if using it would lift the bound above a known cost.

Simonis and Hadzic, A Family of Resource Constraints for Energy Cost Aware Scheduling, section 3. Unlike the
other filters it also removes starts from inside a window. It keeps every schedule that costs `ceiling` or less.
"""

import numpy as np

from peakless.model.instance import FORBIDDEN, Instance
from peakless.relaxation.lagrangian import Prices


def without_dear_placements(instance: Instance, prices: Prices, ceiling: float) -> Instance:
    room = ceiling - prices.bound + 1e-9 * max(abs(ceiling), abs(prices.bound))
    return instance._replace(cost=np.where(prices.reduced <= room, instance.cost, FORBIDDEN))
