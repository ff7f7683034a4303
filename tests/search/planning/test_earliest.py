"""The price-blind plan."""

import math

import numpy as np

import peakless
from benchmarks.factories import melt
from peakless.filtering.fixpoint import narrowed
from peakless.model.evaluation import cost_of
from peakless.model.instance import ALLOWED_BELOW
from peakless.search.budget import Budget
from peakless.search.planning.earliest import earliest_plan
from tests.instances import compiled


def test_casts_that_no_list_can_place_start_early_whatever_the_prices():
    problem, plans = melt(100, 5, seed=2), []
    for _ in range(2):
        problem["tariff"]["prices"]["values"].reverse()
        instance = narrowed(compiled(problem).instance)
        plans.append(earliest_plan(instance, Budget(math.inf)))
        assert cost_of(instance, plans[-1]) < ALLOWED_BELOW
    assert np.array_equal(plans[0].start, plans[1].start)
    # The furnaces alone need 275 of the 480 slots.
    assert plans[0].start.max() < 380


def test_a_plan_that_only_the_search_finds_still_has_a_baseline(monkeypatch):
    monkeypatch.setattr("peakless.solving.baseline.earliest_plan", lambda *_: None)
    tasks = [{"id": name, "duration": 1, "power": 1, "machine": "m"} for name in "ab"]
    tariff = {"prices": {"start": 0, "step": 1, "values": [9, 7, 1, 1]}}
    result = peakless.solve(
        {"horizon": {"start": 0, "end": 4}, "tariff": tariff, "machines": [{"id": "m"}], "tasks": tasks}
    )
    assert (result.objective, result.baseline.total) == (2, 16)
