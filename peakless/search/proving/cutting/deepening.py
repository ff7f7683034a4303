"""Searches below a rising ceiling. Each search that ends proves its ceiling, and a low one is quick."""

import math
from functools import partial

import numpy as np

from peakless.model.instance import is_linear
from peakless.relaxation.core import entries_per_placement, select_core
from peakless.relaxation.direct import DirectModel
from peakless.search.budget import Budget, Pace
from peakless.search.lanes import Lane
from peakless.search.proving.cutting.below import SearchBelow, Workspace
from peakless.search.proving.cutting.rows import dense_rows
from peakless.search.shared import Search

_MOST_PLACEMENTS, _MOST_ENTRIES = 5_000, 500_000
_FIRST_STEP_SHARE = 1 / 64
# Each search should take about this many times the nodes of the one before.
_GROWTH = 5
_FEW_NODES, _NODES_WORTH_A_START = 8, 300
_MOST_SPOILT = 3
# With more placements than this for each task, ties abound, and a general solver does better.
_FEW_PLACEMENTS = 8


class Deepening:
    def __init__(self, search: Search) -> None:
        self._search, self._workspace = search, Workspace(search.instance)
        self.can_go_on = is_linear(search.instance)
        self._has_few_placements = False
        self._below: SearchBelow | None = None
        self._outside, self._step, self._nodes, self._spoilt = math.inf, 0.0, _FEW_NODES, 0

    @property
    def is_promising(self) -> bool:
        return self.can_go_on and self._has_few_placements

    def search(self, budget: Budget) -> Lane:
        """Takes up where the last turn left off. There must be a plan."""
        incumbent, pace = self._search.incumbent, Pace()
        while self.can_go_on and budget.lasts():
            self._below = below = self._below or self._begin()
            if below is None:
                self.can_go_on = False
                return
            below.ceiling = min(below.ceiling, incumbent.ceiling)
            # A search that ends early misleads the pace, so a call may only double the nodes so far.
            pace.run(partial(below.advance, incumbent), below.nodes + _FEW_NODES)
            incumbent.prove(min(below.bound, self._outside))
            if below.has_ended:
                self._end(below)
            yield

    def _begin(self) -> SearchBelow | None:
        instance, incumbent, prices = self._search.instance, self._search.incumbent, self._search.prices
        assert prices is not None
        room = incumbent.ceiling - incumbent.bound
        self._step = max(self._step or _FIRST_STEP_SHARE * room, incumbent.unit or 0)
        ceiling = incumbent.ceiling if room < 1.4 * self._step else incumbent.bound + self._step
        most = min(_MOST_PLACEMENTS, math.ceil(_MOST_ENTRIES / entries_per_placement(instance)))
        core = select_core(instance, prices, most, ceiling, None)
        if core.outside < ceiling or ceiling <= prices.bound:
            return None
        model = DirectModel(instance, core.placements)
        if (rows := dense_rows(model)) is None:
            return None
        self._outside = core.outside
        if self._nodes == _FEW_NODES:
            self._has_few_placements = len(core.placements.mode) <= _FEW_PLACEMENTS * len(np.unique(instance.twin))
        return SearchBelow(model, rows, ceiling, ceiling - prices.bound, self._workspace)

    def _end(self, below: SearchBelow) -> None:
        incumbent = self._search.incumbent
        if below.ceiling >= incumbent.objective:
            incumbent.conclude()
        # A node that rounding spoilt keeps the bound down. The next search branches otherwise, and may miss it.
        is_spoilt = below.bound < below.ceiling - 0.5 * self._step
        self._spoilt += is_spoilt
        self.can_go_on = self._spoilt < _MOST_SPOILT if is_spoilt else below.ceiling < incumbent.ceiling
        # The nodes grow about exponentially with the ceiling.
        nodes = max(below.nodes, _FEW_NODES)
        wanted, seen = max(_GROWTH, _NODES_WORTH_A_START / nodes), max(1.1, nodes / self._nodes)
        self._step *= min(1.5, max(0.3, math.log(wanted, seen)))
        self._below, self._nodes = None, nodes
