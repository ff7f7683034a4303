"""Puts waiting tasks back, each at the best-scoring placement that fits.

Waiting tasks that follow each other on a route go back together, by dynamic programming, so that the first
does not take a cheap slot which leaves the others dear ones.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.filtering.precedence import (
    FAR,
    FIRST_END,
    FIRST_START,
    LAST_END,
    LAST_START,
    set_extent,
    starts_between_neighbours,
)
from peakless.jit.kernels import helper, inline
from peakless.model.instance import (
    ALLOWED_BELOW,
    FORBIDDEN,
    NO_MODE,
    Instance,
    Plan,
    has_max_gap,
    last_clash,
    last_clash_of,
    link_at,
    links_of,
    max_lag,
    min_lag,
)
from peakless.search.planning.local.board import Board, place
from peakless.search.planning.local.chance import uniform
from peakless.search.planning.local.move import LONGEST_ROUTE, Move

_BLOCK = 8


class Taste(NamedTuple):
    """How placements are scored."""

    priced: Floats
    by_price: float
    """0 scores a placement by its own cost, 1 by its cost with the Lagrangian prices."""
    by_load: float
    """The weight of what it adds, on this board, to hinges and demand charges."""
    blink: float
    """The chance of overlooking a placement."""
    least_priced: Floats
    """By task."""
    allowance: float
    """How far the move may raise the priced cost. One that needs more is hopeless, and is given up early."""


@inline
def window_on_board(instance: Instance, board: Board, mode: int) -> tuple[int, int]:
    windows = instance.windows
    return starts_between_neighbours(instance, board.extent, mode, windows.first[mode], windows.last[mode])


@helper
def _stack_waiting_neighbours(instance: Instance, move: Move, task: int, height: int) -> int:
    for index in range(links_of(instance.arcs, task)):
        _, other = link_at(instance.arcs, task, index)
        if move.waiting[other] and not move.stacked[other]:
            move.stack[height], move.stacked[other] = other, True
            height += 1
    return height


@helper
def _settle_extents(instance: Instance, board: Board, move: Move, height: int) -> None:
    """Narrows the stacked tasks' extents, and on through other waiting tasks, so that each leaves the next room."""
    extent = board.extent
    while height:
        height -= 1
        task = move.stack[height]
        move.stacked[task] = False
        first_start, last_start, first_end, last_end = FAR, -FAR, FAR, -FAR
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            first, last = window_on_board(instance, board, mode)
            if first <= last:
                first_start, last_start = min(first_start, first), max(last_start, last)
                first_end = min(first_end, first * instance.slot + instance.modes.duration[mode])
                last_end = max(last_end, last * instance.slot + instance.modes.duration[mode])
        later = first_start > extent[task, FIRST_START] or first_end > extent[task, FIRST_END]
        sooner = last_start < extent[task, LAST_START] or last_end < extent[task, LAST_END]
        if first_start != FAR and (later or sooner):
            set_extent(
                extent,
                task,
                max(first_start, extent[task, FIRST_START]),
                min(last_start, extent[task, LAST_START]),
                max(first_end, extent[task, FIRST_END]),
                min(last_end, extent[task, LAST_END]),
            )
            height = _stack_waiting_neighbours(instance, move, task, height)


@helper
def _sum_added_costs(instance: Instance, board: Board, mode: int, first: int, sums: Floats) -> None:
    """Prefix sums, from the slot `first` on, of what the mode's draw would add to hinges and penalties."""
    meters, demand, added = instance.meters, instance.demand, sums[1:]
    for index in range(len(sums)):
        sums[index] = 0.0
    for meter in range(len(board.load)):
        draw, load = meters.draw[mode, meter], board.load[meter, first:]
        for hinge in range(meters.knot.shape[2] if draw else 0):
            knot, kink = meters.knot[meter, first:, hinge], meters.kink[meter, first:, hinge]
            for index in range(len(added)):
                added[index] += kink[index] * min(draw, max(0.0, load[index] + draw - knot[index]))
    for charge in range(len(demand.price)):
        draw, span, means = meters.draw[mode, 0], instance.modes.span[mode], board.interval_means
        weight, peak, intervals = (
            board.peak_weight[charge],
            board.soft_peak[charge],
            demand.interval_at[charge, first:],
        )
        for index in range(len(added)):
            if intervals[index] >= 0:
                # As if the task filled as much of the interval as it can, spread evenly over its slots there.
                length = demand.length[intervals[index]]
                shared = min(length, span)
                rise = draw if shared == length else draw * shared / length
                excess = min(rise, max(0.0, means[intervals[index]] + rise - peak))
                added[index] += weight * (excess if shared == 1 else excess / shared)
    for index in range(len(added)):
        added[index] += sums[index]


@inline
def _score(cost: float, priced: float, by_price: float) -> float:
    return cost + by_price * (priced - cost)


@helper
def _old_score(instance: Instance, board: Board, move: Move, taste: Taste, task: int) -> float:
    """Just above that of the task's old placement, if it is still open. Most tasks find nothing better."""
    mode, start = move.was.mode[task], move.was.start[task]
    if mode == NO_MODE or len(board.load) or uniform(move.dice) < taste.blink:
        return ALLOWED_BELOW
    first, last = window_on_board(instance, board, mode)
    if not first <= start <= last or last_clash(instance, board.free, mode, start) >= 0:
        return ALLOWED_BELOW
    index = instance.modes.base[mode] + start
    score = _score(instance.cost[index], taste.priced[index], taste.by_price)
    return score + 1e-12 * abs(score) + 1e-300


@inline
def _next_hopeful(costs: Floats, priced: Floats, by_price: float, index: int, cutoff: float, cap: float) -> int:
    """The first index from this one on with a score under `cutoff` and a priced cost under `cap`."""
    while index + _BLOCK <= len(costs):
        # A whole block is checked in a few vector instructions.
        least = FORBIDDEN
        for offset in range(_BLOCK):
            at = np.uint64(index + offset)
            least = min(least, max(_score(costs[at], priced[at], by_price) - cutoff, priced[at] - cap))
        if least < 0:
            break
        index += _BLOCK
    while index < len(costs):
        at = np.uint64(index)
        if _score(costs[at], priced[at], by_price) < cutoff and priced[at] < cap:
            break
        index += 1
    return index


@helper
def _list_options(
    instance: Instance, board: Board, move: Move, taste: Taste, step: int, only_best: bool, room: float
) -> None:
    modes, options, free = instance.modes, move.options, board.free
    task, count = options.task[step], options.of_step[step]
    cutoff = _old_score(instance, board, move, taste, task) if only_best else ALLOWED_BELOW
    cap = taste.least_priced[task] + room
    blink = taste.blink if cutoff == ALLOWED_BELOW else 0.0
    for mode in range(modes.of_task[task], modes.of_task[task + 1]):
        first, last = window_on_board(instance, board, mode)
        if first > last:
            continue
        span, tail, base = modes.span[mode], modes.tail[mode], modes.base[mode] + first
        costs, priced = instance.cost[base : base + last - first + 1], taste.priced[base:]
        sums, metered = options.by_slot[: len(costs) + span], len(board.load) > 0 and span > 0
        if metered:
            _sum_added_costs(instance, board, mode, first, sums)
        uses = slice(instance.uses.of_mode[mode], instance.uses.of_mode[mode + 1])
        resources, amounts = instance.uses.resource[uses], instance.uses.amount[uses]
        index = 0
        while index < len(costs):
            score = _score(costs[index], priced[index], taste.by_price)
            if metered:
                whole = sums[index + span - 1]
                score += taste.by_load * (whole - sums[index] + tail * (sums[index + span] - whole))
            if score >= cutoff or priced[index] >= cap:
                index = _next_hopeful(
                    costs, priced, taste.by_price, index + 1, ALLOWED_BELOW if metered else cutoff, cap
                )
                continue
            clash = last_clash_of(free, resources, amounts, first + index, span)
            if clash >= 0:
                index = clash - first
            elif costs[index] < ALLOWED_BELOW and (blink == 0 or uniform(move.dice) >= blink):
                options.mode[count], options.start[count], options.score[count] = mode, first + index, score
                count += 1
                if only_best:
                    cutoff = score
            index += 1
    options.of_step[step + 1] = count


@helper
def _add_cost_to_go(instance: Instance, move: Move, step: int) -> None:
    """Adds to each option of a route's task the least score of the next task's options that can follow it."""
    options, least = move.options, move.options.by_slot
    arc = move.route_out[options.task[step]]
    following = range(options.of_step[step + 1], options.of_step[step + 2])
    first, end = len(least), 0
    for option in following:
        first, end = min(first, options.start[option]), max(end, options.start[option] + 1)
    for start in range(first, end):
        least[start] = FORBIDDEN
    for option in following:
        least[options.start[option]] = min(least[options.start[option]], options.score[option])
    unbounded = not has_max_gap(instance, arc)
    for start in range(end - 2, first - 1 if unbounded else end, -1):
        least[start] = min(least[start], least[start + 1])
    mode, low, high = -1, 0, 0
    for option in range(options.of_step[step], options.of_step[step + 1]):
        if options.mode[option] != mode:
            mode = options.mode[option]
            low, high = min_lag(instance, arc, mode), max_lag(instance, arc, mode)
        soonest, to_go = max(first, options.start[option] + low), FORBIDDEN
        for start in range(soonest, min(end, soonest + 1 if unbounded else options.start[option] + high + 1)):
            to_go = min(to_go, least[start])
        options.score[option] += to_go


@helper
def _best_option(instance: Instance, board: Board, move: Move, step: int) -> int:
    """Of those that agree with the tasks placed since they were listed. -1 if there is none."""
    options = move.options
    best, mode, first, last = -1, -1, 0, 0
    for option in range(options.of_step[step], options.of_step[step + 1]):
        if options.mode[option] != mode:
            mode = options.mode[option]
            first, last = window_on_board(instance, board, mode)
        if first <= options.start[option] <= last and (best < 0 or options.score[option] < options.score[best]):
            best = option
    return best


@inline
def _premium(instance: Instance, plan: Plan, taste: Taste, task: int) -> float:
    """How far the task's placement is priced above its best; 0 if it has none."""
    if plan.mode[task] == NO_MODE:
        return 0.0
    return float(taste.priced[instance.modes.base[plan.mode[task]] + plan.start[task]] - taste.least_priced[task])


@helper
def _gather_route(instance: Instance, move: Move, task: int) -> int:
    """Lists in `options.task` the run of waiting tasks around this one, and returns its length."""
    arcs, length = instance.arcs, 1
    for _ in range(LONGEST_ROUTE - 1):
        if move.route_in[task] >= 0 and move.waiting[arcs.before[move.route_in[task]]]:
            task = arcs.before[move.route_in[task]]
        else:
            break
    move.options.task[0] = task
    while length < LONGEST_ROUTE and move.route_out[task] >= 0 and move.waiting[arcs.after[move.route_out[task]]]:
        task = arcs.after[move.route_out[task]]
        move.options.task[length] = task
        length += 1
    return length


@helper
def recreate(instance: Instance, board: Board, move: Move, taste: Taste, most_left_out: int) -> int:
    """Goes through the move's tasks in order. Returns how many found no place; gives up past `most_left_out`."""
    tasks, options, ordered = move.tasks[: move.size[0]], move.options, len(instance.arcs.before) > 0
    height, left_out, room = 0, 0, taste.allowance
    for task in tasks:
        room += _premium(instance, move.was, taste, task) - _premium(instance, board.plan, taste, task)
    for task in tasks[: len(tasks) if ordered else 0]:
        if move.waiting[task]:
            move.stack[height], move.stacked[task] = task, True
            height += 1
    for task in tasks:
        if not move.waiting[task] or left_out > most_left_out:
            continue
        if height:
            _settle_extents(instance, board, move, height)
        length, height = _gather_route(instance, move, task), 0
        for step in range(length):
            _list_options(instance, board, move, taste, step, length == 1, room)
        for step in range(length - 2, -1, -1):
            _add_cost_to_go(instance, move, step)
        for step in range(length):
            member, best = options.task[step], _best_option(instance, board, move, step)
            move.waiting[member] = False
            if best < 0:
                set_extent(board.extent, member, -FAR, FAR, -FAR, FAR)
                left_out += 1
            else:
                place(instance, board, member, options.mode[best], options.start[best])
                room -= _premium(instance, board.plan, taste, member)
        for step in range(length if ordered else 0):
            height = _stack_waiting_neighbours(instance, move, options.task[step], height)
    for task in tasks:
        if move.waiting[task]:
            move.waiting[task] = move.stacked[task] = False
            set_extent(board.extent, task, -FAR, FAR, -FAR, FAR)
    return left_out
