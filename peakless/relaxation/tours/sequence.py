"""One line's best sequence of tasks and changeovers, by dynamic programming over slots and families.

Each state keeps its two best labels, which end in different tasks, so that no task follows itself. A task can still
come back later, which only relaxes the problem.
"""

from typing import NamedTuple

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance
from peakless.model.lines import NO_CHORE, changeover_of

_TASK, _MODE, _START, _FAMILY, _RANK = range(5)
LABEL_SIZE = 5
_NOBODY = -1


@by_reference
class Sequences(NamedTuple):
    of_line: Ints
    """Line i has modes[of_line[i] : of_line[i + 1]]."""
    modes: Ints
    priced: Floats
    """By placement."""
    copies: Floats
    rates: Floats
    """By chore and series. The last series are crews."""
    prices: Floats
    """By series and slot."""
    sums: Floats
    """By boundary and series: of `prices` in one line's open slots."""
    costs: Floats
    """By boundary, family and rank, as is `labels`: the line is free by then."""
    labels: Ints
    """The last task, its mode and its start; and the family and rank of the label before it."""
    ready: Floats
    """By family and rank, as is `before`: the cost of being ready for a task just now."""
    before: Ints
    """The last task if it is of this family, and the family and rank of its label."""


@inline
def _changeover(
    instance: Instance, sequences: Sequences, line: int, last: int, then: int, start: int
) -> tuple[int, int, float]:
    """Before a task at `start`: its chore, its first slot and its cost."""
    chores, changeovers = instance.lines.chores, instance.lines.changeovers
    chore = changeover_of(changeovers, line, last, then)
    if chore == NO_CHORE:
        return chore, start, 0.0
    opened, cost = changeovers.open_before[line, start] - chores.slots[chore], chores.fee[chore]
    if opened < 0:
        return chore, 0, FORBIDDEN
    first = changeovers.open_slots[line, opened] if chores.slots[chore] else start
    for series in range(len(sequences.prices)):
        cost += sequences.rates[chore, series] * (sequences.sums[start, series] - sequences.sums[first, series])
    return chore, first, cost


@inline
def _keep(sequences: Sequences, t: int, family: int, cost: float, label: tuple[int, int, int, int, int]) -> None:
    costs, labels, rank = sequences.costs, sequences.labels, 1
    if cost >= costs[t, family, 1] or (label[_TASK] == labels[t, family, 0, _TASK] and cost >= costs[t, family, 0]):
        return
    if cost < costs[t, family, 0]:
        rank = 0
        if label[_TASK] != labels[t, family, 0, _TASK]:
            costs[t, family, 1] = costs[t, family, 0]
            for field in range(LABEL_SIZE):
                labels[t, family, 1, field] = labels[t, family, 0, field]
    costs[t, family, rank] = cost
    for field in range(LABEL_SIZE):
        labels[t, family, rank, field] = label[field]


@helper
def _reach(instance: Instance, sequences: Sequences, line: int, t: int) -> None:
    """Completes the labels at this boundary by waiting, and finds the best changeovers that end there."""
    costs, labels, ready, before = sequences.costs, sequences.labels, sequences.ready, sequences.before
    changeovers, families = instance.lines.changeovers, instance.lines.changeovers.families[line]
    for family in range(families if t else 0):
        for rank in range(2):
            if costs[t - 1, family, rank] < costs[t, family, 1]:
                old = labels[t - 1, family, rank]
                _keep(sequences, t, family, costs[t - 1, family, rank], (old[0], old[1], old[2], old[3], old[4]))
    table = changeovers.chore[changeovers.offset[line] :]
    # Most pairs of families share their chore.
    known, first, cost = NO_CHORE, t, 0.0
    for then in range(families):
        least, source = FORBIDDEN, 0
        for last in range(families):
            if last != then:
                if table[last * families + then] != known:
                    known, first, cost = _changeover(instance, sequences, line, last, then, t)
                if cost + costs[first, last, 0] < least:
                    least, source = cost + costs[first, last, 0], last
        _, since, again = _changeover(instance, sequences, line, then, then, t)
        for rank in range(2):
            stays = again + costs[since, then, rank] < least
            ready[then, rank] = again + costs[since, then, rank] if stays else least
            before[then, rank, 0] = labels[since, then, rank, _TASK] if stays else _NOBODY
            before[then, rank, 1], before[then, rank, 2] = then if stays else source, rank * stays


@helper
def _fill(instance: Instance, sequences: Sequences, rewards: Floats, line: int) -> None:
    modes, changeovers, costs, labels = instance.modes, instance.lines.changeovers, sequences.costs, sequences.labels
    opened = changeovers.open_before[line]
    for t in range(len(costs)):
        for series in range(len(sequences.prices) if t else 0):
            added = sequences.prices[series, t - 1] * (opened[t] - opened[t - 1])
            sequences.sums[t, series] = sequences.sums[t - 1, series] + added
        for family in range(changeovers.families[line]):
            costs[t, family, 0] = costs[t, family, 1] = FORBIDDEN
            labels[t, family, 0, _TASK] = labels[t, family, 1, _TASK] = _NOBODY
    costs[0, 0, 0] = 0.0
    own, ready, before, priced = (
        sequences.modes[sequences.of_line[line] : sequences.of_line[line + 1]],
        sequences.ready,
        sequences.before,
        sequences.priced,
    )
    (firsts, lasts), tasks, bases = (instance.windows.first, instance.windows.last), modes.task, modes.base
    enters, leaves = changeovers.enters, changeovers.leaves
    for t in range(len(costs)):
        _reach(instance, sequences, line, t)
        for mode in own:
            if firsts[mode] <= t <= lasts[mode]:
                task, family = tasks[mode], enters[mode]
                added = priced[bases[mode] + t] - rewards[task]
                # Two labels that are free by now, and no dearer, leave no use for this one.
                if added + ready[family, 0] < costs[t, leaves[mode], 1]:
                    rank = int(before[family, 0, 0] == task and sequences.copies[task] == 1)
                    label = task, mode, t, before[family, rank, 1], before[family, rank, 2]
                    if added + ready[family, rank] < ALLOWED_BELOW:
                        _keep(sequences, t + modes.span[mode], leaves[mode], added + ready[family, rank], label)


@helper
def best_sequence(
    instance: Instance, sequences: Sequences, rewards: Floats, line: int, undone: Floats, crews: Floats
) -> float:
    """Its cost less its rewards. Takes 1 from `undone` for each task of it, and adds its changeovers to `crews`."""
    _fill(instance, sequences, rewards, line)
    changeovers, t, family, rank = instance.lines.changeovers, len(sequences.costs) - 1, 0, 0
    for other in range(changeovers.families[line]):
        family = other if sequences.costs[t, other, 0] < sequences.costs[t, family, 0] else family
    least, slots = sequences.costs[t, family, 0], t
    while sequences.labels[t, family, rank, _TASK] != _NOBODY:
        label = sequences.labels[t, family, rank]
        undone[label[_TASK]] -= 1
        family, rank = label[_FAMILY], label[_RANK]
        chore, t, _ = _changeover(instance, sequences, line, family, changeovers.enters[label[_MODE]], label[_START])
        for crew in range(len(crews) // slots):
            for slot in range(t, label[_START]):
                is_open = changeovers.open_before[line, slot + 1] - changeovers.open_before[line, slot]
                crews[crew * slots + slot] += is_open * sequences.rates[chore, crew - len(crews) // slots]
    return float(least)
