"""A switched line's cheapest path, given what each slot costs, by dynamic programming. O(slots).

A *run* is a stretch of slots in which it is on. One from a to z costs opening[a] + closing[z] in all, with the best
that can be done before and after it.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import FORBIDDEN
from peakless.model.lines import IDLE, SHUT_DOWN, START_UP, Lines

_NONE = -1


@by_reference
class Paths(NamedTuple):
    """Arrays go by slot boundary, after a line where it says so."""

    sums: Floats
    """By IDLE, START_UP or SHUT_DOWN: prefix sums of what a slot of that costs. The caller sets it, and `needed`."""
    needed: Flags
    """The slots in which it must be on."""
    opening: Floats
    """By line, as are the next two."""
    least_opening: Floats
    """Up to here. The run that it is in at the start counts."""
    least_closing: Floats
    """From here on. A run that outlasts the horizon counts."""
    launching: Floats
    """All costs from a run that begins here; afterwards, scratch space."""
    next_stop: Ints
    """Where `least_closing` is reached."""
    next_run: Ints
    """The best to follow a shut-down here."""


def new_paths(lines: int, slots: int) -> Paths:
    size = slots + 2 if lines else 0
    by_line, pointers = np.zeros((3, lines, size)), np.zeros((2, size), np.int64)
    return Paths(np.zeros((3, size)), np.zeros(size, bool), *by_line, np.zeros(size), *pointers)  # type: ignore[call-arg]


@inline
def _switch_cost(lines: Lines, paths: Paths, line: int, kind: int, first: int, slots: int) -> float:
    chore = lines.switches.chores[line, kind]
    end = first + lines.chores.slots[chore]
    if first < 0 or end > slots:
        return FORBIDDEN
    return float(lines.chores.fee[chore] + paths.sums[kind, end] - paths.sums[kind, first])


@helper
def cheapest_path(lines: Lines, paths: Paths, line: int, on: Flags) -> float:
    """Sets `on`, and returns its cost: FORBIDDEN or more if there is no path."""
    switches, slots, idling, closing = lines.switches, len(on), paths.sums[IDLE], paths.least_closing[line]
    least_on, least_off = switches.least_on[line], switches.least_off[line]
    warming = lines.chores.slots[switches.chores[line, START_UP]]
    closing[slots + 1] = FORBIDDEN if switches.off_at_end[line] else idling[slots]
    paths.next_stop[slots + 1], next_needed, resting, run = _NONE, slots, 0.0, _NONE
    for t in range(slots, -1, -1):
        if t < slots and paths.needed[t]:
            next_needed, resting = t, FORBIDDEN
        if t + least_off <= min(next_needed, slots - 1) and paths.launching[t + least_off] < resting:
            resting, run = paths.launching[t + least_off], t + least_off
        stopping = idling[t] + _switch_cost(lines, paths, line, SHUT_DOWN, t, slots) + resting
        closing[t], paths.next_stop[t], paths.next_run[t] = closing[t + 1], paths.next_stop[t + 1], run
        if stopping <= closing[t] and (t < slots or switches.off_at_end[line]):
            closing[t], paths.next_stop[t] = stopping, t
        starting = _switch_cost(lines, paths, line, START_UP, t - warming, slots)
        paths.launching[t] = starting - idling[t] + closing[min(t + least_on, slots + 1)]

    cost, run, stop = closing[0], 0, paths.next_stop[0]
    if not switches.on_at_start[line]:
        cost, run = 0.0 if next_needed == slots else FORBIDDEN, _NONE
        for t in range(min(next_needed + 1, slots)):
            if paths.launching[t] < cost:
                cost, run, stop = paths.launching[t], t, paths.next_stop[min(t + least_on, slots + 1)]
    for t in range(slots):
        on[t] = False
    while run != _NONE and cost < 0.5 * FORBIDDEN:
        for t in range(run, slots if stop == _NONE else stop):
            on[t] = True
        run = _NONE if stop == _NONE else paths.next_run[stop]
        stop = paths.next_stop[min(run + least_on, slots + 1)]
    return float(cost)


@helper
def find_openings(lines: Lines, paths: Paths, line: int, slots: int) -> None:
    """For `cost_if_on`. Call it after `cheapest_path`."""
    switches, idling, stopped = lines.switches, paths.sums[IDLE], paths.launching
    opening, least = paths.opening[line], paths.least_opening[line]
    least_on, least_off = switches.least_on[line], switches.least_off[line]
    warming = lines.chores.slots[switches.chores[line, START_UP]]
    at_start = 0.0 if switches.on_at_start[line] else FORBIDDEN
    last_needed, resting = _NONE, FORBIDDEN - at_start
    for t in range(slots):
        if t and paths.needed[t - 1]:
            last_needed, resting = t - 1, FORBIDDEN
        if t - least_off > last_needed:
            resting = min(resting, stopped[t - least_off])
        opening[t] = resting + _switch_cost(lines, paths, line, START_UP, t - warming, slots) - idling[t]
        least[t] = min(least[t - 1] if t else at_start, opening[t])
        running = least[t - least_on] if t >= least_on else at_start
        stopped[t] = running + idling[t] + _switch_cost(lines, paths, line, SHUT_DOWN, t, slots)


@inline
def cost_if_on(lines: Lines, paths: Paths, line: int, first: int, end: int) -> float:
    """Of the cheapest path that is also on in these slots."""
    least_on, closing = lines.switches.least_on[line], paths.least_closing[line]
    early, cost = min(first, end - least_on), 0.0 if lines.switches.on_at_start[line] else FORBIDDEN
    cost = (paths.least_opening[line, early] if early >= 0 else cost) + closing[end]
    for t in range(max(0, early + 1), first + 1):
        cost = min(cost, paths.opening[line, t] + closing[min(t + least_on, len(closing) - 1)])
    return float(cost)


@helper
def cost_of_path(lines: Lines, paths: Paths, line: int, on: Flags) -> float:
    """For one that keeps the minimum times."""
    cost = 0.0
    for t in range(len(on) + 1):
        kind, first = switch_at(lines, line, on, t)
        if kind != IDLE:
            cost += _switch_cost(lines, paths, line, kind, first, len(on))
        if t < len(on) and on[t]:
            cost += paths.sums[IDLE, t + 1] - paths.sums[IDLE, t]
    return cost


@inline
def switch_at(lines: Lines, line: int, on: Flags, t: int) -> tuple[int, int]:
    """The kind of the path's switch at this boundary, or IDLE if it has none; and the switch's first slot."""
    switches = lines.switches
    was_on = on[t - 1] if t else switches.on_at_start[line]
    is_on = on[t] if t < len(on) else was_on and not switches.off_at_end[line]
    if is_on and not was_on:
        return START_UP, t - lines.chores.slots[switches.chores[line, START_UP]]
    return (SHUT_DOWN if was_on and not is_on else IDLE), t
