"""Exact search on the core, by HiGHS or by CP-SAT."""

import math
from typing import Literal

import numpy as np

from peakless.arrays import Floats
from peakless.model.instance import Instance, Plan, is_linear, is_plain
from peakless.relaxation.core import Core, entries_of_paths, entries_per_placement, select_core
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.search.budget import Budget
from peakless.search.incumbent import OPTIMAL_GAP, Incumbent, relative_gap
from peakless.search.portfolio.strategy import Search, Strategy
from peakless.search.proving.cpsat import solve_with_cpsat

Solver = Literal["highs", "cpsat"]

_MOST_ENTRIES = 1_000_000
# Our own branch and cut takes such instances too, and starts far sooner.
_BESIDE_OUR_OWN = 0.15
_EASY_GAP_IN_TASKS, _FEW_TASKS = 0.5, 60
_SLIVER_IN_TASKS, _LEAST_STRAIN = 0.1, 0.05


class _Cores(Strategy):
    """Searches ever larger cores, while each is solved within the turn."""

    solver: Solver
    growth, stretch, least_share = 3.0, 4.0, 0.15

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._kinds = len(np.unique(self.instance.twin))
        self._size, self._is_whole = (
            400 + 4 * len(self.instance.twin),
            is_linear(self.instance) and is_plain(self.instance),
        )
        if self._is_whole:
            self.promise = _BESIDE_OUR_OWN
        self._most = int((_MOST_ENTRIES - entries_of_paths(self.instance)) / entries_per_placement(self.instance))

    @property
    def strain(self) -> float:
        """Among many tasks, exact search closes only a gap that is small beside what one of them costs."""
        tasks, (plan, objective, bound, _) = self._kinds, self.incumbent.standing()
        gap_in_tasks = 0.0 if plan is None else tasks * relative_gap(objective, bound)
        # Where our own branch and cut does not apply, nothing else closes the last sliver.
        if plan is not None and not self._is_whole and gap_in_tasks < _SLIVER_IN_TASKS:
            return max(_LEAST_STRAIN, gap_in_tasks / _SLIVER_IN_TASKS)
        return max(1.0, min(gap_in_tasks / _EASY_GAP_IN_TASKS, (tasks / _FEW_TASKS) ** 2))

    def threads_wanted(self) -> int:
        applies = self._size <= self._most and (self.solver == "highs" or self._is_whole)
        return applies and self.search.prices_are_settled

    def run(self, turn: Budget) -> None:
        incumbent = self.incumbent
        while turn.lasts() and self._size <= self._most and (prices := self.search.prices) is not None:
            core = select_core(self.instance, prices, self._size, incumbent.ceiling, incumbent.plan)
            if not solve_core(self.instance, incumbent, core, self.solver, turn):
                return
            self._size *= 3


class CoreByHighs(_Cores):
    name, solver, least_seconds, seconds_per_task = "core_by_highs", "highs", 0.1, 2e-3


class CoreByCpSat(_Cores):
    name, solver, least_seconds, seconds_per_task = "core_by_cpsat", "cpsat", 0.3, 1e-2


def solve_core(instance: Instance, incumbent: Incumbent, core: Core, solver: Solver, budget: Budget) -> bool:
    """Whether the search of the core was complete. CP-SAT takes only instances that are linear and plain.

    It proves the lower of its own bound and that for the plans outside the core, and no more.
    """
    model = DirectModel(instance, core.placements)
    suggested: Plan | None = None

    def suggest() -> Floats | None:
        nonlocal suggested
        if (plan := incumbent.plan) is None or plan is suggested:
            return None
        return model.counts_of(suggested := plan)

    def offer(values: Floats) -> None:
        offer_values(model, values, incumbent)

    plan, cost, *_ = incumbent.standing()
    # A bound above a plan that lies in the core is a numerical slip, and proves nothing.
    highest = cost + OPTIMAL_GAP * max(abs(cost), 1) if plan and model.counts_of(plan) is not None else math.inf

    def prove(bound: float) -> None:
        if bound <= highest:
            incumbent.prove(min(bound, core.outside))

    if solver == "highs":
        highs = Highs(model.trimmed(), budget.lasts, integer=True, cost_unit=incumbent.unit)
        outcome = highs.solve_integer(budget.left(), incumbent.slack, suggest, offer, prove)
    else:
        program, start = model.with_occupancy(suggest())
        outcome = solve_with_cpsat(program, budget, incumbent.unit, start, offer, prove)
    prove(outcome.bound)
    if outcome.is_solved and core.outside >= incumbent.objective:
        incumbent.conclude()
    return outcome.is_solved


def offer_values(model: DirectModel, values: Floats, incumbent: Incumbent) -> None:
    if (plan := model.plan_of(values)) is not None:
        incumbent.offer(plan)
