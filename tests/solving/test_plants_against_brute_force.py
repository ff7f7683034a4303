import pytest

from peakless import Problem
from peakless.settings import Settings
from peakless.solving.solver import solve
from tests.brute_force import with_only
from tests.plant_brute_force import PlantReference
from tests.random_plants import plant_problem, replan_problem


def close_to(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9)


def is_feasible(problem):
    return next(PlantReference(problem).schedules(), None) is not None


def assert_matches_brute_force(problem):
    reported = []
    reference, result = PlantReference(problem), solve(Problem(**problem), Settings(), reported.append)
    if (optimum := reference.optimum()) is None:
        assert (result.status, result.conflict.minimal) == ("infeasible", True)
        assert not is_feasible(with_only(problem, result.conflict.tasks))
        for task in result.conflict.tasks if "stocks" not in problem else ():
            assert is_feasible(with_only(problem, set(result.conflict.tasks) - {task}))
        return
    assert (result.status, result.objective, result.cost.total) == ("optimal", *map(close_to, optimum))
    assert result.baseline is not None
    for each in [*reported, result]:
        assert each.lower_bound is None or each.lower_bound <= optimum[0] + 1e-9 * max(1, abs(optimum[0]))
        assert each.cost is None or each.cost.total == close_to(reference.cost_of_result(each))


@pytest.mark.parametrize("seed", range(120))
def test_machines_work_and_stocks_mixed_with_all_else(seed):
    assert_matches_brute_force(plant_problem(seed))


@pytest.mark.parametrize("seed", range(120))
def test_facts_orders_and_a_previous_plan_mixed_with_all_else(seed):
    assert_matches_brute_force(replan_problem(seed))


@pytest.mark.parametrize("end", [0, 1])
@pytest.mark.parametrize("listed", ["ab", "ba"])
def test_of_two_facts_that_end_together_the_later_to_start_leaves_its_family(listed, end):
    facts = [
        {"id": name, "machine": "m", "duration": 1, "family": name, "actual": {"start": -3 + (name == "b"), "end": end}}
        for name in listed
    ]
    problem = {
        "horizon": {"start": 0, "end": 4},
        "tariff": {"prices": {"start": 0, "step": 4, "values": [0]}},
        "machines": [{"id": "m", "changeovers": [{"from": "a", "cost": 7}, {"from": "b", "cost": 3}]}],
        "tasks": [*facts, {"id": "next", "machine": "m", "duration": 1, "family": "c"}],
    }
    assert solve(Problem(**problem), Settings()).objective == 3
