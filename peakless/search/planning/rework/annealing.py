"""Simulated annealing by a Reworker: as a strategy, and to polish a plan."""

import math
from collections.abc import Callable
from functools import partial
from itertools import count

import numpy as np

from peakless.arrays import Flags
from peakless.model.instance import ALLOWED_BELOW, Instance, Plan, is_plain
from peakless.relaxation.lagrangian import Prices, cost_range
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.chance import Dice, new_dice
from peakless.search.planning.negotiation.negotiator import Manner
from peakless.search.planning.rework.reworker import Reworker
from peakless.search.portfolio.strategy import Search, Strategy

# Temperatures are multiples of a task's mean share of the gap.
_LEAST_HEAT, _MOST_HEAT, _POLISHING_HEAT, _COOLING = 0.15, 2.0, 0.1, 0.04
_QUENCH_SHARE = 0.05
_PEAK_WEIGHT, _PEAK_RISE = 1.0, 4.0
_MOST_THREADS = 4


def strict_reworker(instance: Instance, prices: Prices | None, dice: Dice, plan: Plan | None = None) -> Reworker:
    multipliers = (
        np.zeros(instance.capacity.size + len(instance.demand.length)) if prices is None else prices.multipliers
    )
    appeal = None if prices is None else prices.reduced
    reworker = Reworker(instance, multipliers, Manner(1.0, peak_weight=_PEAK_WEIGHT), dice, appeal)
    allowed, (least, most) = instance.cost < ALLOWED_BELOW, cost_range(instance)
    dearest = max(float(np.abs(instance.cost).max(where=allowed, initial=0)), (most - least) / (1 + len(instance.twin)))
    if plan is not None:
        reworker.start_from(plan, np.ones(len(instance.twin), bool))
    reworker.be_strict(dearest or 1.0)
    reworker.keep_if_best()
    return reworker


def cool(
    reworker: Reworker, heat: float, tasks: int, budget: Budget, moves: float, report: Callable[[], object] = bool
) -> None:
    """Over the budget, or over so many moves if they end first."""
    seconds, pace, made = budget.left(), Pace(first=4), 0
    while (left := budget.left()) > 0 and made < moves:
        done = max(1 - left / seconds, made / moves)
        temperature = heat * _COOLING**done * min(1.0, (1 - done) / _QUENCH_SHARE) ** 2
        rise = math.exp(_PEAK_RISE * min(0.05, done * tasks / max(made, 1)))
        step = partial(reworker.improve, temperature=temperature, peak_rise=rise)
        made += pace.run(step, int(min(moves / 10, 2**31)))
        report()


def polished(
    instance: Instance, prices: Prices, dice: Dice, plan: Plan, free: Flags, gap: float, sweeps: int, budget: Budget
) -> Reworker:
    reworker, tasks = strict_reworker(instance, prices, dice, plan), int(free.sum())
    reworker.confine(np.flatnonzero(free))
    cool(reworker, _POLISHING_HEAT * gap / len(free), tasks, budget, sweeps * tasks)
    return reworker


class Reworking(Strategy):
    """Each turn is one run from the best plan so far, with a heat of its own."""

    name, least_seconds, growth, stretch, least_share = "reworking", 0.05, 1.5, 4.0, 0.3

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._seeds, self._applies = count(200), not is_plain(self.instance)

    def threads_wanted(self) -> int:
        has_begun = self.search.prices is not None and self.incumbent.plan is not None
        return _MOST_THREADS * (self._applies and has_begun)

    def run(self, turn: Budget) -> None:
        incumbent, seed, tasks = self.incumbent, next(self._seeds), len(self.instance.twin)
        plan, cost, bound, _ = incumbent.standing()
        reworker = strict_reworker(self.instance, self.search.prices, new_dice(turn.seed, seed), plan)
        heat = _LEAST_HEAT * (_MOST_HEAT / _LEAST_HEAT) ** np.random.default_rng([turn.seed, seed]).random()

        def offer() -> None:
            if reworker.best_cost < incumbent.objective and (best := reworker.best_plan) is not None:
                incumbent.offer(best)

        cool(reworker, heat * max(cost - bound, 0.0) / tasks, tasks, turn, math.inf, offer)
