"""The search for the shortest plan."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from peakless.filtering.fixpoint import narrowed
from peakless.model.instance import Instance, is_plain, with_deadline, with_linear_cost
from peakless.model.lines import has_lines
from peakless.schema.problem import FilterName
from peakless.search.budget import Budget, Pace
from peakless.search.goals.cheapest import find_cheapest
from peakless.search.incumbent import Incumbent, cost_incumbent
from peakless.search.planning.earliest import brought_forward, earliest_plan, early_annealer, with_cheapest_paths
from peakless.search.portfolio.strategy import Search, Strategy
from peakless.search.portfolio.threads import run_portfolio
from peakless.search.proving.destructive import refute_by_filtering, refute_by_search
from peakless.search.proving.intervals import IntervalModel

_PATIENCE_PER_TASK = 100
_NODES_A_STEP = 500
_FIRST_QUESTION_SECONDS = 1.0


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
        (_squeeze if is_plain(instance) else _negotiate_shorter)(instance, incumbent, turn.share(0.3))
        refute_by_search(instance, self._filters, incumbent, turn.share(0.01), _NODES_A_STEP)
        if turn.lasts():
            deadline = min(incumbent.objective, instance.capacity.shape[1] * instance.slot)
            own = turn.share(0.3 if has_lines(instance.lines) else 1.0)
            within = narrowed(with_deadline(instance, int(deadline))) or instance
            IntervalModel(within, partial(with_cheapest_paths, instance)).shorten(incumbent, own)
        if has_lines(instance.lines):
            _shorten_by_deadlines(instance, incumbent, turn)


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


def _negotiate_shorter(instance: Instance, incumbent: Incumbent, budget: Budget) -> None:
    """Plans anew under a deadline just inside the best plan, until that fails."""
    while incumbent.plan is not None and budget.lasts():
        if (tighter := narrowed(with_deadline(instance, int(incumbent.objective) - 1))) is None:
            incumbent.prove(incumbent.objective)
        elif (plan := earliest_plan(tighter, budget)) is None or not incumbent.offer(plan):
            return


def _shorten_by_deadlines(instance: Instance, incumbent: Incumbent, budget: Budget) -> None:
    """Asks the whole portfolio for any plan within a deadline. Where it cannot tell, the next deadline is later."""
    unit, horizon = int(incumbent.unit or 1), instance.capacity.shape[1] * instance.slot
    open_from, seconds = 0.0, _FIRST_QUESTION_SECONDS
    while budget.lasts():
        latest, lowest = min(incumbent.objective - unit, horizon), max(open_from, incumbent.bound)
        if lowest > latest:
            open_from, seconds = 0.0, 3 * seconds
            continue
        deadline = horizon if incumbent.plan is None else round((lowest + latest) / unit) // 2 * unit
        if (within := narrowed(with_deadline(instance, deadline))) is not None:
            free = with_linear_cost(within, np.zeros(1))
            answer = cost_incumbent(free, 0.0)
            answer.prove(0.0)
            find_cheapest(free, answer, budget.at_most(seconds), lambda: None)
            if answer.plan is not None:
                incumbent.offer(answer.plan)
                incumbent.offer(brought_forward(within, answer.plan, budget.at_most(seconds)))
                continue
        if within is None or answer.is_infeasible:
            incumbent.prove(math.inf if deadline >= horizon else deadline + unit)
        open_from = deadline + unit
