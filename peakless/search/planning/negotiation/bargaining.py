"""Whole negotiations, of all tasks or of a part, with their manner and their polish."""

import math
from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags
from peakless.model.instance import ALLOWED_BELOW, Plan, is_plain
from peakless.relaxation.forest import tree_of_task
from peakless.search.budget import Budget
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.local.cooling import POLISH, Cooling, anneal
from peakless.search.planning.negotiation.negotiator import Manner, Negotiator
from peakless.search.planning.rework.annealing import polished
from peakless.search.planning.rework.reworker import Reworker
from peakless.search.portfolio.strategy import Search

_FRESH_SWEEPS, _PART_SWEEPS = 3_000, 150
_POLISHING_SWEEPS = 12
_FEWEST_IN_A_PART = 25
# In tasks' mean shares of the gap.
_FIRST_LENIENCE = 4.0
# Of the gap: what renegotiation may still gain on a fresh deal.
_WITHIN_REACH = 0.3
# The first negotiation is short and may be the only one, and the gap that it sees is still far too wide.
_FIRST_MANNER = Manner(clash_cost=0.3, step=0.7, peak_weight=0.45, whole_share=0.6)


class Deal(NamedTuple):
    cost: float
    plan: Plan


class Bargaining:
    """One thread's negotiations, each in a manner of its own, and each polished by a short annealing."""

    def __init__(self, search: Search, seed: int) -> None:
        assert search.prices is not None
        self._search, self._instance, self._prices = search, search.instance, search.prices
        self._random, self._dice = np.random.default_rng([search.budget.seed, seed]), new_dice(search.budget.seed, seed)
        self._annealer = Annealer(search.instance, search.prices, self._dice) if is_plain(search.instance) else None
        self._tree = tree_of_task(search.instance)

    def afresh(self, budget: Budget, seconds: float, *, is_first: bool = False) -> Deal | None:
        plan = self._negotiator(_FIRST_MANNER if is_first else self._any_manner()).run(_FRESH_SWEEPS, budget, seconds)
        return self._polished(plan, np.ones(len(self._tree), bool), seconds)

    def in_part(self, plan: Plan, budget: Budget) -> Deal | None:
        negotiator, free = self._negotiator(self._any_manner()), self._part_of(plan)
        negotiator.start_from(plan, free)
        seconds = budget.left()
        return self._polished(negotiator.run(_PART_SWEEPS, budget), free, seconds)

    def can_catch_up(self, deal: Deal) -> bool:
        return deal.cost - self._search.incumbent.objective < _WITHIN_REACH * self._gap()

    def is_worth_following(self, new: Deal, old: Deal, left: float) -> bool:
        """As in annealing, a dearer deal may be, while a large share of the time is `left`."""
        lenience = _FIRST_LENIENCE * left * self._gap() / len(self._tree)
        return new.cost < old.cost + lenience * self._random.exponential()

    def _gap(self) -> float:
        search, reduced = self._search, self._prices.reduced
        if search.incumbent.plan is not None:
            return max(search.incumbent.objective - self._prices.bound, 0.0) or 1.0
        return float(np.median(reduced[reduced < ALLOWED_BELOW])) * len(self._tree) or 1.0

    def _between(self, least: float, most: float) -> float:
        return math.exp(self._random.uniform(math.log(least), math.log(most)))

    def _any_manner(self) -> Manner:
        return Manner(
            clash_cost=self._between(0.6, 1.8),
            step=self._between(0.35, 0.65),
            peak_weight=self._between(0.3, 1.0),
            whole_share=self._between(0.3, 1.0),
        )

    def _negotiator(self, manner: Manner) -> Negotiator:
        """The manner's clash cost is a multiple of the gap's mean share for one task and slot."""
        task_slots = len(self._tree) * max(1.0, self._instance.modes.span.mean())
        manner = manner._replace(clash_cost=manner.clash_cost * self._gap() / task_slots)
        return (Negotiator if self._annealer else Reworker)(
            self._instance, self._prices.multipliers, manner, self._dice
        )

    def _part_of(self, plan: Plan) -> Flags:
        """The tasks around some moment; now and then, with all that is linked to them."""
        random, tasks = self._random, len(self._tree)
        size = min(tasks, int(self._between(_FEWEST_IN_A_PART, max(2 * _FEWEST_IN_A_PART, tasks / 4))))
        middle = plan.start + self._instance.modes.span[plan.mode] * random.random(tasks)
        distance = np.abs(middle - random.choice(middle))
        if random.random() < 0.25:
            nearest = np.full(tasks, np.inf)
            np.minimum.at(nearest, self._tree, distance)
            distance = nearest[self._tree] + 1e-6 * distance
        return np.asarray(distance <= np.partition(distance, size - 1)[size - 1])

    def _polished(self, plan: Plan | None, free: Flags, seconds: float) -> Deal | None:
        """`seconds` is what the negotiation had."""
        if plan is None:
            return None
        if self._annealer is None:
            how = self._gap(), _POLISHING_SWEEPS, self._search.budget.at_most(0.5 * seconds)
            reworker = polished(self._instance, self._prices, self._dice, plan, free, *how)
            return None if (best := reworker.best_plan) is None else Deal(reworker.best_cost, best)
        annealer, cooling = self._annealer, Cooling(POLISH, self._gap() / len(free))
        annealer.confine(self._instance.windows, np.flatnonzero(free))
        anneal(annealer, plan, cooling, _POLISHING_SWEEPS * int(free.sum()), self._search.budget)
        return Deal(annealer.best_cost, annealer.best_plan)
