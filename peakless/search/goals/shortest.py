"""The search for the shortest plan."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from peakless.filtering.fixpoint import narrowed
from peakless.model.instance import Instance, with_deadline
from peakless.schema.problem import FilterName
from peakless.search.budget import Budget, Pace
from peakless.search.incumbent import Incumbent
from peakless.search.planning.earliest import early_annealer
from peakless.search.portfolio.strategy import Search, Strategy
from peakless.search.portfolio.threads import run_portfolio
from peakless.search.proving.destructive import refute_by_filtering, refute_by_search
from peakless.search.proving.intervals import IntervalModel

_PATIENCE_PER_TASK = 100
_NODES_A_STEP = 500


def find_shortest(
    instance: Instance, filters: Sequence[FilterName], incumbent: Incumbent, budget: Budget, tick: Callable[[], None]
) -> None:
    run_portfolio([partial(_Shortening, filters=filters)], instance, incumbent, budget, tick)


class _Shortening(Strategy):
    """Its steps go from cheap to thorough, in one turn."""

    name, least_seconds = "shortening", math.inf

    def __init__(self, search: Search, filters: Sequence[FilterName]) -> None:
        super().__init__(search)
        self._filters, self._has_run = filters, False

    def threads_wanted(self) -> int:
        return not self._has_run

    def run(self, turn: Budget) -> None:
        instance, incumbent, self._has_run = self.instance, self.incumbent, True
        refute_by_filtering(instance, self._filters, incumbent, turn.share(0.1))
        _squeeze(instance, incumbent, turn.share(0.3))
        refute_by_search(instance, self._filters, incumbent, turn.share(0.01), _NODES_A_STEP)
        if turn.lasts():
            deadline = min(incumbent.objective, instance.capacity.shape[1] * instance.slot)
            IntervalModel(narrowed(with_deadline(instance, int(deadline))) or instance).shorten(incumbent, turn)


def _squeeze(instance: Instance, incumbent: Incumbent, budget: Budget) -> None:
    """Sets a deadline just inside the best plan, and mends that plan to meet it, until that fails."""
    while incumbent.plan is not None and budget.lasts():
        tighter = narrowed(with_deadline(instance, int(incumbent.objective) - 1))
        if tighter is None:
            incumbent.prove(incumbent.objective)
            return
        annealer = early_annealer(tighter, budget.seed)
        annealer.start_from(incumbent.plan)
        moves, pace = _PATIENCE_PER_TASK * len(instance.twin), Pace(first=16)
        while moves > 0 and budget.lasts() and not annealer.is_complete:
            moves -= pace.run(annealer.repair, moves)
        if not annealer.is_complete:
            return
        annealer.settle(np.argsort(annealer.plan.start, kind="stable"))
        if not incumbent.offer(annealer.plan):
            return
