"""Searches below a rising ceiling. Each search that ends proves its ceiling, and a low one is quick."""

import math
from functools import cached_property, partial

from peakless.model.instance import is_linear, is_plain
from peakless.relaxation.core import entries_per_placement, select_core
from peakless.relaxation.direct import DirectModel
from peakless.search.budget import Budget, Pace
from peakless.search.portfolio.strategy import Search, Strategy
from peakless.search.proving.cutting.below import SearchBelow, Workspace
from peakless.search.proving.cutting.rows import dense_rows

_MOST_PLACEMENTS, _MOST_ENTRIES = 5_000, 500_000
# Of the gap. Cuts may end search after search at the root, which says nothing of how hard the next is.
_FIRST_STEP_SHARE, _BLIND_STEP_SHARE = 1 / 64, 1 / 4
# Each search should take about this many times the nodes of the one before.
_GROWTH = 5
_FEW_NODES, _NODES_WORTH_A_START = 8, 300
_MOST_SPOILT = 3


class Deepening(Strategy):
    name, seconds_per_task, least_share = "branch_and_cut", 3e-4, 0.35

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        self._can_go_on = is_linear(search.instance) and is_plain(search.instance)
        self._below: SearchBelow | None = None
        self._outside, self._step, self._nodes, self._spoilt = math.inf, 0.0, _FEW_NODES, 0

    @cached_property
    def _workspace(self) -> Workspace:
        return Workspace(self.instance)

    def threads_wanted(self) -> int:
        return self._can_go_on and self.search.prices_are_settled and self.incumbent.plan is not None

    def run(self, turn: Budget) -> None:
        """Takes up where the last turn left off."""
        incumbent, pace = self.incumbent, Pace()
        while self._can_go_on and turn.lasts():
            self._below = below = self._below or self._begin()
            if below is None:
                self._can_go_on = False
                return
            below.ceiling = min(below.ceiling, incumbent.ceiling)
            # A search that ends early misleads the pace, so a call may only double the nodes so far.
            pace.run(partial(below.advance, incumbent), below.nodes + _FEW_NODES)
            incumbent.prove(min(below.bound, self._outside))
            if below.has_ended:
                self._end(below)

    def _begin(self) -> SearchBelow | None:
        instance, incumbent, prices = self.instance, self.incumbent, self.search.prices
        assert prices is not None
        room = incumbent.ceiling - incumbent.bound
        step = self._step or _FIRST_STEP_SHARE * room
        if self._nodes <= _FEW_NODES:
            step = min(step, _BLIND_STEP_SHARE * (incumbent.objective - incumbent.bound))
        self._step = max(step, incumbent.unit or 0)
        ceiling = incumbent.ceiling if room < 1.4 * self._step else incumbent.bound + self._step
        most = min(_MOST_PLACEMENTS, math.ceil(_MOST_ENTRIES / entries_per_placement(instance)))
        core = select_core(instance, prices, most, ceiling, None)
        if core.outside < ceiling or ceiling <= prices.bound:
            return None
        model = DirectModel(instance, core.placements)
        if (rows := dense_rows(model)) is None:
            return None
        self._outside = core.outside
        return SearchBelow(model, rows, ceiling, ceiling - prices.bound + self.search.lift, self._workspace)

    def _end(self, below: SearchBelow) -> None:
        incumbent = self.incumbent
        if below.ceiling >= incumbent.objective:
            incumbent.conclude()
        # A node that rounding spoilt keeps the bound down. The next search branches otherwise, and may miss it.
        is_spoilt = below.bound < below.ceiling - 0.5 * self._step
        self._spoilt += is_spoilt
        self._can_go_on = self._spoilt < _MOST_SPOILT if is_spoilt else below.ceiling < incumbent.ceiling
        # The nodes grow about exponentially with the ceiling.
        nodes = max(below.nodes, _FEW_NODES)
        wanted, seen = max(_GROWTH, _NODES_WORTH_A_START / nodes), max(1.1, nodes / self._nodes)
        self._step *= min(1.5, max(0.3, math.log(wanted, seen)))
        self._below, self._nodes = None, nodes
