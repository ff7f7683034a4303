"""The steps that price the capacities and so give the first bounds."""

import math

import numpy as np

from peakless.model.instance import Instance, with_linear_cost
from peakless.relaxation.column_pricing import raise_to_lp, suits_lp
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.budget import Budget, Pace
from peakless.search.lanes import Lane
from peakless.search.shared import Search

_FIRST_ROUNDS = 200
_ROUNDS_BEFORE_LP = 1_600
_MOST_ROUNDS = 12_800


def price(search: Search) -> Lane:
    """Doubles the rounds while that closes a fair part of the gap."""
    incumbent, lagrangian = search.incumbent, Lagrangian(search.instance)
    budget, pace = search.budget.share(0.7), Pace()
    rounds, before = _FIRST_ROUNDS, -math.inf
    most_rounds = _ROUNDS_BEFORE_LP if suits_lp(lagrangian) and incumbent.plan is not None else _MOST_ROUNDS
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
        if stalled or rounds >= most_rounds or not budget.lasts():
            break
        rounds, before = 2 * rounds, lagrangian.bound
    yield
    if incumbent.plan is not None:
        raise_to_lp(lagrangian, incumbent.plan, search.budget.share(0.05).left)
    if lagrangian.bound > search.prices.bound:
        incumbent.prove(lagrangian.bound)
        search.prices = lagrangian.prices()
    search.prices_are_final = True


def converged_lagrangian(instance: Instance, budget: Budget) -> Lagrangian:
    lagrangian, pace = Lagrangian(instance), Pace()
    while lagrangian.rounds < _MOST_ROUNDS // 2 and budget.lasts() and not lagrangian.proves_infeasible:
        pace.run(lagrangian.ascend, _MOST_ROUNDS // 2 - lagrangian.rounds)
    return lagrangian


def refute(search: Search, budget: Budget) -> None:
    """With no costs in the way, any positive bound shows that the tasks need more room than there is."""
    if converged_lagrangian(with_linear_cost(search.instance, np.zeros(1)), budget).proves_infeasible:
        search.incumbent.prove(math.inf)
