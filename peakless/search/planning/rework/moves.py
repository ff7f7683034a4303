"""One move: lifts a block of tasks, and puts each in turn where it is wished or else where it is cheapest.

A block is a forest. Each task's table holds what its linked children would cost, as far as that shows before they are
in each other's way.
"""

from typing import NamedTuple

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, NO_MODE, Instance, Plan
from peakless.model.lines import NO_LINE, line_of
from peakless.relaxation.forest import send
from peakless.search.planning.negotiation.blocks import cheapest_in_table, window_between_links
from peakless.search.planning.negotiation.negotiator import Talks
from peakless.search.planning.rework.placing import lift, list_costs, put
from peakless.search.planning.rework.tracks import STALE, TOUCHED, Tracks, end_move, settle, settle_touched


@by_reference
class Bench(NamedTuple):
    talks: Talks
    tracks: Tracks
    wish: Plan
    """By task. A move clears it."""
    appeal: Floats
    """By placement: the lower, the more often it is wished."""
    offset: Ints
    """By position in the block: where the task's table begins."""
    near: Ints
    """Scratch space for tasks."""
    cursor: Ints
    """How far the sweep has come, and the number of the last block before it."""


class Limits(NamedTuple):
    radius: int
    """No placed task moves by more slots, unless it is wished to."""
    allowed: float
    """A move that adds more is undone."""
    hopeless: float
    """No task is put where it would add as much."""


@helper
def _tabulate(instance: Instance, bench: Bench, position: int, size: int, limits: Limits) -> float:
    """Returns what it changes to bring the task's lines up to date."""
    talks, tracks, block = bench.talks, bench.tracks, bench.talks.block
    forest, windows, task, at, change = (
        block.forest,
        block.near.windows,
        block.forest.order[position],
        bench.offset[position],
        0.0,
    )
    for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
        first, last = window_between_links(instance, block.plan, mode)
        if block.was.mode[task] != NO_MODE:
            first, last = (
                max(first, block.was.start[task] - limits.radius),
                min(last, block.was.start[task] + limits.radius),
            )
        windows.first[mode], windows.last[mode], forest.base[mode] = first, last, at - first
        if first <= last:
            line = line_of(instance.lines.switches.line, mode)
            if line != NO_LINE and tracks.flags[line, STALE]:
                change += settle(instance, talks.terms, tracks, block.plan, line)
            list_costs(instance, talks, tracks, mode, first, forest.table[at : at + last + 1 - first], limits.hopeless)
            at += last + 1 - first
    for child in forest.order[position + 1 : size]:
        arc = forest.parent_arc[child]
        if arc >= 0 and instance.arcs.before[arc] + instance.arcs.after[arc] - child == task:
            send(block.near, forest, arc, child, 1.0)
    return change


@inline
def _may_take(instance: Instance, plan: Plan, mode: int, start: int) -> bool:
    first, last = window_between_links(instance, plan, mode)
    return bool(first <= start <= last and instance.cost[instance.modes.base[mode] + start] < ALLOWED_BELOW)


@helper
def _take_off(instance: Instance, bench: Bench, size: int) -> float:
    block, windows, change, at = bench.talks.block, instance.windows, 0.0, 0
    for position, task in enumerate(block.forest.order[:size]):
        block.was.mode[task], block.was.start[task], bench.offset[position] = (
            block.plan.mode[task],
            block.plan.start[task],
            at,
        )
        change += lift(instance, bench.talks, bench.tracks, task, True)
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            at += max(0, windows.last[mode] + 1 - windows.first[mode])
    return change


@helper
def _undo(instance: Instance, bench: Bench, size: int) -> None:
    talks, tracks, was, plan = bench.talks, bench.tracks, bench.talks.block.was, bench.talks.block.plan
    for task in talks.block.forest.order[:size]:
        if plan.mode[task] != was.mode[task] or plan.start[task] != was.start[task]:
            lift(instance, talks, tracks, task, False)
            if was.mode[task] != NO_MODE:
                put(instance, talks, tracks, task, was.mode[task], was.start[task], False)
    for flags in tracks.flags:
        flags[STALE] |= flags[TOUCHED]


@helper
def rework(instance: Instance, bench: Bench, size: int, limits: Limits) -> None:
    talks, tracks, block, wish = bench.talks, bench.tracks, bench.talks.block, bench.wish
    tasks, faults = block.forest.order[:size], tracks.faults[0]
    change, is_hopeless = _take_off(instance, bench, size), False
    for task in tasks:
        mode, wish.mode[task] = wish.mode[task], NO_MODE
        if mode != NO_MODE and _may_take(instance, block.plan, mode, wish.start[task]):
            change += put(instance, talks, tracks, task, mode, wish.start[task], True)
            block.forest.parent_arc[task] = -1
    for position in range(size - 1, 0, -1):
        if block.forest.parent_arc[tasks[position]] >= 0:
            change += _tabulate(instance, bench, position, size, limits)
    for position, task in enumerate(tasks):
        if block.plan.mode[task] == NO_MODE and not is_hopeless:
            change += _tabulate(instance, bench, position, size, limits)
            mode, start = cheapest_in_table(block, task)
            if mode != NO_MODE:
                change += put(instance, talks, tracks, task, mode, start, True)
            is_hopeless = mode == NO_MODE and faults == 0
    if not is_hopeless:
        change += settle_touched(instance, talks.terms, tracks, block.plan)
    is_undone = tracks.faults[0] > faults or (tracks.faults[0] == faults and change > limits.allowed)
    if is_undone:
        _undo(instance, bench, size)
    end_move(instance, talks.terms, tracks, block.plan, is_undone)
