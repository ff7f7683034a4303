"""The planner for plants, with no exact search beside it."""

import math

import numpy as np
import pytest

from benchmarks.factories import cement, furnaces
from peakless.filtering.fixpoint import narrowed
from peakless.model.evaluation import cost_of
from peakless.search.budget import Budget
from peakless.search.incumbent import cost_incumbent, relative_gap
from peakless.search.planning.earliest import earliest_plan
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.rework.annealing import cool, strict_reworker
from peakless.search.planning.whole_lp import WholeLp
from peakless.search.portfolio.strategy import Search
from tests.instances import ample, compiled, plant_schedules

UNHURRIED = Budget(math.inf)


def test_its_plans_are_valid_and_nearly_always_those_of_brute_force():
    outcomes = []
    for seed in range(120):
        problem, schedules = plant_schedules(seed)
        if not schedules or len((model := compiled(problem)).items) == 0:
            continue
        instance, costs = narrowed(model.instance), [cost for *_, cost in schedules]
        reworker = strict_reworker(instance, None, new_dice(seed, 0), earliest_plan(instance, UNHURRIED))
        cool(reworker, 0.2 * np.ptp(costs), len(instance.twin), ample(), 1_000)
        assert reworker.best_cost >= min(costs) - 1e-9, seed
        outcomes.append((reworker.best_plan is not None, reworker.best_cost <= min(costs) + 1e-9))
    found, cheapest = np.mean(outcomes, axis=0)
    assert (len(outcomes) > 50, found > 0.97, cheapest > 0.9) == (True, True, True), (found, cheapest)


def test_it_gathers_batches_so_that_furnaces_start_less_often():
    instance = narrowed(compiled(furnaces(30, 4, 5, 2)).instance)
    early = earliest_plan(instance, UNHURRIED)
    reworker = strict_reworker(instance, None, new_dice(0, 0), early)
    cool(reworker, 3.0, len(instance.twin), ample(), 10_000)
    assert reworker.best_cost == pytest.approx(cost_of(instance, reworker.best_plan))
    assert reworker.best_cost < 0.8 * cost_of(instance, early)


def test_the_rounded_lp_is_a_plan_near_its_bound():
    instance = narrowed(compiled(cement(3, 2)).instance)
    incumbent = cost_incumbent(instance, 0)
    WholeLp(Search(instance, incumbent, ample())).run(ample())
    assert 0 <= relative_gap(incumbent.objective, incumbent.bound) < 0.02
