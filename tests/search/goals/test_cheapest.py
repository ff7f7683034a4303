"""Each strategy with only the prices beside it, against brute force: no other is there to hide its faults."""

import numpy as np
import pytest

from benchmarks.families import narrow
from peakless.filtering.fixpoint import narrowed
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.budget import Budget
from peakless.search.goals.cheapest import ROSTER
from peakless.search.incumbent import cost_incumbent
from peakless.search.planning.any_plan import AnyPlan
from peakless.search.planning.rework.annealing import Reworking
from peakless.search.planning.sequencing.strategy import Sequencing
from peakless.search.planning.whole_lp import WholeLp
from peakless.search.portfolio.strategy import Descent, Search
from peakless.search.proving.feasibility import Refutation
from peakless.search.proving.pricing import Pricing
from peakless.search.proving.whole_lines import WholeLines, WholeSequences
from tests.instances import ample, compiled, mixed_problem, priced_schedules

TESTED_APART = (Pricing, Refutation, Reworking, Sequencing, WholeLines, WholeLp, WholeSequences)


def for_checks(count):
    """A budget that lasts for so many looks at it, however slow the machine is."""
    looks = iter(range(count))
    return Budget(ample().deadline, is_stopped=lambda: next(looks, None) is None)


@pytest.mark.parametrize("kind", [kind for kind in ROSTER if kind not in TESTED_APART], ids=lambda kind: kind.name)
def test_a_strategy_earns_something_and_claims_nothing_false(kind):
    helped = 0
    for seed in range(150):
        model = compiled(mixed_problem(seed))
        if model is None or len(model.items) == 0 or (instance := narrowed(model.instance)) is None:
            continue
        schedules, incumbent = sorted(priced_schedules(seed), key=lambda each: each[1]), cost_incumbent(instance, 0)
        optimum = schedules[0][1] if schedules else np.inf
        if schedules and kind is not AnyPlan:
            incumbent.offer(model.plan_of(schedules[-1][0]))
        search = Search(instance, incumbent, ample())
        Pricing(search).run(ample().until(lambda search=search: search.prices is not None))
        search.descent = Descent(0.1 * abs(optimum), 1e-4) if schedules else None
        search.prices_are_settled, strategy, before = search.prices is not None, kind(search), incumbent.standing()
        if strategy.threads_wanted():
            strategy.run(for_checks(40).until(incumbent.is_settled))
        noise = 1e-7 * max(1, abs(optimum)) if schedules else 0
        assert incumbent.bound - noise <= optimum <= incumbent.objective + noise, seed
        helped += incumbent.standing()[1:3] != before[1:3]
        if helped == 8:
            break
    assert helped > 0


def test_refutation_proves_that_there_is_too_little_room():
    tasks = [{"id": index, "duration": 2, "power": 3} for index in range(5)]
    problem = {"horizon": {"start": 0, "end": 5}, "tariff": {"prices": 1}, "site": {"power_limit": 5}, "tasks": tasks}
    instance = compiled(problem).instance
    incumbent = cost_incumbent(instance, 0)
    Refutation(Search(instance, incumbent, ample())).run(ample())
    assert incumbent.is_infeasible


def test_pricing_that_is_cut_short_reports_the_bound_that_it_has():
    instance = compiled(narrow(100, 0.7, seed=1)).instance
    search = Search(instance, incumbent := cost_incumbent(instance, 0), for_checks(6))
    Pricing(search).run(ample())
    assert incumbent.bound >= search.prices.bound > Lagrangian(instance).bound
