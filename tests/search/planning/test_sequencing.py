"""The order of tasks on lines that change over, with no other search beside it."""

import numpy as np
import pytest

from benchmarks.factories import moulding
from peakless.model.evaluation import cost_of
from peakless.relaxation.lagrangian import Lagrangian
from peakless.search.incumbent import cost_incumbent
from peakless.search.planning.earliest import earliest_plan, with_cheapest_paths
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.sequencing.exchanges import anneal, new_exchanges
from peakless.search.planning.sequencing.strategy import Sequencing
from peakless.search.portfolio.strategy import Search
from tests.instances import ample, compiled
from tests.plant_brute_force import PlantReference
from tests.random_plants import changeover_problem, replan_problem


def annealed(instance, heat, moves):
    exchanges = new_exchanges(instance, earliest_plan(instance, ample()), new_dice(0, 0))
    for temperature in np.geomspace(heat, heat / 30, 10):
        anneal(instance, exchanges, temperature, moves // 10)
    return exchanges


def test_its_plans_are_valid_and_nearly_always_those_of_brute_force():
    reached = []
    for problem in map(changeover_problem, range(20)):
        exchanges = annealed(instance := compiled(problem).instance, 10.0, 20_000)
        for plan, total in ((exchanges.best, exchanges.best_total), (exchanges.queues.plan, exchanges.queues.total)):
            assert cost_of(instance, plan) == pytest.approx(total[0])
        reached.append(exchanges.best_total[0] == pytest.approx(PlantReference(problem).optimum()[0]))
    assert np.mean(reached) > 0.85


def test_it_halves_the_cost_of_first_come_first_served_on_presses():
    instance = compiled(moulding(6, 5, 2)).instance
    best = with_cheapest_paths(instance, annealed(instance, 100.0, 100_000).best)
    assert cost_of(instance, best) < 0.5 * cost_of(instance, earliest_plan(instance, ample()))


def test_it_stays_away_if_no_task_is_left_on_the_line_that_changes_over():
    instance = compiled(replan_problem(100_646)).instance
    assert len(instance.lines.changeovers.families) > 0
    incumbent = cost_incumbent(instance, 0)
    incumbent.offer(earliest_plan(instance, ample()))
    assert incumbent.plan is not None
    assert not Sequencing(Search(instance, incumbent, ample(), Lagrangian(instance).prices())).threads_wanted()
