"""Finds the items that are interchangeable."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.factory.factory import Factory
from peakless.model.compiling.items import Item
from peakless.model.compiling.shapes import Shape
from peakless.model.instance import Arcs, Modes


def find_twins(
    factory: Factory, items: Sequence[Item], shapes: Sequence[Shape], modes: Modes, arcs: Arcs, cost: Floats
) -> Ints:
    """Twins have equal modes, in the same order, so that one's plan can be handed to the other.

    Their compiled costs are compared, so a rule that becomes a cost needs no word here.
    """
    in_arcs = {*arcs.before.tolist(), *arcs.after.tolist()}
    in_rules = {task for arc in factory.precedences if arc.hold or arc.same_machine for task in arc[:2]}
    of_task, alike = modes.of_task.tolist(), defaultdict(list)
    for index, item in enumerate(items):
        if index not in in_arcs and item.origin not in in_rules and item.anchor is None:
            role = (item.origin, item.is_first, item.is_last) if item.is_loose else None
            own = (shape[2:] for shape in shapes[of_task[index] : of_task[index + 1]])
            alike[item.task.family, role, *own].append(index)
    edges, twin = np.append(modes.first_index, len(cost))[modes.of_task], np.arange(len(items))
    for group in alike.values():
        first_with: dict[bytes, int] = {}
        for index in group if len(group) > 1 else ():
            twin[index] = first_with.setdefault(cost[edges[index] : edges[index + 1]].tobytes(), index)
    return twin
