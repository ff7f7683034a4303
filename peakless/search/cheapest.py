"""The search for the cheapest plan: which steps run in which lane, and for how long."""

import time
from collections.abc import Callable
from dataclasses import replace

from peakless.bounds.core import select_core
from peakless.model.instance import Instance, is_linear
from peakless.search.annealing import Annealing
from peakless.search.budget import Budget
from peakless.search.exact import Solver, solve_core
from peakless.search.incumbent import Incumbent
from peakless.search.intervals import IntervalModel
from peakless.search.lanes import Lane, run_lanes
from peakless.search.neighbourhoods import Neighbourhoods
from peakless.search.pricing import price, refute
from peakless.search.shared import Search

_MOST_CORE_ENTRIES = 1_000_000


def find_cheapest(instance: Instance, incumbent: Incumbent, budget: Budget, tick: Callable[[], None]) -> None:
    def lanes(shared: Budget) -> list[Lane]:
        search = Search(instance, incumbent, replace(shared, threads=1))
        return [_proving(search), *(_planning(search, stream) for stream in range(1, max(2, shared.threads)))]

    if len(instance.twin) == 0:
        incumbent.prove(incumbent.objective)
        return
    run_lanes(lanes, budget.until(incumbent.is_settled), tick)


def _proving(search: Search) -> Lane:
    incumbent, budget = search.incumbent, search.budget
    yield from price(search)
    cores, neighbourhoods, seconds = _Cores(search, "highs"), Neighbourhoods(search), 1.0
    if incumbent.plan is None:
        yield from refute(search, budget.at_most(0.2 * budget.left()).until(lambda: incumbent.plan is not None))
    while True:
        if incumbent.plan is None:
            wanted = budget.at_most(seconds).until(lambda: incumbent.plan is not None)
            IntervalModel(search.instance).find_plan(incumbent, wanted)
            yield
        yield from cores.search(budget.at_most(2 * seconds))
        share = budget.at_most(seconds)
        while share.lasts() and incumbent.plan is not None:
            neighbourhoods.improve(share)
            yield
        seconds *= 2
        yield


def _planning(search: Search, stream: int) -> Lane:
    budget = search.budget
    while search.prices is None:
        time.sleep(0.001)
        yield
    annealing, cores = Annealing(search, stream), _Cores(search, "cpsat")
    built_by = None
    while not search.prices_are_final or built_by is not search.prices:
        if built_by is search.prices:
            yield from annealing.run(
                budget.at_most(1e-3 * len(search.instance.twin)).until(lambda: search.prices_are_final)
            )
        else:
            built_by = search.prices
            yield from annealing.build()
    seconds = 1e-3 * len(search.instance.twin)
    while True:
        yield from annealing.run(budget.at_most(seconds) if budget.left() > 3 * seconds else budget)
        if stream == 1 and is_linear(search.instance):
            yield from cores.search(budget.at_most(seconds))
        seconds *= 2


class _Cores:
    """Searches ever larger cores, while each is solved in the time."""

    def __init__(self, search: Search, solver: Solver) -> None:
        self._search, self._solver = search, solver
        instance = search.instance
        self._size = 200 + 4 * len(instance.twin)
        entries = 1 + instance.modes.span.mean() * (len(instance.uses.amount) / len(instance.modes.span) + 1)
        self._most = int(_MOST_CORE_ENTRIES / entries)

    def search(self, budget: Budget) -> Lane:
        search, incumbent = self._search, self._search.incumbent
        while budget.lasts() and self._size <= self._most and search.prices is not None:
            plan = incumbent.plan
            core = select_core(search.instance, search.prices, self._size, incumbent.ceiling, plan)
            if solve_core(search, core, plan, self._solver, budget):
                self._size *= 3
            yield
