"""Exact search on the core, by HiGHS or by CP-SAT."""

import math
from typing import Literal

from peakless.arrays import Floats
from peakless.model.instance import Plan
from peakless.relaxation.core import Core
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.search.budget import Budget
from peakless.search.incumbent import OPTIMAL_GAP, Incumbent
from peakless.search.proving.cpsat import solve_with_cpsat
from peakless.search.shared import Search

Solver = Literal["highs", "cpsat"]


def solve_core(search: Search, core: Core, solver: Solver, budget: Budget) -> bool:
    """Whether the search of the core was complete. CP-SAT takes linear instances only.

    It proves the lower of its own bound and that for the plans outside the core, and no more.
    """
    incumbent = search.incumbent
    model = DirectModel(search.instance, core.placements)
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
