"""An instance whose shared capacities may be passed, at a price.

Under a tight power limit, a good plan fills each cheap slot to the brim, and hardly any move leads from one such
plan to another. Passing through overloads joins them up. Machines stay strict.
"""

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.model.instance import Instance, Meters
from peakless.model.uses import Uses
from peakless.relaxation.lagrangian import Prices
from peakless.search.planning.local.board import Overloads


def shared_resources(instance: Instance) -> Ints:
    """Those that tasks take in unequal amounts."""
    return np.unique(instance.uses.resource[instance.uses.amount > 1])


def loosened(instance: Instance, prices: Prices, price_of_a_task: float) -> tuple[Instance, Overloads]:
    """Each shared resource becomes a further meter, with one hinge at its capacity."""
    uses, meters, shared = instance.uses, instance.meters, shared_resources(instance)
    is_shared = np.isin(uses.resource, shared)
    mode = np.repeat(np.arange(len(uses.of_mode) - 1), np.diff(uses.of_mode))
    draw = np.zeros((len(meters.draw), len(shared)))
    draw[mode[is_shared], np.searchsorted(shared, uses.resource[is_shared])] = uses.amount[is_shared]
    capacity, depth = instance.capacity[shared].astype(float), max(1, meters.knot.shape[2])

    def stacked(own: Floats, added: Floats) -> Floats:
        return np.concatenate([np.pad(each, ((0, 0), (0, 0), (0, depth - each.shape[2]))) for each in (own, added)])

    base = prices.multipliers[: instance.capacity.size].reshape(instance.capacity.shape)[shared]
    first_extra = price_of_a_task * (draw > 0).sum(axis=0) / draw.sum(axis=0)
    kept_before = np.concatenate([[0], np.cumsum(~is_shared)])
    loose = instance._replace(
        # A capacity counts every slot that a task touches in full.
        modes=instance.modes._replace(tail=np.ones(len(draw))),
        uses=Uses(kept_before[uses.of_mode], uses.resource[~is_shared], uses.amount[~is_shared]),
        meters=Meters(
            np.hstack([meters.draw, draw]),
            np.vstack([meters.reach, capacity]),
            stacked(meters.knot, capacity[:, :, None]),
            stacked(meters.kink, (base + first_extra[:, None])[:, :, None]),
        ),
    )
    return loose, Overloads(base, 0.1 * first_extra)
