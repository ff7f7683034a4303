"""The cheapest placements of tasks that are joined by a tree of precedences, by dynamic programming.

A table holds a value for each placement of one tree's tasks. Each child sends its parent the least that it
can cost beside each of the parent's placements. Precedences that would close a cycle are left out, which
only relaxes the problem.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance, Plan, max_lag, min_lag, window_sizes


@by_reference
class Forest(NamedTuple):
    """Tree i has the tasks order[of_tree[i] : of_tree[i + 1]]: the root first, parents before children."""

    order: Ints
    of_tree: Ints
    parent_arc: Ints
    base: Ints
    """By mode: its value at `start` is table[base + start]."""
    table: Floats
    message: Floats
    """Scratch by start slot, as are the next two."""
    least: Floats
    queue: Ints


def grow_forest(instance: Instance) -> Forest:
    arcs, count = instance.arcs, len(instance.twin)
    parent_arc = np.full(count, -1)
    order, of_tree = np.arange(count), np.arange(count + 1)
    if len(arcs.before):
        order, of_tree = _span(instance, parent_arc)

    sizes = window_sizes(instance.windows)
    position = np.empty(count, np.int64)
    position[order] = np.arange(count)
    by_position = np.argsort(position[instance.modes.task], kind="stable")
    offset = np.empty(len(sizes), np.int64)
    offset[by_position] = np.cumsum(sizes[by_position]) - sizes[by_position]
    root = np.repeat(order[of_tree[:-1]], np.diff(of_tree))[position]
    offset -= offset[instance.modes.of_task[root[instance.modes.task]]]
    starts = instance.capacity.shape[1] + 1
    table = np.empty(int((offset + sizes).max(initial=0)))
    base = offset - instance.windows.first
    return Forest(
        order, of_tree, parent_arc, base, table, np.empty(starts), np.empty(starts), np.empty(starts, np.int64)
    )


def _span(instance: Instance, parent_arc: Ints) -> tuple[Ints, Ints]:
    """Depth first and along the arcs, so that whole routes stay inside the trees."""
    count = len(parent_arc)
    neighbours: list[list[tuple[int, int]]] = [[] for _ in range(count)]
    pairs = list(enumerate(zip(instance.arcs.before.tolist(), instance.arcs.after.tolist(), strict=True)))
    for arc, (before, after) in pairs:
        neighbours[after].append((before, arc))
    for arc, (before, after) in reversed(pairs):
        neighbours[before].append((after, arc))
    order: list[int] = []
    of_tree, seen = [], [False] * count
    for root in range(count):
        if not seen[root]:
            of_tree.append(len(order))
        pending = [(root, -1)]
        while pending:
            task, arc = pending.pop()
            if not seen[task]:
                seen[task], parent_arc[task] = True, arc
                order.append(task)
                pending += neighbours[task]
    return np.array(order), np.array([*of_tree, count])


@helper
def _lower_to_range_minimum(
    source: Floats, first: int, low: int, high: int, target: Floats, target_first: int, queue: Ints
) -> None:
    """Lowers the target at each start s to the least of the source from s + low to s + high."""
    shift = target_first - first
    if shift + high >= len(source) - 1:
        least, pending = FORBIDDEN, len(source) - 1
        for index in range(len(target) - 1, -1, -1):
            while pending >= max(0, index + shift + low):
                least = min(least, source[pending])
                pending -= 1
            target[index] = min(target[index], least)
        return
    head = tail = pending = 0
    opens_behind = len(target) + shift + low > 1
    least = FORBIDDEN
    for index in range(len(target)):
        while pending <= min(len(source) - 1, index + shift + high):
            if opens_behind:
                while tail > head and source[queue[tail - 1]] >= source[pending]:
                    tail -= 1
                queue[tail] = pending
                tail += 1
            else:
                least = min(least, source[pending])
            pending += 1
        if opens_behind:
            while tail > head and queue[head] < index + shift + low:
                head += 1
            least = source[queue[head]] if tail > head else FORBIDDEN
        target[index] = min(target[index], least)


@inline
def row_of(instance: Instance, forest: Forest, mode: int) -> slice:
    """Where the table holds the mode, from its first start to its last."""
    first, last = instance.windows.first[mode], instance.windows.last[mode]
    return slice(forest.base[mode] + first, forest.base[mode] + max(first, last + 1))


@helper
def _clear_starts(instance: Instance, task: int, scratch: Floats) -> tuple[int, int]:
    """Clears the scratch space from the task's first start to its last, and returns that range."""
    first, end = len(scratch), 0
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        if instance.windows.first[mode] <= instance.windows.last[mode]:
            first, end = min(first, instance.windows.first[mode]), max(end, instance.windows.last[mode] + 1)
    for start in range(first, end):
        scratch[start] = FORBIDDEN
    return first, end


@inline
def _add(row: Floats, message: Floats, sign: float) -> None:
    for index in range(len(row)):
        row[index] = row[index] + sign * message[index] if row[index] < ALLOWED_BELOW else FORBIDDEN


@helper
def send(instance: Instance, forest: Forest, arc: int, sender: int, sign: float) -> None:
    """Adds `sign` times the sender's message to the table of the task at the arc's other end."""
    modes, first = instance.modes, instance.windows.first
    before, after = instance.arcs.before[arc], instance.arcs.after[arc]
    after_first, after_end = _clear_starts(instance, after, forest.least)
    by_start = forest.least[after_first:after_end]
    if sender == after:
        for mode in range(modes.of_task[after], modes.of_task[after + 1]):
            row, least = forest.table[row_of(instance, forest, mode)], by_start[first[mode] - after_first :]
            for index in range(len(row)):
                least[index] = min(least[index], row[index])
    for mode in range(modes.of_task[before], modes.of_task[before + 1]):
        row = forest.table[row_of(instance, forest, mode)]
        low, high = min_lag(instance, arc, mode), max_lag(instance, arc, mode)
        if sender == before:
            _lower_to_range_minimum(row, first[mode], -high, -low, by_start, after_first, forest.queue)
            continue
        message = forest.message[: len(row)]
        for index in range(len(row)):
            message[index] = FORBIDDEN
        _lower_to_range_minimum(by_start, after_first, low, high, message, first[mode], forest.queue)
        _add(row, message, sign)
    if sender == before:
        for mode in range(modes.of_task[after], modes.of_task[after + 1]):
            _add(forest.table[row_of(instance, forest, mode)], by_start[first[mode] - after_first :], sign)


@helper
def choose(instance: Instance, forest: Forest, task: int, plan: Plan) -> float:
    """Gives the task its least placement that agrees with its parent's in `plan`, and returns that value."""
    arc, best, best_first = forest.parent_arc[task], FORBIDDEN, 0
    plan.mode[task] = instance.modes.of_task[task]
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        first, last = instance.windows.first[mode], instance.windows.last[mode]
        if arc >= 0 and instance.arcs.after[arc] == task:
            parent = instance.arcs.before[arc]
            first = max(first, plan.start[parent] + min_lag(instance, arc, plan.mode[parent]))
            last = min(last, plan.start[parent] + max_lag(instance, arc, plan.mode[parent]))
        elif arc >= 0:
            first = max(first, plan.start[instance.arcs.after[arc]] - max_lag(instance, arc, mode))
            last = min(last, plan.start[instance.arcs.after[arc]] - min_lag(instance, arc, mode))
        row, least = (forest.table[forest.base[mode] + first : forest.base[mode] + max(first, last + 1)], FORBIDDEN)
        for index in range(len(row)):
            least = min(least, row[index])
        if least < best:
            best, best_first, plan.mode[task] = least, first, mode
    if best < ALLOWED_BELOW:
        while forest.table[forest.base[plan.mode[task]] + best_first] != best:
            best_first += 1
    plan.start[task] = best_first
    return best
