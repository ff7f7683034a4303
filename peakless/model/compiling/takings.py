"""What shapes and chores take of power and of each resource, in real amounts."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Factory
from peakless.model.compiling.fixed import POWER, idle_power
from peakless.model.compiling.shapes import Opening, Shape
from peakless.model.uses import NO_PARTS, Parts

_Level = tuple[int, int, float, float]
"""From one slot of work up to another: the peak, which limits count, and the mean, which is billed."""


@dataclass
class Takings:
    whole: list[tuple[int, float]] = field(default_factory=list)
    """A shape, and its amount."""
    parts: list[tuple[int, int, int, int, int, float, float]] = field(default_factory=list)
    """A shape; `begin`, `end`, `low` and `high` as in `Parts`; the peak and the mean."""
    chores: list[tuple[int, float, float]] = field(default_factory=list)
    """A chore, its peak and its mean."""
    most_by_chores: float = 0.0
    """Of all machines at once."""

    def tables(self) -> tuple[Floats, Floats, Floats]:
        return _table(self.whole, 2), _table(self.parts, 7), _table(self.chores, 3)


def _table(rows: Sequence[Sequence[float]], width: int) -> Floats:
    return np.array(rows, float).reshape(-1, width)


def takings_of(factory: Factory, shapes: Sequence[Shape]) -> dict[int, Takings]:
    """By resource. Power is what a shape draws above its machine's idle power."""
    takings: dict[int, Takings] = defaultdict(Takings)
    slot, always = factory.grid.slot, (Opening(0, factory.grid.slots, 0),)
    for index, shape in enumerate(shapes):
        mode, idle = shape.mode, idle_power(factory, shape.mode)
        for resource, amount in ((POWER, mode.power - idle), *mode.uses) if mode.duration else ():
            phases = [(duration, power - idle) for duration, power in mode.phases] if resource == POWER else None
            if amount and (phases or shape.openings):
                levels = list(_in_slots(phases or [(mode.duration, amount)], slot))
                takings[resource].parts += [
                    (index, begin + paused, end + paused, low, high, peak, mean)
                    for low, high, paused in shape.openings or always
                    for begin, end, peak, mean in levels
                    if peak and shape.first + begin + paused < high and shape.last + end + paused > low
                ]
            elif amount:
                takings[resource].whole.append((index, amount))
    return takings


def _in_slots(phases: Iterable[tuple[int, float]], slot: int) -> Iterator[_Level]:
    now, peak, energy = 0, 0.0, 0.0
    for duration, amount in phases:
        end = now + duration
        if now % slot:
            stop = min(end, now - now % slot + slot)
            now, peak, energy = stop, max(peak, amount), energy + amount * (stop - now)
            if now % slot == 0:
                yield now // slot - 1, now // slot, peak, energy / slot
        if now < end:
            if now // slot < end // slot:
                yield now // slot, end // slot, amount, amount
            now, peak, energy = end, amount, amount * (end % slot)
    if now % slot:
        yield now // slot, now // slot + 1, peak, energy / slot


def parts_from(tables: Sequence[Floats], shapes: int) -> Parts:
    """Each table has the columns of `Parts`, with the shape first."""
    table = np.concatenate([np.zeros((0, 7)), *tables])
    table = table[table[:, 6] > 0]
    if len(table) == 0:
        return NO_PARTS
    table = table[np.argsort(table[:, 0], kind="stable")]
    shape, row, begin, end, low, high = table[:, :6].T.astype(np.int64, order="C")
    return Parts(np.searchsorted(shape, np.arange(shapes + 1)), row, begin, end, low, high, table[:, 6].copy())
