"""Rules between tasks that are no gap, as rows: `hold`, `same_machine`, and the order of loose pieces."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from peakless.arrays import Ints
from peakless.factory.factory import Factory, Precedence
from peakless.model.compiling.fixed import Fixed
from peakless.model.compiling.items import Item
from peakless.model.compiling.rows import Rows
from peakless.model.compiling.shapes import Shape
from peakless.model.uses import ENDLESS


class Links:
    def __init__(self, rows: Rows, factory: Factory, fixed: Fixed, items: Sequence[Item], shapes: Sequence[Shape]):
        self._rows, self._factory, self._fixed, self._items = rows, factory, fixed, items

        def column(values: Sequence[int | None]) -> Ints:
            return np.array([-1 if value is None else value for value in values], np.int64)

        owners = [items[shape.item] for shape in shapes]
        self._origin = column([item.origin for item in owners])
        self._is_anchor = np.array([item.anchor is not None for item in owners], bool)
        pairs = zip(owners, shapes, strict=True)
        self._machine = column([item.anchor.machine if item.anchor else shape.mode.machine for item, shape in pairs])
        self._span = column([factory.grid.slots_for(shape.duration) for shape in shapes])
        self._first, self._last = column([shape.first for shape in shapes]), column([shape.last for shape in shapes])
        self._all, self._firsts, self._lasts = (defaultdict[int, list[int]](list) for _ in range(3))
        for index, item in enumerate(owners):
            for own, belongs in ((self._all, True), (self._firsts, item.is_first), (self._lasts, item.is_last)):
                own[item.origin] += [index] * (belongs and item.anchor is None)

    def add(self) -> None:
        for origin in {item.origin for item in self._items if item.is_loose}:
            self._order_pieces(origin)
        self._share_machines()
        for arc in (arc for arc in self._factory.precedences if arc.hold):
            run = self._fixed.runs.get(arc.before)
            for machine in {run.mode.machine} if run else set(self._machine[self._lasts[arc.before]].tolist()):
                if machine is not None and machine >= 0:
                    self._hold(arc, machine)

    def _order_pieces(self, origin: int) -> None:
        """A first piece fills a row until it ends, and the others need some from their starts on. Likewise a last."""
        rows, own = self._rows, np.array(self._all[origin])
        count, first, last = len(own) - 1, self._firsts[origin], self._lasts[origin]
        if self._machine[own[0]] < 0:
            rows.use(rows.add(1), own)
        for until_end, from_start in ((first, np.setdiff1d(own, first)), (np.setdiff1d(own, last), last)):
            if len(until_end) and len(from_start):
                row, span = rows.add(count), self._span[until_end]
                rows.use_in_part(row, until_end, -ENDLESS, span, 0, rows.slots, count // len(until_end))
                rows.use_in_part(row, from_start, 0, ENDLESS, 0, rows.slots, count // len(from_start))

    def _share_machines(self) -> None:
        """A slot of a row for each machine: `before` fills it by taking the machine, and `after` by taking another."""
        rows, cell, row = self._rows, self._rows.slots, 0
        for arc in (arc for arc in self._factory.precedences if arc.same_machine):
            before, after = (np.array(self._firsts[task], np.int64) for task in arc[:2])
            for machine in np.unique(self._machine[before]):
                if len(elsewhere := after[self._machine[after] != machine]):
                    row, cell = (row, cell) if cell < rows.slots else (rows.add(1), 0)
                    fillers = np.concatenate([before[self._machine[before] == machine], elsewhere])
                    rows.use_in_part(row, fillers, -ENDLESS, ENDLESS, cell, cell + 1, 1)
                    cell += 1

    def _hold(self, arc: Precedence, machine: int) -> None:
        """A slot has room for two of these: `before` has ended, `after` has not begun, another has the machine."""
        rows, grid, runs = self._rows, self._factory.grid, self._fixed.runs
        before, after = (np.array(own, np.int64) for own in (self._lasts[arc.before], self._firsts[arc.after]))
        before = before[self._machine[before] == machine]
        begin = runs[arc.before].end if arc.before in runs else (self._first + self._span)[before].min() * grid.slot
        end = runs[arc.after].start if arc.after in runs else self._last[after].max() * grid.slot
        low, high, _ = (slots := grid.touched(begin, end)).indices(grid.slots)
        if low == high:
            return
        others = (each for each in self._fixed.stints[machine] if each.run is not runs.get(arc.after))
        capacity = 2 - grid.touched_by((max(start, begin), min(stop, end)) for start, stop, _ in others)
        capacity[slots] -= (arc.before in runs) + (arc.after in runs)
        row = rows.add(capacity)
        rows.use_in_part(row, before, self._span[before], ENDLESS, low, high, 1)
        rows.use_in_part(row, after, -ENDLESS, 0, low, high, 1)
        rivals = (self._machine == machine) & (self._origin != arc.after) & (self._last + self._span > low)
        rivals &= self._is_anchor | (self._origin != arc.before)
        rows.use(row, np.flatnonzero(rivals & ~self._is_anchor & (self._first < high)))
        rows.use_in_changeovers(row, np.flatnonzero(rivals))
