"""The order of the tasks on each line, and the times that follow from it.

Each task starts as early as it can, but not before its own `soonest`. Tasks on other machines stay where they are.
Switched lines count as on, and only linear costs are seen.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, NO_MODE, Instance, Plan, links_of
from peakless.model.lines import NO_CHORE, NO_LINE, START_UP, changeover_of, linear_cost
from peakless.model.uses import Uses, covered, parts_of
from peakless.search.planning.negotiation.blocks import window_between_links


@by_reference
class Queues(NamedTuple):
    plan: Plan
    chore: Ints
    """By task, as is `soonest`: the changeover before it."""
    soonest: Ints
    tasks: Ints
    """By line and position."""
    length: Ints
    """By line, as is `opens`: the first slot in which it can be on."""
    opens: Ints
    free: Ints
    total: Floats
    """One number: the cost of all that is laid."""


def queues_of(instance: Instance, plan: Plan) -> Queues:
    """Nothing is laid yet, and no changeover known."""
    (chores, switches, changeovers), count = instance.lines, len(plan.mode)
    lines, line = len(changeovers.families), changeovers.line[plan.mode]
    room = np.bincount(changeovers.line[changeovers.line != NO_LINE]).max()
    tasks, order = np.zeros((lines, min(room, count) + 1), np.int64), np.argsort(plan.start, kind="stable")
    for each in range(lines):
        tasks[each, : (line == each).sum()] = order[line[order] == each]
    opens = np.zeros(lines, np.int64)
    if len(switches.row):
        both = (switches.line != NO_LINE) & (changeovers.line != NO_LINE)
        opens[changeovers.line[both]] = (chores.slots[switches.chores[:, START_UP]] * ~switches.on_at_start)[
            switches.line[both]
        ]
    length, own = np.bincount(line[line != NO_LINE], minlength=lines), Plan(plan.mode.copy(), plan.start.copy())
    return Queues(
        own, np.full(count, NO_CHORE), plan.start.copy(), tasks, length, opens, instance.capacity.copy(), np.zeros(1)
    )


@inline
def absence_of(instance: Instance, task: int) -> int:
    """NO_MODE unless the task may be left out by itself."""
    mode = instance.modes.of_task[task + 1] - 1
    is_open = instance.windows.first[mode] <= instance.windows.last[mode] and links_of(instance.arcs, task) == 0
    return int(mode) if instance.modes.is_absence[mode] and is_open else NO_MODE


@inline
def _take(uses: Uses, first_use: int, end_use: int, first: int, end: int, sign: int, free: Ints) -> None:
    for use in range(first_use, end_use):
        for t in range(first, end):
            free[uses.resource[use], t] -= sign * uses.amount[use]


@helper
def lay(instance: Instance, queues: Queues, task: int, sign: int) -> None:
    """With its changeover. Its line's own row is left alone, since the order keeps tasks apart there."""
    (mode, start), chore = (queues.plan.mode[task], queues.plan.start[task]), queues.chore[task]
    chores, changeovers, uses, parts = instance.lines.chores, instance.lines.changeovers, instance.uses, instance.parts
    line, cost = changeovers.line[mode], instance.cost[instance.modes.base[mode] + start]
    first_use = uses.of_mode[mode] + (line != NO_LINE)
    _take(uses, first_use, uses.of_mode[mode + 1], start, start + instance.modes.span[mode], sign, queues.free)
    for part in parts_of(parts, mode):
        first, end = covered(parts, part, start)
        for t in range(first, end):
            queues.free[parts.row[part], t] -= sign * int(parts.amount[part])
    if chore != NO_CHORE:
        opened, cost = changeovers.open_before[line, start], cost + chores.fee[chore]
        for slot in changeovers.open_slots[line, opened - chores.slots[chore] : opened]:
            _take(
                chores.uses,
                chores.uses.of_mode[chore],
                chores.uses.of_mode[chore + 1],
                slot,
                slot + 1,
                sign,
                queues.free,
            )
            cost += linear_cost(chores, chore, slot)
    queues.total[0] += sign * cost


@inline
def _last_short(uses: Uses, first_use: int, end_use: int, first: int, end: int, free: Ints) -> int:
    """A slot that has no room for the uses, or -1."""
    for use in range(first_use, end_use):
        for t in range(end - 1, first - 1, -1):
            if free[uses.resource[use], t] < uses.amount[use]:
                return t
    return -1


@helper
def _next_try(instance: Instance, queues: Queues, mode: int, chore: int, start: int) -> int:
    """`start` if the mode and its changeover fit there, else a later start that may."""
    chores, changeovers, uses, parts = instance.lines.chores, instance.lines.changeovers, instance.uses, instance.parts
    line, blocks, free = changeovers.line[mode], changeovers.blocks, queues.free
    opened, length = changeovers.open_before[line, start], 0 if chore == NO_CHORE else chores.slots[chore]
    for index in range(opened - 1, opened - 1 - length, -1):
        slot = changeovers.open_slots[line, index]
        short = _last_short(
            chores.uses, chores.uses.of_mode[chore], chores.uses.of_mode[chore + 1], slot, slot + 1, free
        )
        if max(short, _last_short(blocks, blocks.of_mode[mode], blocks.of_mode[mode + 1], slot, slot + 1, free)) >= 0:
            return int(max(start + 1, slot + 1 + length))
    short = _last_short(
        uses, uses.of_mode[mode] + 1, uses.of_mode[mode + 1], start, start + instance.modes.span[mode], free
    )
    if short >= 0 or instance.cost[instance.modes.base[mode] + start] >= ALLOWED_BELOW:
        return max(short, start) + 1
    for part in parts_of(parts, mode):
        first, end = covered(parts, part, start)
        for t in range(first, end):
            if free[parts.row[part], t] < parts.amount[part]:
                return start + 1
    return start


@helper
def _place_after(instance: Instance, queues: Queues, task: int, line: int, family: int, since: int) -> bool:
    """In the cheapest of its modes on the line, each at its first start. Whether one has any."""
    modes, changeovers, least = instance.modes, instance.lines.changeovers, FORBIDDEN
    for mode in range(modes.of_task[task], modes.of_task[task + 1]):
        if changeovers.line[mode] != line:
            continue
        chore, (start, last) = (
            changeover_of(changeovers, line, family, changeovers.enters[mode]),
            window_between_links(instance, queues.plan, mode),
        )
        start = max(start, since, min(queues.soonest[task], last))
        if chore != NO_CHORE and instance.lines.chores.slots[chore]:
            opened = changeovers.open_before[line, since] + instance.lines.chores.slots[chore]
            start = (
                last + 1
                if opened > changeovers.open_before[line, -1]
                else max(start, changeovers.open_slots[line, opened - 1] + 1)
            )
        tried = -1
        while tried != start <= last:
            tried, start = start, _next_try(instance, queues, mode, chore, start)
        if start <= last and instance.cost[modes.base[mode] + start] < least:
            least, queues.chore[task] = instance.cost[modes.base[mode] + start], chore
            queues.plan.mode[task], queues.plan.start[task] = mode, start
    return least < FORBIDDEN


@helper
def leave_out(instance: Instance, queues: Queues, task: int) -> bool:
    """Whether it may be."""
    mode = absence_of(instance, task)
    if mode != NO_MODE:
        queues.plan.mode[task], queues.plan.start[task], queues.chore[task] = mode, instance.capacity.shape[1], NO_CHORE
        lay(instance, queues, task, 1)
    return mode != NO_MODE


@helper
def time_from(instance: Instance, queues: Queues, line: int, position: int) -> bool:
    """Lays the line's tasks from there on, and leaves out those that find no room. False if one may not be."""
    plan, tasks, changeovers, kept = queues.plan, queues.tasks[line], instance.lines.changeovers, position
    for task in tasks[position : queues.length[line]]:
        family, since = 0, queues.opens[line]
        if kept:
            mode = plan.mode[tasks[kept - 1]]
            family, since = changeovers.leaves[mode], plan.start[tasks[kept - 1]] + instance.modes.span[mode]
        if _place_after(instance, queues, task, line, family, since):
            lay(instance, queues, task, 1)
            tasks[kept], kept = task, kept + 1
        elif not leave_out(instance, queues, task):
            return False
    queues.length[line] = kept
    return True
