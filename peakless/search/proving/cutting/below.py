"""One search of a direct model for the plans at or below a ceiling."""

import math
import time

import numpy as np

from peakless.arrays import Floats
from peakless.model.instance import Instance
from peakless.relaxation.direct import DirectModel
from peakless.search.incumbent import Incumbent
from peakless.search.proving.cutting.rounding import knapsacks_of
from peakless.search.proving.cutting.rows import Rows
from peakless.search.proving.cutting.tableau import MOST_COST_DRIFT, tableau_of
from peakless.search.proving.cutting.tree import (
    DEPTH,
    FOUND,
    NODES,
    abandon,
    explore,
    least_open_bound,
    new_tree,
    tighten_root,
)
from peakless.search.proving.exact import offer_values

_STORE_CELLS = 8_000_000
# What a bound gives away for rounding: a share of the span searched, and one of the costs' summed sizes.
_SPAN_MARGIN, _SIZE_MARGIN = 10 * MOST_COST_DRIFT, 1e-12
_FIRST_GAIN, _FIRST_WEIGHT = 0.05, 0.5
# The root is solved in short calls, so that a turn can end. If it takes longer than this in all, so would the tree.
_CELLS_A_CALL, _ROOT_SECONDS = 50_000_000, 1.0


class Workspace:
    """What one search after another can share."""

    def __init__(self, instance: Instance) -> None:
        self.store = np.empty(_STORE_CELLS)
        self.gains = np.full((len(instance.twin), 2, 2), _FIRST_WEIGHT)
        # Until a branch on it is seen, a task is expected to gain more the more it takes of a resource.
        bulk = _bulk(instance) ** 2 + 1e-9
        self.gains[:, :, 0] *= (_FIRST_GAIN * bulk / bulk.mean())[:, None]


def _bulk(instance: Instance) -> Floats:
    uses, largest = instance.uses, np.ones(len(instance.capacity))
    np.maximum.at(largest, uses.resource, uses.amount)
    task = np.repeat(instance.modes.task, np.diff(uses.of_mode))
    shares = np.bincount(task, uses.amount / largest[uses.resource], len(instance.twin))
    return shares / np.diff(instance.modes.of_task)


class SearchBelow:
    """`rows` are the model's. `span` is about how far its LP lies below `ceiling`."""

    def __init__(self, model: DirectModel, rows: Rows, ceiling: float, span: float, workspace: Workspace) -> None:
        self._model, self.ceiling, program = model, ceiling, model.program
        task, count = model.instance.modes.task[model.placements.mode], len(model.instance.twin)
        # With each task's cheapest placement at 0, the empty plan is a dual feasible start.
        cheapest, copies, cost = np.full(count, np.inf), np.zeros(count), program.cost.copy()
        # Ties in cost would let the simplex method go round in circles. Lower costs keep a bound valid.
        cost[: len(task)] -= _SPAN_MARGIN * span / count * np.random.default_rng(0).random(len(task))
        np.minimum.at(cheapest, task, cost[: len(task)])
        cost[: len(task)] -= cheapest[task]
        copies[task] = model.most(model.placements)
        least = cheapest[copies > 0] * copies[copies > 0]
        size = abs(program.offset) + float(np.abs(least).sum()) + abs(ceiling)
        self._margin = _SPAN_MARGIN * span + _SIZE_MARGIN * size
        self._span = max(span, self._margin, 1e-300)
        self._origin = program.offset + float(least.sum())
        self._tableau = tableau_of(rows, cost / self._span)
        self._tree = new_tree(task, count, workspace.gains, workspace.store, knapsacks_of(rows))
        self._root_seconds: float | None = _ROOT_SECONDS

    def advance(self, incumbent: Incumbent, nodes: int) -> None:
        """Offers the first plan that it finds, and then looks only for cheaper ones."""
        self.ceiling = min(self.ceiling, incumbent.next_cheaper)
        cutoff = (self.ceiling + self._margin - self._origin) / self._span
        if self._root_seconds is not None:
            began, pivots = time.thread_time(), math.ceil(_CELLS_A_CALL / self._tableau.cells.size)
            if not tighten_root(self._tree, self._tableau, cutoff, pivots):
                self._root_seconds -= time.thread_time() - began
                if self._root_seconds < 0:
                    abandon(self._tree)
                return
            self._root_seconds = None
        if explore(self._tree, self._tableau, cutoff, nodes) == FOUND:
            offer_values(self._model, self._tree.values, incumbent)

    @property
    def has_ended(self) -> bool:
        return bool(self._tree.progress[DEPTH] < 0)

    @property
    def nodes(self) -> int:
        return int(self._tree.progress[NODES])

    @property
    def bound(self) -> float:
        """No plan of the model costs less."""
        return min(self.ceiling, self._origin + least_open_bound(self._tree) * self._span - self._margin)
