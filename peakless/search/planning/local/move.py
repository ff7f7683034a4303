"""One move's bookkeeping: the tasks taken off the board, where they stood, and how to put them back."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import NO_MODE, Instance, Plan, window_sizes
from peakless.search.planning.local.board import Board, lift, place
from peakless.search.planning.local.chance import Dice

LONGEST_ROUTE = 8


@by_reference
class Options(NamedTuple):
    """The placements that fit, for each task of one route: task k has those from of_step[k] to of_step[k + 1]."""

    task: Ints
    of_step: Ints
    mode: Ints
    start: Ints
    score: Floats
    by_slot: Floats


@by_reference
class Move(NamedTuple):
    dice: Dice
    size: Ints
    """One number: how many of `tasks` are in the move."""
    tasks: Ints
    order_key: Floats
    was: Plan
    """By task."""
    waiting: Flags
    """By task: in the move, and not yet put back."""
    stack: Ints
    stacked: Flags
    route_in: Ints
    """By task: the arc that joins it to the task before it on its route, or -1; likewise `route_out`."""
    route_out: Ints
    options: Options


def new_move(instance: Instance, dice: Dice) -> Move:
    count, arcs = len(instance.twin), instance.arcs
    route_in, route_out = [-1] * count, [-1] * count
    for arc, (before, after) in enumerate(zip(arcs.before.tolist(), arcs.after.tolist(), strict=True)):
        if route_out[before] < 0 and route_in[after] < 0:
            route_out[before] = route_in[after] = arc
    placements = np.bincount(instance.modes.task, window_sizes(instance.windows), count)
    room = int(np.sort(placements)[-LONGEST_ROUTE:].sum())

    def ints(length: int) -> Ints:
        return np.zeros(length, np.int64)

    by_slot = np.zeros(instance.capacity.shape[1] + 2)
    return Move(
        dice=dice,
        size=ints(1),
        tasks=ints(count),
        order_key=np.zeros(count),
        was=Plan(ints(count), ints(count)),
        waiting=np.zeros(count, bool),
        stack=ints(count),
        stacked=np.zeros(count, bool),
        route_in=np.array(route_in, np.int64),
        route_out=np.array(route_out, np.int64),
        options=Options(ints(LONGEST_ROUTE), ints(LONGEST_ROUTE + 1), ints(room), ints(room), np.zeros(room), by_slot),
    )


@helper
def take(instance: Instance, board: Board, move: Move, task: int) -> None:
    """Adds a task to the move, whether it is placed or not."""
    if move.waiting[task]:
        return
    move.tasks[move.size[0]], move.waiting[task] = task, True
    move.size[0] += 1
    move.was.mode[task], move.was.start[task] = board.plan.mode[task], board.plan.start[task]
    if board.plan.mode[task] != NO_MODE:
        lift(instance, board, task)


@inline
def has_moved(board: Board, move: Move, task: int) -> bool:
    mode = board.plan.mode[task]
    return bool(mode != move.was.mode[task] or (mode != NO_MODE and board.plan.start[task] != move.was.start[task]))


@helper
def undo(instance: Instance, board: Board, move: Move) -> None:
    # Capacities may pass their limits for a moment in between; the sums come right in any order.
    for task in move.tasks[: move.size[0]]:
        if has_moved(board, move, task):
            if board.plan.mode[task] != NO_MODE:
                lift(instance, board, task)
            if move.was.mode[task] != NO_MODE:
                place(instance, board, task, move.was.mode[task], move.was.start[task])
