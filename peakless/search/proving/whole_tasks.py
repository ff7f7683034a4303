"""Raises the bound by the relaxation in which each slot runs whole tasks."""

from functools import partial

from peakless.model.instance import is_linear, is_plain, typical_amounts
from peakless.relaxation.slots.bound import SlotBound
from peakless.relaxation.slots.load import load_of
from peakless.relaxation.slots.survey import survey
from peakless.search.budget import Budget, Pace
from peakless.search.portfolio.strategy import Search, Strategy

# With linear costs, the branch and cut rounds the same rows, and mostly gets as far sooner.
_BESIDE_CUTS = 0.2
_MOST_ROUNDS_A_CALL = 25
# A round cannot be interrupted. This much work takes about a tenth of a second.
_MOST_WORK = 500_000_000


class WholeTasks(Strategy):
    name, least_seconds, seconds_per_task, least_share = "whole_tasks", 0.1, 3e-3, 0.1
    at_ease_up_to = 150
    _slots: SlotBound | None = None
    _applies = True

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        if is_linear(self.instance):
            # Fractions of tasks hide more, the fewer of them fill a limit.
            amounts = typical_amounts(self.instance)
            bulk = (amounts / self.instance.capacity.max(axis=1, initial=1)).max(where=amounts > 1, initial=0)
            self.promise = min(_BESIDE_CUTS, max(Strategy.least_share, (2 * bulk) ** 2))
            self.least_share = max(Strategy.least_share, 0.4 * self.promise)

    def threads_wanted(self) -> int:
        return self._applies and self.search.prices_are_settled and self.incumbent.plan is not None

    def run(self, turn: Budget) -> None:
        self._slots, pace = self._slots or self._begin(turn), Pace()
        while self._slots is not None and not self._slots.has_settled and turn.lasts():
            pace.run(partial(self._slots.ascend, ceiling=self.incumbent.objective), _MOST_ROUNDS_A_CALL)
            self.incumbent.prove(self._slots.bound)
        self._applies = self._slots is not None and not self._slots.has_settled
        assert self.search.prices is not None
        if self._slots is not None and (prices := self._slots.prices(self.search.prices.multipliers)) is not None:
            self.search.lift += max(0.0, prices.bound - self.search.prices.bound)
            self.search.offer_prices(prices)

    def _begin(self, turn: Budget) -> SlotBound | None:
        prices = self.search.prices
        assert prices is not None
        if not is_plain(self.instance) or (load := load_of(self.instance, prices.multipliers)) is None:
            return None
        peaks = survey(self.instance, prices, turn.lasts)
        slots = SlotBound(self.instance, load, prices.multipliers, peaks, self.incumbent.objective)
        return slots if slots.work <= _MOST_WORK else None
