"""A plan under construction, with what it leaves free and what it costs, kept current as tasks come and go."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.filtering.precedence import FAR, set_extent
from peakless.jit.kernels import helper, inline, kernel
from peakless.jit.reference import by_reference
from peakless.model.evaluation import idle_interval_means
from peakless.model.instance import NO_MODE, Instance, Plan

COST, PENALTY = range(2)
NOBODY = -1


@by_reference
class Board(NamedTuple):
    plan: Plan
    free: Ints
    load: Floats
    interval_means: Floats
    totals: Floats
    """COST: all but the demand charges. PENALTY: what stands in for them."""
    soft_peak: Floats
    """By charge. A maximum is blind to every interval but one, so each kW above this costs `peak_weight`."""
    peak_weight: Floats
    extent: Ints
    """When each task can run, as its neighbours by precedence see it."""
    head: Ints
    """Linked lists of the tasks that start in each slot: a row for each first resource, and a last for all."""
    next: Ints
    """Task i is entry 2i in the lists of all tasks, and 2i + 1 in those of its first resource."""
    previous: Ints


def empty_board(instance: Instance) -> Board:
    count, (resources, slots) = len(instance.twin), instance.capacity.shape
    return Board(
        plan=Plan(np.full(count, NO_MODE), np.zeros(count, np.int64)),
        free=instance.capacity.copy(),
        load=np.zeros(instance.meters.reach.shape),
        interval_means=idle_interval_means(instance.demand),
        totals=np.array([instance.constant, 0.0]),
        soft_peak=instance.demand.paid_peak.copy(),
        peak_weight=np.zeros(len(instance.demand.price)),
        extent=np.tile([-FAR, FAR, -FAR, FAR], (count, 1)),
        head=np.full((resources + 1, slots + 1), NOBODY),
        next=np.full(2 * count, NOBODY),
        previous=np.full(2 * count, NOBODY),
    )


@inline
def list_of(instance: Instance, mode: int) -> int:
    """The row of `head` for the mode's first resource, or for all tasks if it takes none."""
    use = instance.uses.of_mode[mode]
    return int(instance.uses.resource[use]) if use < instance.uses.of_mode[mode + 1] else len(instance.capacity)


@helper
def _meter_demand(instance: Instance, board: Board, start: int, end: int, draw: float) -> None:
    """Call it before the load changes."""
    demand, means, penalty = instance.demand, board.interval_means, 0.0
    load, other = board.load[0, start:end], demand.other_load[start:end]
    for charge in range(len(demand.price)):
        intervals, peak, excess = demand.interval_at[charge, start:end], board.soft_peak[charge], 0.0
        for index in range(len(load)):
            interval, net = intervals[index], load[index] + other[index]
            if interval >= 0:
                before = means[interval]
                means[interval] = before + (max(0.0, net + draw) - max(0.0, net)) / demand.length[interval]
                excess += max(0.0, means[interval] - peak) - max(0.0, before - peak)
        penalty += board.peak_weight[charge] * excess
    board.totals[PENALTY] += penalty


@helper
def _change_load(instance: Instance, board: Board, meter: int, start: int, end: int, draw: float) -> None:
    if meter == 0 and len(instance.demand.price):
        _meter_demand(instance, board, start, end, draw)
    load, cost = board.load[meter, start:end], 0.0
    for hinge in range(instance.meters.knot.shape[2]):
        knot, kink = (instance.meters.knot[meter, start:end, hinge], instance.meters.kink[meter, start:end, hinge])
        for index in range(len(load)):
            cost += kink[index] * (max(0.0, load[index] + draw - knot[index]) - max(0.0, load[index] - knot[index]))
    for index in range(len(load)):
        load[index] += draw
    board.totals[COST] += cost


@helper
def _occupy(instance: Instance, board: Board, mode: int, start: int, sign: int) -> None:
    modes, uses = instance.modes, instance.uses
    end = start + modes.span[mode]
    board.totals[COST] += sign * instance.cost[modes.base[mode] + start]
    for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
        room, amount = board.free[uses.resource[use], start:end], sign * uses.amount[use]
        for index in range(len(room)):
            room[index] -= amount
    for meter in range(len(board.load)):
        draw = sign * instance.meters.draw[mode, meter]
        if draw and end > start:
            whole_until = end if modes.tail[mode] == 1 else end - 1
            _change_load(instance, board, meter, start, whole_until, draw)
            if whole_until < end:
                _change_load(instance, board, meter, whole_until, end, draw * modes.tail[mode])


@inline
def _link(board: Board, row: int, start: int, entry: int) -> None:
    following = board.head[row, start]
    board.head[row, start], board.previous[entry], board.next[entry] = entry, NOBODY, following
    if following != NOBODY:
        board.previous[following] = entry


@inline
def _unlink(board: Board, row: int, start: int, entry: int) -> None:
    previous, following = board.previous[entry], board.next[entry]
    if previous == NOBODY:
        board.head[row, start] = following
    else:
        board.next[previous] = following
    if following != NOBODY:
        board.previous[following] = previous


@helper
def place(instance: Instance, board: Board, task: int, mode: int, start: int) -> None:
    board.plan.mode[task], board.plan.start[task] = mode, start
    _occupy(instance, board, mode, start, 1)
    end = start * instance.slot + instance.modes.duration[mode]
    set_extent(board.extent, task, start, start, end, end)
    everyone, own = len(instance.capacity), list_of(instance, mode)
    _link(board, everyone, start, 2 * task)
    if own != everyone:
        _link(board, own, start, 2 * task + 1)


@helper
def lift(instance: Instance, board: Board, task: int) -> None:
    mode, start = board.plan.mode[task], board.plan.start[task]
    board.plan.mode[task] = NO_MODE
    _occupy(instance, board, mode, start, -1)
    set_extent(board.extent, task, -FAR, FAR, -FAR, FAR)
    everyone, own = len(instance.capacity), list_of(instance, mode)
    _unlink(board, everyone, start, 2 * task)
    if own != everyone:
        _unlink(board, own, start, 2 * task + 1)


@kernel
def lay_out(instance: Instance, board: Board, plan: Plan) -> None:
    """Puts a plan on an empty board, less the tasks that it starts outside the instance's windows."""
    for task in range(len(plan.mode)):
        mode, start = plan.mode[task], plan.start[task]
        if mode != NO_MODE and instance.windows.first[mode] <= start <= instance.windows.last[mode]:
            place(instance, board, task, mode, start)
