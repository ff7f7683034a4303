"""Branch and cut, alone: no other solver is there to hide a wrong bound."""

import math
from random import Random

import numba
import numpy as np
import pytest

from benchmarks.families import assemble
from peakless.model.instance import ALLOWED_BELOW, is_linear
from peakless.relaxation.core import of_first_twins, placements_at
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.search.incumbent import cost_incumbent
from peakless.search.portfolio.strategy import Search
from peakless.search.proving.cutting.below import SearchBelow, Workspace
from peakless.search.proving.cutting.deepening import Deepening
from peakless.search.proving.cutting.gomory import add_cut
from peakless.search.proving.cutting.rounding import halves
from peakless.search.proving.cutting.rows import Rows, dense_rows
from peakless.search.proving.cutting.tableau import CHECK, FIRST, VALUE, tableau_of
from peakless.search.proving.exact import offer_values
from peakless.search.proving.pricing import converged_lagrangian
from tests.instances import ample, compiled, mixed_problem, priced_schedules


def whole_model(instance):
    usable = of_first_twins(instance) & (instance.cost < ALLOWED_BELOW)
    return DirectModel(instance, placements_at(instance, np.flatnonzero(usable)))


def deepened(instance, plan):
    """From `plan` until it can go no further; and each bound on the way."""
    incumbent = cost_incumbent(instance, 0)
    assert incumbent.offer(plan)
    budget = ample()
    prices = converged_lagrangian(instance, budget).prices()
    incumbent.prove(prices.bound)
    bounds = []
    turn = budget.until(lambda: bounds.append(incumbent.bound)).until(incumbent.is_settled)
    Deepening(Search(instance, incumbent, budget, prices)).run(turn)
    return incumbent, [*bounds, incumbent.bound]


def assert_proves(instance, plan, optimum):
    incumbent, bounds = deepened(instance, plan)
    assert incumbent.objective == pytest.approx(optimum, rel=1e-8, abs=1e-8)
    assert all(bound <= optimum + 1e-9 * max(1, abs(optimum)) for bound in bounds)
    assert incumbent.bound == pytest.approx(optimum, rel=1e-4, abs=1e-4)


def test_it_agrees_with_brute_force():
    tried = 0
    for seed in range(400):
        model = compiled(mixed_problem(seed))
        if model is None or len(model.instance.twin) == 0 or not is_linear(model.instance):
            continue
        if schedules := sorted(priced_schedules(seed), key=lambda each: each[1]):
            assert_proves(model.instance, model.plan_of(schedules[-1][0]), schedules[0][1])
            tried += 1
    assert tried > 50


def crowded_problem(seed):
    """Tight enough to need cuts and branches, with twins, modes, precedences and awkward numbers."""
    random = Random(seed)
    power_scale, digits = random.choice([1, 1, 37, 1000.3]), random.choice([0, 2, 12])
    prices = [round(random.uniform(-30, 100), digits) for _ in range(24)]
    tasks = []
    for _ in range(random.randint(12, 22)):
        modes = [
            {"duration": random.randint(1, 5), "power": random.randint(round(power_scale), round(8 * power_scale))}
            | ({"machine": f"m{random.randrange(3)}"} if random.random() < 0.3 else {})
            for _ in range(random.choice([1, 1, 2]))
        ]
        first = random.randint(0, 14)
        task = {"modes": modes, "earliest_start": first, "latest_end": min(24, first + random.randint(7, 14))}
        tasks.append(tasks[-1] if tasks and random.random() < 0.2 else task)
    order = sorted(range(len(tasks)), key=lambda index: tasks[index]["earliest_start"])
    arcs = [sorted(random.sample(range(len(tasks)), 2)) for _ in range(random.choice([0, 0, 3]))]
    precedences = [{"before": f"t{order[a]}", "after": f"t{order[b]}"} for a, b in dict.fromkeys(map(tuple, arcs))]
    return assemble(prices, tasks, 0.65) | {"precedences": precedences}


def solved_by_highs(model, sign):
    """The cheapest plan, or with a sign of -1 a dear one."""
    found, program = cost_incumbent(model.instance, 0), model.trimmed()
    highs = Highs(program._replace(cost=sign * program.cost), lambda: True, integer=True)
    slack = 0.0 if sign > 0 else math.inf
    assert highs.solve_integer(60, slack, lambda: None, lambda _: None, lambda _: None).is_solved
    offer_values(model, highs.values(), found)
    return found


def crowded_cases(seeds):
    for seed in seeds:
        if (model := compiled(crowded_problem(seed))) is not None:
            model = whole_model(model.instance)
            if (best := solved_by_highs(model, 1)).plan is not None:
                yield model, best.objective


def test_it_agrees_with_highs_where_it_must_branch():
    cases = list(crowded_cases(range(20)))
    assert len(cases) > 10
    for model, optimum in cases:
        assert_proves(model.instance, solved_by_highs(model, -1).plan, optimum)


def test_whatever_fits_a_limit_fits_it_rounded():
    for limit in range(1, 50):
        roundings = [(0, parts) for parts in range(1, 13)] + [(step, limit // step) for step in range(1, limit + 1)]
        for step, parts in roundings:
            rounded = [0, *(halves.py_func(amount, limit, step, parts) for amount in range(1, limit + 1))]
            most = [0]
            for room in range(1, limit + 1):
                most.append(max(rounded[amount] + most[room - amount] for amount in range(1, room + 1)))
            assert most[limit] == 2 * parts, (limit, step, parts)


def bulky(seed):
    """Few tasks fit under the limit at once. The optimum is by enumeration."""
    random = Random(seed)
    slots, limit, scale = 6, random.randint(7, 13), random.choice([1, 1, 1009])
    prices = [random.randint(0, 60) for _ in range(slots)]
    sizes = [(random.randint(1, 2), scale * random.randint(2, 7)) for _ in range(6)]
    starts = np.indices([slots + 1 - length for length, _ in sizes]).reshape(len(sizes), -1).T
    lengths, powers = np.array(sizes).T
    loads = np.stack([((starts <= slot) & (slot < starts + lengths)) @ powers for slot in range(slots)], axis=1)
    optimum = (loads @ prices)[(loads <= scale * limit).all(axis=1)].min(initial=2**62)
    tasks = [{"duration": length, "power": power} for length, power in sizes]
    return assemble(prices, tasks, None) | {"site": {"power_limit": scale * limit}}, int(optimum)


def test_rounded_rows_spare_branches_and_lose_no_plan(monkeypatch):
    def nodes():
        total = 0
        for problem, optimum in filter(lambda each: each[1] < 2**62, map(bulky, range(100))):
            model = whole_model(compiled(problem).instance)
            incumbent = cost_incumbent(model.instance, 0)
            below = SearchBelow(model, dense_rows(model), 1.2 * optimum, 0.2 * optimum, Workspace(model.instance))
            while not below.has_ended:
                below.advance(incumbent, 1000)
            assert below.bound <= incumbent.objective == optimum
            total += below.nodes
        return total

    rounded = nodes()
    monkeypatch.setattr("peakless.search.proving.cutting.rounding._LARGE_AMOUNT", math.inf)
    assert rounded < 0.8 * nodes()


def nearly_tied(seed):
    """Amounts that differ in their last digits give tiny pivots. The optimum is by enumeration, in integers."""
    random = Random(seed)
    slots, big = random.choice([3, 4]), 10 ** random.randint(3, 8)
    powers = [big * random.choice([1, 1, 2]) + random.randint(0, 7) for _ in range(random.randint(6, 8))]
    costs = [random.choice([1, 1000]) + random.randint(0, 9) for _ in range(slots)]
    limit = big * -(-sum(powers) // (big * slots)) + random.randint(0, 16)
    starts = np.indices([slots] * len(powers)).reshape(len(powers), -1).T
    loads = np.stack([(starts == slot) @ powers for slot in range(slots)], axis=1)
    optimum = (loads @ costs)[(loads <= limit).all(axis=1)].min(initial=2**62)
    tasks = [{"duration": 1, "power": power} for power in powers]
    return assemble(costs, tasks, None) | {"site": {"power_limit": limit}}, int(optimum)


def test_no_bound_passes_the_optimum_where_amounts_are_nearly_equal():
    found = 0
    for seed in range(300):
        problem, optimum = nearly_tied(seed)
        if optimum < 2**62:
            model = whole_model(compiled(problem).instance)
            incumbent, span = cost_incumbent(model.instance, 0), optimum * 10.0 ** -(seed % 7)
            below = SearchBelow(model, dense_rows(model), optimum + span, span, Workspace(model.instance))
            while not below.has_ended:
                below.advance(incumbent, 1000)
            assert below.bound <= optimum, seed
            found += incumbent.objective == optimum
    assert found > 100


def test_a_search_that_is_out_of_room_or_has_drifted_claims_no_more_than_it_knows():
    cut_short = 0
    for model, optimum in crowded_cases(range(8)):
        span = 0.1 * abs(optimum)
        for spoilt in ("store", "sums"):
            workspace, incumbent = Workspace(model.instance), cost_incumbent(model.instance, 0)
            workspace.store = workspace.store[: 10 if spoilt == "store" else None]
            below = SearchBelow(model, dense_rows(model), optimum + span, span, workspace)
            below._tableau.cells[0, CHECK] += 1e-3 * (spoilt == "sums")
            while not below.has_ended:
                below.advance(incumbent, 100)
            assert below.bound <= optimum
            assert spoilt == "store" or incumbent.plan is None
            cut_short += spoilt == "store" and incumbent.plan is None
    assert cut_short > 0


@pytest.mark.parametrize("seconds", [math.inf, -1])
def test_the_root_is_solved_in_short_calls_and_given_up_after_its_time(monkeypatch, seconds):
    monkeypatch.setattr("peakless.search.proving.cutting.below._CELLS_A_CALL", 1)
    monkeypatch.setattr("peakless.search.proving.cutting.below._ROOT_SECONDS", seconds)
    model, optimum = next(crowded_cases(range(8)))
    incumbent, span = cost_incumbent(model.instance, 0), 0.1 * abs(optimum)
    below = SearchBelow(model, dense_rows(model), optimum + span, span, Workspace(model.instance))
    below.advance(incumbent, 1_000)
    assert (below.nodes, below.has_ended) == (0, seconds < 0)
    while not below.has_ended:
        below.advance(incumbent, 1_000)
    assert below.bound <= optimum
    assert incumbent.objective == (math.inf if seconds < 0 else pytest.approx(optimum))


@numba.njit(_nrt=False)
def cut_once(tableau):
    return add_cut(tableau, 1.0)


@pytest.mark.parametrize("error", [-5e-10, 5e-10])
def test_a_cut_from_a_row_that_has_drifted_keeps_every_whole_solution(error):
    """The row says that 2.5 - x / 2 is whole, which holds for x = 1."""
    tableau = tableau_of(Rows(np.array([[0.5]]), np.array([2.5]), np.array([False])), np.ones(1))
    tableau.cells[1, [VALUE, CHECK]] += error
    assert cut_once(tableau)
    assert tableau.cells[2, VALUE] < -0.99
    assert tableau.cells[2, VALUE] + tableau.cells[2, FIRST] >= 0
