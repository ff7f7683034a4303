"""Runs of simulated annealing, as a rule from the best plan that any lane has found."""

import math
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from peakless.model.instance import ALLOWED_BELOW, Plan
from peakless.search.budget import Budget, Pace
from peakless.search.lanes import Lane
from peakless.search.planning.local.annealer import Annealer, Climate
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.local.loosened import loosened, shared_resources
from peakless.search.planning.local.split import SplitAnnealer
from peakless.search.shared import Search

# Temperatures and allowances are multiples of a task's mean share of the gap after a greedy descent.
_STRICT_RUN = Climate(3.0, 3, 0.2, 0.01), Climate(0.2, 2, 0.01, 0.01)
_LOOSE_RUN = Climate(1.0, 30, 0.2, 0.15), Climate(0.3, 30, 0.01, 0.04)
_GREEDY = Climate(0.0, ALLOWED_BELOW, 0.2, 0.01)
# A sweep is one move for each task.
_GREEDY_SWEEPS, _SWEEPS_FOR_FULL_HEAT = 5, 600
_QUENCH_SHARE = 0.08
_ROUND_SECONDS_PER_TASK = 3e-5
# Loosening pays most where tasks have few places to go.
_FEW_PLACEMENTS = 30
# With more slots than this that can be overloaded, they are too rarely all clear at once.
_MOST_LOOSE_SLOTS = 300


class Annealing:
    def __init__(self, search: Search) -> None:
        assert search.prices is not None
        self._search, self._prices = search, search.prices
        self._dice = new_dice(search.budget.seed, 1)
        self._strict = Annealer(search.instance, search.prices, self._dice)
        self._count = len(search.instance.twin)
        self._pace = Pace(seconds=0.004, first=16)
        self._scale, self._sweep_seconds = 0.0, 1.0
        loose_slots = len(shared_resources(search.instance)) * search.instance.capacity.shape[1]
        self._may_loosen = 0 < loose_slots <= _MOST_LOOSE_SLOTS
        self._loosens = self._may_loosen and len(search.instance.cost) <= _FEW_PLACEMENTS * self._count

    def build(self) -> Lane:
        """A fresh plan by the latest prices, mended and then improved greedily."""
        search, annealer = self._search, self._strict
        self._follow_prices(annealer)
        annealer.build()
        moves, pace = 0, Pace(seconds=0.004, first=16)
        while not annealer.is_complete:
            if search.incumbent.plan is not None and moves > 20 * self._count:
                annealer.start_from(search.incumbent.plan)
                break
            self._follow_prices(annealer)
            moves += pace.run(annealer.repair)
            yield
        self._offer(annealer)
        moves, began = _GREEDY_SWEEPS * self._count, time.thread_time()
        while moves > 0:
            moves -= self._pace.run(partial(annealer.improve, climate=_GREEDY), moves)
            yield
        self._offer(annealer)
        self._sweep_seconds = max(time.thread_time() - began, 1e-6) / _GREEDY_SWEEPS
        self._scale = max(0.0, annealer.best_cost - self._prices.bound) / self._count

    def run(self, budget: Budget, start: Plan | None = None) -> Lane:
        """Cools over the whole of the budget. After a run that gains nothing, the next takes the other kind."""
        search, annealer, cooling = self._search, self._strict, _STRICT_RUN
        if (start := start or search.incumbent.plan) is None:
            return
        if self._loosens and self._scale > 0:
            loose, overloads = loosened(search.instance, self._prices, self._scale)
            annealer, cooling = Annealer(loose, self._prices, self._dice, overloads), _LOOSE_RUN
        elif search.spare_threads:
            yield from self._run_split(start, budget)
            return
        annealer.start_from(start)
        offered_at, gained = time.monotonic(), False
        for climate in self._climates(cooling, budget):
            self._follow_prices(annealer)
            self._pace.run(partial(annealer.improve, climate=climate))
            if time.monotonic() - offered_at > 1e-5 * self._count:
                gained |= self._offer(annealer)
                offered_at = time.monotonic()
            yield
        if not (self._offer(annealer) or gained):
            self._loosens = self._may_loosen and not self._loosens

    def _run_split(self, plan: Plan, budget: Budget) -> Lane:
        search, threads = self._search, 1 + self._search.spare_threads
        self._follow_prices(self._strict)
        seed = time.monotonic_ns() + search.budget.seed
        annealers = [Annealer(search.instance, self._prices, new_dice(seed, index)) for index in range(threads)]
        seconds = max(0.03, _ROUND_SECONDS_PER_TASK * self._count)
        with ThreadPoolExecutor(threads) as pool:
            split = SplitAnnealer(search.instance, annealers, pool, seed)
            for climate in self._climates(_STRICT_RUN, budget):
                plan = split.improve(plan, min(seconds, 0.5 * budget.left()), climate)
                search.incumbent.offer(plan)
                yield

    def _climates(self, cooling: tuple[Climate, Climate], budget: Budget) -> Iterator[Climate]:
        seconds = budget.left()
        sweeps = seconds * (1 + self._search.spare_threads) / self._sweep_seconds
        # A short run could not undo what the full heat does.
        scale = self._scale * (1.0 if cooling is _LOOSE_RUN else min(1.0, math.sqrt(sweeps / _SWEEPS_FOR_FULL_HEAT)))
        while (left := budget.left()) > 0:
            done = 1 - left / seconds
            heat, allowance, *shares = (first * (last / first) ** done for first, last in zip(*cooling, strict=True))
            quench = min(1.0, left / seconds / _QUENCH_SHARE) ** 2
            yield Climate(heat * quench * scale, allowance * self._scale, *shares)

    def _offer(self, annealer: Annealer) -> bool:
        incumbent = self._search.incumbent
        # A loosened instance counts its meters only roughly, so its own figure may be off either way.
        is_promising = annealer.best_cost < incumbent.objective or annealer is not self._strict
        return is_promising and incumbent.offer(annealer.best_plan)

    def _follow_prices(self, annealer: Annealer) -> None:
        self._prices = self._search.prices or self._prices
        annealer.follow(self._prices)
