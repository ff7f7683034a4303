"""Compiles every kernel, or loads it from the cache, so that no solve spends its time limit on that."""

from functools import cache

import numpy as np

from peakless.bounds.lagrangian import Lagrangian
from peakless.filtering.fixpoint import narrowed
from peakless.jit.kernels import compiling_alone
from peakless.model.compiling.compiler import compile_factory
from peakless.model.evaluation import cost_of
from peakless.model.reading.problem import read_problem
from peakless.schema.problem import Problem
from peakless.search.local.annealer import Annealer
from peakless.search.local.board import empty_board
from peakless.search.local.chance import new_dice
from peakless.search.neighbourhoods import fitting_placements
from peakless.settings import Settings

_PROBLEM = {"horizon": {"start": 0, "end": 2}, "tariff": {"prices": 1}, "tasks": [{"id": "a", "duration": 1}]}


@cache
def warm_up() -> None:
    """Starts no thread, so a process may fork afterwards."""
    with compiling_alone():
        _call_each_kernel()


def _call_each_kernel() -> None:
    compiled = compile_factory(read_problem(Problem.model_validate(_PROBLEM), Settings.model_construct()))
    assert compiled is not None
    instance = compiled.instance
    narrowed(instance)
    lagrangian = Lagrangian(instance)
    lagrangian.ascend(1)
    lagrangian.offer(lagrangian.relaxation.lower)
    prices = lagrangian.prices()
    annealer = Annealer(instance, prices, new_dice(0, 0))
    annealer.build()
    annealer.repair(1)
    annealer.start_from(annealer.plan)
    annealer.improve(1, 0.0, 0.0)
    cost_of(instance, annealer.plan)
    fitting_placements(instance, empty_board(instance), np.arange(1), prices.reduced, 0.0)
