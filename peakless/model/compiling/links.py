"""Rules between tasks that are no gap, as rows: `hold`, `same_machine`, and the order of loose pieces."""

import numpy as np

from peakless.factory.factory import Factory, Precedence
from peakless.model.compiling.fixed import Fixed
from peakless.model.compiling.rows import Rows
from peakless.model.compiling.table import NO_MACHINE, ShapeTable
from peakless.model.uses import ENDLESS


class Links:
    def __init__(self, rows: Rows, factory: Factory, fixed: Fixed, table: ShapeTable) -> None:
        self._rows, self._factory, self._fixed, self._table = rows, factory, fixed, table

    def add(self) -> None:
        for origin in {item.origin for item in self._table.items if item.is_loose}:
            self._order_pieces(origin)
        for arc in self._factory.precedences:
            if arc.same_machine:
                self._share_machine(arc)
            for machine in self._machines_of(arc.before) - {NO_MACHINE} if arc.hold else ():
                self._hold(arc, machine)

    def _machines_of(self, origin: int) -> set[int]:
        if (run := self._fixed.runs.get(origin)) is not None:
            return {NO_MACHINE if run.mode.machine is None else run.mode.machine}
        return set(self._table.machine[self._table.of_task(origin, last=True)].tolist())

    def _order_pieces(self, origin: int) -> None:
        """A first piece fills a row until it ends, and the others need some from their starts on. Likewise a last."""
        rows, table = self._rows, self._table
        own, first, last = table.of_task(origin), table.of_task(origin, first=True), table.of_task(origin, last=True)
        if table.machine[own[0]] == NO_MACHINE:
            rows.use(rows.add(1), own)
        for until_end, from_start in ((first, np.setdiff1d(own, first)), (np.setdiff1d(own, last), last)):
            if len(until_end) and len(from_start):
                row, count = rows.add(len(own) - 1), len(own) - 1
                rows.use_in_part(
                    row, until_end, -ENDLESS, table.span[until_end], 0, rows.slots, count // len(until_end)
                )
                rows.use_in_part(row, from_start, 0, ENDLESS, 0, rows.slots, count // len(from_start))

    def _share_machine(self, arc: Precedence) -> None:
        table = self._table
        before, after = table.of_task(arc.before, last=True), table.of_task(arc.after, first=True)
        for machine in self._machines_of(arc.before):
            if len(elsewhere := after[(table.machine[after] != machine) | (machine == NO_MACHINE)]):
                is_taken = arc.before in self._fixed.runs
                self._rows.exclude(np.append(before[table.machine[before] == machine], elsewhere), is_taken=is_taken)

    def _hold(self, arc: Precedence, machine: int) -> None:
        """A slot has room for two of these: `before` has ended, `after` has not begun, another has the machine."""
        rows, table, grid, runs = self._rows, self._table, self._factory.grid, self._fixed.runs
        before, after = table.of_task(arc.before, last=True), table.of_task(arc.after, first=True)
        before = before[table.machine[before] == machine]
        begin = runs[arc.before].end if arc.before in runs else (table.first + table.span)[before].min() * grid.slot
        end = runs[arc.after].start if arc.after in runs else table.last[after].max(initial=0) * grid.slot
        low, high, _ = (slots := grid.touched(begin, end)).indices(grid.slots)
        if low == high:
            return
        others = (
            each
            for each in self._fixed.stints[machine]
            if each.run is not runs.get(arc.after) and not each.run.task.is_actual
        )
        capacity = 2 - grid.touched_by((max(start, begin), min(stop, end)) for start, stop, _ in others)
        capacity[slots] -= (arc.before in runs) + (arc.after in runs)
        row = rows.add(capacity)
        rows.use_in_part(row, before, table.span[before], ENDLESS, low, high, 1)
        rows.use_in_part(row, after, -ENDLESS, 0, low, high, 1)
        rivals = (table.machine == machine) & (table.origin != arc.after) & (table.last + table.span > low)
        rivals &= table.is_anchor | (table.origin != arc.before)
        rows.use(row, np.flatnonzero(rivals & ~table.is_anchor & (table.first < high)))
        rows.use_in_changeovers(row, np.flatnonzero(rivals))
