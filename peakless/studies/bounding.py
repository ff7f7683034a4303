"""Runs the chosen lower bounds on one problem."""

import math
import time
from collections.abc import Callable
from functools import cache
from typing import get_args

from peakless.bounds.area_lp import lp1, lp2
from peakless.bounds.areas import Areas, NoBound, OutOfTime, areas_of
from peakless.bounds.direct_lp import direct_lp
from peakless.bounds.element import element
from peakless.bounds.flow import flow
from peakless.bounds.greedy import greedy_a, greedy_b
from peakless.factory.bill import tidy
from peakless.factory.reading.problem import read_nested_problem
from peakless.model.compiling.compiled import Compiled
from peakless.model.compiling.compiler import compile_factory
from peakless.model.instance import Instance
from peakless.schema.studies import Bound, BoundsRequest, BoundsResult, Method
from peakless.search.budget import Budget, budget_for
from peakless.search.goals.cheapest import find_cheapest
from peakless.search.incumbent import cost_incumbent
from peakless.search.planning.earliest import earliest_plan
from peakless.search.proving.filtering import default_filters, filtered
from peakless.search.proving.pricing import converged_lagrangian
from peakless.settings import Settings

_NO_SCHEDULE = "The problem has no schedule. Solve it to learn why."


def run_bounds(request: BoundsRequest, settings: Settings, is_stopped: Callable[[], bool]) -> BoundsResult:
    """They see the windows as given, as in the papers. Each may take half of the time left, and the last all."""
    problem, budget = request.problem, budget_for(request.problem.options, is_stopped)
    chosen = [method for method in get_args(Method) if request.methods is None or method in request.methods]
    compiled = compile_factory(read_nested_problem(problem, settings))
    if compiled is None or problem.objective != "cost":
        reason = (
            _NO_SCHEDULE if compiled is None else "It bounds the cost, and this problem's objective is the makespan."
        )
        return BoundsResult(bounds={method: Bound(value=None, seconds=0, reason=reason) for method in chosen})
    methods = _methods(compiled, budget)
    shares = [0.5] * (len(chosen) - 1) + [1.0]
    turns = zip(chosen, shares, strict=False)
    return BoundsResult(bounds={name: _timed(methods[name], budget.share(share)) for name, share in turns})


def _methods(compiled: Compiled, whole: Budget) -> dict[Method, Callable[[Budget], float]]:
    instance = compiled.instance

    @cache
    def areas() -> Areas:
        return areas_of(compiled, whole.share(0.5).lasts)

    return {
        "element": lambda _: element(instance),
        "greedy_a": lambda _: greedy_a(areas()),
        "greedy_b": lambda _: greedy_b(areas()),
        "flow": lambda _: flow(areas()),
        "lagrangian": lambda budget: _lagrangian(instance, budget),
        "lp1": lambda budget: lp1(areas(), budget.left),
        "lp2": lambda budget: lp2(areas(), budget.left),
        "dlp": lambda budget: direct_lp(instance, budget.left),
        "dmip": lambda budget: _direct_mip(instance, budget),
    }


def _timed(method: Callable[[Budget], float], budget: Budget) -> Bound:
    began = time.monotonic()
    try:
        if not budget.lasts():
            raise OutOfTime
        if (value := method(budget)) == math.inf:
            raise NoBound(_NO_SCHEDULE)
    except NoBound as error:
        return Bound(value=None, seconds=time.monotonic() - began, reason=str(error))
    return Bound(value=tidy(value), seconds=time.monotonic() - began)


def _lagrangian(instance: Instance, budget: Budget) -> float:
    lagrangian = converged_lagrangian(instance, budget)
    return math.inf if lagrangian.proves_infeasible else lagrangian.bound


def _direct_mip(instance: Instance, budget: Budget) -> float:
    """The direct model's optimum, by the solver's own search of it."""
    if (narrower := filtered(instance, default_filters(instance), budget.share(0.1))) is None:
        return math.inf
    incumbent = cost_incumbent(narrower, 0.0)
    if (plan := earliest_plan(narrower, budget.share(0.1))) is not None:
        incumbent.offer(plan)
    find_cheapest(narrower, incumbent, budget, lambda: None)
    if not incumbent.is_settled():
        raise OutOfTime(f"The optimum lies between {incumbent.bound:.10g} and {incumbent.objective:.10g}.")
    return incumbent.objective if incumbent.standing().is_met else incumbent.bound
