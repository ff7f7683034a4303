"""Re-solves a few tasks exactly while the others stay: for problems whose core is too large to solve."""

import time
from functools import partial

import numpy as np

from peakless.bounds.core import indexes_of, placements_at
from peakless.bounds.direct import DirectModel
from peakless.bounds.highs import Highs
from peakless.jit.kernels import kernel
from peakless.model.arrays import Flags, Floats, Ints
from peakless.model.instance import NO_MODE, Instance, Plan, last_clash, window_sizes
from peakless.search.budget import Budget
from peakless.search.exact import offer_values
from peakless.search.local.board import Board, empty_board, lay_out
from peakless.search.local.recreate import window_on_board
from peakless.search.shared import Search

_PLACEMENTS_PER_TASK = 20
_SECONDS = 1.0


class Neighbourhoods:
    def __init__(self, search: Search) -> None:
        self._search = search
        self._random = np.random.default_rng([search.budget.seed, 1])
        self._size = 15.0

    def improve(self, budget: Budget) -> None:
        """Frees the tasks around one or two moments: more of them after a quick solve, fewer after a slow one."""
        search, instance, began = self._search, self._search.instance, time.monotonic()
        plan, prices = search.incumbent.plan, search.prices
        assert plan is not None and prices is not None
        free = self._choose(plan)
        held = Plan(np.where(free, NO_MODE, plan.mode), plan.start)
        board = empty_board(instance)
        lay_out(instance, board, held)
        most = search.incumbent.objective - prices.bound
        fitting = fitting_placements(instance, board, np.unique(instance.twin[free]), prices.reduced, most)
        fitting = fitting[np.argsort(prices.reduced[fitting])[: _PLACEMENTS_PER_TASK * free.sum()]]
        model = DirectModel(
            instance, placements_at(instance, np.union1d(fitting, indexes_of(instance, plan)[free])), held
        )
        budget = budget.at_most(_SECONDS)
        highs = Highs(model.trimmed(), budget.lasts, integer=True, cost_unit=search.incumbent.unit)
        highs.solve_integer(
            budget.left(),
            0.0,
            partial(next, iter([model.counts_of(plan)]), None),
            lambda values: offer_values(model, values, search.incumbent),
            lambda _: None,
        )
        growth = 1.1 if time.monotonic() - began < 0.3 * _SECONDS else 0.85
        self._size = min(max(4.0, self._size * growth), len(free))

    def _choose(self, plan: Plan) -> Flags:
        middle = plan.start + self._search.instance.modes.span[plan.mode] * self._random.random(len(plan.start))
        centres = self._random.choice(middle, self._random.integers(1, 3))
        free = np.zeros(len(middle), bool)
        free[np.argsort(np.abs(middle[:, None] - centres).min(axis=1))[: int(self._size)]] = True
        return free


def fitting_placements(instance: Instance, board: Board, tasks: Ints, reduced: Floats, most: float) -> Ints:
    """The indexes of the tasks' placements that fit on the board, with a reduced cost of at most `most`."""
    found = np.empty(window_sizes(instance.windows)[np.isin(instance.modes.task, tasks)].sum(), np.int64)
    return found[: _list_fitting(instance, board, tasks, reduced, most, found)]


@kernel
def _list_fitting(instance: Instance, board: Board, tasks: Ints, reduced: Floats, most: float, found: Ints) -> int:
    count = 0
    for task in tasks:
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            first, last = window_on_board(instance, board, mode)
            for start in range(first, last + 1):
                index = instance.modes.base[mode] + start
                if reduced[index] <= most and last_clash(instance, board.free, mode, start) < 0:
                    found[count] = index
                    count += 1
    return count
