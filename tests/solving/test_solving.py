"""The solver as a library: what its result holds, and how it behaves beyond the sizes of brute force."""

import subprocess
import sys
from datetime import timedelta

import pytest
from numba.core.dispatcher import Dispatcher

import peakless
from benchmarks.families import SCENARIOS
from peakless import Problem
from peakless.factory.verdict import check
from peakless.schema.check import CheckRequest
from peakless.solving.solver import solve
from tests.instances import SETTINGS
from tests.service import cases, example


def in_slots(tasks, prices, **fields):
    tariff = {"prices": {"start": 0, "step": 1, "values": prices}}
    return {
        "horizon": {"start": 0, "end": len(prices)},
        "tariff": tariff,
        "tasks": tasks,
        "options": {"gap": 0},
    } | fields


def test_the_bill_is_broken_down_and_the_baseline_starts_early():
    problem = in_slots(
        [{"id": "a", "duration": 1, "power": 10, "uses": {"crew": 2}, "due": 1, "late_cost": 3}],
        [9, 1],
        site={"base_load": 1, "generation": {"start": 0, "step": 1, "values": [5, 0]}},
        resources=[{"id": "crew", "capacity": 2, "areas": [{"start": 0, "end": 2, "above": 1, "price": 7}]}],
    )
    problem["tariff"] |= {"export_prices": 2, "demand_charges": [{"price": 0.5, "peak_so_far": 3}]}
    result = peakless.solve(problem)
    parts = {
        "energy": 11,
        "export": -8,
        "demand": 4,
        "resources": 7,
        "lateness": 3,
        "machines": 0,
        "waiting": 0,
        "moves": 0,
        "skipped": 0,
    }
    assert result.cost.model_dump() == parts | {"total": 17, "currency": None}
    assert [(slot.load, slot.cost) for slot in result.profile] == [(-4, -8), (11, 11)]
    assert (result.baseline.total, result.baseline.saving) == (54 + 1 + 1.5 + 7, 46.5)


def test_times_come_back_in_the_zone_and_subtract_truly_across_a_clock_change():
    result = peakless.solve(cases("core")["spring-clock-change"]["request"])
    (task,) = result.tasks
    assert (task.end.isoformat(), task.end - task.start, task.energy) == (
        "2026-03-29T04:00:00+02:00",
        timedelta(hours=2),
        200,
    )
    assert len(result.profile) == 92


def test_a_task_fixed_in_time_alone_gets_its_best_mode():
    modes = [{"duration": 2, "power": 1}, {"duration": 1, "power": 3}]
    (task,) = peakless.solve(in_slots([{"id": "a", "modes": modes, "fixed": {"start": 1}}], [0, 1, 9])).tasks
    assert (task.start, task.mode) == (1, 1)


def test_no_tasks_is_a_plan():
    result = peakless.solve(in_slots([], [1, 2], site={"base_load": 3}))
    assert (result.status, result.objective, result.tasks) == ("optimal", 9, [])


@pytest.mark.parametrize(("scenario", "threads"), [("plant-200", 1), ("routes-200", 2), ("narrow-400-0.7", 2)])
def test_progress_only_improves_and_ends_at_the_asked_gap(scenario, threads):
    problem, reports = SCENARIOS[scenario](3) | {"options": {"gap": 0.04, "threads": threads, "time_limit": 300}}, []
    result = solve(Problem(**problem), SETTINGS, reports.append)
    objectives = [each.objective for each in [*reports, result] if each.objective is not None]
    bounds = [each.lower_bound for each in [*reports, result] if each.lower_bound is not None]
    assert (objectives, bounds) == (sorted(objectives, reverse=True), sorted(bounds))
    assert (result.stats.stop_reason, result.gap <= 0.04) == ("gap", True)
    verdict = check(CheckRequest(problem=problem, schedule=result.model_dump()["tasks"]), SETTINGS)
    assert (verdict.valid, verdict.cost) == (True, result.cost)


def test_a_solve_compiles_nothing_that_the_warm_up_did_not():
    peakless.solve(example("factory-week") | {"options": {"time_limit": 1}})
    modules = [module for name, module in sys.modules.items() if name.startswith("peakless.")]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}
    called_from_python = [each for each in kernels if each.targetoptions.get("nogil")]
    assert len(called_from_python) > 10
    assert {each.__name__: len(each.signatures) for each in called_from_python if len(each.signatures) != 1} == {}


@pytest.mark.parametrize("order", ["highspy, ortools.sat.python.cp_model", "ortools.sat.python.cp_model, highspy"])
def test_the_two_solvers_load_in_either_order(order):
    assert subprocess.run([sys.executable, "-c", f"import {order}"]).returncode == 0
