"""Fresh starts for the annealing, where routes are packed so tightly that its moves cannot leave a plan."""

from dataclasses import replace

import numpy as np

from peakless.arrays import Ints
from peakless.model.instance import ALLOWED_BELOW, Instance, is_linear
from peakless.search.budget import Budget
from peakless.search.lanes import Lane
from peakless.search.planning.annealing import Annealing
from peakless.search.proving.intervals import IntervalModel
from peakless.search.shared import Search

_SEARCH_SECONDS, _ANNEALING_SECONDS_PER_TASK = 2.5, 2e-3
_PLANS_A_ROUND = 5
_NOISE = 0.15
_HEAVIEST = 10_000


def can_restart(instance: Instance) -> bool:
    has_modes = len(instance.modes.task) > len(instance.twin)
    return has_modes and len(instance.arcs.before) > 0 and is_linear(instance)


class Restarts:
    """CP-SAT chooses cheap modes, blind to the time of day, which keeps its model light. Annealing then times them."""

    def __init__(self, search: Search, lane: int) -> None:
        self._search = search
        self._random = np.random.default_rng([search.budget.seed, lane])

    def search(self, budget: Budget) -> Lane:
        instance, annealing = self._search.instance, Annealing(self._search)
        yield from annealing.build()
        while budget.lasts() and (plan := self._search.incumbent.plan) is not None:
            turn = replace(budget.at_most(_SEARCH_SECONDS), threads=1, seed=int(self._random.integers(2**31)))
            for start in IntervalModel(instance).lighten(self._weights(), plan, turn)[-_PLANS_A_ROUND:]:
                cooling = self._search.budget.at_most(_ANNEALING_SECONDS_PER_TASK * len(instance.twin))
                yield from annealing.run(cooling, start)
            yield

    def _weights(self) -> Ints:
        """Each mode's mean cost, shaken so that each round leads somewhere else."""
        instance = self._search.instance
        allowed = [costs[costs < ALLOWED_BELOW] for costs in np.split(instance.cost, instance.modes.first_index[1:])]
        means = np.array([costs.mean() if len(costs) else 0.0 for costs in allowed])
        means *= self._random.lognormal(0, _NOISE, len(means))
        return np.array(_HEAVIEST * means / (np.abs(means).max() or 1), np.int64)
