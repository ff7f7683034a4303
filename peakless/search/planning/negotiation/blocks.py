"""Lifts a block of linked tasks, and puts it back where it is cheapest under the terms.

The dynamic program sees a tree of the block's links, and not that its tasks may be in each other's way. The other
links hold all the same, and a move that turns out dearer is undone.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper
from peakless.jit.reference import by_reference
from peakless.model.instance import (
    ALLOWED_BELOW,
    NO_MODE,
    Instance,
    Plan,
    Windows,
    link_at,
    links_of,
    max_lag,
    min_lag,
    window_sizes,
)
from peakless.relaxation.forest import Forest, cheapest_start, send
from peakless.search.planning.local.chance import Dice, below
from peakless.search.planning.negotiation.terms import Terms, occupy, slot_costs

LARGEST_BLOCK = 24
HELD = 2**62


@by_reference
class Block(NamedTuple):
    plan: Plan
    """Of all tasks. It keeps every link between those that it places."""
    was: Plan
    near: Instance
    """The instance, with the windows of the block's tasks as they are for this move."""
    forest: Forest
    """Its `order` lists the block."""
    number: Ints
    """One number: how many blocks there have been."""
    last_in: Ints
    """By task: the number of its last block, or HELD if it joins none."""
    sums: Floats


def new_block(instance: Instance) -> Block:
    count, modes, slots = len(instance.twin), len(instance.modes.task), instance.capacity.shape[1]
    placements = np.bincount(instance.modes.task, window_sizes(instance.windows), count)
    table = np.zeros(int(np.sort(placements)[-LARGEST_BLOCK:].sum()))

    def ints(length: int) -> Ints:
        return np.zeros(length, np.int64)

    message, least = np.zeros((2, slots + 1))
    return Block(
        plan=Plan(np.full(count, NO_MODE), ints(count), np.zeros((len(instance.lines.switches.row), slots), bool)),
        was=Plan(ints(count), ints(count)),
        near=instance._replace(windows=Windows(ints(modes), ints(modes))),
        forest=Forest(ints(LARGEST_BLOCK), ints(0), ints(count), ints(modes), table, message, least, ints(slots + 1)),
        number=ints(1),
        last_in=ints(count),
        sums=np.zeros(slots + 2),
    )


@helper
def gather(instance: Instance, block: Block, dice: Dice, seed: int, size: int, most: int) -> int:
    """Adds to a block of `size` tasks, or begins one, breadth first from the seed. Returns its new size."""
    order, parent_arc = block.forest.order, block.forest.parent_arc
    block.number[0] += size == 0
    order[size], parent_arc[seed], block.last_in[seed] = seed, -1, block.number[0]
    size, position = size + 1, size
    while position < size < most:
        degree = links_of(instance.arcs, order[position])
        turn = below(dice, degree)
        for step in range(degree):
            arc, other = link_at(instance.arcs, order[position], (step + turn) % degree)
            if block.last_in[other] < block.number[0] and size < most:
                order[size], parent_arc[other], block.last_in[other] = other, arc, block.number[0]
                size += 1
        position += 1
    return size


@helper
def window_between_links(instance: Instance, plan: Plan, mode: int) -> tuple[int, int]:
    """Between the linked tasks that are placed."""
    first, last, task = instance.windows.first[mode], instance.windows.last[mode], instance.modes.task[mode]
    for index in range(links_of(instance.arcs, task)):
        arc, other = link_at(instance.arcs, task, index)
        if plan.mode[other] != NO_MODE and instance.arcs.after[arc] == other:
            first = max(first, plan.start[other] - max_lag(instance, arc, mode))
            last = min(last, plan.start[other] - min_lag(instance, arc, mode))
        elif plan.mode[other] != NO_MODE:
            first = max(first, plan.start[other] + min_lag(instance, arc, plan.mode[other]))
            last = min(last, plan.start[other] + max_lag(instance, arc, plan.mode[other]))
    return first, last


@helper
def _tabulate(instance: Instance, terms: Terms, block: Block, task: int, radius: int, at: int) -> int:
    """Writes the cost of each of the task's placements into the table from `at` on, and returns where they end."""
    modes, forest, windows = instance.modes, block.forest, block.near.windows
    for mode in range(modes.of_task[task], modes.of_task[task + 1]):
        first, last = window_between_links(instance, block.plan, mode)
        if block.was.mode[task] != NO_MODE:
            first, last = max(first, block.was.start[task] - radius), min(last, block.was.start[task] + radius)
        windows.first[mode], windows.last[mode], forest.base[mode] = first, last, at - first
        if first > last:
            continue
        span, row = modes.span[mode], forest.table[at : at + last + 1 - first]
        sums = block.sums[: len(row) + span]
        total = sums[0] = 0.0
        slot_costs(instance, terms, mode, first, sums[1:])
        for index in range(len(sums)):
            total = sums[index] = total + sums[index]
        cost, closing = instance.cost[modes.base[mode] + first :], sums[span:]
        for index in range(len(row)):
            row[index] = cost[index] + (closing[index] - sums[index])
        at += len(row)
    return at


@helper
def cheapest_in_table(block: Block, task: int) -> tuple[int, int]:
    near, best, best_mode, best_start = block.near, ALLOWED_BELOW, NO_MODE, 0
    for mode in range(near.modes.of_task[task], near.modes.of_task[task + 1]):
        first, last = window_between_links(near, block.plan, mode)
        least, start = cheapest_start(block.forest, mode, first, last, best)
        if least < best:
            best, best_mode, best_start = least, mode, start
    return best_mode, best_start


@helper
def _added_cost(instance: Instance, terms: Terms, block: Block, mode: int, start: int) -> float:
    costs, total = block.sums[: instance.modes.span[mode]], instance.cost[instance.modes.base[mode] + start]
    slot_costs(instance, terms, mode, start, costs)
    for cost in costs:
        total += cost
    return float(total)


@helper
def move(instance: Instance, terms: Terms, plan: Plan, task: int, mode: int, start: int) -> None:
    if plan.mode[task] != NO_MODE:
        occupy(instance, terms, plan.mode[task], plan.start[task], -1.0)
    plan.mode[task], plan.start[task] = mode, start
    if mode != NO_MODE:
        occupy(instance, terms, mode, start, 1.0)


@helper
def replace(instance: Instance, terms: Terms, block: Block, size: int, radius: int) -> None:
    """No placed task moves by more than `radius` slots."""
    forest, was, plan = block.forest, block.was, block.plan
    tasks, change, left_out, at = forest.order[:size], 0.0, 0, 0
    for task in tasks:
        mode, start = was.mode[task], was.start[task] = plan.mode[task], plan.start[task]
        move(instance, terms, plan, task, NO_MODE, 0)
        if mode == NO_MODE:
            left_out -= 1
        else:
            change -= _added_cost(instance, terms, block, mode, start)
    for task in tasks:
        at = _tabulate(instance, terms, block, task, radius, at)
    for position in range(size - 1, 0, -1):
        send(block.near, forest, forest.parent_arc[tasks[position]], tasks[position], 1.0)
    for task in tasks:
        mode, start = cheapest_in_table(block, task)
        if mode == NO_MODE:
            left_out += 1
        else:
            change += _added_cost(instance, terms, block, mode, start)
        move(instance, terms, plan, task, mode, start)
    if left_out > 0 or (left_out == 0 and change > 0):
        for task in tasks:
            move(instance, terms, plan, task, was.mode[task], was.start[task])
