"""The local search, alone: what it believes of its plans is true."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from benchmarks.families import plant
from peakless.model.evaluation import cost_of
from peakless.model.instance import ALLOWED_BELOW
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.planning.local.annealer import Annealer, Climate
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.local.split import SplitAnnealer
from tests.instances import compiled

WARM = Climate(temperature=300.0, allowance=3_000.0, peak_share=0.1)


def every_feature():
    problem = plant(60, 6, 2, seed=1, chain=3)
    for index, arc in enumerate(problem["precedences"]):
        arc |= [{}, {"min_gap": 3}, {"max_gap": 20}][index % 3]
    problem["site"]["generation"] = {"start": 0, "step": 24, "values": [0, 300, 100, 0] * 2}
    problem["tariff"]["demand_charges"] = [{"price": 500, "interval": 4}]
    problem["tariff"]["areas"] = [{"start": 0, "end": 192, "above": 250, "price": 30}]
    return problem


def started(problem):
    instance = compiled(problem).instance
    lagrangian = Lagrangian(instance)
    lagrangian.ascend(300)
    annealer = Annealer(instance, prices := lagrangian.prices(), new_dice(0, 0))
    annealer.build()
    assert annealer.repair(100_000)
    return instance, prices, annealer


def test_its_running_cost_is_the_true_cost():
    instance, _, annealer = started(every_feature())
    first = annealer.cost
    annealer.improve(20_000, WARM)
    assert annealer.cost == pytest.approx(cost_of(instance, annealer.plan))
    assert annealer.best_cost == pytest.approx(cost_of(instance, annealer.best_plan))
    assert annealer.best_cost < first


def test_stretches_annealed_apart_merge_into_a_valid_plan():
    instance, prices, annealer = started(every_feature())
    plan, costs = annealer.plan, set()
    with ThreadPoolExecutor(3) as pool:
        split = SplitAnnealer(instance, [Annealer(instance, prices, new_dice(0, n)) for n in range(3)], pool, seed=0)
        for _ in range(100):
            plan = split.improve(plan, 0.005, WARM._replace(temperature=1e5, allowance=1e6))
            costs.add(cost_of(instance, plan))
    assert max(costs) < ALLOWED_BELOW
    assert len(costs) > 1
