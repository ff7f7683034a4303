"""A first plan that follows the prices: built, mended until every task has a place, and improved greedily."""

import time
from functools import partial

from peakless.model.instance import is_plain
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.local.cooling import GREEDY
from peakless.search.portfolio.strategy import Descent, Strategy

# A sweep is one move for each task.
_GREEDY_SWEEPS, _REPAIR_SWEEPS = 5, 20


class Greedy(Strategy):
    """It starts again with each new set of prices, until they have settled."""

    name, least_share = "greedy", 1.0
    _annealer: Annealer | None = None
    _built_by: Prices | None = None
    _is_done = False

    def threads_wanted(self) -> int:
        return is_plain(self.instance) and not self._is_done and self.search.prices is not self._built_by

    def run(self, turn: Budget) -> None:
        search, tasks = self.search, len(self.instance.twin)
        were_settled, prices = search.prices_are_settled, search.prices
        assert prices is not None
        annealer = self._annealer or Annealer(self.instance, prices, new_dice(search.budget.seed, 2))
        annealer.follow(prices)
        if self._annealer is None:
            annealer.build()
        # It is kept only while it is being mended.
        self._annealer = None if self._mend(annealer, turn) else annealer
        if self._annealer is not None:
            return
        self.incumbent.offer(annealer.plan)
        moves, began, pace = _GREEDY_SWEEPS * tasks, time.thread_time(), Pace(seconds=0.004, first=64)
        while moves > 0 and search.budget.lasts():
            moves -= pace.run(partial(annealer.improve, climate=GREEDY), moves)
        self.incumbent.offer(annealer.best_plan)
        sweep_seconds = max(time.thread_time() - began, 1e-6) / _GREEDY_SWEEPS
        search.descent = Descent(max(0.0, annealer.best_cost - prices.bound) / tasks, sweep_seconds)
        self._built_by, self._is_done = prices, were_settled

    def _mend(self, annealer: Annealer, turn: Budget) -> bool:
        """Whether it is complete. If mending takes long, the best plan so far takes its place."""
        moves, pace = _REPAIR_SWEEPS * len(self.instance.twin), Pace(seconds=0.004, first=16)
        while not annealer.is_complete and turn.lasts() and (moves > 0 or self.incumbent.plan is None):
            moves -= pace.run(annealer.repair)
        if not annealer.is_complete and self.incumbent.plan is not None:
            annealer.start_from(self.incumbent.plan)
        return annealer.is_complete
