"""Machines that are switched or change over, as lines and their chores."""

from collections.abc import Mapping, Sequence

import numpy as np

from peakless.factory.factory import Chore, Factory
from peakless.factory.timeline import changeover_between, family_at_start
from peakless.model.compiling.fixed import POWER, Fixed
from peakless.model.compiling.items import Item
from peakless.model.compiling.machines import shapes_by_machine
from peakless.model.compiling.rows import Rows
from peakless.model.compiling.shapes import Shape, is_on_at_start
from peakless.model.compiling.takings import Takings
from peakless.model.lines import NO_CHORE, NO_LINE, NO_LINES, Changeovers, Switches
from peakless.model.uses import NO_USES


def switched_machines(factory: Factory) -> list[int]:
    """By switched line."""
    return [index for index, machine in enumerate(factory.machines) if machine.switching is not None]


class LineBuilder:
    """It adds what the chores take to `takings`, by resource."""

    def __init__(
        self,
        rows: Rows,
        factory: Factory,
        fixed: Fixed,
        items: Sequence[Item],
        shapes: Sequence[Shape],
        takings: Mapping[int, Takings],
    ) -> None:
        self._rows, self._factory, self._fixed, self._shapes, self._takings = rows, factory, fixed, shapes, takings
        self._row_of = {row.members[0]: index for index, row in enumerate(rows.meanings) if row.kind == "machines"}
        self._on_row_of: dict[int, int] = {}
        self._working = {
            machine: [index for index in own if shapes[index].duration]
            for machine, own in shapes_by_machine(shapes).items()
        }
        self._items, self._members = items, {machine: list(own) for machine, own in self._working.items()}
        for index, shape in enumerate(shapes):
            if (anchor := items[shape.item].anchor) is not None:
                self._members.setdefault(anchor.machine, []).append(index)
        self.chores: dict[Chore, int] = {}
        """Each with its number. A changeover's power is what it draws above idling."""

    def switches(self) -> Switches:
        grid, table, line_of_shape = self._factory.grid, [], np.full(len(self._shapes), NO_LINE)
        for line, index in enumerate(switched_machines(self._factory)):
            machine = self._factory.machines[index]
            assert machine.switching is not None
            start_up, shut_down, min_on, min_off, _, off_at_end = machine.switching
            chores = self._numbered([Chore(grid.slot, machine.idle_power), start_up, shut_down])
            least_off = sum(map(grid.slots_for, (shut_down.duration, min_off, start_up.duration)))
            times = max(1, grid.slots_for(min_on)), max(1, least_off)
            self._on_row_of[index], is_on = self._on_row(index), is_on_at_start(self._factory, self._fixed, index)
            table.append((self._on_row_of[index], *times, is_on, off_at_end, *chores))
            line_of_shape[self._members.get(index, [])] = line
        if not table:
            return NO_LINES.switches
        columns = np.array(table, np.int64).T.copy()
        row, least_on, least_off_, is_on_, ends_off = columns[:5]
        return Switches(row, columns[5:].T.copy(), least_on, least_off_, is_on_ > 0, ends_off > 0, line_of_shape)

    def _on_row(self, machine: int) -> int:
        """A task that pauses keeps the machine's own row while the machine may be off, so that needs another."""
        rows, shapes, own = self._rows, self._shapes, self._working.get(machine, [])
        runs = [stint.run for stint in self._fixed.stints[machine]]
        if not any(shapes[index].openings for index in own) and all(len(run.work) == 1 for run in runs):
            return self._row_of[machine]
        row = rows.add(1 - self._factory.grid.touched_by(stretch for run in runs for stretch in run.work))
        rows.use(row, [index for index in own if not shapes[index].openings])
        for index in own:
            for low, high, _ in shapes[index].openings:
                rows.use_in_part(row, [index], 0, self._factory.grid.slots_for(shapes[index].duration), low, high, 1)
        return row

    def changeovers(self) -> Changeovers:
        """Call it after `switches`. Its `blocks` are left to be filled in."""
        factory, shapes, slots = self._factory, self._shapes, self._rows.slots
        (line_of, kin, enters, leaves), kinds = np.full((4, len(shapes)), NO_LINE), dict[str, int]()
        counts, table, is_open = list[int](), list[int](), []
        for index, own in self._members.items():
            if not (machine := factory.machines[index]).changeovers:
                continue
            families = {family_at_start(machine, self._fixed.stints[index]): 0}
            for each in own:
                item = self._items[shapes[each].item]
                kin[each] = kinds.setdefault(item.task.family, len(kinds))
                enters[each] = families.setdefault(item.task.family, len(families))
                leaves[each] = families.setdefault(item.anchor.leaves, len(families)) if item.anchor else enters[each]
            chores = [changeover_between(machine, last, then) for last in families for then in families]
            used = [chore for chore in dict.fromkeys(chores) if chore is not None and (chore.duration or chore.cost)]
            if not used:
                continue
            net = [chore._replace(power=chore.power - machine.idle_power) for chore in used]
            numbers: dict[Chore | None, int] = dict(zip(used, self._numbered(net), strict=True))
            line_of[own] = len(counts)
            counts.append(len(families))
            table += [numbers.get(chore, NO_CHORE) for chore in chores]
            is_open.append(~machine.closed)
            for row in {self._row_of[index], self._on_row_of.get(index, self._row_of[index])}:
                self._rows.use_in_changeovers(row, own)
        if not counts:
            return NO_LINES.changeovers
        sizes, opening = np.array(counts), np.array(is_open).reshape(-1, slots)
        open_before = np.pad(np.cumsum(opening.astype(np.int64), axis=1), ((0, 0), (1, 0)))
        open_slots, offsets = np.argsort(~opening, axis=1, kind="stable"), np.cumsum(sizes**2) - sizes**2
        return Changeovers(
            sizes, offsets, np.array(table), open_before, open_slots, line_of, kin, enters, leaves, NO_USES
        )

    def _numbered(self, chores: Sequence[Chore]) -> list[int]:
        """For chores of one machine, which never run at once."""
        grid, most = self._factory.grid, dict[int, float]()
        for chore in chores:
            is_new, number = chore not in self.chores, self.chores.setdefault(chore, len(self.chores))
            for resource, amount in ((POWER, chore.power), *chore.uses) if chore.duration else ():
                most[resource] = max(most.get(resource, 0.0), amount)
                if is_new and amount:
                    share = chore.duration / (grid.slots_for(chore.duration) * grid.slot)
                    self._takings[resource].chores.append((number, amount, amount * share))
        for resource, amount in most.items():
            self._takings[resource].most_by_chores += amount
        return [self.chores[chore] for chore in chores]
