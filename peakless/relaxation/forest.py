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
from peakless.model.instance import (
    ALLOWED_BELOW,
    FORBIDDEN,
    Instance,
    Plan,
    has_max_gap,
    max_lag,
    min_lag,
    window_sizes,
)

# Up to this length, a pass of vector instructions for each shift is quicker than one with a queue.
_SHORT_RANGE = 16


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


def tree_of_task(instance: Instance) -> Ints:
    """Tasks that are linked, however distantly, have the same number."""
    order, of_tree = _span(instance, np.empty(len(instance.twin), np.int64))
    return np.repeat(np.arange(len(of_tree) - 1), np.diff(of_tree))[np.argsort(order)]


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
def _lower_to_range_minimum(source: Floats, low: int, high: int, target: Floats, queue: Ints) -> None:
    """Lowers the target at each index i to the least of the source from i + low to i + high."""
    if high - low < _SHORT_RANGE:
        for shift in range(low, high + 1):
            _lower_to(source, shift, target)
        return
    head = tail = pending = 0
    for index in range(len(target)):
        while pending <= min(len(source) - 1, index + high):
            while tail > head and source[queue[tail - 1]] >= source[pending]:
                tail -= 1
            queue[tail] = pending
            tail, pending = tail + 1, pending + 1
        while tail > head and queue[head] < index + low:
            head += 1
        if tail > head:
            target[index] = min(target[index], source[queue[head]])


@inline
def _lower_to(source: Floats, shift: int, target: Floats) -> None:
    """Lowers the target at each index i to the source at i + shift."""
    source, target = source[max(0, shift) :], target[max(0, -shift) :]
    for index in range(min(len(source), len(target))):
        target[index] = min(target[index], source[index])


@inline
def _carry_minimum(values: Floats) -> None:
    least = FORBIDDEN
    for index in range(len(values)):
        least = values[index] = min(least, values[index])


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
    first, end = _clear_starts(instance, instance.arcs.after[arc], forest.least)
    if first >= end:
        # The later task has no start, and so neither has the tree.
        first, end, forest.least[0] = 0, 1, FORBIDDEN
    if sender == instance.arcs.after[arc]:
        _send_back(instance, forest, arc, sign, first, forest.least[first:end])
    else:
        _send_on(instance, forest, arc, sign, first, forest.least[first:end])


@helper
def _send_back(instance: Instance, forest: Forest, arc: int, sign: float, origin: int, by_start: Floats) -> None:
    """`by_start` is scratch space for the later task's starts, from `origin` on."""
    of_task, first = instance.modes.of_task, instance.windows.first
    before, after, is_open = instance.arcs.before[arc], instance.arcs.after[arc], not has_max_gap(instance, arc)
    for mode in range(of_task[after], of_task[after + 1]):
        _lower_to(forest.table[row_of(instance, forest, mode)], origin - first[mode], by_start)
    if is_open:
        _carry_minimum(by_start[::-1])
    for mode in range(of_task[before], of_task[before + 1]):
        row = forest.table[row_of(instance, forest, mode)]
        message, low = forest.message[: len(row)], first[mode] - origin + min_lag(instance, arc, mode)
        for index in range(len(row)):
            message[index] = by_start[0] if is_open and index + low < 0 else FORBIDDEN
        high = low if is_open else first[mode] - origin + max_lag(instance, arc, mode)
        _lower_to_range_minimum(by_start, low, high, message, forest.queue)
        _add(row, message, sign)


@helper
def _send_on(instance: Instance, forest: Forest, arc: int, sign: float, origin: int, by_start: Floats) -> None:
    of_task, first = instance.modes.of_task, instance.windows.first
    before, after, is_open = instance.arcs.before[arc], instance.arcs.after[arc], not has_max_gap(instance, arc)
    for mode in range(of_task[before], of_task[before + 1]):
        row, high = forest.table[row_of(instance, forest, mode)], origin - first[mode] - min_lag(instance, arc, mode)
        low = high if is_open else origin - first[mode] - max_lag(instance, arc, mode)
        _lower_to_range_minimum(row, low, high, by_start, forest.queue)
        for index in range(min(high, len(row)) if is_open else 0):
            by_start[0] = min(by_start[0], row[index])
    if is_open:
        _carry_minimum(by_start)
    for mode in range(of_task[after], of_task[after + 1]):
        _add(forest.table[row_of(instance, forest, mode)], by_start[max(0, first[mode] - origin) :], sign)


@helper
def choose(instance: Instance, forest: Forest, task: int, plan: Plan) -> float:
    """Gives the task its least placement that agrees with its parent's in `plan`, and returns that value."""
    arc, best, best_start = forest.parent_arc[task], FORBIDDEN, 0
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
        least, start = cheapest_start(forest, mode, first, last, best)
        if least < best:
            best, best_start, plan.mode[task] = least, start, mode
    plan.start[task] = best_start
    return best


@helper
def cheapest_start(forest: Forest, mode: int, first: int, last: int, to_beat: float) -> tuple[float, int]:
    """The mode's least value from `first` to `last`, and its start if that value is below `to_beat`."""
    row, least = forest.table[forest.base[mode] + first : forest.base[mode] + max(first, last + 1)], FORBIDDEN
    for index in range(len(row)):
        least = min(least, row[index])
    index = 0
    while least < to_beat and row[index] != least:
        index += 1
    return least, first + index
