"""A direct model's rows as a dense matrix, without those that the others imply."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats
from peakless.relaxation.direct import DirectModel

_MOST_CELLS = 600_000
_MOST_CELLS_BEFORE_TRIMMING = 5 * _MOST_CELLS


class Rows(NamedTuple):
    """matrix @ x <= limit, or equal to it."""

    matrix: Floats
    limit: Floats
    is_equation: Flags


def dense_rows(model: DirectModel) -> Rows | None:
    """For a linear instance. None if they are too many for a dense tableau."""
    program = model.trimmed()
    shape = len(program.row_upper), len(program.cost)
    if shape[0] * shape[1] > _MOST_CELLS_BEFORE_TRIMMING or shape[1] == 0:
        return None
    row, column, value = program.entries
    matrix = np.bincount(row * shape[1] + column, value, shape[0] * shape[1]).astype(float, copy=False).reshape(shape)
    rows = Rows(matrix, program.row_upper, program.row_lower == program.row_upper)
    rows = _kept(rows, _can_overflow(rows, model))
    rows = _kept(rows, ~_follows_from_neighbour(rows))
    return rows if rows.matrix.size <= _MOST_CELLS else None


def _kept(rows: Rows, is_needed: Flags) -> Rows:
    kept = is_needed | rows.is_equation
    return Rows(rows.matrix[kept], rows.limit[kept], rows.is_equation[kept])


def _can_overflow(rows: Rows, model: DirectModel) -> Flags:
    """Even if each task takes the most that any of its placements does."""
    task = model.instance.modes.task[model.placements.mode]
    firsts = np.flatnonzero(np.diff(task, prepend=-1))
    most: Floats = np.maximum.reduceat(rows.matrix[:, : len(task)], firsts, axis=1)
    taken: Floats = (most * model.most(model.placements)[firsts]).sum(axis=1)
    return taken > rows.limit


def _follows_from_neighbour(rows: Rows) -> Flags:
    """As a slot's row does when all who run in it run in the next too. Of equal rows, the last stays."""
    matrix, limit = rows.matrix, rows.limit
    from_next = (matrix[:-1] <= matrix[1:]).all(axis=1) & (limit[:-1] >= limit[1:])
    from_previous = (matrix[1:] <= matrix[:-1]).all(axis=1) & (limit[1:] >= limit[:-1])
    follows = np.zeros(len(limit), bool)
    follows[:-1] = from_next
    follows[1:] |= from_previous & ~from_next
    return follows
