"""Re-solves a few tasks exactly while the others stay."""

from functools import cached_property, partial

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import kernel
from peakless.model.instance import NO_MODE, Instance, Plan, is_linear, last_clash, window_sizes
from peakless.relaxation.core import indexes_of, placements_at
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.search.budget import Budget
from peakless.search.planning.local.board import Board, empty_board, lay_out
from peakless.search.planning.local.recreate import window_on_board
from peakless.search.portfolio.strategy import Search, Strategy
from peakless.search.proving.cutting.below import SearchBelow, Workspace
from peakless.search.proving.cutting.rows import dense_rows
from peakless.search.proving.exact import offer_values

_PLACEMENTS_PER_TASK = 20
_SECONDS, _MOST_NODES = 1.0, 500


class Neighbourhoods(Strategy):
    name, seconds_per_task, least_share = "neighbourhoods", 5e-4, 0.15
    at_ease_up_to = 150

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._random = np.random.default_rng([search.budget.seed, 0])
        self._size = 15.0

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.instance)

    def threads_wanted(self) -> int:
        return self.search.prices_are_settled and self.incumbent.plan is not None

    def run(self, turn: Budget) -> None:
        while turn.lasts():
            self._improve_once(turn)

    def _improve_once(self, budget: Budget) -> None:
        """Frees the tasks around one or two moments: more of them after a quick solve, fewer after a slow one."""
        instance, plan, prices = self.instance, self.incumbent.plan, self.search.prices
        assert plan is not None and prices is not None
        free = self._choose(plan)
        held = Plan(np.where(free, NO_MODE, plan.mode), plan.start)
        board = empty_board(instance)
        lay_out(instance, board, held)
        most = self.incumbent.objective - prices.bound
        fitting = fitting_placements(instance, board, np.unique(instance.twin[free]), prices.reduced, most)
        fitting = fitting[np.argsort(prices.reduced[fitting])[: _PLACEMENTS_PER_TASK * free.sum()]]
        model = DirectModel(
            instance, placements_at(instance, np.union1d(fitting, indexes_of(instance, plan)[free])), held
        )
        solve = self._by_cutting if is_linear(instance) else self._by_highs
        was_quick = solve(model, plan, budget.at_most(_SECONDS))
        if was_quick or budget.lasts():
            self._size = min(max(4.0, self._size * (1.07 if was_quick else 0.87)), len(free))

    def _by_cutting(self, model: DirectModel, _: Plan, budget: Budget) -> bool:
        incumbent, prices = self.incumbent, self.search.prices
        assert prices is not None
        if (rows := dense_rows(model)) is None:
            return False
        below = SearchBelow(model, rows, incumbent.next_cheaper, incumbent.objective - prices.bound, self._workspace)
        while not below.has_ended and below.nodes < _MOST_NODES and budget.lasts():
            below.advance(incumbent, 20)
        return below.has_ended

    def _by_highs(self, model: DirectModel, plan: Plan, budget: Budget) -> bool:
        highs = Highs(model.trimmed(), budget.lasts, integer=True, cost_unit=self.incumbent.unit)
        highs.solve_integer(
            budget.left(),
            0.0,
            partial(next, iter([model.counts_of(plan)]), None),
            lambda values: offer_values(model, values, self.incumbent),
            lambda _: None,
        )
        return budget.left() > 0.7 * _SECONDS

    def _choose(self, plan: Plan) -> Flags:
        middle = plan.start + self.instance.modes.span[plan.mode] * self._random.random(len(plan.start))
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
