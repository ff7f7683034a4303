"""What a strategy is, and what all strategies of one search share."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from peakless.model.instance import Instance
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent


class Descent(NamedTuple):
    """What a greedy descent showed."""

    gap_per_task: float
    sweep_seconds: float
    """For as many moves as there are tasks."""


@dataclass
class Search:
    instance: Instance
    incumbent: Incumbent
    budget: Budget
    prices: Prices | None = None
    """The best so far; they change much until `prices_are_settled`."""
    prices_are_settled: bool = False
    descent: Descent | None = None
    lift: float = 0.0
    """How far a stronger relaxation has raised the bound of `prices` above the LP's."""

    def offer_prices(self, prices: Prices) -> None:
        if self.prices is None or prices.bound >= self.prices.bound:
            self.prices = prices


class Strategy(ABC):
    """One way to a better plan or bound. It keeps its own state from turn to turn.

    Making one must cost next to nothing, because most searches end before most strategies have a turn.
    """

    name: str
    least_seconds = 0.0
    seconds_per_task = 1e-3
    """Its first turn lasts for the sum of these two: long enough to show what it can earn."""
    growth = 1.6
    """Each turn is so many times as long as the last. More suits one that starts anew in each."""
    stretch = 1.0
    """While it leads, a turn may be so many times as long to reach the end: for one that gains from a long run."""
    promise = 0.4
    """Its share of the time, as a part of the best earner's, until it has had a turn."""
    least_share = 0.03
    """Of the time that the best earner gets, what this gets while it earns nothing."""
    at_ease_up_to = math.inf
    """With more tasks than this, it is under *strain*: its first turn is longer and its least share less."""

    def __init__(self, search: Search) -> None:
        self.search, self.instance = search, search.instance
        self.incumbent = search.incumbent.with_own_earnings()
        self._strain = max(1.0, len(search.instance.twin) / self.at_ease_up_to)

    @property
    def first_turn(self) -> float:
        return self.least_seconds + self.seconds_per_task * len(self.instance.twin) * self._strain

    @property
    def strain(self) -> float:
        """What its least share is divided by."""
        return self._strain

    @abstractmethod
    def threads_wanted(self) -> int:
        """How many turns it could use at once, just now. 0 if it does not apply, must wait, or is done."""

    @abstractmethod
    def run(self, turn: Budget) -> None:
        """It may end early, and should not run much longer than `turn`."""
