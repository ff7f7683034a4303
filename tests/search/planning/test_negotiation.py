"""Negotiation, alone. A run is counted in sweeps, so it is the same on any machine."""

import math

import numpy as np
import pytest

from benchmarks.factories import melt, shop
from peakless.filtering.fixpoint import narrowed
from peakless.model.evaluation import cost_of
from peakless.model.instance import Plan
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.budget import Budget
from peakless.search.planning.earliest import earliest_plan
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.local.cooling import FULL_RUN, Cooling, anneal
from peakless.search.planning.negotiation.negotiator import Manner, Negotiator
from peakless.search.planning.negotiation.strategies import _merged
from tests.instances import compiled, mixed_problem, priced_schedules

UNHURRIED = Budget(math.inf)


def negotiator_for(instance, gap, seed=0):
    lagrangian = Lagrangian(instance)
    lagrangian.ascend(500)
    prices, task_slots = lagrangian.prices(), len(instance.twin) * max(1, instance.modes.span.mean())
    manner = Manner(gap(prices.bound) / task_slots)
    return Negotiator(instance, prices.multipliers, manner, new_dice(seed, 0)), prices


def test_its_plans_are_valid_and_nearly_always_those_of_brute_force():
    outcomes = []
    for seed in range(150):
        model, costs = compiled(mixed_problem(seed)), [cost for _, cost in priced_schedules(seed)]
        if model is None or len(model.items) == 0 or (instance := narrowed(model.instance)) is None:
            continue
        negotiator, _ = negotiator_for(instance, lambda _, costs=costs: 0.2 * np.ptp(costs or [0]) or 1.0)
        plan = negotiator.run(200, UNHURRIED)
        if plan is not None:
            assert negotiator.best_cost == pytest.approx(cost_of(instance, plan), abs=1e-9), seed
            assert negotiator.best_cost >= min(costs) - 1e-9
        if costs:
            outcomes.append((plan is not None, negotiator.best_cost <= min(costs) + 1e-9))
    found, cheapest = np.mean(outcomes, axis=0)
    assert (len(outcomes) > 75, found > 0.97, cheapest > 0.8) == (True, True, True), (found, cheapest)


def under_a_power_limit():
    problem = shop(5, 3, 0.7, 2, full_bill=False)
    energy = sum(task["modes"][0]["duration"] * task["modes"][0]["power"] for task in problem["tasks"])
    return problem | {"site": {"power_limit": round(energy / (3 * 64) / 0.78)}}


def with_a_crew():
    problem = shop(5, 3, 0.7, 2, full_bill=False)
    for mode in (mode for task in problem["tasks"] for mode in task["modes"]):
        mode["uses"] = {"crew": 1 + (mode["power"] > 200)}
    return problem | {"resources": [{"id": "crew", "capacity": 6}]}


def with_links_that_are_no_tree():
    """An order's first step also comes before its third, and its last follows within a day and a half."""
    problem = shop(5, 3, 0.7, 2, full_bill=False)
    for task in problem["tasks"]:
        order, step = task["id"].split("s")
        links = [{"before": f"{order}s0", "after": task["id"], "min_gap": 6}] * (step == "2")
        problem["precedences"] += links + [{"before": f"{order}s0", "after": task["id"], "max_gap": 144}] * (
            "due" in task
        )
    return problem


CROWDED = {
    "solar and a demand charge": lambda: shop(5, 3, 0.8, 2),
    "a power limit": under_a_power_limit,
    "a crew": with_a_crew,
    "maximum gaps": lambda: melt(40, 2, 2),
    "links that are no tree": with_links_that_are_no_tree,
}


@pytest.mark.parametrize("kind", CROWDED)
def test_it_plans_a_crowded_shop_better_than_annealing_does(kind):
    instance = narrowed(compiled(CROWDED[kind]()).instance)
    costs = []
    for seed in range(3):
        negotiator, prices = negotiator_for(
            instance, lambda bound: (0.01 if kind == "maximum gaps" else 0.1) * bound, seed
        )
        plan = negotiator.run(600, UNHURRIED)
        assert plan is not None
        costs.append(cost_of(instance, plan))
        assert negotiator.best_cost == pytest.approx(costs[-1])
    annealer, tasks = Annealer(instance, prices, new_dice(0, 0)), len(instance.twin)
    cooling = Cooling(FULL_RUN, (min(costs) - prices.bound) / tasks, 100)
    anneal(annealer, earliest_plan(instance, UNHURRIED), cooling, 100 * tasks, UNHURRIED)
    assert min(costs) < annealer.best_cost


def test_attending_to_the_last_clashes_makes_a_short_negotiation_cheaper(monkeypatch):
    instance = narrowed(compiled(shop(20, 3, 0.8, 2)).instance)
    _, prices = negotiator_for(instance, lambda _: 1.0)
    manner = Manner(0.1 * prices.bound / (len(instance.twin) * instance.modes.span.mean()))

    def costs():
        plans = [Negotiator(instance, prices.multipliers, manner, new_dice(n, 0)).run(60, UNHURRIED) for n in range(3)]
        return [cost_of(instance, plan) for plan in plans]

    focused = costs()
    monkeypatch.setattr("peakless.search.planning.negotiation.negotiator._FOCUS_FROM", math.inf)
    assert sum(focused) < 0.95 * sum(costs())


def test_held_tasks_stay_while_the_others_find_cheaper_places():
    instance = narrowed(compiled(shop(5, 3, 0.7, 2)).instance)
    plan, (negotiator, _) = earliest_plan(instance, UNHURRIED), negotiator_for(instance, lambda bound: 0.1 * bound)
    free = plan.start > np.median(plan.start)
    negotiator.start_from(plan, free)
    better = negotiator.run(150, UNHURRIED)
    assert cost_of(instance, better) < cost_of(instance, plan)
    assert all(np.array_equal(new[~free], old[~free]) for new, old in zip(better[:2], plan[:2], strict=True))


def test_a_milestone_under_a_demand_charge_moves_with_its_route():
    tasks = [{"id": index, "duration": duration, "power": 1} for index, duration in enumerate([2, 0, 2])]
    tariff = {"prices": {"start": 0, "step": 4, "values": [9, 1]}, "demand_charges": [{"price": 1}]}
    links = [{"before": 0, "after": 1}, {"before": 1, "after": 2}]
    problem = {"horizon": {"start": 0, "end": 8}, "tariff": tariff, "tasks": tasks, "precedences": links}
    instance = compiled(problem).instance
    assert negotiator_for(instance, lambda _: 1.0)[0].run(30, UNHURRIED).start.tolist() == [4, 6, 6]


def test_two_threads_changes_merge_whichever_search_made_their_plans():
    was = Plan(np.zeros(2, int), np.array([0, 1]), np.zeros((0, 9), bool))
    merged = _merged(was, Plan(was.mode, np.array([3, 1])), Plan(was.mode, np.array([0, 5])))
    assert (merged.start.tolist(), len(merged.on)) == ([3, 5], 0)
