"""Ejection chains, alone: their best plan is valid, costs what they believe, and beats the one that they began with."""

import numpy as np
import pytest

from benchmarks.families import choice, narrow, plant
from peakless.model.evaluation import cost_of
from peakless.search.planning.ejection.run import Run
from peakless.search.planning.local.chance import new_dice
from tests.search.planning.test_annealing import started


def with_gaps():
    problem = plant(60, 6, 2, seed=1, chain=3)
    for index, arc in enumerate(problem["precedences"]):
        arc |= [{}, {"min_gap": 3}, {"max_gap": 20}][index % 3]
    return problem


def with_long_tasks_a_closure_and_crews():
    problem = plant(24, 8, 3, seed=2)
    problem["resources"] = [{"id": "crane", "capacity": 1}, {"id": "hands", "capacity": 5}]
    problem["machines"][0]["unavailable"] = [{"start": 60, "end": 70}]
    problem["site"]["power_limit"] *= 5
    for index, task in enumerate(problem["tasks"]):
        for mode in task["modes"]:
            mode["duration"] = 70 if index % 6 == 0 else mode["duration"]
            mode["uses"] = {"crane": 1} if index % 6 == 1 else {"hands": 1 + index % 2}
    problem["tasks"].append({"id": "milestone", "duration": 0, "machine": "m1"})
    return problem


PROBLEMS = {
    "power alone": narrow(100, 0.7, seed=1),
    "machines": choice(60, 0.5, seed=1),
    "links": with_gaps(),
    "long tasks": with_long_tasks_a_closure_and_crews(),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_every_best_plan_is_valid_at_the_cost_that_it_believes(name):
    instance, prices, annealer = started(PROBLEMS[name])
    scale = (annealer.cost - prices.bound) / len(instance.twin)
    run = Run(instance, prices, annealer.plan, scale / 3, new_dice(0, 0))
    for done in np.linspace(0, 1, 150):
        run.advance(done, 1.0)
        assert run.best_cost == pytest.approx(cost_of(instance, run.best_plan))
    assert prices.bound <= run.best_cost < annealer.cost
