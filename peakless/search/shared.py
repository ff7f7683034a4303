"""What the lanes of a search for the cheapest plan share."""

from dataclasses import dataclass

from peakless.model.instance import Instance
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent


@dataclass
class Search:
    instance: Instance
    incumbent: Incumbent
    budget: Budget
    prices: Prices | None = None
    """The latest; they improve until `prices_are_final`."""
    prices_are_final: bool = False
    is_deepening: bool = False
    """Whether branch and cut is raising the bound so well that the other lane should look for plans."""
    spare_threads: int = 0
    """Left by lanes that have ended, for the annealing to take up."""
