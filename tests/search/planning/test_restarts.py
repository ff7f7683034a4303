"""Fresh starts from CP-SAT's interval model."""

import numpy as np
import pytest

from peakless.filtering.fixpoint import narrowed
from peakless.model.evaluation import cost_of
from peakless.model.instance import ALLOWED_BELOW, Plan
from peakless.search.incumbent import cost_incumbent
from peakless.search.planning.annealing import Annealing
from peakless.search.planning.restarts import Restarts, can_restart
from peakless.search.proving.intervals import IntervalModel
from peakless.search.proving.pricing import price
from peakless.search.shared import Search
from tests.instances import ample, compiled, mixed_problem, priced_schedules


@pytest.mark.parametrize("seed", range(60))
def test_the_lightest_modes_are_those_of_brute_force(seed):
    if not (schedules := priced_schedules(seed)):
        pytest.skip("no schedule to start from")
    model = compiled(mixed_problem(seed))
    plans = [model.plan_of(schedule) for schedule, _ in schedules]
    weights = np.random.default_rng(seed).integers(-50, 50, len(model.instance.modes.task))
    found = IntervalModel(narrowed(model.instance)).lighten(weights, plans[0], ample())
    assert all(cost_of(model.instance, plan) < ALLOWED_BELOW for plan in found)
    assert weights[found[-1].mode].sum() == min(weights[plan.mode].sum() for plan in plans)


def test_routes_that_fill_their_machines_all_move_on_to_cheaper_ones(monkeypatch):
    count = 12

    def step(route, number):
        modes = [{"machine": (route + shift) % count, "duration": 1, "power": 9 - 8 * shift} for shift in (0, 1)]
        return {"id": f"{route}.{number}", "modes": modes}

    problem = {
        "horizon": {"start": 0, "end": 2},
        "tariff": {"prices": 1},
        "machines": [{"id": machine} for machine in range(count)],
        "tasks": [step(route, number) for route in range(count) for number in (0, 1)],
        "precedences": [{"before": f"{route}.0", "after": f"{route}.1"} for route in range(count)],
    }
    instance = narrowed(compiled(problem).instance)
    assert can_restart(instance)
    incumbent = cost_incumbent(instance, 0)
    search = Search(instance, incumbent, ample())
    list(price(search))
    # A greedy build would find the cheap machines too, and leave the restarts nothing to do.
    monkeypatch.setattr(Annealing, "build", lambda _: iter(()))
    incumbent.offer(Plan(instance.modes.of_task[:-1].copy(), instance.windows.first[instance.modes.of_task[:-1]]))
    assert incumbent.objective == 9 * 2 * count
    list(Restarts(search, 0).search(search.budget.until(lambda: incumbent.objective == 2 * count)))
    assert incumbent.objective == 2 * count
