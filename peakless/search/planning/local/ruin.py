"""Takes tasks off the board: a seed, those in the way of a place that it would like, and their neighbours."""

from peakless.arrays import Floats
from peakless.jit.kernels import helper
from peakless.model.instance import ALLOWED_BELOW, NO_MODE, Instance, last_clash, link_at, links_of
from peakless.model.uses import amount_used
from peakless.search.planning.local.board import NOBODY, Board, list_of, place
from peakless.search.planning.local.chance import below, uniform
from peakless.search.planning.local.move import Move, take
from peakless.search.planning.local.recreate import window_on_board

# A move takes fewer than this many neighbours of each kind. Small moves paid best on every family.
_ON_SAME_MACHINE, _AT_SAME_TIME, _BY_PRECEDENCE = 4, 3, 4
_FEWEST_DRAWS, _MOST_DRAWS = 12, 96


@helper
def _take_related(instance: Instance, board: Board, move: Move, first: int, count: int) -> None:
    """Takes up to `count` more tasks, breadth first along the precedences from the move's task at `first`."""
    arcs, most = instance.arcs, move.size[0] + count
    while first < move.size[0] < most:
        task = move.tasks[first]
        degree = links_of(arcs, task)
        turn = below(move.dice, degree)
        for step in range(min(degree, most - move.size[0])):
            take(instance, board, move, link_at(arcs, task, (step + turn) % degree)[1])
        first += 1


@helper
def _take_near(instance: Instance, board: Board, move: Move, row: int, centre: int, count: int, chance: float) -> None:
    """Takes `count` tasks of one list, outward from the slot `centre`, each with the given chance."""
    slots = board.head.shape[1]
    for step in range(2 * slots):
        slot = centre + (step + 1) // 2 if step % 2 else centre - step // 2
        if count <= 0:
            return
        entry = board.head[row, slot] if 0 <= slot < slots else NOBODY
        while entry != NOBODY and count > 0:
            task, entry = entry // 2, board.next[entry]
            if uniform(move.dice) < chance:
                take(instance, board, move, task)
                count -= 1


@helper
def _pick_target(
    instance: Instance, board: Board, move: Move, reduced: Floats, task: int, draws: int
) -> tuple[int, int]:
    """The placement of least reduced cost among some drawn at random; NO_MODE if none is allowed."""
    modes = instance.modes
    best_mode, best_start, least = NO_MODE, 0, ALLOWED_BELOW
    count = modes.of_task[task + 1] - modes.of_task[task]
    turn = below(move.dice, count)
    for step in range(min(count, draws)):
        mode = modes.of_task[task] + (step + turn) % count
        first, last = window_on_board(instance, board, mode)
        # In a short window, so many draws would always find the same best.
        for _ in range(min((draws + count - 1 - step) // count, (last - first + 2) // 2)):
            start = first + below(move.dice, last - first + 1)
            is_new = mode != move.was.mode[task] or start != move.was.start[task]
            if reduced[modes.base[mode] + start] < least and is_new:
                best_mode, best_start, least = mode, start, reduced[modes.base[mode] + start]
    return best_mode, best_start


@helper
def _pick_occupant(
    instance: Instance, board: Board, move: Move, row: int, resource: int, slot: int, longest: int
) -> int:
    """A random task, of one list, that holds some of the resource in the slot."""
    chosen, seen = NOBODY, 0
    for start in range(slot, max(-1, slot - longest), -1):
        entry = board.head[row, start]
        while entry != NOBODY:
            task, entry = entry // 2, board.next[entry]
            mode = board.plan.mode[task]
            if start + instance.modes.span[mode] > slot and amount_used(instance.uses, mode, resource):
                seen += 1
                if seen == 1 or below(move.dice, seen) == 0:
                    chosen = task
        if seen and instance.capacity[resource, slot] == 1:
            break
    return chosen


@helper
def _clear_way(instance: Instance, board: Board, move: Move, mode: int, start: int, longest: int) -> None:
    uses, everyone = instance.uses, len(instance.capacity)
    for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]):
        resource = uses.resource[use]
        row = resource if use == uses.of_mode[mode] else everyone
        for slot in range(start, start + instance.modes.span[mode]):
            while board.free[resource, slot] < uses.amount[use]:
                occupant = _pick_occupant(instance, board, move, row, resource, slot, longest)
                if occupant != NOBODY:
                    take(instance, board, move, occupant)
                elif row != everyone:
                    row = everyone
                else:
                    return


@helper
def _take_around(instance: Instance, board: Board, move: Move, mode: int, start: int) -> None:
    dice, span = move.dice, instance.modes.span[mode]
    centre = start - span // 2 + below(dice, span + 1)
    _take_near(instance, board, move, list_of(instance, mode), centre, below(dice, _ON_SAME_MACHINE), 0.85)
    _take_near(instance, board, move, len(instance.capacity), centre, below(dice, _AT_SAME_TIME), 0.5)


@helper
def ruin(instance: Instance, board: Board, move: Move, reduced: Floats, seed: int, longest: int) -> None:
    """`longest` is the longest span of any mode."""
    dice, ordered = move.dice, len(instance.arcs.before) > 0
    move.size[0] = 0
    take(instance, board, move, seed)
    if ordered:
        _take_related(instance, board, move, 0, below(dice, _BY_PRECEDENCE))
    mode, start = NO_MODE, 0
    if move.was.mode[seed] == NO_MODE or uniform(dice) < 0.8:
        draws = int(_FEWEST_DRAWS * (_MOST_DRAWS / _FEWEST_DRAWS) ** uniform(dice))
        mode, start = _pick_target(instance, board, move, reduced, seed, draws)
    if mode != NO_MODE:
        _clear_way(instance, board, move, mode, start, longest)
        _take_around(instance, board, move, mode, start)
    if move.was.mode[seed] != NO_MODE:
        _take_around(instance, board, move, move.was.mode[seed], move.was.start[seed])
    if ordered and uniform(dice) < 0.5:
        _take_related(instance, board, move, 1, below(dice, _BY_PRECEDENCE))
    if mode != NO_MODE and uniform(dice) < 0.9 and last_clash(instance, board.free, mode, start) < 0:
        place(instance, board, seed, mode, start)
        move.waiting[seed] = False
