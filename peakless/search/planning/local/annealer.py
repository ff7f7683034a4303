"""Builds a plan, repairs it until every task has a place, and improves it under simulated annealing."""

import math
from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, kernel
from peakless.jit.reference import by_reference
from peakless.model.evaluation import demand_cost
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, NO_MODE, Instance, Plan, Windows
from peakless.relaxation.lagrangian import Prices
from peakless.search.planning.local.board import COST, PENALTY, Board, empty_board, lay_out
from peakless.search.planning.local.chance import Dice, below, uniform
from peakless.search.planning.local.move import Move, new_move, take, undo
from peakless.search.planning.local.recreate import Taste, recreate
from peakless.search.planning.local.ruin import ruin


@by_reference
class Best(NamedTuple):
    """The cheapest plan seen. Only the tasks that have moved since are copied when it is beaten."""

    plan: Plan
    cost: Floats
    moved: Ints
    moved_count: Ints
    has_moved: Flags


@by_reference
class Guide(NamedTuple):
    priced: Floats
    reduced: Floats
    least_priced: Floats
    size: Floats
    """By task: how hard it is to fit."""
    longest: int
    seeds: Ints
    """The tasks that a move may begin with."""


class Climate(NamedTuple):
    temperature: float
    allowance: float
    """How far a move may raise the priced cost, in the hope of filling room that is wasted."""
    peak_share: float
    """Of the metering intervals, the highest ones that are pushed down."""


class Annealer:
    def __init__(self, instance: Instance, prices: Prices, dice: Dice) -> None:
        self.instance = instance
        self._move = new_move(instance, dice)
        longest = int(instance.modes.span.max(initial=0))
        least, everyone = self._least_of(prices.priced), np.arange(len(instance.twin))
        self._guide = Guide(prices.priced, prices.reduced, least, _sizes(instance), longest, everyone)
        self._absences = np.ones(len(instance.twin))
        self._board = empty_board(instance)
        self._forget_best()

    def follow(self, prices: Prices) -> None:
        if prices.priced is not self._guide.priced:
            least = self._least_of(prices.priced)
            self._guide = self._guide._replace(priced=prices.priced, reduced=prices.reduced, least_priced=least)

    def confine(self, windows: Windows, seeds: Ints) -> None:
        """To windows inside those that it was made for."""
        self.instance, self._guide = self.instance._replace(windows=windows), self._guide._replace(seeds=seeds)

    def _least_of(self, priced: Floats) -> Floats:
        modes = self.instance.modes
        return np.minimum.reduceat(priced, modes.first_index[modes.of_task[:-1]])

    @property
    def is_complete(self) -> bool:
        return bool((self._board.plan.mode != NO_MODE).all())

    @property
    def plan(self) -> Plan:
        return Plan(self._board.plan.mode.copy(), self._board.plan.start.copy())

    @property
    def cost(self) -> float:
        return float(_true_cost(self.instance, self._board))

    @property
    def best_plan(self) -> Plan:
        return Plan(self._best.plan.mode.copy(), self._best.plan.start.copy())

    @property
    def best_cost(self) -> float:
        return float(self._best.cost[0])

    def start_from(self, plan: Plan) -> None:
        self._board = empty_board(self.instance)
        lay_out(self.instance, self._board, plan)
        self._forget_best()

    def build(self, order: Ints | None = None) -> None:
        """Starts afresh, and places what fits: in `order`, or the largest first."""
        self._board = empty_board(self.instance)
        order = np.argsort(-self._guide.size, kind="stable") if order is None else order
        _insert(self.instance, self._board, self._move, self._guide, order, len(order))
        self._forget_best()

    def settle(self, order: Ints) -> None:
        """Gives each task in turn its best place among the others."""
        _insert(self.instance, self._board, self._move, self._guide, order, 1)
        self._forget_best()

    def repair(self, moves: int) -> bool:
        """Whether every task has a place after at most this many moves."""
        absent = np.flatnonzero(self._board.plan.mode == NO_MODE)
        padded = np.resize(absent, 2 * len(self._absences)) if len(absent) else absent
        _repair(self.instance, self._board, self._move, self._guide, padded, len(absent), self._absences, moves)
        self._forget_best()
        return self.is_complete

    def improve(self, moves: int, climate: Climate) -> None:
        """For a complete plan."""
        self._soften_peaks(climate.peak_share)
        _improve(self.instance, self._board, self._move, self._guide, self._best, moves, climate)

    def _forget_best(self) -> None:
        count = len(self._absences)
        cost = np.array([self.cost if self.is_complete else FORBIDDEN])
        self._best = Best(self.plan, cost, np.zeros(count, np.int64), np.zeros(1, np.int64), np.zeros(count, bool))

    def _soften_peaks(self, share: float) -> None:
        """Charges the mean of the highest intervals in place of the very highest."""
        demand, board = self.instance.demand, self._board
        means = board.interval_means
        for charge, price in enumerate(demand.price):
            highest = np.sort(means[demand.of_charge[charge] : demand.of_charge[charge + 1]])[::-1]
            count = max(1.0, share * len(highest))
            board.soft_peak[charge] = max(highest[min(int(count), len(highest) - 1)], demand.paid_peak[charge])
            board.peak_weight[charge] = price / count


def _sizes(instance: Instance) -> Floats:
    """Each task's mean share, over its modes, of the capacities times its span."""
    modes, uses = instance.modes, instance.uses
    share = uses.amount / np.maximum(instance.capacity.max(axis=1, initial=0), 1)[uses.resource]
    mode_of_use = np.repeat(np.arange(len(modes.task)), np.diff(uses.of_mode))
    by_mode = modes.span * (np.bincount(mode_of_use, share, len(modes.task)) + 1e-9)
    return np.bincount(modes.task, by_mode, len(instance.twin)) / np.diff(modes.of_task)


@kernel
def _true_cost(instance: Instance, board: Board) -> float:
    return float(board.totals[COST] + demand_cost(instance.demand, board.interval_means))


@kernel
def _insert(instance: Instance, board: Board, move: Move, guide: Guide, order: Ints, together: int) -> None:
    for first in range(0, len(order), max(together, 1)):
        move.size[0] = 0
        for task in order[first : first + together]:
            take(instance, board, move, task)
        recreate(
            instance, board, move, Taste(guide.priced, 1.0, 1.0, 0.0, guide.least_priced, ALLOWED_BELOW), len(order)
        )


@helper
def _shuffle(move: Move, guide: Guide, by_size: bool) -> None:
    """Orders the move's tasks at random, or roughly the largest first."""
    tasks, keys = move.tasks, move.order_key
    for index in range(move.size[0]):
        task, key = tasks[index], uniform(move.dice)
        if by_size:
            key = (key + 2) * guide.size[task]
        while index and keys[index - 1] < key:
            tasks[index], keys[index] = tasks[index - 1], keys[index - 1]
            index -= 1
        tasks[index], keys[index] = task, key


@helper
def _ruin_and_recreate(
    instance: Instance, board: Board, move: Move, guide: Guide, seed: int, most_left_out: int, allowance: float
) -> int:
    ruin(instance, board, move, guide.reduced, seed, guide.longest)
    _shuffle(move, guide, uniform(move.dice) < 0.75)
    by_price, by_load = 0.2 + 0.8 * uniform(move.dice), min(1.0, 0.5 + uniform(move.dice))
    taste = Taste(guide.priced, by_price, by_load, 0.02, guide.least_priced, allowance)
    return recreate(instance, board, move, taste, most_left_out)


@kernel
def _repair(
    instance: Instance,
    board: Board,
    move: Move,
    guide: Guide,
    absent: Ints,
    count: int,
    absences: Floats,
    moves: int,
) -> None:
    """Takes a move if those it leaves out have been absent less often than those it brings in.

    The counters are from Christiaens and Vanden Berghe, Slack Induction by String Removals, 2020.
    """
    for _ in range(moves):
        if count == 0:
            return
        seed = absent[below(move.dice, count)]
        if uniform(move.dice) < 0.5:
            seed = below(move.dice, len(absences))
        _ruin_and_recreate(instance, board, move, guide, seed, len(absences), ALLOWED_BELOW)
        change = 0.0
        for task in move.tasks[: move.size[0]]:
            change += absences[task] * (int(board.plan.mode[task] == NO_MODE) - int(move.was.mode[task] == NO_MODE))
        if move.was.mode[seed] == NO_MODE:
            absences[seed] += 1
        if change > 0:
            undo(instance, board, move)
            continue
        kept = 0
        for task in absent[:count]:
            if board.plan.mode[task] == NO_MODE:
                absent[kept] = task
                kept += 1
        for task in move.tasks[: move.size[0]]:
            if board.plan.mode[task] == NO_MODE and move.was.mode[task] != NO_MODE:
                absent[kept] = task
                kept += 1
        count = kept


@helper
def _keep_if_best(instance: Instance, board: Board, move: Move, best: Best) -> None:
    for task in move.tasks[: move.size[0]]:
        if not best.has_moved[task]:
            best.moved[best.moved_count[0]], best.has_moved[task] = task, True
            best.moved_count[0] += 1
    cost = board.totals[COST] + demand_cost(instance.demand, board.interval_means)
    if cost < best.cost[0]:
        for task in best.moved[: best.moved_count[0]]:
            best.plan.mode[task], best.plan.start[task] = board.plan.mode[task], board.plan.start[task]
            best.has_moved[task] = False
        best.cost[0], best.moved_count[0] = cost, 0


@kernel
def _improve(
    instance: Instance, board: Board, move: Move, guide: Guide, best: Best, moves: int, climate: Climate
) -> None:
    totals = board.totals
    for _ in range(moves):
        seed = guide.seeds[below(move.dice, len(guide.seeds))]
        cost, penalty = totals[COST], totals[PENALTY]
        allowed = -climate.temperature * math.log(1.0 - uniform(move.dice))
        left_out = _ruin_and_recreate(instance, board, move, guide, seed, 0, allowed + climate.allowance)
        if left_out == 0 and totals[COST] + totals[PENALTY] <= cost + penalty + allowed:
            _keep_if_best(instance, board, move, best)
        else:
            undo(instance, board, move)
            totals[COST], totals[PENALTY] = cost, penalty
