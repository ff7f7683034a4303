"""The search for the cheapest plan: which steps run in which lane, and for how long."""

import time
from collections.abc import Callable
from dataclasses import replace

from peakless.model.instance import Instance, is_linear
from peakless.relaxation.core import entries_per_placement, select_core
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent, relative_gap
from peakless.search.lanes import Lane, run_lanes
from peakless.search.planning.annealing import Annealing
from peakless.search.planning.neighbourhoods import Neighbourhoods
from peakless.search.planning.restarts import Restarts, can_restart
from peakless.search.proving.cutting.deepening import Deepening
from peakless.search.proving.exact import Solver, solve_core
from peakless.search.proving.intervals import IntervalModel
from peakless.search.proving.pricing import price, refute
from peakless.search.shared import Search

_MOST_CORE_ENTRIES = 1_000_000
_FIRST_EXACT_SECONDS = 1.5
_ANNEALING_SECONDS_PER_TASK = 1e-3
_FEW_TASKS, _MANY_TASKS = 120, 600
_MOST_ANNEALING_THREADS = 4
_SMALL_GAP = 0.006
_TRIAL_SHARE = 0.03
_RESTARTING_TURNS = 20


def find_cheapest(instance: Instance, incumbent: Incumbent, budget: Budget, tick: Callable[[], None]) -> None:
    def lanes(shared: Budget) -> list[Lane]:
        search = Search(instance, incumbent, replace(shared, threads=max(1, shared.threads - 1)))
        return [_proving(search, shared.threads), _planning(search)]

    if len(instance.twin) == 0:
        incumbent.prove(incumbent.objective)
        return
    run_lanes(lanes, budget.until(incumbent.is_settled), tick)


def _proving(search: Search, threads: int) -> Lane:
    """Prices, then exact search on the core and on neighbourhoods, and restarts. If none pays, its thread anneals."""
    incumbent, budget = search.incumbent, search.budget
    yield from price(search)
    cores, neighbourhoods, seconds = _Cores(search, "highs"), Neighbourhoods(search, 0), _FIRST_EXACT_SECONDS
    deepening, restarts = Deepening(search), Restarts(search, 0)
    if incumbent.plan is None:
        refute(search, budget.share(0.2).until(lambda: incumbent.plan is not None))
    while budget.lasts():
        if incumbent.plan is None:
            wanted = budget.at_most(seconds).until(lambda: incumbent.plan is not None)
            IntervalModel(search.instance).find_plan(incumbent, wanted)
            yield
        if incumbent.plan is not None and (deepening.is_promising or cores.can_pay()):
            yield from deepening.search(budget.at_most(_TRIAL_SHARE * seconds))
            search.is_deepening = deepening.is_promising
            if deepening.is_promising:
                yield from deepening.search(_turn(budget, 5 * seconds))
            search.is_deepening = deepening.is_promising
        if incumbent.plan is not None and not cores.can_pay() and not deepening.is_promising:
            search.spare_threads = min(threads, _MOST_ANNEALING_THREADS) - 1
            return
        yield from cores.search()
        yield from neighbourhoods.improve(budget.at_most(seconds), 0.3 * seconds)
        if cores.yields_to_restarts():
            yield from restarts.search(budget.share(0.8).at_most(_RESTARTING_TURNS * seconds))
        seconds *= 3
        yield


def _planning(search: Search) -> Lane:
    """Ever longer runs of annealing, and between them CP-SAT on the core while that pays, or restarts."""
    budget, seconds = search.budget, _ANNEALING_SECONDS_PER_TASK * len(search.instance.twin)
    while search.prices is None:
        time.sleep(0.001)
        yield
    annealing, cores, built_by = Annealing(search), _Cores(search, "cpsat"), None
    while not search.prices_are_final or built_by is not search.prices:
        yield
        if built_by is search.prices:
            yield from annealing.run(budget.at_most(seconds).until(lambda: search.prices_are_final))
        else:
            built_by = search.prices
            yield from annealing.build()
    polishes = is_linear(search.instance) and len(search.instance.twin) < _MANY_TASKS
    neighbourhoods, restarts = Neighbourhoods(search, 1), Restarts(search, 1)
    while budget.lasts():
        for _ in range(2 if seconds < 1 else 1):
            yield from annealing.run(_turn(budget.share(0.9) if polishes else budget, seconds))
            if polishes:
                yield from neighbourhoods.improve(budget, seconds * (2 if search.is_deepening else 0.5))
        is_worth_starting = seconds >= 2 if search.is_deepening else seconds >= 0.5 or len(search.instance.twin) < 50
        if cores.yields_to_restarts():
            yield from restarts.search(budget.share(0.9).at_most(_RESTARTING_TURNS * seconds))
        elif is_worth_starting and is_linear(search.instance) and cores.can_pay():
            yield from cores.search()
        seconds *= 3


def _turn(budget: Budget, seconds: float) -> Budget:
    """All that is left, if the next and longer turn would not fit after this one."""
    return budget.at_most(seconds) if budget.left() > 3 * seconds else budget


class _Cores:
    """Searches ever larger cores, while each is solved in the time."""

    def __init__(self, search: Search, solver: Solver) -> None:
        self._search, self._solver = search, solver
        self._size = 400 + 4 * len(search.instance.twin)
        self._most = int(_MOST_CORE_ENTRIES / entries_per_placement(search.instance))
        self._seconds, self._has_failed = 2 * _FIRST_EXACT_SECONDS, False

    def can_pay(self) -> bool:
        """Among many tasks, exact search closes only a gap that is already small."""
        incumbent, count = self._search.incumbent, len(self._search.instance.twin)
        if self._size > self._most:
            return False
        if incumbent.plan is None or count < _FEW_TASKS or (count < _MANY_TASKS and not self._has_failed):
            return True
        return self._gap() < _SMALL_GAP

    def yields_to_restarts(self) -> bool:
        """Once a turn has ended with a proof still far off."""
        instance = self._search.instance
        if not self._has_failed or self._search.incumbent.plan is None:
            return False
        return len(instance.twin) < _FEW_TASKS and can_restart(instance) and self._gap() > _SMALL_GAP

    def search(self) -> Lane:
        """For one turn. Each is longer than the last."""
        search, incumbent = self._search, self._search.incumbent
        # CP-SAT shares its lane with the annealing, which must have the last turn.
        shared = search.budget.share(0.6).at_most(self._seconds)
        budget = _turn(search.budget, self._seconds) if self._solver == "highs" else shared
        self._seconds *= 3
        while budget.lasts() and self._size <= self._most and search.prices is not None:
            core = select_core(search.instance, search.prices, self._size, incumbent.ceiling, incumbent.plan)
            self._has_failed = not solve_core(search, core, self._solver, budget)
            if not self._has_failed:
                self._size *= 3
            yield

    def _gap(self) -> float:
        return relative_gap(self._search.incumbent.objective, self._search.incumbent.bound)
