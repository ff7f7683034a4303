"""Each way to the shortest plan, alone, against brute force."""

import math
import time
from typing import get_args

import numpy as np
import pytest

import peakless
from peakless.filtering.fixpoint import narrowed
from peakless.model.evaluation import makespan_of
from peakless.model.instance import Plan
from peakless.search.incumbent import makespan_incumbent
from peakless.search.proving.branching import BranchAndBound, Branching
from peakless.search.proving.destructive import refute_by_filtering, refute_by_search
from peakless.search.proving.intervals import IntervalModel
from peakless.solving import baseline, solver
from tests.filtering.test_filters import as_problem, crowded_resource
from tests.instances import ample, compiled, mixed_problem, priced_schedules

FILTERS = ["timetable", "timetable_edge_finding"]


def searched(instance, filters, branching):
    search = BranchAndBound(instance, filters, branching, instance.capacity.shape[1] * instance.slot)
    search.run(ample())
    assert search.is_exhausted
    return search


@pytest.mark.parametrize("seed", range(90))
def test_every_search_finds_the_shortest_plan(seed):
    model = compiled(mixed_problem(seed))
    if model is None:
        assert priced_schedules(seed) == []
        return
    instance = model.instance
    plans = (model.plan_of(schedule) for schedule, _ in priced_schedules(seed))
    shortest = min((makespan_of(instance, plan) for plan in plans), default=math.inf)
    for branching in get_args(Branching):
        plan = searched(instance, FILTERS[: seed % 3], branching).plan
        assert (makespan_of(instance, plan) if plan else math.inf) == shortest, branching

    destructive = makespan_incumbent(instance, 0, 0)
    refute_by_filtering(instance, FILTERS, destructive, ample())
    assert destructive.bound <= shortest
    refute_by_search(instance, FILTERS, destructive, ample(), 10**6)
    assert destructive.bound == shortest or shortest == math.inf

    if narrower := narrowed(instance):
        by_intervals = makespan_incumbent(narrower, 0, 0)
        IntervalModel(narrower).shorten(by_intervals, ample())
        assert by_intervals.bound == by_intervals.objective == shortest


def test_a_shorter_plan_found_late_and_never_proven_is_still_made_cheap(monkeypatch):
    offers = iter([Plan(np.array([0, 1]), np.array(starts)) for starts in ([2, 3], [0, 0])])

    def find_without_proof(instance, filters, incumbent, budget, tick):
        if plan := next(offers, None):
            incumbent.offer(plan)
        while budget.lasts():
            time.sleep(0.01)

    monkeypatch.setattr(baseline, "earliest_plan", lambda *_: None)
    monkeypatch.setattr(solver, "find_shortest", find_without_proof)
    result = peakless.solve(
        {
            "horizon": {"start": 0, "end": 4},
            "objective": "makespan",
            "tariff": {"prices": {"start": 0, "step": 1, "values": [5, 1, 0, 0]}},
            "tasks": [{"id": "long", "duration": 2, "power": 1}, {"id": "short", "duration": 1, "power": 4}],
            "options": {"time_limit": 4},
        }
    )
    assert (result.objective, result.cost.total) == (2, 10)


def test_stronger_filters_need_fewer_nodes_for_the_same_makespan():
    nodes = {"timetable": 0, "energetic_reasoning": 0}
    for seed in range(200):
        instance = compiled(as_problem(*crowded_resource(seed))).instance
        makespans = set()
        for name in nodes:
            for branching in get_args(Branching):
                search = searched(instance, [name], branching)
                makespans.add(search.plan and makespan_of(instance, search.plan))
                nodes[name] += search.nodes
        assert len(makespans) == 1
    assert 0 < nodes["energetic_reasoning"] < nodes["timetable"]
