"""The tasks of the instance, called *items* here: movable tasks, their pieces, and stand-ins for fixed tasks."""

import heapq
from collections import defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from typing import NamedTuple

from peakless.factory.factory import NEVER, Factory, Precedence, Task
from peakless.model.compiling.fixed import Anchor, Fixed

# The fields of a task that its pieces share, or that `_pieces` gives to one of them.
_KNOWN = {
    "earliest_start",
    "latest_start",
    "latest_end",
    "due",
    "late_cost",
    "early_cost",
    "family",
    "piece",
    "order",
    "former",
}


class Item(NamedTuple):
    origin: int
    """The index of its task in the factory."""
    task: Task
    """With the window, the mode and the costs of this item."""
    earliest_end: int = -NEVER
    start_cost: float = 0.0
    """Money per tick of its start, and likewise of its end. Waiting is linear in both."""
    end_cost: float = 0.0
    run_cost: float = 0.0
    """The rest of it."""
    is_first: bool = True
    is_last: bool = True
    """Of its task's pieces, if it matters which they are."""
    is_loose: bool = False
    """A piece that no link keeps in order. Those that are neither first nor last can be twins."""
    progress: float = 0.0
    """Of a loose piece: the share of its task that comes before it."""
    anchor: Anchor | None = None
    skip_cost: float | None = None
    """If it may be left out. The last item of an order pays for all."""


class Items(NamedTuple):
    items: list[Item]
    """Each after its predecessors."""
    links: list[Precedence]
    """Between items."""
    constant: float


def itemise(factory: Factory, fixed: Fixed, optional: Collection[str]) -> Items | None:
    """None if two fixed tasks break a precedence between them."""
    whole = {index: Item(index, task) for index, task in enumerate(factory.tasks) if not task.fixed}
    constant = 0.0
    for arc in factory.precedences:
        before, after = fixed.runs.get(arc.before), fixed.runs.get(arc.after)
        if before and after and not arc.min_gap <= after.start - before.end <= arc.max_gap:
            return None
        if before or after or (arc.wait_cost and not factory.is_voidable(arc, optional)):
            constant += _fold(arc, before.end if before else None, after.start if after else None, whole)

    linked = {task for arc in factory.precedences for task in arc[:2]}
    linked |= {index for index, item in whole.items() if item.task.order in optional}
    items: list[Item] = []
    links, first_of, last_of = [], {}, {}
    for index, item in whole.items():
        first_of[index] = len(items)
        items += _pieces(item, is_loose=index not in linked) if item.task.piece_count > 1 else [item]
        last_of[index] = len(items) - 1
        if not items[-1].is_loose:
            links += [Precedence(*pair, 0, NEVER) for pair in pairwise(range(first_of[index], len(items)))]

    def gaps(arc: Precedence) -> tuple[int, int]:
        """What holds even if `after` is left out. Rows see to the rest."""
        return (min(arc.min_gap, 0), NEVER) if factory.is_voidable(arc, optional) else (arc.min_gap, arc.max_gap)

    links += [
        Precedence(last_of[arc.before], first_of[arc.after], *gaps(arc))
        for arc in factory.precedences
        if arc.before in whole and arc.after in whole
    ]
    items += [Item(anchor.origin, anchor.task, anchor=anchor) for anchor in fixed.anchors]
    order = _precedence_order(items, links)
    position = {index: place for place, index in enumerate(order)}
    links = [Precedence(position[link.before], position[link.after], *link[2:]) for link in links]
    items = [items[index] for index in order]
    return Items(items, links + _tie_orders(factory, optional, items, links), constant)


def _tie_orders(
    factory: Factory, optional: Collection[str], items: list[Item], links: Sequence[Precedence]
) -> list[Precedence]:
    """Sets the items' skip costs. The links that it returns bind no time, but let an order move as one."""
    last_of = {item.task.order: index for index, item in enumerate(items) if item.task.order in optional}
    followed = {link.before for link in links if items[link.before].task.order == items[link.after].task.order}
    ties = []
    for index, item in enumerate(items if optional else ()):
        if (order := item.task.order) is not None and order in optional:
            items[index] = item._replace(skip_cost=factory.skip_costs[order] * (index == last_of[order]))
            ties += [Precedence(index, last_of[order], -NEVER, NEVER)] * (
                index != last_of[order] and index not in followed
            )
    return ties


def _fold(arc: Precedence, end: int | None, start: int | None, items: dict[int, Item]) -> float:
    """Gives the items what the arc costs, and what it asks of them beside a fixed end or start. Returns the rest."""
    rest = arc.wait_cost * ((start or 0) - (end or 0) - arc.min_gap)
    if start is None:
        item = items[arc.after]
        task = item.task
        if end is not None:
            task = task._replace(
                earliest_start=max(task.earliest_start, end + arc.min_gap),
                latest_start=min(task.latest_start, end + arc.max_gap),
            )
        items[arc.after] = item._replace(
            task=task, start_cost=item.start_cost + arc.wait_cost, run_cost=item.run_cost + rest
        )
    if end is None:
        item = items[arc.before]
        if start is not None:
            task = item.task._replace(latest_end=min(item.task.latest_end, start - arc.min_gap))
            item = item._replace(task=task, earliest_end=max(item.earliest_end, start - arc.max_gap))
        items[arc.before] = item._replace(end_cost=item.end_cost - arc.wait_cost)
    return 0.0 if start is None else rest


def _has_other_rules(task: Task) -> bool:
    """Any that `_pieces` does not know may bind the first piece or the last, and so must be able to tell them."""
    return any(getattr(task, name) != unset for name, unset in Task._field_defaults.items() if name not in _KNOWN)


def _pieces(item: Item, *, is_loose: bool) -> list[Item]:
    task, mode, count = item.task, item.task.modes[0], item.task.piece_count
    rest = mode.duration - (count - 1) * task.piece
    singled_out = not is_loose or _has_other_rules(task)
    start_matters = singled_out or bool(item.start_cost) or task.latest_start < NEVER or task.former is not None
    end_matters = singled_out or rest < task.piece or item.earliest_end > -NEVER
    end_matters |= any((item.end_cost, task.late_cost, task.early_cost))

    def piece(number: int) -> Item:
        is_first, is_last = number == 0 and start_matters, number == count - 1 and end_matters
        duration = rest if number == count - 1 else task.piece
        share = duration / mode.duration
        own = mode._replace(
            duration=duration,
            cost=share * mode.cost,
            takes=tuple((stock, share * amount) for stock, amount in mode.takes),
            gives=tuple((stock, share * amount) for stock, amount in mode.gives),
        )
        shaped = task._replace(
            modes=(own,),
            piece=NEVER,
            former=task.former if is_first else None,
            latest_start=task.latest_start if is_first else NEVER,
            late_cost=is_last * task.late_cost,
            early_cost=is_last * task.early_cost,
        )
        earliest_end = item.earliest_end if is_last else -NEVER
        costs = is_first * item.start_cost, is_last * item.end_cost, is_first * item.run_cost
        return Item(item.origin, shaped, earliest_end, *costs, is_first, is_last, is_loose, is_loose * number / count)

    return [piece(number) for number in range(count)]


def _precedence_order(items: Sequence[Item], links: Sequence[Precedence]) -> list[int]:
    """Otherwise in the request's order, but the loose pieces of different tasks take turns."""
    waiting_for = [0] * len(items)
    successors = defaultdict(list)
    for link in links:
        waiting_for[link.after] += 1
        successors[link.before].append(link.after)
    ready = sorted((items[index].progress, index) for index, count in enumerate(waiting_for) if count == 0)
    order = []
    while ready:
        order.append(index := heapq.heappop(ready)[1])
        for successor in successors[index]:
            waiting_for[successor] -= 1
            if waiting_for[successor] == 0:
                heapq.heappush(ready, (0.0, successor))
    return order
