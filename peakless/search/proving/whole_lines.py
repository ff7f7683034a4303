"""Raises the bound by the relaxation in which each switched line chooses whole tasks."""

from functools import cached_property

from peakless.model.lines import NO_LINE
from peakless.relaxation.tours.bound import TourBound, touring_modes
from peakless.search.budget import Budget, Pace
from peakless.search.portfolio.strategy import Strategy

_FIRST_ROUNDS, _MOST_ROUNDS = 25, 3_200


class WholeLines(Strategy):
    """It deals the bits of memory anew each time that its rounds have doubled."""

    name, least_seconds, seconds_per_task, least_share = "whole_lines", 0.2, 5e-3, 0.1
    _tours: TourBound | None = None
    _rounds = 0

    @cached_property
    def _applies(self) -> bool:
        return bool((touring_modes(self.instance) != NO_LINE).any())

    def threads_wanted(self) -> int:
        is_ready = self.search.prices_are_settled and self.incumbent.plan is not None
        return is_ready and self._applies and self._rounds <= _MOST_ROUNDS

    def run(self, turn: Budget) -> None:
        assert self.search.prices is not None
        tours = self._tours = self._tours or TourBound(self.instance, self.search.prices, self.incumbent.objective)
        pace = Pace()
        while turn.lasts() and self._rounds <= _MOST_ROUNDS:
            if tours.rounds >= self._rounds:
                tours.deal_bits()
                self._rounds = max(_FIRST_ROUNDS, 2 * self._rounds)
            pace.run(tours.ascend, self._rounds - tours.rounds)
            self.incumbent.prove(tours.bound)
