"""Runs of simulated annealing from the best plan so far, each cooling over its turn."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from peakless.model.instance import Plan
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget, Pace
from peakless.search.planning.ejection.strategy import is_packing
from peakless.search.planning.local.annealer import Annealer, Climate
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.local.cooling import FULL_RUN, Cooling
from peakless.search.planning.local.split import SplitAnnealer
from peakless.search.portfolio.strategy import Search, Strategy

_LEAST_ROUND_SECONDS, _ROUND_SECONDS_PER_TASK, _FEWEST_ROUNDS = 0.03, 3e-5, 20
_MOST_THREADS = 4
# A run ends once another strategy has closed this share of the gap that it still has.
_OVERTAKEN = 0.25
# Negotiation does better with links, and ejection with packing.
_BESIDE_BETTER = 0.1


class Annealing(Strategy):
    """A turn that begins during another lends its thread to that one's run."""

    name, stretch = "annealing", 8.0

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._tasks, self._dice = len(self.instance.twin), new_dice(search.budget.seed, 1)
        self._pace = Pace(seconds=0.004, first=16)
        self._round_seconds = max(_LEAST_ROUND_SECONDS, _ROUND_SECONDS_PER_TASK * self._tasks)
        self._leading = threading.Lock()
        self._last_seconds, self._is_apart = 0.0, False
        self._lenders: list[Budget] = []
        if len(self.instance.arcs.before) or is_packing(self.instance):
            self.promise = _BESIDE_BETTER
        else:
            # Among many such tasks nothing else does better, and a run that gains nothing was only too short.
            self.least_share *= max(1.0, min(self._tasks, 3_000) / 100)

    def threads_wanted(self) -> int:
        if self.search.descent is None or self.incumbent.plan is None:
            return 0
        # By the last turn's length, so that threads which finish together can begin the next one together.
        is_long = self._last_seconds > _FEWEST_ROUNDS * self._round_seconds
        return _MOST_THREADS if is_long and not self._is_apart else 1

    def run(self, turn: Budget) -> None:
        if not self._leading.acquire(blocking=False):
            self._lenders.append(turn)
            with self._leading:
                self._lenders.remove(turn)
            return
        try:
            search, self._last_seconds = self.search, turn.left()
            self._lead(turn if search.prices_are_settled else turn.until(lambda: search.prices_are_settled))
        finally:
            self._is_apart = False
            self._leading.release()

    @property
    def _prices(self) -> Prices:
        assert self.search.prices is not None
        return self.search.prices

    def _lead(self, turn: Budget) -> None:
        plan, descent = self.incumbent.plan, self.search.descent
        assert plan is not None and descent is not None
        annealer = Annealer(self.instance, self._prices, self._dice)
        climates = Cooling(FULL_RUN, descent.gap_per_task, turn.left() / descent.sweep_seconds).over(turn)
        self._cool(annealer, plan, climates)
        if self._lenders:
            self._is_apart = True
            self._cool_apart(annealer.plan, climates, turn)

    def _cool(self, annealer: Annealer, plan: Plan, climates: Iterator[Climate]) -> None:
        """Until the climates end, a thread is lent, or the run is overtaken."""
        annealer.start_from(plan)
        offered_at = time.monotonic()
        for climate in climates:
            annealer.follow(self._prices)
            self._pace.run(partial(annealer.improve, climate=climate))
            if time.monotonic() - offered_at > 1e-5 * self._tasks:
                self._offer(annealer)
                offered_at = time.monotonic()
            behind = annealer.best_cost - self.incumbent.objective
            if self._lenders or behind > _OVERTAKEN * abs(annealer.best_cost - self._prices.bound):
                break
        self._offer(annealer)

    def _cool_apart(self, plan: Plan, climates: Iterator[Climate], turn: Budget) -> None:
        threads, seed = 1 + len(self._lenders), int(self._dice[0])
        annealers = [Annealer(self.instance, self._prices, new_dice(seed, index)) for index in range(threads)]
        with ThreadPoolExecutor(threads) as pool:
            split = SplitAnnealer(self.instance, annealers, pool, seed)
            for climate in climates:
                plan = split.improve(plan, min(self._round_seconds, 0.5 * turn.left()), climate)
                self.incumbent.offer(plan)

    def _offer(self, annealer: Annealer) -> None:
        if annealer.best_cost < self.incumbent.objective:
            self.incumbent.offer(annealer.best_plan)
