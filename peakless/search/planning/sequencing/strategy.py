"""Sequencing as a strategy."""

from functools import partial
from itertools import count

import numpy as np

from peakless.model.instance import Plan
from peakless.model.lines import NO_LINE
from peakless.model.uses import is_lasting
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.rework.annealing import cool, strict_reworker
from peakless.search.planning.sequencing.exchanges import anneal, new_exchanges
from peakless.search.portfolio.strategy import Search, Strategy

# Temperatures are multiples of a task's mean share of the gap.
_LEAST_HEAT, _MOST_HEAT, _COOLING, _POLISHING_HEAT = 1.0, 6.0, 0.03, 0.02
_POLISHING_SHARE = 0.1
_MOST_THREADS = 4


class Sequencing(Strategy):
    """Each turn is one run of annealing from the best plan so far. Its end is polished, with all costs in sight."""

    name, least_seconds, seconds_per_task, growth, stretch, least_share = "sequencing", 0.1, 2e-3, 1.5, 6.0, 0.5

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._seeds = count(300)
        has_users = bool((self.instance.lines.changeovers.line != NO_LINE).any())
        # Lasting amounts change in every slot behind a task, which is too slow here.
        self._applies = has_users and not is_lasting(self.instance.parts).any()

    def threads_wanted(self) -> int:
        return _MOST_THREADS * (self._applies and self.search.prices is not None and self.incumbent.plan is not None)

    def run(self, turn: Budget) -> None:
        instance, seed, (plan, cost, bound, _) = self.instance, next(self._seeds), self.incumbent.standing()
        assert plan is not None
        dice, scale, own = (
            new_dice(turn.seed, seed),
            max(cost - bound, 0.0) / len(plan.mode),
            turn.share(1 - _POLISHING_SHARE),
        )
        heat = scale * _LEAST_HEAT * (_MOST_HEAT / _LEAST_HEAT) ** np.random.default_rng([turn.seed, seed]).random()
        moves, pace, seconds = new_exchanges(instance, plan, dice), Pace(first=64), own.left()
        while (left := own.left()) > 0:
            pace.run(partial(anneal, instance, moves, heat * _COOLING ** (1 - left / seconds)))
        is_better = not np.array_equal(moves.best.start, plan.start) or not np.array_equal(moves.best.mode, plan.mode)
        found = moves.best if is_better else moves.queues.plan
        reworker = strict_reworker(instance, self.search.prices, dice, Plan(found.mode, found.start))

        def offer() -> None:
            if reworker.best_cost < self.incumbent.objective and (best := reworker.best_plan) is not None:
                self.incumbent.offer(best)

        offer()
        cool(reworker, _POLISHING_HEAT * scale, len(plan.mode), turn, np.inf, offer)
