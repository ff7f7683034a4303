"""Prices the capacities, which gives the first bound and guides nearly every other strategy."""

import math
import time
from functools import cached_property

from peakless.model.instance import Instance
from peakless.relaxation.column_pricing import raise_to_lp, suits_lp
from peakless.relaxation.lagrangian import OPENING_ROUNDS, Lagrangian
from peakless.search.budget import Budget, Pace
from peakless.search.portfolio.strategy import Search, Strategy

_RIPE_ROUNDS, ENOUGH_ROUNDS, _MOST_ROUNDS = 512, 6_400, 12_800
_FAIR_PART = 0.1
# Of the gap, what all the time there is would close if it went to plans.
_WORTH_OF_TIME = 0.3


class Pricing(Strategy):
    """It goes first while doubling its rounds closes a fair part of the gap. Then it is one strategy among others.

    Each doubling gains less than the last, which its past earnings hide. So it stops once the next cannot pay.
    """

    name, seconds_per_task, least_share = "pricing", 2e-4, 4.0

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._rounds, self._before, self._pace = OPENING_ROUNDS, -math.inf, Pace()
        self._head_start, self._is_done = search.budget.share(0.7), False
        self._seconds, self._all_seconds = 0.0, search.budget.left()

    @cached_property
    def _lagrangian(self) -> Lagrangian:
        return Lagrangian(self.instance)

    def threads_wanted(self) -> int:
        return not self._is_done

    def run(self, turn: Budget) -> None:
        search, lagrangian, was_settled = self.search, self._lagrangian, self.search.prices_are_settled
        while turn.lasts() and search.prices_are_settled == was_settled and not self._is_done:
            began = time.monotonic()
            self._pace.run(lagrangian.ascend, self._rounds - lagrangian.rounds)
            self._seconds += time.monotonic() - began
            stage_ends = lagrangian.rounds >= self._rounds or not (was_settled or self._head_start.lasts())
            if stage_ends:
                lagrangian.end_opening()
            if lagrangian.proves_infeasible:
                self.incumbent.prove(math.inf)
                return
            self.incumbent.prove(lagrangian.bound)
            if stage_ends:
                self._end_stage()
        if search.prices_are_settled:
            self.least_share = Strategy.least_share

    def _end_stage(self) -> None:
        search, lagrangian, plan = self.search, self._lagrangian, self.incumbent.plan
        search.offer_prices(lagrangian.prices())
        assert search.prices is not None
        gap = min(self.incumbent.objective, lagrangian.dearest) - lagrangian.bound
        gain, is_ripe = lagrangian.bound - self._before, self._rounds >= _RIPE_ROUNDS
        # The next stage takes as long as all so far, and gains about a third as much as the last.
        worthwhile = 3 * _WORTH_OF_TIME * self._seconds / self._all_seconds if is_ripe and plan is not None else 0.0
        has_stalled = gain <= min(max(1e-9, worthwhile), _FAIR_PART) * gap
        self._is_done = (is_ripe and has_stalled) or self._rounds >= _MOST_ROUNDS
        if plan is not None and suits_lp(lagrangian) and is_ripe:
            raise_to_lp(lagrangian, plan, search.budget.share(0.05).left)
            self._is_done = True
        if lagrangian.bound > search.prices.bound:
            self.incumbent.prove(lagrangian.bound)
            search.offer_prices(lagrangian.prices())
        if self._is_done or (is_ripe and gain <= _FAIR_PART * gap) or not self._head_start.lasts():
            search.prices_are_settled = True
        self._rounds, self._before = 2 * self._rounds, lagrangian.bound


def converge(lagrangian: Lagrangian, budget: Budget) -> None:
    pace = Pace()
    while lagrangian.rounds < ENOUGH_ROUNDS and budget.lasts() and not lagrangian.proves_infeasible:
        pace.run(lagrangian.ascend, ENOUGH_ROUNDS - lagrangian.rounds)
    lagrangian.end_opening()


def converged_lagrangian(instance: Instance, budget: Budget) -> Lagrangian:
    converge(lagrangian := Lagrangian(instance), budget)
    return lagrangian
