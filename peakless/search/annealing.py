"""Runs of simulated annealing, each longer than the last, from the best plan that any lane has found."""

import time

from peakless.search.budget import Budget, Pace
from peakless.search.lanes import Lane
from peakless.search.local.annealer import Annealer
from peakless.search.local.chance import new_dice
from peakless.search.shared import Search

# Temperatures, as multiples of a task's mean share of the gap after a greedy descent.
_HOT, _COLD = 2.0, 0.15
_FIRST_PEAK_SHARE, _LAST_PEAK_SHARE = 0.2, 0.01


class Annealing:
    def __init__(self, search: Search, stream: int) -> None:
        assert search.prices is not None
        self._search, self._prices = search, search.prices
        self._annealer = Annealer(search.instance, search.prices, new_dice(search.budget.seed, stream))
        self._count = len(search.instance.twin)
        self._pace = Pace(first=16)
        self._scale = 0.0

    def build(self) -> Lane:
        """A fresh plan by the latest prices, mended and then improved greedily."""
        search, annealer = self._search, self._annealer
        self._follow_prices()
        annealer.build()
        moves, pace = 0, Pace(first=16)
        while not annealer.is_complete:
            if search.incumbent.plan is not None and moves > 20 * self._count:
                annealer.start_from(search.incumbent.plan)
                break
            self._follow_prices()
            moves += pace.run(annealer.repair)
            yield
        self._offer()
        moves = 5 * self._count
        while moves > 0:
            moves -= self._pace.run(lambda count: annealer.improve(count, 0.0, _FIRST_PEAK_SHARE), moves)
            yield
        self._offer()
        self._scale = max(0.0, annealer.best_cost - self._prices.bound) / self._count

    def run(self, budget: Budget) -> Lane:
        """Cools over the whole of the budget."""
        annealer, incumbent = self._annealer, self._search.incumbent
        assert incumbent.plan is not None
        annealer.start_from(incumbent.plan)
        seconds, offered = budget.left(), time.monotonic()
        while (left := budget.left()) > 0:
            done = 1 - left / seconds
            temperature = self._scale * _HOT * (_COLD / _HOT) ** done
            peak_share = _FIRST_PEAK_SHARE * (_LAST_PEAK_SHARE / _FIRST_PEAK_SHARE) ** done
            self._follow_prices()
            self._pace.run(lambda count: annealer.improve(count, temperature, peak_share))  # noqa: B023
            if time.monotonic() - offered > 1e-5 * self._count:
                self._offer()
                offered = time.monotonic()
            yield
        self._offer()

    def _offer(self) -> None:
        if self._annealer.best_cost < self._search.incumbent.objective:
            self._search.incumbent.offer(self._annealer.best_plan)

    def _follow_prices(self) -> None:
        self._prices = self._search.prices or self._prices
        self._annealer.follow(self._prices)
