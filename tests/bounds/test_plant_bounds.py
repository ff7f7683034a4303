"""Bounds and filters on plants, against brute force. Nothing here is clamped to a known schedule."""

from random import Random

import numpy as np
import pytest

import peakless
from benchmarks.factories import furnaces
from peakless.model.evaluation import cost_of
from peakless.relaxation.lagrangian import Lagrangian
from peakless.relaxation.tours import bound as tours
from peakless.relaxation.tours.sequence_bound import SequenceBound
from peakless.schema.studies import FilterRequest
from peakless.studies.narrowing import run_filters
from tests.bounds.test_bounds import at_most, bounds
from tests.instances import SETTINGS, compiled, plant_schedules
from tests.plant_brute_force import PlantReference
from tests.random_plants import changeover_problem

SEEDS = range(64)


def tour_bound(instance, optimum, rounds=40):
    lagrangian = Lagrangian(instance)
    lagrangian.ascend(300)
    bound = tours.TourBound(instance, lagrangian.prices(), optimum + 0.1 * abs(optimum))
    for _ in range(3):
        bound.deal_bits()
        bound.ascend(rounds)
    return bound.bound, lagrangian.bound


def sequence_bound(instance, optimum):
    lagrangian = Lagrangian(instance)
    lagrangian.ascend(300)
    bound = SequenceBound(instance, lagrangian.prices(), optimum + 0.1 * abs(optimum))
    bound.ascend(200)
    return bound.bound, lagrangian.bound


@pytest.mark.parametrize("seed", SEEDS)
def test_no_bound_exceeds_the_optimum_and_no_filter_cuts_off_a_schedule(seed):
    problem, schedules = plant_schedules(seed)
    found = bounds(problem)
    assert all((bound.value is None) == bool(bound.reason) for bound in found.values())
    if not schedules:
        assert found["dmip"].value is None
        return
    costs, reference = sorted(cost for *_, cost in schedules), PlantReference(problem)
    assert found["dmip"].value == pytest.approx(costs[0], rel=1e-7, abs=1e-9)
    assert None not in (found["dlp"].value, found["lagrangian"].value)
    assert all(at_most(bound.value, costs[0]) for bound in found.values() if bound.value is not None), found

    upper_bound = costs[len(costs) // 10] + 1e-9
    narrowed = run_filters(FilterRequest(problem=problem, upper_bound=upper_bound), SETTINGS, lambda: False)
    for runs in (runs for runs, _, cost in schedules if cost <= upper_bound):
        for run, task in ((run, narrowed.tasks[problem["tasks"].index(run["task"])]) for run in runs):
            assert reference.time(task.earliest_start) <= run["start"] <= run["end"] <= reference.time(task.latest_end)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_instance_bills_like_brute_force_and_any_prices_give_valid_reduced_costs(seed):
    problem, schedules = plant_schedules(seed)
    if not schedules or len((model := compiled(problem)).items) == 0:
        return
    instance, random = model.instance, np.random.default_rng(seed)
    lagrangian, optimum = Lagrangian(instance), min(cost for *_, cost in schedules)
    lagrangian.ascend(int(random.integers(0, 200)))
    lagrangian.offer(random.exponential(size=len(lagrangian.relaxation.lower)) / lagrangian.relaxation.typical**2)
    prices = lagrangian.prices()
    for _, schedule, cost in Random(seed).sample(schedules, min(40, len(schedules))):
        plan = model.plan_of(schedule)
        real = cost_of(instance, plan)
        # A machine that stops at the very end is simply on.
        starts = [[model.factory.grid.end, *(each.start for each in own)] for own in schedule.switches.values()]
        assert real == pytest.approx(cost, abs=1e-9) or (real < cost and any(len({*own}) < len(own) for own in starts))
        assert at_most(prices.bound + prices.reduced[instance.modes.base[plan.mode] + plan.start].max(), real)
    if (tours.touring_modes(instance) >= 0).any():
        assert at_most(tour_bound(instance, optimum)[0], optimum)
    if len(instance.lines.changeovers.families):
        assert at_most(sequence_bound(instance, optimum)[0], optimum)


def short_batches(seed):
    """Short windows, one after another, so that a line's few bits pass from task to task."""
    random = Random(seed)
    machines = [
        {"id": name, "idle_power": 2, "start_up": {"duration": random.randint(0, 2), "power": 4, "cost": 30}}
        | {"min_off": random.randint(0, 3), "off_at_end": random.random() < 0.5, "on_at_start": random.random() < 0.3}
        for name in "ab"
    ]
    tasks = []
    for index in range(7):
        modes = [{"machine": name, "duration": random.randint(1, 3), "power": random.randint(3, 6)} for name in "ab"]
        opens = random.randint(0, 22)
        tasks.append({"id": index, "modes": modes, "earliest_start": opens, "latest_end": opens + random.randint(6, 9)})
    prices = {"start": 0, "step": 1, "values": [random.randint(-1, 6) for _ in range(32)]}
    return {"horizon": {"start": 0, "end": 32}, "tariff": {"prices": prices}, "machines": machines, "tasks": tasks}


def test_tours_stay_valid_when_bits_are_few_and_pass_from_task_to_task(monkeypatch):
    lifts = []
    for seed in range(15):
        monkeypatch.setattr(tours, "_MOST_BITS", 1 + seed % 3)
        result = peakless.solve(short_batches(seed) | {"options": {"gap": 0}})
        # The solve's own proof may rest on tours, but its plan is real.
        with_tours, without = tour_bound(compiled(short_batches(seed)).instance, result.objective)
        assert at_most(with_tours, result.objective), seed
        lifts.append(with_tours - without)
    assert max(lifts) > 1


def test_tours_lift_the_bound_of_furnaces_by_some_percent():
    instance = compiled(furnaces(30, 4, 5, 2)).instance
    with_tours, without = tour_bound(instance, 1_200, rounds=30)
    assert with_tours > 1.03 * without


@pytest.mark.parametrize("seeds", [range(20)], ids=str)
def test_sequences_stay_valid_and_lift_the_bound_where_changeovers_need_a_crew(seeds):
    lifts = []
    for problem in map(changeover_problem, seeds):
        optimum = PlantReference(problem).optimum()[0]
        with_sequences, without = sequence_bound(compiled(problem).instance, optimum)
        assert at_most(with_sequences, optimum)
        lifts.append(with_sequences - without)
    assert np.mean(lifts) > 1
