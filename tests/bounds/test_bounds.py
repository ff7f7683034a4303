"""Every bound, and every exact model, against brute force. Nothing here is clamped to a known schedule."""

import math

import numpy as np
import pytest

from benchmarks.families import narrow
from peakless.filtering.fixpoint import narrowed
from peakless.model.evaluation import cost_of
from peakless.model.instance import ALLOWED_BELOW, is_linear
from peakless.relaxation.core import of_first_twins, placements_at, select_core
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.relaxation.lagrangian import Lagrangian
from peakless.schema.studies import BoundsRequest
from peakless.search.proving.cpsat import solve_with_cpsat
from peakless.studies.bounding import run_bounds
from tests.brute_force import Reference
from tests.instances import SETTINGS, ample, compiled, mixed_problem, priced_schedules
from tests.random_problems import core_problem, floor_problem
from tests.service import cases

SEEDS = range(90)


def bounds(problem, methods=None):
    return run_bounds(BoundsRequest(problem=problem, methods=methods), SETTINGS, lambda: False).bounds


def at_most(low, high):
    return low <= high + 1e-7 * max(1, abs(high))


def assert_ordered_as_in_the_paper(values):
    for chain in (["greedy_a", "flow", "lp1", "lp2"], ["greedy_a", "greedy_b", "lp1"]):
        known = [values[method] for method in chain if values[method] is not None]
        assert all(map(at_most, known, known[1:])), values


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_exceeds_the_optimum(seed):
    found = bounds(mixed_problem(seed))
    values = {method: bound.value for method, bound in found.items()}
    assert all((bound.value is None) == bool(bound.reason) for bound in found.values())
    assert_ordered_as_in_the_paper(values)
    optimum = min((cost for _, cost in priced_schedules(seed)), default=None)
    if optimum is None:
        assert values["dmip"] is None
        return
    assert values["dmip"] == pytest.approx(optimum, rel=1e-7, abs=1e-9)
    assert None not in (values["dlp"], values["lagrangian"])
    assert all(at_most(value, optimum) for value in values.values() if value is not None), (values, optimum)
    assert not any("no schedule" in (bound.reason or "") for bound in found.values())


@pytest.mark.parametrize("seed", range(4))
def test_the_order_holds_strictly_on_the_papers_family(seed):
    methods = ["greedy_a", "greedy_b", "flow", "lp1", "lp2", "dlp", "lagrangian"]
    values = {method: bound.value for method, bound in bounds(narrow(60, 0.5, seed), methods).items()}
    assert_ordered_as_in_the_paper(values)
    assert values["greedy_a"] < values["flow"] < values["lp2"] < values["dlp"]
    assert values["lagrangian"] == pytest.approx(values["dlp"], rel=1e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_any_prices_give_valid_reduced_costs_and_the_instance_bills_like_brute_force(seed):
    if not (schedules := priced_schedules(seed)):
        return
    model = compiled(mixed_problem(seed))
    instance, lagrangian = model.instance, Lagrangian(model.instance)
    plans = [(model.plan_of(schedule), cost) for schedule, cost in schedules]
    assert [cost_of(instance, plan) for plan, _ in plans] == pytest.approx([cost for _, cost in plans], abs=1e-9)
    for rounds in (0, 3, 300):
        lagrangian.ascend(rounds)
        prices = lagrangian.prices()
        core = select_core(instance, prices, 4, np.inf, None)
        inside = DirectModel(instance, core.placements)
        for plan, cost in plans:
            reduced = prices.reduced[instance.modes.base[plan.mode] + plan.start]
            assert at_most(prices.bound + reduced.max(initial=0), cost)
            assert inside.counts_of(plan) is not None or at_most(core.outside, cost)


@pytest.mark.parametrize("solver", ["highs", "cpsat"])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_direct_model_has_the_true_optimum(seed, solver):
    model = compiled(mixed_problem(seed))
    if model is None or len(model.items) == 0 or (solver == "cpsat" and not is_linear(model.instance)):
        return
    instance, solutions = model.instance, []
    everything = np.flatnonzero(of_first_twins(instance) & (instance.cost < ALLOWED_BELOW))
    direct = DirectModel(instance, placements_at(instance, everything))
    if solver == "highs":
        outcome = Highs(direct.trimmed(), lambda: True, integer=True).solve_integer(
            60, 0, lambda: None, solutions.append, id
        )
    else:
        outcome = solve_with_cpsat(direct.with_occupancy(None)[0], ample(), None, None, solutions.append, id)
    optimum = min((cost for _, cost in priced_schedules(seed)), default=math.inf)
    assert outcome.is_solved
    assert outcome.bound == pytest.approx(optimum, rel=1e-5, abs=1e-7)
    assert at_most(outcome.bound, optimum)
    if solutions:
        assert cost_of(instance, direct.plan_of(solutions[-1])) == pytest.approx(optimum, rel=1e-5, abs=1e-7)


def test_a_method_that_would_be_wrong_says_why():
    falling = bounds(cases("floor")["falling-band"]["request"])
    assert (falling["element"].value, "a higher load is cheaper" in falling["element"].reason) == (None, True)
    assert falling["dmip"].value == pytest.approx(11.2)

    choice = cases("core")["machine-choice"]["request"]
    choice["tariff"]["prices"]["values"][0] = -1
    assert "hungrier mode" in bounds(choice)["flow"].reason
    assert "makespan" in bounds(choice | {"objective": "makespan"})["dlp"].reason


def test_a_method_that_runs_out_of_time_gives_no_number(endless):
    endless["options"]["time_limit"] = 0.3
    found = bounds(endless, ["dmip"])["dmip"]
    assert (found.value, "time limit" in found.reason) == (None, True)


@pytest.mark.parametrize("seed", [82, 50_466, 50_770])
def test_a_load_right_at_the_limit_does_not_mislead_highs(seed):
    problem = core_problem(seed) if seed % 3 else floor_problem(seed)
    instance = narrowed(compiled(problem).instance)
    core = select_core(instance, Lagrangian(instance).prices(), 10**6, np.inf, None)
    highs = Highs(DirectModel(instance, core.placements).trimmed(), lambda: True, integer=True)
    assert highs.solve_integer(60, 0, lambda: None, id, id).bound == pytest.approx(Reference(problem).optimum()[0])
