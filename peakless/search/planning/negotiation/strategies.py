"""Negotiation as strategies: of all tasks afresh, and of a few at a time in the best plan so far."""

import math
from itertools import count

import numpy as np

from peakless.model.instance import Plan
from peakless.search.budget import Budget
from peakless.search.planning.ejection.strategy import is_packing
from peakless.search.planning.negotiation.bargaining import Bargaining, Deal
from peakless.search.portfolio.strategy import Search, Strategy

_FIRST_SEED, _FRESH_SHARE = 100, 0.7
_MOST_THREADS, _WITH_LINKS = 4, 0.4
_MANY_UNLINKED, _BESIDE_EJECTION = 250, 0.02


class _Negotiating(Strategy):
    def __init__(self, search: Search, first_seed: int) -> None:
        # Its edge is in moving linked tasks together. Among many that have no links, annealing does better.
        self.at_ease_up_to = math.inf if len(search.instance.arcs.before) else _MANY_UNLINKED
        super().__init__(search)
        if is_packing(search.instance):
            self.promise = _BESIDE_EJECTION
        self._seeds = count(first_seed, 2)


class Negotiation(_Negotiating):
    """As many fresh negotiations as fit in most of the turn. The best of them is renegotiated for the rest, if it
    is near the best plan so far.
    """

    name, seconds_per_task, growth, stretch = "negotiation", 2e-3, 2.0, 5.0

    def __init__(self, search: Search) -> None:
        super().__init__(search, first_seed=_FIRST_SEED)
        # No other strategy leaves the order of the best plan, and one try in many may be the one that pays.
        if len(search.instance.arcs.before):
            self.least_share = _WITH_LINKS

    def threads_wanted(self) -> int:
        return 0 if self.search.prices is None else _MOST_THREADS

    def run(self, turn: Budget) -> None:
        seed, fresh = next(self._seeds), turn.share(_FRESH_SHARE)
        bargaining = Bargaining(self.search, seed)
        best, took = None, 0.0
        while (left := fresh.left()) > 0.5 * took:
            deal = bargaining.afresh(turn, left, is_first=seed == _FIRST_SEED and not took)
            best, took = self._better(best, deal), left - fresh.left()
        while best is not None and turn.lasts() and bargaining.can_catch_up(best):
            best = self._better(best, bargaining.in_part(best.plan, turn))

    def _better(self, best: Deal | None, deal: Deal | None) -> Deal | None:
        if deal is None or (best is not None and best.cost <= deal.cost):
            return best
        self.incumbent.offer(deal.plan)
        return deal


class Renegotiation(_Negotiating):
    name, least_seconds, seconds_per_task = "renegotiation", 0.2, 2e-3

    def __init__(self, search: Search) -> None:
        super().__init__(search, first_seed=_FIRST_SEED + 1)

    def threads_wanted(self) -> int:
        return 0 if self.search.prices is None or self.incumbent.plan is None else _MOST_THREADS

    def run(self, turn: Budget) -> None:
        bargaining, seconds = Bargaining(self.search, next(self._seeds)), turn.left()
        best = current = self._best()
        while (left := turn.left()) > 0:
            if (deal := bargaining.in_part(current.plan, turn)) is not None:
                if self._best().plan is not best.plan:
                    self.incumbent.offer(_merged(current.plan, deal.plan, self._best().plan))
                self.incumbent.offer(deal.plan)
                current = deal if bargaining.is_worth_following(deal, current, left / seconds) else current
            if self._best().plan is not best.plan:
                best = current = self._best()

    def _best(self) -> Deal:
        plan, cost, *_ = self.incumbent.standing()
        assert plan is not None
        return Deal(cost, plan)


def _merged(was: Plan, ours: Plan, theirs: Plan) -> Plan:
    """Both threads' changes. Often they lie apart, and then the plan is valid."""
    moved = (ours.mode != was.mode) | (ours.start != was.start)
    on = np.where(ours.on != was.on, ours.on, theirs.on) if len(ours.on) else ours.on
    return Plan(np.where(moved, ours.mode, theirs.mode), np.where(moved, ours.start, theirs.start), on)
