import pytest

from peakless import Problem
from peakless.settings import Settings
from peakless.solving import report
from peakless.solving.solver import solve
from tests.brute_force import Reference, is_feasible, with_only
from tests.random_problems import core_problem, floor_problem


def close_to(value):
    return pytest.approx(value, rel=1e-9, abs=1e-9)


def assert_matches_brute_force(problem):
    reference, reported = Reference(problem), []
    result = solve(Problem(**problem), Settings(), reported.append)
    optimum = reference.optimum()
    if optimum is None:
        assert result.status == "infeasible"
        assert result.tasks == []
        assert_conflict_is_minimal(problem, result.conflict)
        return
    objective, cost = optimum
    assert result.status == "optimal"
    assert (result.objective, result.cost.total) == (close_to(objective), close_to(cost))
    for each in [*reported, result]:
        assert each.lower_bound is None or each.lower_bound <= objective + 1e-9 * max(1, abs(objective))
        if each.cost is not None:
            runs = reference.runs_of(each.tasks)
            assert reference.holds(runs)
            assert all(run in reference.runs_open_to(run["task"]) for run in runs)
            assert each.cost.total == close_to(float(reference.cost(runs)))


def assert_conflict_is_minimal(problem, conflict):
    assert conflict.minimal
    assert not is_feasible(with_only(problem, conflict.tasks))
    for task in conflict.tasks:
        assert is_feasible(with_only(problem, set(conflict.tasks) - {task}))


@pytest.fixture(autouse=True)
def report_every_step(monkeypatch):
    monkeypatch.setattr(report, "_LEAST_PAUSE_SECONDS", 0)
    monkeypatch.setattr(report, "_PAUSE_PER_SECOND_SPENT", 0)


@pytest.mark.parametrize("seed", range(120))
def test_the_four_constraints(seed):
    assert_matches_brute_force(core_problem(seed))


@pytest.mark.parametrize("seed", range(150))
def test_every_feature_mixed(seed):
    assert_matches_brute_force(floor_problem(seed))
