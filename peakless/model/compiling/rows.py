"""Collects the instance's resources: rows of whole capacities, and who takes how much of them."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakless.arrays import Floats, Ints
from peakless.model.compiling.takings import parts_from
from peakless.model.uses import ENDLESS, Parts, Uses


class Row(NamedTuple):
    """What a resource of the instance stands for."""

    kind: Literal["machines", "power", "resource", "rule"]
    members: tuple[int, ...] = ()
    """The machines of a pool, or the one resource."""
    unit: float = 1.0
    """The real amount that counts as 1."""


class Rows:
    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.meanings: list[Row] = []
        self._capacities: list[Ints] = []
        self._whole: list[Ints] = []
        self._chores: list[Ints] = []
        self._blocks: list[Ints] = []
        self._parts: list[Floats] = []
        self._next_cell = 0, slots

    def add(self, capacity: ArrayLike, meaning: Row = Row("rule")) -> int:  # noqa: B008
        self.meanings.append(meaning)
        self._capacities.append(np.broadcast_to(np.asarray(capacity, np.int64), self.slots))
        return len(self.meanings) - 1

    def use(self, row: int, shapes: ArrayLike, amounts: ArrayLike = 1) -> None:
        """For as long as they last."""
        self._whole.append(_columns(shapes, row, amounts).astype(np.int64))

    def use_in_part(self, row: int, shapes: ArrayLike, *extent_and_amount: ArrayLike) -> None:
        """Takes `begin`, `end`, `low`, `high` and `amount`, as in `Parts`."""
        self._parts.append(_columns(shapes, row, *extent_and_amount).astype(float))

    def exclude(self, shapes: Ints, *, is_taken: bool = False) -> None:
        """At most one of the shapes is chosen; none, if `is_taken`. Many such rules share a row, a slot each."""
        row, cell = self._next_cell
        if cell == self.slots:
            row, cell = self.add(1), 0
        self.use_in_part(row, shapes, -ENDLESS, ENDLESS, cell, cell + 1, 1 + is_taken)
        self._next_cell = row, cell + 1

    def use_in_chores(self, row: int, chores: ArrayLike, amounts: ArrayLike) -> None:
        self._chores.append(_columns(chores, row, amounts).astype(np.int64))

    def use_in_changeovers(self, row: int, shapes: ArrayLike) -> None:
        """1, in whichever comes before the shape."""
        self._blocks.append(_columns(shapes, row, 1).astype(np.int64))

    def capacity(self) -> Ints:
        return np.array(self._capacities, np.int64).reshape(-1, self.slots)

    def uses(self, shapes: int) -> Uses:
        return uses_from(self._whole, shapes)

    def parts(self, shapes: int) -> Parts:
        return parts_from(self._parts, shapes)

    def chore_uses(self, chores: int) -> Uses:
        return uses_from(self._chores, chores)

    def changeover_uses(self, shapes: int) -> Uses:
        return uses_from(self._blocks, shapes)


def _columns(*columns: ArrayLike) -> Floats:
    return np.column_stack(np.broadcast_arrays(*columns))


def uses_from(tables: Sequence[Ints], owners: int) -> Uses:
    """Each table has the columns of `Uses`, with the owner first."""
    table = np.concatenate([np.zeros((0, 3), np.int64), *tables])
    table = table[np.argsort(table[:, 0], kind="stable")]
    return Uses(np.searchsorted(table[:, 0], np.arange(owners + 1)), table[:, 1].copy(), table[:, 2].copy())
