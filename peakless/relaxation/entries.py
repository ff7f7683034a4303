"""What placements and chores put into the direct model's rows, which are numbered by resource or meter, and slot."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.model.instance import Instance, Placements
from peakless.model.uses import Parts, Uses
from peakless.relaxation.program import Entries, runs


class Stretches(NamedTuple):
    """Entries that are the same from one row up to another."""

    first: Ints
    end: Ints
    column: Ints
    value: Floats

    def where(self, kept: Flags) -> "Stretches":
        return Stretches(self.first[kept], self.end[kept], self.column[kept], self.value[kept])

    def spelt_out(self) -> Entries:
        row, owner = runs(self.first, self.end - self.first)
        return Entries(row, self.column[owner], self.value[owner])


def joined(*stretches: Stretches) -> Stretches:
    return Stretches(*map(np.concatenate, zip(*stretches, strict=True)))


def of_uses(uses: Uses, owner: Ints, first: Ints, length: Ints | int, slots: int) -> Stretches:
    """Columns are positions in `owner`, which holds modes or chores."""
    use, column = runs(uses.of_mode[owner], uses.of_mode[owner + 1] - uses.of_mode[owner])
    row = uses.resource[use] * slots + first[column]
    return Stretches(row, row + np.broadcast_to(length, len(owner))[column], column, uses.amount[use].astype(float))


def of_draws(draw: Floats, owner: Ints, first: Ints, length: Ints | int, slots: int) -> Stretches:
    column, meter = np.nonzero(draw[owner])
    row = meter * slots + first[column]
    return Stretches(row, row + np.broadcast_to(length, len(owner))[column], column, draw[owner[column], meter])


def _of_parts(parts: Parts, placements: Placements, slots: int) -> Stretches:
    mode = placements.mode if len(parts.row) else placements.mode[:0]
    part, column = runs(parts.of_mode[mode], parts.of_mode[mode + 1] - parts.of_mode[mode])
    first, end = (
        parts.row[part] * slots + np.clip(placements.start[column] + edge[part], parts.low[part], parts.high[part])
        for edge in (parts.begin, parts.end)
    )
    return Stretches(first, end, column, parts.amount[part]).where(first < end)


def of_capacities(instance: Instance, placements: Placements) -> Stretches:
    slots, (mode, start) = instance.capacity.shape[1], placements
    whole = of_uses(instance.uses, mode, start, instance.modes.span[mode], slots)
    return joined(whole, _of_parts(instance.parts, placements, slots))


def of_meters(instance: Instance, placements: Placements) -> Entries:
    modes, slots, (mode, start) = instance.modes, instance.capacity.shape[1], placements
    whole = of_draws(instance.meters.draw, mode, start, modes.span[mode], slots)
    tails = whole._replace(first=whole.end - 1, value=whole.value * modes.tail[mode[whole.column]])
    return joined(whole._replace(end=whole.end - 1), tails, _of_parts(instance.draws, placements, slots)).spelt_out()
