"""Puts a task down or lifts it, with all that follows for its line; and lists what each of its starts would cost."""

from peakless.arrays import Floats
from peakless.jit.kernels import helper, inline
from peakless.model.instance import FORBIDDEN, NO_MODE, Instance
from peakless.model.lines import NO_CHORE, NO_LINE, line_of
from peakless.model.uses import add_part, covered, parts_of
from peakless.relaxation.paths import cost_if_on
from peakless.search.planning.negotiation.negotiator import Talks
from peakless.search.planning.negotiation.terms import (
    Terms,
    add_draw,
    add_draw_costs,
    add_use,
    add_use_costs,
    occupy,
    slot_costs,
)
from peakless.search.planning.rework.tracks import (
    BROKEN,
    COST,
    NOBODY,
    Tracks,
    change_to,
    changeover_after,
    changeover_costs,
    join_line,
    leave_line,
    touch,
)

# In a table: the cost of a fault that a later task of the move may yet mend.
_LAST_RESORT = 1e100


@inline
def _clear(values: Floats) -> None:
    for index in range(len(values)):
        values[index] = 0.0


@inline
def _accumulate(values: Floats) -> None:
    total = 0.0
    for index in range(len(values)):
        total = values[index] = total + values[index]


@helper
def _add_parts(instance: Instance, terms: Terms, mode: int, first: int, row: Floats, sums: Floats) -> None:
    parts, draws, last = instance.parts, instance.draws, first + len(row) - 1
    for part in parts_of(parts, mode):
        low, high = covered(parts, part, first)[0], covered(parts, part, last)[1]
        _clear(sums[low : high + 1])
        add_use_costs(terms.capacities, parts.row[part], parts.amount[part], low, sums[low + 1 : high + 1])
        _accumulate(sums[low : high + 1])
        add_part(parts, part, sums, 1.0, first, row)
    for part in parts_of(draws, mode):
        low, high = covered(draws, part, first)[0], covered(draws, part, last)[1]
        span = float(draws.end[part] - draws.begin[part])
        _clear(sums[low : high + 1])
        add_draw_costs(instance, terms, draws.row[part], draws.amount[part], span, low, sums[low + 1 : high + 1])
        _accumulate(sums[low : high + 1])
        add_part(draws, part, sums, 1.0, first, row)


@helper
def _own_costs(instance: Instance, talks: Talks, mode: int, first: int, row: Floats, hopeless: float) -> bool:
    """Of the task by itself, by start. Whether any is below `hopeless`."""
    span, sums = instance.modes.span[mode], talks.block.sums
    sums[0] = 0.0
    slot_costs(instance, talks.terms, mode, first, sums[1 : len(row) + span])
    _accumulate(sums[: len(row) + span])
    cost, closing = instance.cost[instance.modes.base[mode] + first :], sums[span:]
    for index in range(len(row)):
        row[index] = cost[index] + (closing[index] - sums[index])
    low, high = 0, len(row)
    while low < high and row[low] >= hopeless:
        row[low], low = FORBIDDEN, low + 1
    while low < high and row[high - 1] >= hopeless:
        row[high - 1], high = FORBIDDEN, high - 1
    if low < high:
        _add_parts(instance, talks.terms, mode, first + low, row[low:high], sums)
    return low < high


@helper
def _added_cost(instance: Instance, talks: Talks, tracks: Tracks, mode: int, start: int) -> float:
    cost, tail, last = tracks.scratch[:1], instance.modes.tail[mode], start + instance.modes.span[mode] - 1
    _own_costs(instance, talks, mode, start, cost, FORBIDDEN)
    # A table counts the last slot in full.
    for meter in range(len(talks.terms.loads.load) if tail < 1 and last >= start else 0):
        draw, span, full = instance.meters.draw[mode, meter], float(last + 1 - start), tracks.scratch[1:2]
        full[0] = 0.0
        add_draw_costs(instance, talks.terms, meter, draw, span, last, full)
        add_draw_costs(instance, talks.terms, meter, draw * tail, span, last, cost)
        cost[0] -= full[0]
    return float(cost[0])


@helper
def _occupy(instance: Instance, terms: Terms, mode: int, start: int, sign: float) -> None:
    parts, draws = instance.parts, instance.draws
    occupy(instance, terms, mode, start, sign)
    for part in parts_of(parts, mode):
        first, end = covered(parts, part, start)
        add_use(terms.capacities, parts.row[part], sign * parts.amount[part], first, end)
    for part in parts_of(draws, mode):
        first, end = covered(draws, part, start)
        add_draw(instance, terms, draws.row[part], sign * draws.amount[part], first, end)


@helper
def put(instance: Instance, talks: Talks, tracks: Tracks, task: int, mode: int, start: int, is_priced: bool) -> float:
    """Returns what it adds, but for its line's path. Unless `is_priced`, that figure means nothing."""
    plan, lines, change = talks.block.plan, instance.lines, 0.0
    plan.mode[task], plan.start[task] = mode, start
    tracks.faults[0] -= 1
    if line_of(lines.switches.line, mode) != NO_LINE:
        touch(tracks, plan, lines.switches.line[mode])
    if line_of(lines.changeovers.line, mode) != NO_LINE:
        change = join_line(instance, talks.terms, tracks, plan, task, lines.changeovers.line[mode])
    if is_priced:
        change += _added_cost(instance, talks, tracks, mode, start)
    _occupy(instance, talks.terms, mode, start, 1.0)
    return change


@helper
def lift(instance: Instance, talks: Talks, tracks: Tracks, task: int, is_priced: bool) -> float:
    plan, lines, change = talks.block.plan, instance.lines, 0.0
    mode, start = plan.mode[task], plan.start[task]
    if mode == NO_MODE:
        return change
    _occupy(instance, talks.terms, mode, start, -1.0)
    if is_priced:
        change -= _added_cost(instance, talks, tracks, mode, start)
    if line_of(lines.switches.line, mode) != NO_LINE:
        touch(tracks, plan, lines.switches.line[mode])
    if line_of(lines.changeovers.line, mode) != NO_LINE:
        change += leave_line(instance, talks.terms, tracks, plan, task, lines.changeovers.line[mode])
    plan.mode[task] = NO_MODE
    tracks.faults[0] += 1
    return change


@helper
def _add_path(instance: Instance, tracks: Tracks, mode: int, chore: int, first: int, row: Floats) -> None:
    """What it adds to keep its line on, from the changeover's start."""
    lines, line = instance.lines, line_of(instance.lines.switches.line, mode)
    if line == NO_LINE or tracks.flags[line, BROKEN]:
        return
    lead, span = 0 if chore == NO_CHORE else lines.chores.slots[chore], instance.modes.span[mode]
    for index in range(len(row)):
        if row[index] < _LAST_RESORT:
            cost = cost_if_on(lines, tracks.paths, line, max(0, first + index - lead), first + index + span)
            row[index] += min(cost - tracks.costs[line, COST], _LAST_RESORT)


@helper
def _add_changeover(instance: Instance, talks: Talks, mode: int, chore: int, first: int, row: Floats) -> None:
    changeovers, length, sums = instance.lines.changeovers, instance.lines.chores.slots[chore], talks.block.sums
    opened, slots = changeovers.open_before[changeovers.line[mode]], changeovers.open_slots[changeovers.line[mode]]
    low, high = min(first, slots[max(0, opened[first] - length)] if length else first), first + len(row) - 1
    sums[low] = 0.0
    changeover_costs(instance, talks.terms, chore, mode, low, sums[low + 1 : high + 1 if length else 0])
    for t in range(low, high if length else low):
        sums[t + 1] = sums[t] + sums[t + 1] * (opened[t + 1] - opened[t])
    for index in range(len(row)):
        row[index] += instance.lines.chores.fee[chore]
        if opened[first + index] < length:
            row[index] += _LAST_RESORT
        elif length:
            row[index] += sums[first + index] - sums[slots[opened[first + index] - length]]


@helper
def list_costs(
    instance: Instance, talks: Talks, tracks: Tracks, mode: int, first: int, row: Floats, hopeless: float
) -> None:
    """For a task that is lifted, by start from `first` on. Its switched line must not be stale."""
    plan, line = talks.block.plan, line_of(instance.lines.changeovers.line, mode)
    if line == NO_LINE:
        if _own_costs(instance, talks, mode, first, row, hopeless):
            _add_path(instance, tracks, mode, NO_CHORE, first, row)
        return
    last_mode, then, low, end = NO_MODE, tracks.head[line], first, first + len(row)
    while low < end:
        while then != NOBODY and plan.start[then] <= low:
            last_mode, then = plan.mode[then], tracks.following[then]
        high, change, faults, was = end, 0.0, tracks.faults[0], NO_CHORE
        if then != NOBODY:
            high, was = min(end, plan.start[then]), tracks.chore[then]
            change = change_to(
                instance, talks.terms, tracks, plan, then, changeover_after(instance, mode, plan.mode[then])
            )
            change += _LAST_RESORT * (tracks.faults[0] > faults)
        gap, chore = row[low - first : high - first], changeover_after(instance, last_mode, mode)
        if _own_costs(instance, talks, mode, low, gap, hopeless):
            for index in range(len(gap)):
                gap[index] += change
            if chore != NO_CHORE:
                _add_changeover(instance, talks, mode, chore, low, gap)
            _add_path(instance, tracks, mode, chore, low, gap)
        if then != NOBODY:
            change_to(instance, talks.terms, tracks, plan, then, was)
        low = high
