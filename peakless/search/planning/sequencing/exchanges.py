"""Anneals the queues by one kind of move: two runs of tasks change places. One may be empty, or be left out."""

import math
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, inline, kernel
from peakless.jit.reference import by_reference
from peakless.model.instance import NO_MODE, Instance, Plan
from peakless.model.lines import NO_LINE, changeover_of
from peakless.search.planning.local.chance import Dice, below, uniform
from peakless.search.planning.sequencing.queues import Queues, lay, leave_out, queues_of, time_from

_TASK, _MODE, _START, _CHORE, _SOONEST = range(5)
_RETIMING_SHARE, _BESIDE_KIN_SHARE, _RUN_SHARE, _SWAP_SHARE = 0.15, 0.6, 0.4, 0.4


@by_reference
class Exchanges(NamedTuple):
    queues: Queues
    dice: Dice
    movable: Ints
    """The tasks that have a mode on some line."""
    old_tasks: Ints
    """The queues of a move's two lines, as they were."""
    lifted: Ints
    """A row for each task that the move has lifted, as it was."""
    lifts: Ints
    """One number: how many."""
    best: Plan
    best_total: Floats


class _Run(NamedTuple):
    line: int
    first: int
    end: int


def new_exchanges(instance: Instance, plan: Plan, dice: Dice) -> Exchanges:
    queues, movable = (
        queues_of(instance, plan),
        np.unique(instance.modes.task[instance.lines.changeovers.line != NO_LINE]),
    )
    _lay_all(instance, queues)
    room, best = queues.tasks.shape[1], Plan(plan.mode.copy(), plan.start.copy())
    scratch = (np.zeros(shape, np.int64) for shape in ((2, room), (2 * room + 1, 5), 1))
    return Exchanges(queues, dice, movable, next(scratch), next(scratch), next(scratch), best, queues.total.copy())


@kernel
def _lay_all(instance: Instance, queues: Queues) -> None:
    changeovers = instance.lines.changeovers
    for line, tasks in enumerate(queues.tasks):
        family = 0
        for task in tasks[: queues.length[line]]:
            mode = queues.plan.mode[task]
            queues.chore[task], family = (
                changeover_of(changeovers, line, family, changeovers.enters[mode]),
                changeovers.leaves[mode],
            )
    for task in range(len(queues.chore)):
        lay(instance, queues, task, 1)


@helper
def _lift(instance: Instance, moves: Exchanges, task: int) -> None:
    queues, was = moves.queues, moves.lifted[moves.lifts[0]]
    was[_TASK], was[_MODE], was[_START] = task, queues.plan.mode[task], queues.plan.start[task]
    was[_CHORE], was[_SOONEST] = queues.chore[task], queues.soonest[task]
    lay(instance, queues, task, -1)
    queues.plan.mode[task] = NO_MODE
    moves.lifts[0] += 1


@helper
def _undo(instance: Instance, moves: Exchanges) -> None:
    queues = moves.queues
    for was in moves.lifted[: moves.lifts[0]]:
        task = was[_TASK]
        if queues.plan.mode[task] != NO_MODE:
            lay(instance, queues, task, -1)
        queues.plan.mode[task], queues.plan.start[task] = was[_MODE], was[_START]
        queues.chore[task], queues.soonest[task] = was[_CHORE], was[_SOONEST]
        lay(instance, queues, task, 1)


@inline
def _kin(instance: Instance, task: int) -> int:
    return int(instance.lines.changeovers.kin[instance.modes.of_task[task]])


@helper
def _run_around(instance: Instance, moves: Exchanges, line: int, position: int) -> _Run:
    """The task there; or with those beside it, mostly of its family, on one side or both."""
    tasks, length, dice = moves.queues.tasks[line], moves.queues.length[line], moves.dice
    first, end, kin = position, position + 1, _kin(instance, tasks[position])
    if uniform(dice) < _RUN_SHARE:
        sides = below(dice, 4)
        while sides != 0 and first > 0 and _kin(instance, tasks[first - 1]) == kin:
            first -= 1
        while sides != 1 and end < length and _kin(instance, tasks[end]) == kin:
            end += 1
        end = min(length, end + max(0, below(dice, 5) - 2))
    return _Run(line, first, end)


@helper
def _target(instance: Instance, moves: Exchanges, task: int) -> _Run:
    """A place on one of the task's lines, and perhaps the tasks that give it up. NO_LINE for none."""
    modes, queues, dice = instance.modes, moves.queues, moves.dice
    mode = modes.of_task[task] + below(dice, modes.of_task[task + 1] - modes.of_task[task])
    line = instance.lines.changeovers.line[mode]
    if line == NO_LINE:
        return _Run(NO_LINE, 0, 0)
    tasks, position, seen = queues.tasks[line, : queues.length[line]], 0, 0
    first, last = instance.windows.first[mode], instance.windows.last[mode]
    time = first + below(dice, last + 1 - first)
    while position < len(tasks) and queues.plan.start[tasks[position]] < time:
        position += 1
    for index in range(len(tasks) if uniform(dice) < _BESIDE_KIN_SHARE else 0):
        if tasks[index] != task and _kin(instance, tasks[index]) == _kin(instance, task):
            seen += 1
            position = index + below(dice, 2) if below(dice, seen) == 0 else position
    if position < len(tasks) and uniform(dice) < _SWAP_SHARE:
        return _run_around(instance, moves, line, position)
    return _Run(line, position, position)


@helper
def _append(moves: Exchanges, line: int, tasks: Ints, is_moved: bool) -> None:
    """A task that moves gives up its waiting."""
    queues = moves.queues
    for task in tasks:
        queues.tasks[line, queues.length[line]], queues.soonest[task] = task, 0 if is_moved else queues.soonest[task]
        queues.length[line] += 1


@helper
def _hand_over(instance: Instance, moves: Exchanges, line: int, tasks: Ints) -> bool:
    """Those that have no mode on the line are left out. False if one may not be."""
    for index, task in enumerate(tasks):
        fits = False
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            fits |= line != NO_LINE and instance.lines.changeovers.line[mode] == line
        if fits:
            _append(moves, line, tasks[index : index + 1], True)
        elif not leave_out(instance, moves.queues, task):
            return False
    return True


@helper
def _open(instance: Instance, moves: Exchanges, side: int, run: _Run) -> int:
    """Lifts the line's tasks from the run on, and returns how long its queue was."""
    if run.line == NO_LINE:
        return 0
    queues, length = moves.queues, moves.queues.length[run.line]
    for position in range(run.first, length):
        moves.old_tasks[side, position] = queues.tasks[run.line, position]
        _lift(instance, moves, queues.tasks[run.line, position])
    queues.length[run.line] = run.first
    return int(length)


@helper
def _restore(moves: Exchanges, side: int, run: _Run, length: int) -> None:
    if run.line != NO_LINE:
        moves.queues.length[run.line] = run.first
        _append(moves, run.line, moves.old_tasks[side, run.first : length], False)


@helper
def _exchange(
    instance: Instance, moves: Exchanges, task: int, one: _Run, other: _Run, soonest: int, most: float
) -> None:
    """On one line, `one` comes first. With no line, it stands for the task. `soonest` is -1, or new for it."""
    queues, old, is_shared = moves.queues, moves.old_tasks, one.line == other.line
    moves.lifts[0], before = 0, queues.total[0]
    length, other_length = _open(instance, moves, 0, one), 0 if is_shared else _open(instance, moves, 1, other)
    ours, theirs = old[0, one.first : one.end], old[0 if is_shared else 1, other.first : other.end]
    if one.line == NO_LINE:
        old[0, 0] = task
        _lift(instance, moves, task)
    holds = _hand_over(instance, moves, one.line, theirs)
    if is_shared:
        _append(moves, one.line, old[0, one.end : other.first], False)
    holds = holds and _hand_over(instance, moves, other.line, ours)
    _append(moves, one.line, old[0, (other.end if is_shared else one.end) : length], False)
    _append(moves, other.line, old[1, other.end : other_length], False)
    queues.soonest[task] = queues.soonest[task] if soonest < 0 else soonest
    holds = holds and (one.line == NO_LINE or time_from(instance, queues, one.line, one.first))
    holds = holds and (is_shared or other.line == NO_LINE or time_from(instance, queues, other.line, other.first))
    if not holds or queues.total[0] > before + most:
        _undo(instance, moves)
        _restore(moves, 0, one, length)
        if not is_shared:
            _restore(moves, 1, other, other_length)
        queues.total[0] = before


@helper
def _move(instance: Instance, moves: Exchanges, task: int, most: float) -> None:
    queues, dice, mode = moves.queues, moves.dice, moves.queues.plan.mode[task]
    line, position, soonest = instance.lines.changeovers.line[mode], 0, -1
    while line != NO_LINE and queues.tasks[line, position] != task:
        position += 1
    if line != NO_LINE and uniform(dice) < _RETIMING_SHARE:
        one, other = _Run(line, position, position), _Run(line, position, position)
        by = int((4.0 * instance.modes.span[mode] + 4) ** uniform(dice)) * (2 * below(dice, 2) - 1)
        soonest = max(0, queues.plan.start[task] + by) if below(dice, 3) else 0
    else:
        one = _Run(NO_LINE, 0, 1) if line == NO_LINE else _run_around(instance, moves, line, position)
        other = _target(instance, moves, task)
        if line == other.line and other.first < one.first:
            one, other = other, one
        if line == other.line and (line == NO_LINE or other.first < one.end):
            return
    _exchange(instance, moves, task, one, other, soonest, most)


@kernel
def anneal(instance: Instance, moves: Exchanges, temperature: float, count: int) -> None:
    plan, total, dice = moves.queues.plan, moves.queues.total, moves.dice
    for _ in range(count):
        _move(
            instance,
            moves,
            moves.movable[below(dice, len(moves.movable))],
            -temperature * math.log(1.0 - uniform(dice)),
        )
        if total[0] < moves.best_total[0] - 1e-9 * abs(total[0]):
            moves.best_total[0] = total[0]
            for task in range(len(plan.mode)):
                moves.best.mode[task], moves.best.start[task] = plan.mode[task], plan.start[task]
