"""Solves the direct LP over all placements, and rounds its solution to a plan.

For rows whose amounts last: subgradients price those badly, and the LP holds them in few entries.
"""

import math
from functools import cached_property

import numpy as np

from peakless.arrays import Floats
from peakless.model.instance import ALLOWED_BELOW, Placements, Plan
from peakless.model.uses import is_lasting
from peakless.relaxation.core import entries_of_paths, entries_per_placement, of_first_twins, placements_at
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.budget import Budget
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.rework.annealing import cool, strict_reworker
from peakless.search.portfolio.strategy import Strategy

_MOST_ENTRIES = 1_000_000
_LP_SHARE, _MENDING_SHARE = 0.5, 0.25
# Of a task's mean cost.
_HEAT, _SWEEPS = 0.003, 8


class WholeLp(Strategy):
    """It has one turn, as long as it needs, within a share of the time left."""

    name, least_share = "whole_lp", 1.0
    _has_run = False

    @cached_property
    def _placements(self) -> Placements | None:
        instance = self.instance
        if not is_lasting(instance.parts).any():
            return None
        indexes = np.flatnonzero(of_first_twins(instance) & (instance.cost < ALLOWED_BELOW))
        entries = len(indexes) * entries_per_placement(instance) + entries_of_paths(instance)
        return placements_at(instance, indexes) if entries <= _MOST_ENTRIES else None

    def threads_wanted(self) -> int:
        return not self._has_run and self._placements is not None

    def run(self, turn: Budget) -> None:
        assert self._placements is not None
        self._has_run, lagrangian, budget = True, Lagrangian(self.instance), self.search.budget.share(_LP_SHARE)
        model = DirectModel(self.instance._replace(meters=lagrangian.relaxation.envelope), self._placements)
        highs = Highs(model.program, budget.lasts, integer=False)
        if math.isfinite(highs.solve_relaxed(budget.left()).bound):
            lagrangian.offer(model.multipliers(highs.duals()))
            self.incumbent.prove(lagrangian.bound)
            self.search.offer_prices(lagrangian.prices())
            self.search.prices_are_settled = True
            self._mend(_rounded(model, highs.values()))

    def _mend(self, plan: Plan) -> None:
        incumbent, tasks, budget = self.incumbent, len(plan.mode), self.search.budget.share(_MENDING_SHARE)
        reworker = strict_reworker(self.instance, self.search.prices, new_dice(budget.seed, 3), plan)
        heat = _HEAT * abs(incumbent.bound) / tasks
        cool(reworker, heat, tasks, budget, _SWEEPS * tasks)
        if (best := reworker.best_plan) is not None:
            incumbent.offer(best)


def _rounded(model: DirectModel, values: Floats) -> Plan:
    """Each task goes where half of it has started; the n-th of twins, where n - 1/2 of them have."""
    instance, (mode, start) = model.instance, model.placements
    order = np.lexsort((start, instance.modes.task[mode]))
    tasks = np.argsort(instance.twin, kind="stable")
    chosen = order[np.searchsorted(np.cumsum(values[order]), np.arange(len(tasks)) + 0.5)][np.argsort(tasks)]
    of_task = instance.modes.of_task
    return Plan(mode[chosen] - of_task[instance.twin] + of_task[:-1], start[chosen])
