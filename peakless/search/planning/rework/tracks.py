"""The lines under a plan in the making. Paths and changeovers follow from where the tasks are.

Functions that change something return what that adds to the cost under the terms.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, Instance, Plan, is_linear
from peakless.model.lines import IDLE, NO_CHORE, changeover_of, linear_cost
from peakless.relaxation.paths import Paths, cheapest_path, cost_of_path, find_openings, new_paths, switch_at
from peakless.search.planning.negotiation.terms import Terms, add_draw, add_draw_costs, add_use, add_use_costs

NOBODY = -1
COST, SAVED_COST = range(2)
STALE, TOUCHED, BROKEN, WAS_BROKEN, LAID = range(5)


@by_reference
class Tracks(NamedTuple):
    paths: Paths
    linear: Floats
    """By switched line: the part of `Paths.sums` that never changes."""
    is_coupled: bool
    """Whether there is another part."""
    costs: Floats
    """By switched line: the COST of its path, and the SAVED_COST from before this move."""
    flags: Flags
    """By switched line. STALE: `paths` is out of date. TOUCHED: in this move. BROKEN: no path serves its tasks."""
    saved: Flags
    found: Flags
    head: Ints
    """By line that changes over: its first task."""
    following: Ints
    """By task, as is `chore`, the changeover before it."""
    chore: Ints
    faults: Ints
    """One number: tasks with no place, changeovers with no room, and broken lines."""
    scratch: Floats


def new_tracks(instance: Instance) -> Tracks:
    (chores, switches, changeovers), count, slots = instance.lines, len(instance.twin), instance.capacity.shape[1]
    lines, linear = len(switches.row), np.zeros((len(switches.row), 3, slots + 1))
    own = switches.chores.ravel()
    linear[:, :, 1:] = np.cumsum(chores.rate[own] @ chores.slope, axis=1).reshape(lines, 3, slots)
    flags = np.zeros((lines, 5), bool)
    flags[:, STALE] = True
    return Tracks(
        paths=new_paths(lines, slots),
        linear=linear,
        is_coupled=not is_linear(instance) or bool(np.diff(chores.uses.of_mode)[own].any()),
        costs=np.zeros((lines, 2)),
        flags=flags,
        saved=np.zeros((lines, slots), bool),
        found=np.zeros(slots, bool),
        head=np.full(len(changeovers.families), NOBODY),
        following=np.full(count, NOBODY),
        chore=np.full(count, NO_CHORE),
        faults=np.array([count]),
        scratch=np.zeros(slots + 2),
    )


@helper
def chore_costs(instance: Instance, terms: Terms, chore: int, span: float, first: int, costs: Floats) -> None:
    """In each slot from `first` on, beyond the linear cost."""
    chores = instance.lines.chores
    for index in range(len(costs)):
        costs[index] = 0.0
    for use in range(chores.uses.of_mode[chore], chores.uses.of_mode[chore + 1]):
        add_use_costs(terms.capacities, chores.uses.resource[use], float(chores.uses.amount[use]), first, costs)
    for meter in range(len(terms.loads.load)):
        add_draw_costs(instance, terms, meter, chores.draw[chore, meter], span, first, costs)


@helper
def _occupy_chore(instance: Instance, terms: Terms, chore: int, first: int, end: int, sign: float) -> None:
    chores = instance.lines.chores
    for use in range(chores.uses.of_mode[chore], chores.uses.of_mode[chore + 1]):
        add_use(terms.capacities, chores.uses.resource[use], sign * chores.uses.amount[use], first, end)
    for meter in range(len(terms.loads.load)):
        add_draw(instance, terms, meter, sign * chores.draw[chore, meter], first, end)


@helper
def _occupy_path(instance: Instance, terms: Terms, line: int, on: Flags, sign: float) -> None:
    """But for the line's own row, in which tasks alone count here."""
    lines, since = instance.lines, 0
    for t in range(len(on) + 1):
        kind, first = switch_at(lines, line, on, t)
        if kind != IDLE:
            chore = lines.switches.chores[line, kind]
            _occupy_chore(instance, terms, chore, first, first + lines.chores.slots[chore], sign)
        if t and (kind != IDLE or t == len(on)):
            if on[t - 1]:
                _occupy_chore(instance, terms, lines.switches.chores[line, IDLE], since, t, sign)
            since = t


@inline
def _copy(source: Flags, target: Flags) -> None:
    for index in range(len(target)):
        target[index] = source[index]


@helper
def touch(tracks: Tracks, plan: Plan, line: int) -> None:
    flags = tracks.flags[line]
    if not flags[TOUCHED]:
        _copy(plan.on[line], tracks.saved[line])
        tracks.costs[line, SAVED_COST], flags[WAS_BROKEN] = tracks.costs[line, COST], flags[BROKEN]
    flags[TOUCHED] = flags[STALE] = True


@helper
def _price_states(instance: Instance, terms: Terms, tracks: Tracks, line: int) -> None:
    lines, slots = instance.lines, len(tracks.found)
    for kind, chore in enumerate(lines.switches.chores[line]):
        sums, linear, total = tracks.paths.sums[kind], tracks.linear[line, kind], 0.0
        if tracks.is_coupled and lines.chores.slots[chore]:
            span = float(slots if kind == IDLE else lines.chores.slots[chore])
            chore_costs(instance, terms, chore, span, 0, sums[1 : slots + 1])
            for t in range(1, slots + 1):
                total += sums[t]
                sums[t] = total + linear[t]
        else:
            for t in range(slots + 1):
                sums[t] = linear[t]
    excess, needed = terms.capacities.excess[lines.switches.row[line]], tracks.paths.needed
    for t in range(slots):
        needed[t] = excess[t] >= 0


@helper
def settle(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan, line: int) -> float:
    """Gives the line the cheapest path that serves its tasks."""
    on, flags, before = plan.on[line], tracks.flags[line], tracks.costs[line, COST]
    touch(tracks, plan, line)
    is_laid = tracks.is_coupled and flags[LAID]
    if is_laid:
        _occupy_path(instance, terms, line, on, -1.0)
    _price_states(instance, terms, tracks, line)
    if is_laid:
        before = cost_of_path(instance.lines, tracks.paths, line, on)
    cost = cheapest_path(instance.lines, tracks.paths, line, tracks.found)
    is_broken = cost >= ALLOWED_BELOW
    tracks.faults[0] += int(is_broken) - int(flags[BROKEN])
    if not is_broken:
        _copy(tracks.found, on)
        find_openings(instance.lines, tracks.paths, line, len(on))
        flags[LAID] = True
    if tracks.is_coupled and flags[LAID]:
        _occupy_path(instance, terms, line, on, 1.0)
    tracks.costs[line, COST], flags[BROKEN], flags[STALE] = before if is_broken else cost, is_broken, False
    return float(tracks.costs[line, COST] - before)


@helper
def settle_touched(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan) -> float:
    change = 0.0
    for line in range(len(tracks.flags)):
        if tracks.flags[line, TOUCHED] and tracks.flags[line, STALE]:
            change += settle(instance, terms, tracks, plan, line)
    return change


@helper
def end_move(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan, is_undone: bool) -> None:
    for line, flags in enumerate(tracks.flags):
        if flags[TOUCHED] and is_undone:
            if tracks.is_coupled and flags[LAID]:
                _occupy_path(instance, terms, line, plan.on[line], -1.0)
                _occupy_path(instance, terms, line, tracks.saved[line], 1.0)
            _copy(tracks.saved[line], plan.on[line])
            tracks.faults[0] += int(flags[WAS_BROKEN]) - int(flags[BROKEN])
            tracks.costs[line, COST], flags[BROKEN] = tracks.costs[line, SAVED_COST], flags[WAS_BROKEN]
        flags[TOUCHED] = False


@helper
def changeover_costs(instance: Instance, terms: Terms, chore: int, mode: int, first: int, costs: Floats) -> None:
    """In each slot from `first` on, of the chore as the changeover before the mode."""
    chores, blocks = instance.lines.chores, instance.lines.changeovers.blocks
    chore_costs(instance, terms, chore, float(chores.slots[chore]), first, costs)
    for use in range(blocks.of_mode[mode], blocks.of_mode[mode + 1]):
        add_use_costs(terms.capacities, blocks.resource[use], 1.0, first, costs)
    for index in range(len(costs)):
        costs[index] += linear_cost(chores, chore, first + index)


@helper
def _occupy_changeover(instance: Instance, terms: Terms, chore: int, mode: int, slot: int, sign: float) -> None:
    blocks = instance.lines.changeovers.blocks
    _occupy_chore(instance, terms, chore, slot, slot + 1, sign)
    for use in range(blocks.of_mode[mode], blocks.of_mode[mode + 1]):
        terms.capacities.excess[blocks.resource[use], slot] += sign


@helper
def _lay_changeover(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan, task: int, sign: float) -> float:
    chores, changeovers, chore, mode = (
        instance.lines.chores,
        instance.lines.changeovers,
        tracks.chore[task],
        plan.mode[task],
    )
    if chore == NO_CHORE:
        return 0.0
    line, cost = changeovers.line[mode], chores.fee[chore]
    count = changeovers.open_before[line, plan.start[task]]
    if count < chores.slots[chore]:
        tracks.faults[0] += int(sign)
        return 0.0
    for slot in changeovers.open_slots[line, count - chores.slots[chore] : count]:
        if sign < 0:
            _occupy_changeover(instance, terms, chore, mode, slot, sign)
        changeover_costs(instance, terms, chore, mode, slot, tracks.scratch[:1])
        cost += tracks.scratch[0]
        if sign > 0:
            _occupy_changeover(instance, terms, chore, mode, slot, sign)
    return float(sign * cost)


@helper
def change_to(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan, task: int, chore: int) -> float:
    """Sets the changeover before a task."""
    if chore == tracks.chore[task]:
        return 0.0
    change = _lay_changeover(instance, terms, tracks, plan, task, -1.0)
    tracks.chore[task] = chore
    return change + _lay_changeover(instance, terms, tracks, plan, task, 1.0)


@inline
def changeover_after(instance: Instance, last_mode: int, mode: int) -> int:
    """Before the mode, if the line's last task ran in `last_mode`; that is negative if there was none."""
    changeovers = instance.lines.changeovers
    family = changeovers.leaves[last_mode] if last_mode >= 0 else 0
    return changeover_of(changeovers, changeovers.line[mode], family, changeovers.enters[mode])


@helper
def join_line(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan, task: int, line: int) -> float:
    last, then = NOBODY, tracks.head[line]
    while then != NOBODY and plan.start[then] <= plan.start[task]:
        last, then = then, tracks.following[then]
    links, at = (tracks.head, line) if last == NOBODY else (tracks.following, last)
    links[at], tracks.following[task], change, mode = task, then, 0.0, plan.mode[task]
    if then != NOBODY:
        change = change_to(instance, terms, tracks, plan, then, changeover_after(instance, mode, plan.mode[then]))
    chore = changeover_after(instance, NOBODY if last == NOBODY else plan.mode[last], mode)
    return change + change_to(instance, terms, tracks, plan, task, chore)


@helper
def leave_line(instance: Instance, terms: Terms, tracks: Tracks, plan: Plan, task: int, line: int) -> float:
    last, then = NOBODY, tracks.head[line]
    while then != task:
        last, then = then, tracks.following[then]
    links, at = (tracks.head, line) if last == NOBODY else (tracks.following, last)
    then = links[at] = tracks.following[task]
    change = change_to(instance, terms, tracks, plan, task, NO_CHORE)
    if then != NOBODY:
        chore = changeover_after(instance, NOBODY if last == NOBODY else plan.mode[last], plan.mode[then])
        change += change_to(instance, terms, tracks, plan, then, chore)
    return change
