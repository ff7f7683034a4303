"""Numbers of very different sizes, and float noise, decide nothing."""

import time

import numpy as np
import pytest

import peakless
from peakless import Problem
from peakless.model.instance import Plan
from peakless.relaxation.core import Core, placements_at
from peakless.relaxation.highs import Highs, Outcome
from peakless.search.incumbent import Standing, cost_incumbent
from peakless.search.proving.exact import solve_core
from peakless.solving.baseline import Baselines
from peakless.solving.report import Report
from tests.instances import ample, compiled
from tests.solving.test_solving import in_slots


def unit_tasks(*powers, **last):
    tasks = [{"id": index, "duration": 1, "power": power} for index, power in enumerate(powers)]
    return [*tasks[:-1], tasks[-1] | last]


def with_tariff(problem, **fields):
    return problem | {"tariff": problem["tariff"] | fields}


def series(*values):
    return {"start": 0, "step": 1, "values": values}


@pytest.mark.parametrize(("second", "status"), [(0.5, "optimal"), (0.5 + 5e-10, "optimal"), (0.5 + 2e-9, "infeasible")])
def test_a_limit_may_be_passed_by_one_part_in_a_billion_and_no_more(second, status):
    tasks = [task | {"duration": 2} for task in unit_tasks(0.5, second)]
    assert peakless.solve(in_slots(tasks, [1, 1, 1], site={"power_limit": 1})).status == status


@pytest.mark.parametrize(("large", "limit"), [(54321.98765, 0.1), (1e12, 0.5)])
def test_a_small_task_fits_a_small_limit_beside_a_huge_task(large, limit):
    site = {"limits": [{"start": 1, "end": 2, "power_limit": limit}]}
    assert peakless.solve(in_slots(unit_tasks(large, 0.1, earliest_start=1), [1, 1], site=site)).status == "optimal"


@pytest.mark.parametrize(
    ("problem", "optimum"),
    [
        (in_slots(unit_tasks(1, 1), [1e12, 0.003, 0.001, 0.002], site={"power_limit": 1}), 0.003),
        (
            with_tariff(
                in_slots(unit_tasks(1), [1e12, 1e12]),
                areas=[
                    {"start": t, "end": t + 1, "up_to": 5, "price": price} for t, price in enumerate([0.10003, 0.1])
                ],
            ),
            0.1,
        ),
        (with_tariff(in_slots(unit_tasks(1e-200, 1e-200), [9, 1, 1]), demand_charges=[{"price": 1}]), 3e-200),
    ],
)
def test_small_costs_are_not_lost_beside_large_ones(problem, optimum):
    result = peakless.solve(problem | {"options": {"gap": 0, "time_limit": 2}})
    assert result.lower_bound <= optimum * (1 + 1e-9)
    assert result.status != "optimal" or result.objective == pytest.approx(optimum, rel=1e-9, abs=0)


def test_huge_costs_that_cancel_do_not_hide_a_better_schedule():
    tasks = [{"id": "a", "duration": 1, "power": 100, "latest_end": 1}, *unit_tasks(1, earliest_start=1)]
    problem = in_slots(tasks, [1e9, 1.02, 1], site={"generation": series(100, 0, 0)}, options={"time_limit": 1})
    assert peakless.solve(with_tariff(problem, export_prices=series(1e9, 0, 0))).objective == 1


def test_a_free_band_compiles_to_costs_of_exactly_zero():
    problem = in_slots(unit_tasks(2, 4, 8), [0.2, 0.3, 1.2, 0.6])
    free = with_tariff(problem, export_prices=0.07, areas=[{"start": 0, "end": 4, "up_to": 8, "price": 0}])
    assert not compiled(free).instance.cost.any()


def test_a_solver_that_denies_a_known_plan_proves_nothing(monkeypatch):
    instance = compiled(in_slots(unit_tasks(1), [2, 1])).instance
    incumbent, budget = cost_incumbent(instance, 0), ample()
    incumbent.offer(Plan(np.array([0]), np.array([0])))
    monkeypatch.setattr(Highs, "solve_integer", lambda *_: Outcome(np.inf, True))
    solve_core(instance, incumbent, Core(placements_at(instance, np.arange(2)), np.inf), "highs", budget)
    assert not incumbent.is_settled()


def test_a_plan_that_the_checker_turns_down_lends_no_proof_to_an_earlier_one(caplog):
    problem = in_slots(unit_tasks(1, 1), [1, 2], site={"power_limit": 1})
    model = compiled(problem)
    report = Report(Problem(**problem), model.factory, time.monotonic(), None)
    baselines = Baselines(model, model.instance)
    report.take(model, baselines, Standing(Plan(np.arange(2), np.array([0, 1])), 3, 2, False), None)
    report.take(model, baselines, Standing(Plan(np.arange(2), np.array([0, 0])), 2, 2, True), None)
    result = report.result("gap")
    assert (result.status, result.objective, result.lower_bound) == ("feasible", 3, 2)
    assert "turned down" in caplog.text
    caplog.clear()
