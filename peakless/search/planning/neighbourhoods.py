"""Re-solves a few tasks exactly while the others stay."""

import time
from functools import cached_property, partial

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import kernel
from peakless.model.instance import (
    ALLOWED_BELOW,
    NO_MODE,
    Instance,
    Placements,
    Plan,
    is_linear,
    is_plain,
    last_clash,
    window_sizes,
)
from peakless.model.lines import NO_LINE
from peakless.relaxation.core import entries_of_paths, indexes_of, placements_at
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.entries import of_uses
from peakless.relaxation.highs import Highs
from peakless.relaxation.lagrangian import Prices
from peakless.relaxation.program import runs
from peakless.search.budget import Budget
from peakless.search.planning.local.board import Board, empty_board, lay_out
from peakless.search.planning.local.recreate import window_on_board
from peakless.search.portfolio.strategy import Search, Strategy
from peakless.search.proving.cutting.below import SearchBelow, Workspace
from peakless.search.proving.cutting.rows import dense_rows
from peakless.search.proving.exact import offer_values

_PLACEMENTS_PER_TASK = 20
_MOST_PATH_ENTRIES = 500_000
_SECONDS, _MOST_NODES = 1.0, 500


class Neighbourhoods(Strategy):
    name, seconds_per_task, least_share = "neighbourhoods", 5e-4, 0.15
    at_ease_up_to = 150

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._random = np.random.default_rng([search.budget.seed, 0])
        self._size, self._is_affordable = 15.0, entries_of_paths(self.instance) < _MOST_PATH_ENTRIES

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.instance)

    def threads_wanted(self) -> int:
        return self._is_affordable and self.search.prices_are_settled and self.incumbent.plan is not None

    def run(self, turn: Budget) -> None:
        while turn.lasts():
            self._improve_once(turn)

    def _improve_once(self, budget: Budget) -> None:
        """Frees the tasks around one or two moments: more of them after a quick solve, fewer after a slow one."""
        instance, plan, prices = self.instance, self.incumbent.plan, self.search.prices
        assert plan is not None and prices is not None
        free = self._choose(plan)
        model = self._beside_held(plan, free, prices) if is_plain(instance) else self._with_all(plan, free, prices)
        solve = self._by_cutting if is_linear(instance) and is_plain(instance) else self._by_highs
        was_quick = solve(model, plan, budget.at_most(_SECONDS))
        if was_quick or budget.lasts():
            self._size = min(max(4.0, self._size * (1.07 if was_quick else 0.87)), len(free))

    def _beside_held(self, plan: Plan, free: Flags, prices: Prices) -> DirectModel:
        instance = self.instance
        held = Plan(np.where(free, NO_MODE, plan.mode), plan.start)
        board = empty_board(instance)
        lay_out(instance, board, held)
        most = self.incumbent.objective - prices.bound
        fitting = fitting_placements(instance, board, np.unique(instance.twin[free]), prices.reduced, most)
        fitting = fitting[np.argsort(prices.reduced[fitting])[: _PLACEMENTS_PER_TASK * free.sum()]]
        placements = placements_at(instance, np.union1d(fitting, indexes_of(instance, plan)[free]))
        return DirectModel(instance, placements, held)

    def _with_all(self, plan: Plan, free: Flags, prices: Prices) -> DirectModel:
        """Paths may change near the free tasks. Tasks that are linked to those, or change over, take part unmoved."""
        instance, modes, slots = self.instance, self.instance.modes, self.instance.capacity.shape[1]
        own = np.flatnonzero(np.isin(modes.task, instance.twin[free]))
        indexes = runs(modes.base[own] + instance.windows.first[own], window_sizes(instance.windows)[own])[0]
        indexes = indexes[prices.reduced[indexes] <= min(self.incumbent.objective - prices.bound, ALLOWED_BELOW)]
        mode, start = placements_at(instance, indexes)
        near = _covered(plan.start[free], modes.span[plan.mode[free]], slots)
        is_near = near[start] & near[np.minimum(start + modes.span[mode], slots)]
        indexes = indexes[is_near & fit_beside(instance, plan, free, Placements(mode, start))]
        noise = self._random.exponential(size=len(indexes))
        indexes = indexes[np.argsort(prices.reduced[indexes] * noise)[: 2 * _PLACEMENTS_PER_TASK * free.sum()]]
        takes_part, arcs, lines = free.copy(), instance.arcs, instance.lines.changeovers.line
        takes_part[np.append(arcs.before[free[arcs.after]], arcs.after[free[arcs.before]])] = True
        takes_part |= len(lines) > 0 and lines[plan.mode] != NO_LINE
        placements = placements_at(instance, np.union1d(indexes, indexes_of(instance, plan)[takes_part]))
        return DirectModel(
            instance, placements, plan._replace(mode=np.where(takes_part, NO_MODE, plan.mode)), ~near[:-1]
        )

    def _by_cutting(self, model: DirectModel, _: Plan, budget: Budget) -> bool:
        incumbent, prices = self.incumbent, self.search.prices
        assert prices is not None
        if (rows := dense_rows(model)) is None:
            return False
        span = incumbent.objective - prices.bound + self.search.lift
        below = SearchBelow(model, rows, incumbent.next_cheaper, span, self._workspace)
        while not below.has_ended and below.nodes < _MOST_NODES and budget.lasts():
            below.advance(incumbent, 20)
        return below.has_ended

    def _by_highs(self, model: DirectModel, plan: Plan, budget: Budget) -> bool:
        began = time.monotonic()
        highs = Highs(model.trimmed(), budget.lasts, integer=True, cost_unit=self.incumbent.unit)
        highs.solve_integer(
            budget.left(),
            0.0,
            partial(next, iter([model.counts_of(plan)]), None),
            lambda values: offer_values(model, values, self.incumbent),
            lambda _: None,
        )
        return budget.lasts() and time.monotonic() - began < 0.3 * _SECONDS

    def _choose(self, plan: Plan) -> Flags:
        middle = plan.start + self.instance.modes.span[plan.mode] * self._random.random(len(plan.start))
        centres = self._random.choice(middle, self._random.integers(1, 3))
        free = np.zeros(len(middle), bool)
        free[np.argsort(np.abs(middle[:, None] - centres).min(axis=1))[: int(self._size)]] = True
        return free


def _covered(starts: Ints, spans: Ints, slots: int) -> Flags:
    """By slot boundary: whether it is within a task's length of one of these."""
    reach = int(spans.mean()) + 2
    edges = np.bincount(np.maximum(starts - reach, 0), minlength=slots + 2)
    edges -= np.bincount(np.minimum(starts + spans + reach, slots + 1), minlength=slots + 2)
    return np.cumsum(edges)[:-1] > 0


def fit_beside(instance: Instance, plan: Plan, free: Flags, placements: Placements) -> Flags:
    """Whether each leaves room for the whole uses of the tasks that are not free."""
    slots, held = instance.capacity.shape[1], Placements(plan.mode[~free], plan.start[~free])
    taken = of_uses(instance.uses, *held, instance.modes.span[held.mode], slots).spelt_out()
    room = instance.capacity.ravel() - np.bincount(taken.row, taken.value, instance.capacity.size)
    full = np.append(0, np.cumsum(room < 1))
    wanted = of_uses(instance.uses, *placements, instance.modes.span[placements.mode], slots)
    return np.equal(np.bincount(wanted.column, full[wanted.end] - full[wanted.first], len(placements.mode)), 0)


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
