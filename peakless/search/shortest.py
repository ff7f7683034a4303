"""The search for the shortest plan."""

from collections.abc import Callable

import numpy as np

from peakless.filtering.fixpoint import narrowed
from peakless.model.instance import Instance, with_deadline
from peakless.search.budget import Budget, Pace
from peakless.search.earliest import early_annealer
from peakless.search.incumbent import Incumbent
from peakless.search.intervals import IntervalModel
from peakless.search.lanes import Lane, run_lanes

_PATIENCE_PER_TASK = 100


def find_shortest(instance: Instance, incumbent: Incumbent, budget: Budget, tick: Callable[[], None]) -> None:
    run_lanes(lambda shared: [_shortening(instance, incumbent, shared)], budget.until(incumbent.is_settled), tick)


def _shortening(instance: Instance, incumbent: Incumbent, budget: Budget) -> Lane:
    _refute_deadlines(instance, incumbent, budget.at_most(0.1 * budget.left()))
    yield
    _squeeze(instance, incumbent, budget.at_most(0.3 * budget.left()))
    yield
    if incumbent.plan is not None:
        instance = narrowed(with_deadline(instance, int(incumbent.objective))) or instance
    IntervalModel(instance).shorten(incumbent, budget)


def _refute_deadlines(instance: Instance, incumbent: Incumbent, budget: Budget) -> None:
    """A destructive bound: the makespan lies beyond each deadline that filtering proves impossible."""
    unit = int(incumbent.unit or 1)
    open_from = round(incumbent.bound / unit)
    unrefuted = round(min(incumbent.objective, instance.capacity.shape[1] * instance.slot) / unit)
    while open_from < unrefuted and budget.lasts():
        deadline = (open_from + unrefuted) // 2
        if narrowed(with_deadline(instance, deadline * unit)) is None:
            open_from = deadline + 1
            incumbent.prove(open_from * unit)
        else:
            unrefuted = deadline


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
