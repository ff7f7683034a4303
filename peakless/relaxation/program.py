"""A linear or mixed-integer program as plain arrays, for any solver."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakless.arrays import Flags, Floats, Ints


class Entries(NamedTuple):
    row: Ints
    column: Ints
    value: Floats

    def grouped(self, key: Ints, count: int) -> tuple[Ints, "Entries"]:
        """Sorted by `key`, its rows or its columns, with the offset at which each one's entries begin."""
        order = np.argsort(key, kind="stable")
        return np.searchsorted(key[order], np.arange(count + 1)), Entries(*(part[order] for part in self))  # type: ignore[arg-type]

    def summed(self) -> "Entries":
        """With one entry at most for each row and column."""
        width = self.column.max(initial=0) + 1
        cells, cell = np.unique(self.row * width + self.column, return_inverse=True)
        value = np.bincount(cell, self.value, len(cells))
        return Entries(cells[value != 0] // width, cells[value != 0] % width, value[value != 0])


class Program(NamedTuple):
    """Minimise offset + cost @ x, with 0 <= x <= upper and row_lower <= entries @ x <= row_upper."""

    offset: float
    cost: Floats
    upper: Floats
    is_integer: Flags
    row_lower: Floats
    row_upper: Floats
    entries: Entries

    def with_fixed(self, columns: Ints, values: Floats) -> "Program":
        """Those columns stay, empty and at 0. What they stood for moves into the offset and the rows' limits."""
        fixed, upper, (row, column, value) = np.full(len(self.cost), np.nan), self.upper.copy(), self.entries
        fixed[columns], upper[columns] = values, 0
        goes = ~np.isnan(fixed)[column]
        activity = np.bincount(row[goes], value[goes] * fixed[column[goes]], len(self.row_lower))
        offset, entries = (
            self.offset + float(self.cost[columns] @ values),
            Entries(row[~goes], column[~goes], value[~goes]),
        )
        return Program(
            offset, self.cost, upper, self.is_integer, self.row_lower - activity, self.row_upper - activity, entries
        )

    def with_rows(self, kept: Flags) -> "Program":
        row, column, value = self.entries
        used = kept[row]
        entries = Entries((np.cumsum(kept) - 1)[row[used]], column[used], value[used])
        return self._replace(row_lower=self.row_lower[kept], row_upper=self.row_upper[kept], entries=entries)


class ProgramBuilder:
    def __init__(self) -> None:
        self.offset = 0.0
        self._columns: list[tuple[Floats, ...]] = [(np.zeros(0),) * 3]
        self._rows: list[tuple[Floats, ...]] = [(np.zeros(0),) * 2]
        self._entries: list[tuple[Floats, ...]] = [(np.zeros(0),) * 3]
        self._column_count = self._row_count = 0

    def columns(self, cost: ArrayLike, upper: ArrayLike, *, integer: bool = False) -> Ints:
        self._columns.append(block := _alike(cost, upper, integer))
        self._column_count += len(block[0])
        return np.arange(self._column_count - len(block[0]), self._column_count)

    def rows(self, lower: ArrayLike, upper: ArrayLike) -> Ints:
        self._rows.append(block := _alike(lower, upper))
        self._row_count += len(block[0])
        return np.arange(self._row_count - len(block[0]), self._row_count)

    def put(self, row: ArrayLike, column: ArrayLike, value: ArrayLike) -> None:
        self._entries.append(_alike(row, column, value))

    def program(self) -> Program:
        cost, upper, is_integer = map(np.concatenate, zip(*self._columns, strict=True))
        row_lower, row_upper = map(np.concatenate, zip(*self._rows, strict=True))
        row, column, value = map(np.concatenate, zip(*self._entries, strict=True))
        entries = Entries(row.astype(np.int64), column.astype(np.int64), value)
        return Program(self.offset, cost, upper, is_integer > 0, row_lower, row_upper, entries)


def _alike(*parts: ArrayLike) -> tuple[Floats, ...]:
    shape = np.broadcast(*parts).shape
    return tuple(np.full(shape, part, float).ravel() for part in parts)


def runs(first: Ints, length: Ints) -> tuple[Ints, Ints]:
    """All the numbers from each `first` on, `length` of them, and for each the index of its run."""
    owner = np.repeat(np.arange(len(first)), length)
    return np.arange(len(owner)) + (first - (np.cumsum(length) - length))[owner], owner
