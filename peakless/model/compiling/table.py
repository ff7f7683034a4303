"""The shapes as columns, for the rules that pick among them."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from peakless.arrays import Ints
from peakless.factory.factory import Factory
from peakless.model.compiling.items import Item
from peakless.model.compiling.shapes import ABSENT, Shape

NO_MACHINE = -1


class ShapeTable:
    def __init__(self, factory: Factory, items: Sequence[Item], shapes: Sequence[Shape]) -> None:
        self.items, owners = items, [items[shape.item] for shape in shapes]
        numbers = np.array([shape[:5] for shape in shapes], np.int64).reshape(-1, 5).T
        self.item, number, self.duration, self.first, self.last = numbers
        self.is_absence, self.span = number == ABSENT, -(-self.duration // factory.grid.slot)
        self.origin = np.array([item.origin for item in owners], np.int64)
        self.is_anchor = np.array([item.anchor is not None for item in owners], bool)
        pairs = zip(owners, shapes, strict=True)
        machines = (item.anchor.machine if item.anchor else shape.mode.machine for item, shape in pairs)
        self.machine = np.array([NO_MACHINE if each is None else each for each in machines], np.int64)
        self._of_origin = defaultdict(list)
        for index in np.flatnonzero(~self.is_absence & ~self.is_anchor).tolist():
            self._of_origin[owners[index].origin].append((index, owners[index].is_first, owners[index].is_last))

    def of_task(self, origin: int, *, first: bool = False, last: bool = False) -> Ints:
        """Those in which it runs: of all its pieces, or of the first or the last alone."""
        own = (index for index, is_first, is_last in self._of_origin[origin] if is_first >= first and is_last >= last)
        return np.fromiter(own, np.int64)

    def of_item(self, item: int) -> Ints:
        return np.arange(*np.searchsorted(self.item, [item, item + 1]))
