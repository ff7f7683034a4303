"""The slots' bound against brute force, for every height of the peak. Nothing here is clamped to the optimum."""

import math
from functools import cache

import numpy as np
import pytest

from benchmarks.factories import ovens
from benchmarks.families import wide
from peakless.relaxation.core import indexes_of
from peakless.relaxation.lagrangian import Lagrangian
from peakless.relaxation.slots.bound import SlotBound
from peakless.relaxation.slots.load import load_of
from peakless.relaxation.slots.survey import survey
from tests.instances import compiled, mixed_problem, schedules_of
from tests.random_problems import peak_problem


def rise_of(instance, plan, charge):
    """How far the plan's peak lies above what is paid for."""
    demand, modes, load = instance.demand, instance.modes, instance.demand.other_load.copy()
    if charge < 0:
        return 0.0
    for mode, start in zip(plan.mode, plan.start, strict=True):
        for t in range(start, start + modes.span[mode]):
            load[t] += instance.meters.draw[mode, 0] * (modes.tail[mode] if t == start + modes.span[mode] - 1 else 1)
    intervals = demand.interval_at[charge]
    peak = max(np.maximum(load, 0)[intervals == each].mean() for each in set(intervals) - {-1})
    return max(0.0, peak - demand.paid_peak[charge])


@cache
def case(kind, seed):
    """None if there is no schedule, or nothing for the slots to sum."""
    problem = kind(seed)
    if not (schedules := schedules_of(problem)) or len((model := compiled(problem)).items) == 0:
        return None
    instance, lagrangian = model.instance, Lagrangian(model.instance)
    lagrangian.ascend(300)
    prices = lagrangian.prices()
    if (load := load_of(instance, prices.multipliers)) is None:
        return None
    peaks = survey(instance, prices, lambda: True)
    plans = [(rise_of(instance, model.plan_of(schedule), peaks.charge), cost) for schedule, cost in schedules]
    return instance, prices, load, peaks, np.array(plans)


def cases():
    found = [case(peak_problem, seed) for seed in range(220)] + [case(mixed_problem, seed) for seed in range(120)]
    found = [each for each in found if each is not None]
    assert len(found) > 150
    return found


def assert_valid(slots, plans, ceiling):
    """The cell of every plan below the ceiling is there, and proves no more than that plan costs."""
    rises, costs = plans[plans[:, 1] < ceiling - 1e-9 * max(1, abs(ceiling))].T
    cells = ((rises - slots._parts.cells.lowest_rise) / slots._parts.knapsack.classes.step + 1.5e-7).astype(int)
    assert (slots._parts.cells.proven[cells] <= costs + 1e-9 * np.maximum(1, np.abs(costs))).all()
    assert slots.bound <= plans[:, 1].min() + 1e-9 * max(1, abs(plans[:, 1].min()))


@pytest.mark.parametrize("most_steps", [3, 10, 2_048])
def test_no_cell_proves_more_than_its_cheapest_plan(most_steps):
    for number, (instance, prices, load, peaks, plans) in enumerate(cases()):
        ceiling = np.quantile(plans[:, 1], [1, 0.3][number % 2]) + 1e-3
        slots = SlotBound(instance, load, prices.multipliers, peaks, ceiling, most_steps)
        for _ in range(4):
            slots.ascend(60, ceiling)
        assert_valid(slots, plans, ceiling)


@pytest.mark.parametrize("most_steps", [4, 2_048])
def test_any_multipliers_are_valid(most_steps):
    random = np.random.default_rng(0)
    for instance, prices, load, peaks, plans in cases():
        ceiling = plans[:, 1].max() + 1e-3
        slots = SlotBound(instance, load, prices.multipliers, peaks, ceiling, most_steps)
        slots.ascend(150, ceiling)
        (glide,) = slots._branches.values()
        learnt, size = glide.mean.copy(), np.abs(glide.mean).max()
        for shake in (1e-3, 1e-2, 0.1, 1.0):
            glide.trial[:], glide.rounds[0] = learnt + shake * size * random.normal(size=len(learnt)), 0
            slots.ascend(1, ceiling)
        assert_valid(slots, plans, ceiling)


def test_no_plan_costs_less_than_the_slots_prices_say_of_its_placements():
    checked = 0
    for seed in range(220):
        problem = peak_problem(seed)
        problem["tariff"].pop("demand_charges", None)
        if not (schedules := schedules_of(problem)) or len((model := compiled(problem)).items) == 0:
            continue
        (lagrangian := Lagrangian(model.instance)).ascend(200)
        plain, ceiling = lagrangian.prices(), min(cost for _, cost in schedules) + 1
        if (load := load_of(model.instance, plain.multipliers)) is not None:
            slots = SlotBound(model.instance, load, plain.multipliers, survey(model.instance, plain, bool), ceiling)
            slots.ascend(300, ceiling)
            prices, checked = slots.prices(plain.multipliers), checked + 1
            for schedule, cost in schedules[:: 1 + len(schedules) // 100]:
                reduced = prices.reduced[indexes_of(model.instance, model.plan_of(schedule))]
                assert prices.bound + reduced.max() <= cost + 1e-9 * max(1, abs(cost)), seed
    assert checked > 50


def test_it_leaves_the_kink_at_the_plain_bound_under_a_hard_limit():
    instance = compiled(wide(40, 0.4, seed=7)).instance
    (lagrangian := Lagrangian(instance)).ascend(3_000)
    prices = lagrangian.prices()
    load, ceiling = load_of(instance, prices.multipliers), 1.02 * prices.bound
    slots = SlotBound(instance, load, prices.multipliers, survey(instance, prices, bool), ceiling)
    slots.ascend(1_000, ceiling)
    assert slots.bound > 1.005 * prices.bound


def test_it_closes_most_of_what_fractions_of_tasks_leave_open():
    closed = []
    for instance, prices, load, peaks, plans in cases():
        optimum, ceiling = plans[:, 1].min(), np.median(plans[:, 1]) + 1e-3
        if optimum - prices.bound > 0.01 * abs(optimum):
            slots = SlotBound(instance, load, prices.multipliers, peaks, ceiling)
            for _ in range(20):
                slots.ascend(100, ceiling)
            closed.append((slots.bound - prices.bound) / (optimum - prices.bound))
    assert len(closed) > 50
    assert np.median(closed) > 0.8


def test_branching_on_the_peak_lifts_the_bound_further(monkeypatch):
    instance = compiled(ovens(8, 3, 2, seed=2)).instance
    lagrangian = Lagrangian(instance)
    lagrangian.ascend(1_000)
    prices, bounds = lagrangian.prices(), []
    for rounds_to_split in (math.inf, 300):
        monkeypatch.setattr("peakless.relaxation.slots.bound._ROUNDS_TO_SPLIT", rounds_to_split)
        load, peaks = load_of(instance, prices.multipliers), survey(instance, prices, lambda: True)
        slots = SlotBound(instance, load, prices.multipliers, peaks, 2 * prices.bound)
        for _ in range(80):
            slots.ascend(25, 2 * prices.bound)
        bounds.append(slots.bound)
    assert prices.bound < bounds[0] < bounds[1]


@pytest.mark.parametrize("is_paid_for", [True, False])
@pytest.mark.parametrize("base_load", [5e3, 1e8, 1e9, 1e12])
@pytest.mark.parametrize("powers", [(0.1, 0.2), (0.7, 2**0.5)])
def test_a_base_load_that_dwarfs_the_tasks_loses_no_plan_and_adds_no_cells(powers, base_load, is_paid_for):
    problem = {
        "horizon": {"start": 0, "end": 3},
        "tariff": {"prices": 0, "demand_charges": [{"price": 1, "peak_so_far": base_load * is_paid_for}]},
        "site": {"base_load": base_load},
        "tasks": [{"id": str(each), "duration": 1, "power": each, "due": 1, "late_cost": 100} for each in powers],
    }
    instance, optimum = compiled(problem).instance, sum(powers) + base_load * (not is_paid_for)
    (lagrangian := Lagrangian(instance)).ascend(300)
    prices = lagrangian.prices()
    load, peaks = load_of(instance, prices.multipliers), survey(instance, prices, lambda: True)
    slots = SlotBound(instance, load, prices.multipliers, peaks, optimum + 100)
    for _ in range(10):
        slots.ascend(100, optimum + 100)
    assert slots.bound <= optimum + 1e-15 * base_load
    assert len(slots._parts.cells.proven) <= 2_050
