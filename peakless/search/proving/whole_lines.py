"""Raises the bound by the relaxations in which each line chooses whole tasks."""

from functools import cached_property

from peakless.model.lines import NO_LINE
from peakless.relaxation.tours.bound import TourBound, touring_modes
from peakless.relaxation.tours.sequence_bound import SequenceBound, work_of_sequences
from peakless.search.budget import Budget, Pace
from peakless.search.portfolio.strategy import Strategy

_FIRST_ROUNDS, _MOST_ROUNDS = 25, 3_200
# A round cannot be interrupted. This much work takes a few tenths of a second.
_MOST_WORK = 30_000_000


class WholeLines(Strategy):
    """It deals the bits of memory anew each time that its rounds have doubled."""

    name, least_seconds, seconds_per_task, least_share = "whole_lines", 0.2, 2e-3, 0.1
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


class WholeSequences(Strategy):
    name, least_seconds, seconds_per_task, least_share = "whole_sequences", 0.1, 5e-3, 0.3
    _sequences: SequenceBound | None = None

    def threads_wanted(self) -> int:
        is_ready = self.search.prices is not None and self.incumbent.plan is not None
        has_more = self._sequences is None or self._sequences.rounds < _MOST_ROUNDS
        return is_ready and has_more and 0 < work_of_sequences(self.instance) <= _MOST_WORK

    def run(self, turn: Budget) -> None:
        assert self.search.prices is not None
        sequences = self._sequences or SequenceBound(self.instance, self.search.prices, self.incumbent.objective)
        self._sequences, pace = sequences, Pace()
        while turn.lasts() and sequences.rounds < _MOST_ROUNDS:
            pace.run(sequences.ascend, _MOST_ROUNDS - sequences.rounds)
            self.incumbent.prove(sequences.bound)
