"""The one way out for a schedule: through the checker and the bill, into a Result."""

import logging
import math
import time
from collections.abc import Callable, Iterable
from typing import Any

from peakless.factory.bill import Bill, electricity_of, tidy
from peakless.factory.checker import violations
from peakless.factory.factory import Factory, Schedule
from peakless.factory.runs import makespan
from peakless.model.compiling.compiled import Compiled
from peakless.model.instance import Plan
from peakless.processes import collector_paused
from peakless.schema.problem import Problem
from peakless.schema.result import (
    Baseline,
    Conflict,
    PlannedHorizon,
    Result,
    Stats,
    Status,
    StopReason,
    StrategyStats,
)
from peakless.search.incumbent import OPTIMAL_GAP, Standing, relative_gap
from peakless.search.portfolio.scheduler import Account
from peakless.solving.baseline import Baselines
from peakless.solving.description import describe

_log = logging.getLogger(__name__)
# Reporting holds the GIL, so it may take only a small share of the time.
_LEAST_PAUSE_SECONDS = 0.1
_PAUSE_PER_SECOND_SPENT = 20


class Report:
    """Used from one thread. Objectives and bounds are money, or ticks of makespan."""

    def __init__(self, problem: Problem, factory: Factory, began: float, on_progress: Callable[[Result], None] | None):
        self._problem, self._factory, self._began, self._on_progress = problem, factory, began, on_progress
        self._plan: Plan | None = None
        self._details: dict[str, Any] = {}
        self._objective: float | None = None
        self._baseline: Bill | None = None
        self._first_schedule_seconds: float | None = None
        self._published: object = None
        self._quiet_until: float | None = None
        self._bound, self._is_met = -math.inf, False
        self._cost_bound: float | None = None
        self._plan_passed = False
        self._strategies: dict[str, StrategyStats] = {}

    def take_accounts(self, accounts: Iterable[Account]) -> None:
        for account in accounts:
            if account.turns:
                name = account.strategy.name
                total = self._strategies.setdefault(name, StrategyStats(name=name, turns=0, seconds=0, halvings=0))
                total.turns += account.turns
                total.seconds += account.seconds
                total.halvings += account.earned / math.log(2)

    @collector_paused()
    def take(
        self,
        compiled: Compiled,
        baselines: Baselines,
        main: Standing,
        found_at: float | None,
        cost: Standing | None = None,
    ) -> None:
        """For the makespan, `cost` is the search for the cheapest among plans as short as that of `main`."""
        plan = (cost or main).plan
        if plan is not None and plan is not self._plan:
            self._plan, schedule = plan, compiled.schedule_of(plan)
            self._plan_passed = self._passes(schedule)
            if self._plan_passed:
                self._baseline = baselines.beside(plan)
                self._details = describe(self._problem, self._factory, schedule, self._baseline)
                by_cost = self._problem.objective == "cost"
                self._objective = self._details["cost"].total if by_cost else makespan(self._factory, schedule)
                self._first_schedule_seconds = (found_at or time.monotonic()) - self._began
        # What is proven of a plan says nothing of an earlier one that is shown in its place.
        self._bound, self._is_met, self._cost_bound = main.bound, main.is_met and self._plan_passed, None
        if cost is not None and self._plan_passed and cost.bound > -math.inf:
            self._cost_bound = self._details["cost"].total if cost.is_met else cost.bound

    def publish(self, refresh: Callable[[], None]) -> None:
        """Tells the listener of a better schedule or bound, unless it was told a moment ago."""
        began = time.monotonic()
        # Many searches end within the first pause, and would spend much of it on a report.
        self._quiet_until = self._quiet_until or began + _LEAST_PAUSE_SECONDS
        if self._on_progress is None or began < self._quiet_until:
            return
        refresh()
        if self._published != (news := (id(self._details), self._bound)):
            self._published = news
            self._on_progress(self.result(None))
            spent = time.monotonic() - began
            self._quiet_until = began + max(_LEAST_PAUSE_SECONDS, _PAUSE_PER_SECOND_SPENT * spent)

    def result(self, stop_reason: StopReason | None, conflict: Conflict | None = None) -> Result:
        grid, objective, cost = self._factory.grid, self._objective, self._details.get("cost")
        bound = tidy(self._bound) if math.isfinite(self._bound) and conflict is None else None
        status: Status = "infeasible" if conflict else "unknown" if objective is None else "feasible"
        gap, cost_bound = None, self._cost_bound
        if objective is not None and bound is not None and cost is not None:
            bound = objective if self._is_met else min(bound, objective)
            gap = relative_gap(objective, bound)
            cost_bound = None if cost_bound is None else min(tidy(cost_bound), cost.total)
            is_cheapest = cost_bound is not None and relative_gap(cost.total, cost_bound) <= OPTIMAL_GAP
            if gap <= OPTIMAL_GAP and (self._problem.objective == "cost" or is_cheapest):
                status = "optimal"
        unit = 1 if self._problem.objective == "cost" else grid.clock.second
        baseline = None
        if self._baseline is not None and cost is not None:
            blind = self._baseline.cost
            size = abs(blind.energy) + abs(blind.export) + blind.demand
            baseline = Baseline(
                total=blind.total,
                saving=tidy(blind.total - cost.total, beside=blind.total),
                electricity_saving=tidy(electricity_of(blind) - electricity_of(cost), beside=10 * size),
                cost=blind,
            )
        return Result(
            status=status,
            final=stop_reason is not None,
            objective=None if objective is None else objective / unit,
            lower_bound=None if bound is None else bound / unit,
            gap=gap,
            name=self._problem.name,
            metadata=self._problem.metadata,
            baseline=baseline,
            horizon=PlannedHorizon(start=grid.time_at(0), end=grid.time_at(grid.end)),
            conflict=conflict,
            warnings=list(self._factory.warnings),
            stats=Stats(
                seconds=time.monotonic() - self._began,
                first_schedule_seconds=self._first_schedule_seconds,
                stop_reason="proven" if stop_reason and status in ("optimal", "infeasible") else stop_reason,
                cost_lower_bound=cost_bound,
                strategies=list(self._strategies.values()) if stop_reason else [],
            ),
            **self._details,
        )

    def _passes(self, schedule: Schedule) -> bool:
        violation = next(violations(self._factory, schedule), None)
        if violation is not None:
            _log.error("The checker turned down a schedule from the search: %s", violation.message)
        return violation is None
