"""Where the peak can lie, by the plain relaxation.

The *rise* is how far the peak of one demand charge lies above what is paid for. With that charge's price times some
factor, a bound on the cost is also a line under the true cost as a function of the rise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.model.evaluation import idle_interval_means
from peakless.model.instance import Instance
from peakless.relaxation.lagrangian import Lagrangian, Prices

_FACTORS = (0.35, 0.75, 2.0)
_ROUNDS, _ROUNDS_A_CALL = 300, 10


class Survey(NamedTuple):
    charge: int
    """The dearest; -1 if there is none."""
    at_zero: Floats
    """No plan costs less than at_zero + slope * rise, for any of the lines."""
    slope: Floats
    lowest: float
    """The rise with no movable task placed."""
    most_added: float
    """Tasks cannot add more to it."""

    def bounds(self, lowest: Floats, highest: Floats) -> Floats:
        """For each range of rises."""
        least = np.minimum(np.outer(lowest, self.slope), np.outer(highest, self.slope))
        return np.asarray((self.at_zero + least).max(axis=1))

    def most_added_below(self, ceiling: float) -> float:
        """By the tasks of any plan that costs less."""
        rises = (ceiling - self.at_zero[self.slope > 0]) / self.slope[self.slope > 0]
        return max(0.0, float((rises * (1 + 1e-9) - self.lowest).min(initial=self.most_added)))


def survey(instance: Instance, prices: Prices, keep_going: Callable[[], bool]) -> Survey:
    demand = instance.demand
    if len(demand.price) == 0:
        return Survey(-1, np.array([prices.bound]), np.zeros(1), 0.0, 0.0)
    charge, lines = int(demand.price.argmax()), [(prices.bound, 0.0)]
    own = np.arange(*demand.of_charge[charge : charge + 2])
    for factor in _FACTORS:
        if not keep_going():
            break
        price, multipliers = demand.price.copy(), prices.multipliers.copy()
        price[charge] *= factor
        multipliers[len(multipliers) - len(demand.length) + own] *= factor
        lagrangian = Lagrangian(instance._replace(demand=demand._replace(price=price)), multipliers)
        while lagrangian.rounds < _ROUNDS and keep_going():
            before = lagrangian.rounds
            lagrangian.ascend(_ROUNDS_A_CALL)
            if lagrangian.rounds == before:
                break
        lines.append((lagrangian.bound, demand.price[charge] - price[charge]))
    lowest = max(0.0, idle_interval_means(demand)[own].max() - demand.paid_peak[charge])
    at_zero, slope = np.array(lines).T
    return Survey(charge, at_zero, slope, float(lowest), float(instance.meters.reach[0].max()) * (1 + 1e-9))
