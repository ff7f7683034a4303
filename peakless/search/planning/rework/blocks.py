"""Chooses the tasks of a move, and where some of them are wished. Each function returns the block's size."""

from peakless.jit.kernels import helper, inline
from peakless.model.instance import ALLOWED_BELOW, NO_MODE, Instance
from peakless.search.planning.local.chance import below, uniform
from peakless.search.planning.negotiation.blocks import HELD, LARGEST_BLOCK, gather
from peakless.search.planning.rework.moves import Bench

_ANYWHERE = -2
_FEWEST_DRAWS, _MOST_DRAWS = 2, 64
_MOST_LINKED, _LONGEST_RUN = 3, 12


@inline
def _machine(instance: Instance, mode: int) -> int:
    """Its first resource, or -1."""
    use = instance.uses.of_mode[mode]
    return int(instance.uses.resource[use]) if use < instance.uses.of_mode[mode + 1] else -1


@helper
def _add(instance: Instance, bench: Bench, task: int, size: int, linked: int) -> int:
    block = bench.talks.block
    if size == LARGEST_BLOCK or (size and block.last_in[task] >= block.number[0]):
        return size
    return gather(instance, block, bench.talks.dice, task, size, min(LARGEST_BLOCK, size + 1 + linked))


@helper
def _list_near(instance: Instance, bench: Bench, machine: int, first: int, end: int) -> int:
    """Lists in `near` the tasks that may move and touch these slots, and returns how many they are."""
    plan, count = bench.talks.block.plan, 0
    for task, mode in enumerate(plan.mode):
        touches = plan.start[task] < end and mode != NO_MODE and plan.start[task] + instance.modes.span[mode] > first
        if touches and bench.talks.block.last_in[task] != HELD and machine in (_ANYWHERE, _machine(instance, mode)):
            bench.near[count] = task
            count += 1
    return count


@helper
def _add_near(instance: Instance, bench: Bench, size: int, machine: int, first: int, end: int, most: int) -> int:
    dice, near = bench.talks.dice, bench.near
    count = _list_near(instance, bench, machine, first, end) if most else 0
    for left in range(count, max(0, count - most), -1):
        index = below(dice, left)
        size, near[index] = _add(instance, bench, near[index], size, below(dice, _MOST_LINKED)), near[left - 1]
    return size


@helper
def _add_around(instance: Instance, bench: Bench, size: int, mode: int, start: int) -> int:
    dice, span = bench.talks.dice, instance.modes.span[mode]
    reach = 1 + below(dice, 2 * span + 1)
    size = _add_near(
        instance, bench, size, _machine(instance, mode), start - reach, start + span + reach, below(dice, 4)
    )
    return _add_near(instance, bench, size, _ANYWHERE, start - 1, start + span + 1, max(0, below(dice, 5) - 2))


@helper
def _draw_wish(instance: Instance, bench: Bench, task: int) -> None:
    """The most appealing of some placements drawn at random."""
    modes, windows, dice, least = instance.modes, instance.windows, bench.talks.dice, ALLOWED_BELOW
    for _ in range(int(_FEWEST_DRAWS * (_MOST_DRAWS / _FEWEST_DRAWS) ** uniform(dice))):
        mode = modes.of_task[task] + below(dice, modes.of_task[task + 1] - modes.of_task[task])
        if windows.first[mode] <= windows.last[mode]:
            start = windows.first[mode] + below(dice, windows.last[mode] + 1 - windows.first[mode])
            if bench.appeal[modes.base[mode] + start] < least:
                bench.wish.mode[task], bench.wish.start[task], least = (
                    mode,
                    start,
                    bench.appeal[modes.base[mode] + start],
                )


@helper
def kick(instance: Instance, bench: Bench, seed: int) -> int:
    """The seed is wished elsewhere. Those in its way go, and some around its old place and its new."""
    plan, wish, dice = bench.talks.block.plan, bench.wish, bench.talks.dice
    size = _add(instance, bench, seed, 0, below(dice, 2 * _MOST_LINKED))
    if uniform(dice) < 0.7:
        _draw_wish(instance, bench, seed)
    mode, start = wish.mode[seed], wish.start[seed]
    if mode != NO_MODE:
        size = _add_near(instance, bench, size, _machine(instance, mode), start, start + instance.modes.span[mode], 6)
        size = _add_around(instance, bench, size, mode, start) if uniform(dice) < 0.5 else size
    size = _add_around(instance, bench, size, plan.mode[seed], plan.start[seed])
    _shuffle_roots(bench, size)
    return size


@helper
def _shuffle_roots(bench: Bench, size: int) -> None:
    """If no task of the block has a parent in it."""
    forest = bench.talks.block.forest
    for task in forest.order[:size]:
        if forest.parent_arc[task] >= 0:
            return
    for index in range(size - 1):
        other = index + below(bench.talks.dice, size - index)
        forest.order[index], forest.order[other] = forest.order[other], forest.order[index]


@helper
def _add_run(instance: Instance, bench: Bench, seed: int) -> tuple[int, int, int]:
    """The seed and those that follow closely on its machine, on one side or both. Also gives their extent."""
    plan, dice, span, near = bench.talks.block.plan, bench.talks.dice, instance.modes.span, bench.near
    first, end = plan.start[seed], plan.start[seed] + span[plan.mode[seed]]
    size, slack, sides, reach = (
        _add(instance, bench, seed, 0, 0),
        below(dice, 4) ** 2,
        below(dice, 4),
        bench.talks.radius,
    )
    count, before = _list_near(instance, bench, _machine(instance, plan.mode[seed]), first - reach, end + reach), 0
    while before < size < _LONGEST_RUN:
        before = size
        for task in near[:count]:
            start, stop = plan.start[task], plan.start[task] + span[plan.mode[task]]
            if (sides != 0 and end <= start <= end + slack) or (sides != 1 and first - slack <= stop <= first):
                size, first, end = _add(instance, bench, task, size, 0), min(first, start), max(end, stop)
    return size, first, end


@helper
def shift(instance: Instance, bench: Bench, seed: int) -> int:
    """A run of tasks is wished a little earlier or later, or far away. Those in its way go."""
    block, wish, dice = bench.talks.block, bench.wish, bench.talks.dice
    size, first, end = _add_run(instance, bench, seed)
    by = int(bench.talks.radius ** (uniform(dice) ** 2)) * (2 * below(dice, 2) - 1)
    if uniform(dice) < 0.15:
        _draw_wish(instance, bench, seed)
        by = wish.start[seed] - block.plan.start[seed] if wish.mode[seed] != NO_MODE else by
    for task in block.forest.order[:size]:
        wish.mode[task], wish.start[task] = block.plan.mode[task], block.plan.start[task] + by
    return _add_near(instance, bench, size, _machine(instance, block.plan.mode[seed]), first + by, end + by, 6)


@helper
def scatter(instance: Instance, bench: Bench, seed: int) -> int:
    """A run of tasks goes, and perhaps some elsewhere on a machine that the seed would like."""
    size, wish = _add_run(instance, bench, seed)[0], bench.wish
    if uniform(bench.talks.dice) < 0.5:
        _draw_wish(instance, bench, seed)
    if wish.mode[seed] != NO_MODE:
        mode, start = wish.mode[seed], wish.start[seed]
        size = _add_near(instance, bench, size, _machine(instance, mode), start, start + instance.modes.span[mode], 6)
    _shuffle_roots(bench, size)
    return size
