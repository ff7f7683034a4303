"""The lines' part of the direct model.

Switches are the unit commitment of Rajan and Takriti, Minimum Up/Down Polytopes of the Unit Commitment Problem with
Start-Up Costs, 2005. For changeovers a token passes from each task to the next, and carries the family.
"""

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.model.instance import Instance, Placements
from peakless.model.lines import NO_CHORE, START_UP
from peakless.relaxation.entries import Stretches, of_draws, of_uses
from peakless.relaxation.program import ProgramBuilder, runs


class LineColumns:
    """It adds columns, and the rows that are theirs alone. What they take of resources and meters it only lists."""

    def __init__(self, instance: Instance, placements: Placements, builder: ProgramBuilder) -> None:
        self._instance, self._builder, self._slots = instance, builder, instance.capacity.shape[1]
        self.uses: list[Stretches] = []
        self.draws: list[Stretches] = []
        switches, chores, slots = instance.lines.switches, instance.lines.chores, self._slots
        idle = switches.chores[:, :1].ravel()
        self.on = builder.columns(chores.rate[idle] @ chores.slope, 1, integer=True).reshape(-1, slots)
        """By line and slot. Each relieves its line's row by 1, which the caller must take from that row's capacity."""
        self._events = np.array([self._add_switches(line) for line in range(len(idle))], np.int64).reshape(
            -1, 2, slots + 1
        )
        for line in range(len(instance.lines.changeovers.families)):
            self._add_changeovers(line, placements)

    def kept(self, on: Flags, stays: Flags) -> tuple[Ints, Floats]:
        """The columns that are known if the paths are `on` in the slots that `stays` marks; and their values."""
        switches, on = self._instance.lines.switches, on.reshape(self.on.shape)
        states = np.column_stack([switches.on_at_start, on, on[:, -1] & ~switches.off_at_end]).astype(float)
        changes, is_known = np.diff(states), np.append(True, stays) & np.append(stays, True)
        events = np.stack([changes > 0, changes < 0], axis=1)
        columns = np.append(self.on[:, stays], self._events[:, :, is_known])
        return columns, np.append(on[:, stays], events[:, :, is_known]).astype(float)

    def _list(self, columns: Ints, chore: Ints, first: Ints, length: Ints | int) -> None:
        chores = self._instance.lines.chores
        uses, draws = (
            of_uses(chores.uses, chore, first, length, self._slots),
            of_draws(chores.draw, chore, first, length, self._slots),
        )
        self.uses.append(uses._replace(column=columns[uses.column]))
        self.draws.append(draws._replace(column=columns[draws.column]))

    def _add_switches(self, line: int) -> Ints:
        """Returns the columns of the start-ups and of the shut-downs."""
        switches, builder, slots, on = self._instance.lines.switches, self._builder, self._slots, self.on[line]
        slot, cells = np.arange(slots), switches.row[line] * slots + np.arange(slots)
        self._list(on, np.full(slots, switches.chores[line, 0]), slot, 1)
        self.uses.append(Stretches(cells, cells + 1, on, np.full(slots, -1.0)))
        starts, stops = (self._switch_columns(line, kind) for kind in (1, 2))
        ends_off, is_on = bool(switches.off_at_end[line]), np.arange(slots + 1) == 0
        is_on &= switches.on_at_start[line]
        changes = builder.rows(is_on[: slots + ends_off], is_on[: slots + ends_off])
        builder.put(changes[:slots], on, 1)
        builder.put(changes[1:], on[: len(changes) - 1], -1)
        builder.put(changes, starts[: len(changes)], -1)
        builder.put(changes, stops[: len(changes)], 1)
        for events, least, sign in ((starts, switches.least_on[line], -1), (stops, switches.least_off[line], 1)):
            rows = builder.rows(-np.inf, np.full(slots + (ends_off and sign < 0), sign > 0))
            builder.put(rows[:slots], on, sign)
            first = np.maximum(np.arange(len(rows)) - least + 1, 0)
            event, owner = runs(first, np.arange(len(rows)) + 1 - first)
            builder.put(rows[owner], events[event], 1)
        return np.array([starts, stops])

    def _switch_columns(self, line: int, kind: int) -> Ints:
        """By the boundary at which the run begins or ends."""
        lines, slots = self._instance.lines, self._slots
        chore, boundary = lines.switches.chores[line, kind], np.arange(slots + 1)
        length = lines.chores.slots[chore]
        first = boundary - length * (kind == START_UP)
        fits = (first >= 0) & (first + length <= slots)
        fits[-1] &= kind != START_UP and lines.switches.off_at_end[line]
        sums, cost = np.append(0, np.cumsum(lines.chores.rate[chore] @ lines.chores.slope)), np.zeros(slots + 1)
        cost[fits] = lines.chores.fee[chore] + sums[first[fits] + length] - sums[first[fits]]
        columns = self._builder.columns(cost, fits, integer=True)
        self._list(columns[fits], np.full(fits.sum(), chore), first[fits], int(length))
        return columns

    def _add_changeovers(self, line: int, placements: Placements) -> None:
        """A column for each placement and each family that the line may be in before it."""
        builder, (chores, _, changeovers) = self._builder, self._instance.lines
        own = np.flatnonzero(changeovers.line[placements.mode] == line)
        mode, start, count = placements.mode[own], placements.start[own], changeovers.families[line]
        families = np.union1d([0], changeovers.leaves[mode])
        table = changeovers.chore[changeovers.offset[line] : changeovers.offset[line] + count**2].reshape(count, count)
        last, placed = (each.ravel() for each in np.meshgrid(np.arange(len(families)), np.arange(len(own))))
        chore = table[families[last], changeovers.enters[mode[placed]]]
        length, opened = np.where(chore == NO_CHORE, 0, chores.slots[chore]), changeovers.open_before[line, start]
        last, placed, chore, length = (each[length <= opened[placed]] for each in (last, placed, chore, length))

        position, owner = runs(opened[placed] - length, length)
        slot = changeovers.open_slots[line, position]
        linear = (chores.rate[chore[owner]] * chores.slope.T[slot]).sum(axis=1)
        cost = np.where(chore == NO_CHORE, 0, chores.fee[chore]) + np.bincount(owner, linear, len(chore))
        columns = builder.columns(cost, 1, integer=True)
        self._list(columns[owner], chore[owner], slot, 1)
        blocks = of_uses(changeovers.blocks, mode[placed[owner]], slot, 1, self._slots)
        self.uses.append(blocks._replace(column=columns[owner[blocks.column]]))
        sums = builder.rows(np.zeros(len(own)), 0)
        builder.put(sums, own, -1)
        builder.put(sums[placed], columns, 1)

        # By family and start: the token that comes, less the one that is taken, is the one that waits.
        times = np.unique(start)
        supply = np.zeros((len(families), len(times)))
        supply[0, :1] = -1
        tokens = builder.rows(supply, supply).reshape(supply.shape)
        waiting = builder.columns(np.zeros(supply.shape), 1).reshape(supply.shape)
        builder.put(tokens, waiting, -1)
        builder.put(tokens[:, 1:], waiting[:, :-1], 1)
        builder.put(tokens[last, np.searchsorted(times, start[placed])], columns, -1)
        freed = np.searchsorted(times, start + self._instance.modes.span[mode])
        passes = freed < len(times)
        builder.put(tokens[np.searchsorted(families, changeovers.leaves[mode[passes]]), freed[passes]], own[passes], 1)
