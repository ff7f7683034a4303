"""One line's best tour of tasks, idling and switches, by dynamic programming over slots and sets of tasks done.

A set has a few bits. Each remembers one task for a while, and is then cleared for the next. A task that no bit
remembers can be done again, and `min_on` is left out. Both only relax the problem.
"""

from typing import NamedTuple

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance
from peakless.model.lines import IDLE, SHUT_DOWN, START_UP

_ON, _OFF = range(2)
_NO_MODE = -1


@by_reference
class Memory(NamedTuple):
    bits: Ints
    """By line: how many."""
    cleared: Ints
    """By line and boundary: a set of bits."""
    bit: Ints
    """By mode: it remembers the starts from `first` up to `last`."""
    first: Ints
    last: Ints


@by_reference
class Tours(NamedTuple):
    of_line: Ints
    """Line i has modes[of_line[i] : of_line[i + 1]]."""
    modes: Ints
    priced: Floats
    """By placement."""
    costs: Floats
    """By line, by IDLE, START_UP or SHUT_DOWN, and by boundary: of the slot or the switch there."""
    idled: Floats
    """By line: prefix sums of idling."""
    needed_before: Ints
    """By line and boundary: how many slots before it the line must be on."""
    memory: Memory
    table: Floats
    """By boundary, state and set. Off means that a run may begin there."""
    lacks: Floats
    """By bit and set: FORBIDDEN if the set lacks it, else 0."""


@inline
def _lower(target: Floats, source: Floats, cost: float) -> None:
    for index in range(len(target) if cost < ALLOWED_BELOW else 0):
        target[index] = min(target[index], source[index] + cost)


@inline
def _lower_where(target: Floats, source: Floats, cost: float, barred: Floats) -> None:
    for index in range(len(target)):
        target[index] = min(target[index], source[index] + cost + barred[index])


@inline
def _task_step(
    instance: Instance, tours: Tours, rewards: Floats, line: int, mode: int, end: int
) -> tuple[int, int, float]:
    """Of the mode if it ends here: its start, its bit as a set, and its cost. FORBIDDEN if idling is no worse."""
    start, memory = end - instance.modes.span[mode], tours.memory
    if not instance.windows.first[mode] <= start <= instance.windows.last[mode]:
        return 0, 0, FORBIDDEN
    cost = tours.priced[instance.modes.base[mode] + start] - rewards[instance.modes.task[mode]]
    bit = memory.bit[mode] if memory.first[mode] <= start <= memory.last[mode] else -1
    return start, bit, cost + tours.idled[line, end] - tours.idled[line, start] if cost < 0 else FORBIDDEN


@inline
def _off_since(tours: Tours, line: int, first: int, end: int) -> float:
    """0 if it may be off in these slots."""
    return 0.0 if first >= 0 and tours.needed_before[line, first] == tours.needed_before[line, end] else FORBIDDEN


@helper
def _fill(instance: Instance, tours: Tours, rewards: Floats, line: int) -> None:
    switches, costs, table, size = instance.lines.switches, tours.costs[line], tours.table, 1 << tours.memory.bits[line]
    for t in range(costs.shape[1]):
        on, off, stop = table[t, _ON, :size], table[t, _OFF, :size], t - switches.least_off[line]
        for index in range(size):
            on[index] = off[index] = FORBIDDEN
        if t == 0:
            table[0, _ON if switches.on_at_start[line] else _OFF, 0] = 0.0
        else:
            _lower(on, table[t - 1, _ON], costs[IDLE, t - 1])
            _lower(off, table[t - 1, _OFF], _off_since(tours, line, t - 1, t))
        if stop >= 0:
            _lower(off, table[stop, _ON], costs[SHUT_DOWN, stop] + _off_since(tours, line, stop, t))
        _lower(on, off, costs[START_UP, t])
        for mode in tours.modes[tours.of_line[line] : tours.of_line[line + 1]]:
            start, bit, cost = _task_step(instance, tours, rewards, line, mode, t)
            if bit < 0:
                _lower(on, table[start, _ON], cost)
            elif cost < ALLOWED_BELOW:
                _lower_where(on[1 << bit :], table[start, _ON], cost, tours.lacks[bit, 1 << bit :])
        for bit in range(tours.memory.bits[line]):
            if tours.memory.cleared[line, t] >> bit & 1:
                _lower_where(on[: size - (1 << bit)], on[1 << bit :], 0.0, tours.lacks[bit, 1 << bit :])
                _lower_where(off[: size - (1 << bit)], off[1 << bit :], 0.0, tours.lacks[bit, 1 << bit :])


@helper
def _step_back(
    instance: Instance, tours: Tours, rewards: Floats, line: int, t: int, state: int, done: int
) -> tuple[float, int, int, int, int]:
    """The best way to here, for t above 0: its cost, boundary, state and set, and its mode if it is a task."""
    costs, table, stop = tours.costs[line], tours.table, t - instance.lines.switches.least_off[line]
    switch = costs[START_UP, t] if state == _ON else 0.0
    best = table[t - 1, _OFF, done] + _off_since(tours, line, t - 1, t) + switch, t - 1, _OFF, done, _NO_MODE
    if stop >= 0:
        cost = table[stop, _ON, done] + costs[SHUT_DOWN, stop] + _off_since(tours, line, stop, t) + switch
        best = (cost, stop, _ON, done, _NO_MODE) if cost < best[0] else best
    if state == _OFF:
        return best
    cost = table[t - 1, _ON, done] + costs[IDLE, t - 1]
    best = (cost, t - 1, _ON, done, _NO_MODE) if cost < best[0] else best
    for mode in tours.modes[tours.of_line[line] : tours.of_line[line + 1]]:
        start, bit, cost = _task_step(instance, tours, rewards, line, mode, t)
        if cost < ALLOWED_BELOW and (bit < 0 or done >> bit & 1):
            before = done if bit < 0 else done - (1 << bit)
            cost += table[start, _ON, before]
            best = (cost, start, _ON, before, mode) if cost < best[0] else best
    return best


@helper
def best_tour(instance: Instance, tours: Tours, rewards: Floats, line: int, undone: Floats) -> float:
    """Its cost less its rewards. Takes 1 from `undone` for each task of it."""
    _fill(instance, tours, rewards, line)
    slots, table = tours.costs.shape[2] - 1, tours.table
    least, t, state, done = table[slots, _OFF, 0], slots, _OFF, 0
    for stop in range(slots + 1):
        last = tours.costs[line, SHUT_DOWN, stop] + _off_since(tours, line, stop, slots)
        if stop == slots and not instance.lines.switches.off_at_end[line]:
            last = 0.0
        for each in range(1 << tours.memory.bits[line] if last < ALLOWED_BELOW else 0):
            if table[stop, _ON, each] + last < least:
                least, t, state, done = table[stop, _ON, each] + last, stop, _ON, each
    while t > 0 and least < ALLOWED_BELOW:
        forgotten = more = tours.memory.cleared[line, t] & ~done
        best = _step_back(instance, tours, rewards, line, t, state, done)
        while more:
            other = _step_back(instance, tours, rewards, line, t, state, done | more)
            best, more = other if other[0] < best[0] else best, (more - 1) & forgotten
        _, t, state, done, mode = best
        if mode != _NO_MODE:
            undone[instance.modes.task[mode]] -= 1
    return float(least)
