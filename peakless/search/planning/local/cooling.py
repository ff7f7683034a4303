"""How the climate of an annealing run changes from its start to its end."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from peakless.model.instance import ALLOWED_BELOW, Plan
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.annealer import Annealer, Climate

# Temperatures and allowances are multiples of a task's mean share of the gap.
FULL_RUN = Climate(3.0, 3, 0.2), Climate(0.2, 2, 0.01)
POLISH = Climate(0.5, 3, 0.025), Climate(0.15, 3, 0.025)
GREEDY = Climate(0.0, ALLOWED_BELOW, 0.2)
_SWEEPS_FOR_FULL_HEAT = 600
_QUENCH_SHARE = 0.08


class Cooling(NamedTuple):
    ends: tuple[Climate, Climate]
    scale: float
    """A task's mean share of the gap."""
    sweeps: float = math.inf
    """How many moves for each task there is time for. A short run could not undo what the full heat does."""

    def at(self, done: float) -> Climate:
        heat, allowance, peak_share = (first * (last / first) ** done for first, last in zip(*self.ends, strict=True))
        heat *= min(1.0, math.sqrt(self.sweeps / _SWEEPS_FOR_FULL_HEAT)) * min(1.0, (1 - done) / _QUENCH_SHARE) ** 2
        return Climate(heat * self.scale, allowance * self.scale, peak_share)

    def over(self, budget: Budget) -> Iterator[Climate]:
        seconds = budget.left()
        while (left := budget.left()) > 0:
            yield self.at(1 - left / seconds)


def anneal(annealer: Annealer, plan: Plan, cooling: Cooling, moves: int, budget: Budget) -> None:
    """A run of so many moves, unless the budget ends first."""
    annealer.start_from(plan)
    made, pace = 0, Pace(first=256)
    while made < moves and budget.lasts():
        step = partial(annealer.improve, climate=cooling.at(min(1.0, (made + moves / 5) / moves)))
        made += pace.run(step, min(moves - made, moves // 5))
