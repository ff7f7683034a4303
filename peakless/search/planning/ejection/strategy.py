"""Runs of ejection chains from the best plan so far, each cooling over its turn."""

from itertools import count, cycle

from peakless.model.instance import Instance, is_linear, is_plain
from peakless.search.budget import Budget
from peakless.search.planning.ejection.run import Run
from peakless.search.planning.local.chance import new_dice
from peakless.search.portfolio.strategy import Search, Strategy

_MOST_THREADS, _AT_HOME = 4, 0.5
_WORTH_REPEATING = 0.2
# Where the gap is mostly wasted power, cold runs do best. Where it is small beside the steps between costs, hot ones.
_HEATS = (1.0, 0.35, 4.0, 0.6, 2.0, 8.0)


def is_packing(instance: Instance) -> bool:
    """Whether its difficulty is to fit unequal amounts under a limit. There, ejection is the best local search."""
    is_free = is_plain(instance) and is_linear(instance) and len(instance.arcs.before) == 0
    return is_free and bool((instance.uses.amount > 1).any())


class Ejection(Strategy):
    """It keeps its heat while runs gain, and else takes the next."""

    name, least_seconds, seconds_per_task, stretch = "ejection", 0.01, 3e-4, 8.0

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._seeds, self._heats = count(300), cycle(_HEATS)
        self._good_heat: float | None = None
        self._applies = is_plain(self.instance) and is_linear(self.instance)
        if is_packing(self.instance):
            self.least_share = _AT_HOME

    def threads_wanted(self) -> int:
        descent = self.search.descent
        return _MOST_THREADS * (self._applies and descent is not None and descent.gap_per_task > 0)

    def run(self, turn: Budget) -> None:
        incumbent, prices, descent, seed = self.incumbent, self.search.prices, self.search.descent, next(self._seeds)
        assert prices is not None and descent is not None and incumbent.plan is not None
        run = Run(self.instance, prices, incumbent.plan, descent.gap_per_task, new_dice(turn.seed, seed))
        seconds, offered, earned = turn.left(), run.best_cost, incumbent.earned
        heat, self._good_heat = self._good_heat or next(self._heats), None
        while (left := turn.left()) > 0:
            run.advance(1 - left / seconds, heat)
            if run.best_cost < min(offered, incumbent.objective):
                offered = run.best_cost
                incumbent.offer(run.best_plan)
        if incumbent.earned - earned > _WORTH_REPEATING:
            self._good_heat = heat
