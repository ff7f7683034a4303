"""The best plan and the best bound so far, shared by the strategies."""

import copy
import math
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from peakless.model.evaluation import cost_of, makespan_of
from peakless.model.instance import ALLOWED_BELOW, Instance, Plan, is_linear
from peakless.model.scaling import common_unit

OPTIMAL_GAP = 1e-6
# As shares of the summed sizes of a plan's costs: the error of their sum, and that of a bound on it.
_ROUNDING, _NOISE = 1e-15, 1e-11
_MOST_COST_UNITS, _MOST_COSTS = 10**9, 3_000_000


def relative_gap(objective: float, bound: float) -> float:
    return 0.0 if bound >= objective else (objective - bound) / max(abs(objective), abs(bound))


class Standing(NamedTuple):
    plan: Plan | None
    objective: float
    bound: float
    is_met: bool
    """Whether the bound proves the plan best."""


@dataclass
class _Record:
    plan: Plan | None = None
    objective: float = math.inf
    bound: float = -math.inf
    first_plan_at: float | None = None
    noise: float = 0.0
    is_concluded: bool = False


class Incumbent:
    """Every objective is `origin` plus a whole number of `unit`, if there is a unit."""

    def __init__(
        self, measure: Callable[[Plan], tuple[float, float]], gap: float, origin: float, unit: float | None
    ) -> None:
        self.gap, self.unit = gap, unit
        self.earned = 0.0
        """How far the plans and bounds given to this object have lowered the logarithm of the gap."""
        self._measure, self._origin = measure, origin
        self._best, self._lock = _Record(), threading.Lock()

    def with_own_earnings(self) -> "Incumbent":
        """The same plan and bound, now and later."""
        other = copy.copy(self)
        other.earned = 0.0
        return other

    @property
    def plan(self) -> Plan | None:
        return self._best.plan

    @property
    def objective(self) -> float:
        return self._best.objective

    @property
    def bound(self) -> float:
        return self._best.bound

    @property
    def first_plan_at(self) -> float | None:
        return self._best.first_plan_at

    def offer(self, plan: Plan) -> bool:
        """Whether it is valid and better."""
        objective, size = self._measure(plan)
        with self._lock:
            best = self._best
            if objective >= min(best.objective - _ROUNDING * size, ALLOWED_BELOW):
                return False
            self._earn(objective, best.bound)
            best.plan, best.objective = plan, objective
            # Where huge costs cancel, their noise could hide a real difference.
            best.noise = min(_NOISE * size, 0.1 * OPTIMAL_GAP * max(abs(objective), 1))
            best.first_plan_at = best.first_plan_at or time.monotonic()
            return True

    def prove(self, bound: float) -> None:
        """No plan is below `bound`. Infinity says that there is no plan."""
        if self.unit is not None and math.isfinite(bound):
            units = (bound - self._origin) / self.unit
            doubt = 1e-4 + 1e-10 * (abs(bound) + abs(self._origin)) / self.unit
            bound = max(bound, self._origin + math.ceil(units - doubt) * self.unit)
        with self._lock:
            bound = max(self.bound, min(bound, self.objective))
            self._earn(self.objective, bound)
            self._best.bound = bound

    def _earn(self, objective: float, bound: float) -> None:
        if 0 < (before := self.objective - self.bound) < math.inf:
            self.earned += math.log(before / max(objective - bound, OPTIMAL_GAP * before))

    def conclude(self) -> None:
        """An exact search is complete: what is left of the gap is its rounding, if that is small enough."""
        self._best.is_concluded = self.plan is not None and relative_gap(self.objective, self.bound) <= OPTIMAL_GAP

    def standing(self) -> Standing:
        """At one instant: a strategy may still be running."""
        with self._lock:
            is_met = self.plan is not None and self.bound >= self.objective - self._best.noise
            return Standing(self.plan, self.objective, self.bound, is_met)

    @property
    def is_infeasible(self) -> bool:
        return self.plan is None and self.bound == math.inf

    @property
    def slack(self) -> float:
        """How far below the objective a bound may lie and still end the search."""
        return 0.0 if self.plan is None else self.gap * abs(self.objective) * (1 - 1e-6)

    @property
    def next_cheaper(self) -> float:
        """Any cheaper plan is at or below this."""
        return self.objective - 0.9 * (self.unit or 0.0)

    @property
    def ceiling(self) -> float:
        """Only a plan at or below this can keep the search from ending."""
        return min(self.objective - self.slack, self.next_cheaper)

    def is_settled(self) -> bool:
        if self.plan is None or self.bound == -math.inf:
            return self.is_infeasible
        close = self.objective - self.bound <= self._best.noise or relative_gap(self.objective, self.bound) <= self.gap
        return close or self._best.is_concluded


def cost_incumbent(instance: Instance, gap: float) -> Incumbent:
    def measure(plan: Plan) -> tuple[float, float]:
        cost = cost_of(instance, plan)
        if cost >= ALLOWED_BELOW:
            return cost, 0.0
        own = instance.cost[instance.modes.base[plan.mode] + plan.start]
        return cost, float(np.abs(own).sum()) + abs(instance.constant) + abs(cost)

    return Incumbent(measure, gap, instance.constant, _cost_unit(instance))


def makespan_incumbent(instance: Instance, gap: float, at_least: int) -> Incumbent:
    """In ticks. `at_least` is the makespan of the fixed tasks."""

    def measure(plan: Plan) -> tuple[float, float]:
        valid = cost_of(instance, plan) < ALLOWED_BELOW
        return max(at_least, makespan_of(instance, plan)) if valid else math.inf, 0.0

    incumbent = Incumbent(measure, gap, 0.0, math.gcd(instance.slot, at_least, *instance.modes.duration.tolist()))
    incumbent.prove(at_least)
    return incumbent


def _cost_unit(instance: Instance) -> float | None:
    """Worth knowing for problems small enough to prove."""
    if not is_linear(instance) or len(instance.cost) > _MOST_COSTS:
        return None
    chores = instance.lines.chores
    if len(chores.fee) * instance.capacity.shape[1] > _MOST_COSTS:
        return None
    costs = [instance.cost[instance.cost < ALLOWED_BELOW], chores.fee, (chores.rate @ chores.slope).ravel()]
    return common_unit(np.concatenate(costs), _MOST_COST_UNITS)
