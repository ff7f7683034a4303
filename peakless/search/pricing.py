"""The steps that price the capacities and so give the first bounds."""

import math

import numpy as np

from peakless.bounds.column_pricing import raise_to_lp
from peakless.bounds.lagrangian import Lagrangian
from peakless.model.instance import with_linear_cost
from peakless.search.budget import Budget, Pace
from peakless.search.lanes import Lane
from peakless.search.shared import Search

_FIRST_ROUNDS = 200
_MOST_ROUNDS = 12_800
_MOST_LP_ROWS = 1_500


def price(search: Search) -> Lane:
    """Doubles the rounds while that closes a fair part of the gap."""
    incumbent, lagrangian = search.incumbent, Lagrangian(search.instance)
    budget, pace = search.budget.at_most(0.35 * search.budget.left()), Pace()
    rounds, before = _FIRST_ROUNDS, -math.inf
    while True:
        while lagrangian.rounds < rounds and budget.lasts() and not lagrangian.proves_infeasible:
            pace.run(lagrangian.ascend, rounds - lagrangian.rounds)
            incumbent.prove(lagrangian.bound)
            yield
        if lagrangian.proves_infeasible:
            incumbent.prove(math.inf)
            return
        incumbent.prove(lagrangian.bound)
        search.prices = lagrangian.prices()
        gap = min(incumbent.objective, lagrangian.dearest) - lagrangian.bound
        gain = lagrangian.bound - before
        stalled = gain <= 1e-9 * gap or (rounds >= 1_600 and gain <= 0.01 * min(gap, 0.01 * abs(lagrangian.bound)))
        if stalled or rounds >= _MOST_ROUNDS or not budget.lasts():
            break
        rounds, before = 2 * rounds, lagrangian.bound
    yield
    instance, plan = search.instance, incumbent.plan
    if plan is not None and len(instance.arcs.before) == 0 and len(lagrangian.relaxation.limit) <= _MOST_LP_ROWS:
        raise_to_lp(lagrangian, plan, 4 * len(instance.twin), search.budget.at_most(0.05 * search.budget.left()).left)
        incumbent.prove(lagrangian.bound)
        search.prices = lagrangian.prices()
    search.prices_are_final = True


def refute(search: Search, budget: Budget) -> Lane:
    """With no costs in the way, any positive bound shows that the tasks need more room than there is."""
    lagrangian = Lagrangian(with_linear_cost(search.instance, np.zeros(1)))
    pace = Pace()
    while lagrangian.rounds < _MOST_ROUNDS // 4 and budget.lasts():
        pace.run(lagrangian.ascend, _FIRST_ROUNDS)
        if lagrangian.proves_infeasible:
            search.incumbent.prove(math.inf)
        yield
