"""While there is no plan: a way to show that there is none."""

from functools import cached_property

import numpy as np

from peakless.model.instance import with_linear_cost
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.budget import Budget
from peakless.search.portfolio.strategy import Strategy
from peakless.search.proving.pricing import ENOUGH_ROUNDS, converge


class Refutation(Strategy):
    """With no costs in the way, any positive bound shows that the tasks need more room than there is."""

    name, least_share = "refutation", 0.5
    _rounds = 0

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        return Lagrangian(with_linear_cost(self.instance, np.zeros(1)))

    def threads_wanted(self) -> int:
        return self.incumbent.plan is None and self.search.prices is not None and self._rounds < ENOUGH_ROUNDS

    def run(self, turn: Budget) -> None:
        converge(self._lagrangian, turn.until(lambda: self.incumbent.plan is not None))
        self._rounds = self._lagrangian.rounds
        if self._lagrangian.proves_infeasible:
            self.incumbent.prove(np.inf)
