"""From a Problem to a Result: the order of the whole solve."""

import math
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from peakless.factory.factory import Factory
from peakless.factory.reading.problem import read_problem
from peakless.factory.reading.schedule import read_schedule
from peakless.factory.runs import fixed_makespan
from peakless.model.compiling.compiled import Compiled
from peakless.model.compiling.compiler import compile_factory
from peakless.model.instance import ALLOWED_BELOW, Instance, is_linear, with_deadline
from peakless.processes import collector_paused
from peakless.schema.problem import FilterName, Problem
from peakless.schema.result import Result
from peakless.schema.scheduled import ScheduledMachine, ScheduledTask
from peakless.search.budget import Budget, budget_for
from peakless.search.conflict.shrinking import explain
from peakless.search.goals.cheapest import find_cheapest
from peakless.search.goals.shortest import find_shortest
from peakless.search.incumbent import Incumbent, cost_incumbent, makespan_incumbent
from peakless.search.planning.admitting import with_large_orders
from peakless.search.planning.mending import mended
from peakless.search.proving.filtering import default_filters, filtered
from peakless.settings import Settings
from peakless.solving.baseline import Baselines
from peakless.solving.report import Report

# Of the time left, what the makespan may take before the cost has its turn.
_MAKESPAN_SHARE = 0.5


class Known(NamedTuple):
    """What an earlier attempt at the same problem has found and proven, as in its result."""

    tasks: Sequence[ScheduledTask] = ()
    machines: Sequence[ScheduledMachine] = ()
    skipped: Sequence[str] = ()
    lower_bound: float | None = None
    objective: float | None = None
    cost_lower_bound: float | None = None


_NOTHING = Known()


def solve(
    problem: Problem,
    settings: Settings,
    on_progress: Callable[[Result], None] | None = None,
    is_stopped: Callable[[], bool] = lambda: False,
    known: Known = _NOTHING,
) -> Result:
    """`on_progress` gets better schedules and bounds, on this thread."""
    began, budget = time.monotonic(), budget_for(problem.options, is_stopped)
    with collector_paused():
        factory = read_problem(problem, settings)
    report = Report(problem, factory, began, on_progress)
    incumbent = _search(problem, factory, budget, report, known)
    if incumbent is None or incumbent.is_infeasible:
        return report.result("proven", explain(factory, budget))
    return report.result("gap" if incumbent.is_settled() else "stopped" if is_stopped() else "time_limit")


def _search(problem: Problem, factory: Factory, budget: Budget, report: Report, known: Known) -> Incumbent | None:
    """The incumbent of the last stage; None if there is plainly no schedule."""
    with collector_paused():
        if (compiled := compile_factory(factory)) is None:
            return None
    filters = default_filters(compiled.instance) if problem.options.filters is None else problem.options.filters
    if (instance := filtered(compiled.instance, filters, budget.share(0.1))) is None:
        return None
    if problem.objective == "cost":
        incumbent = cost_incumbent(instance, problem.options.gap)
    else:
        incumbent = makespan_incumbent(instance, problem.options.gap, fixed_makespan(factory))
    if known.tasks or known.skipped:
        incumbent.offer(compiled.plan_of(read_schedule(known.tasks, known.machines, known.skipped, factory)))
    if known.lower_bound is not None:
        incumbent.prove(
            known.lower_bound if problem.objective == "cost" else round(known.lower_bound * factory.grid.clock.second)
        )
    if problem.previous and compiled.items and (plan := mended(instance, compiled.former_plan(), budget.share(0.2))):
        incumbent.offer(plan)
    baselines = Baselines(compiled, instance)
    for plan in baselines.first_plans(budget.share(0.1)):
        incumbent.offer(plan)
    if factory.skip_costs and incumbent.plan is not None:
        for plan in with_large_orders(compiled, instance, incumbent.plan, budget.share(0.15)):
            incumbent.offer(plan)

    def refresh() -> None:
        report.take(compiled, baselines, incumbent.standing(), incumbent.first_plan_at)

    if problem.objective == "makespan":
        return _shortest_then_cheapest(compiled, baselines, instance, filters, incumbent, budget, report, known)
    report.take_accounts(find_cheapest(instance, incumbent, budget, lambda: report.publish(refresh)))
    refresh()
    return incumbent


def _shortest_then_cheapest(
    compiled: Compiled,
    baselines: Baselines,
    instance: Instance,
    filters: Sequence[FilterName],
    shortest: Incumbent,
    budget: Budget,
    report: Report,
    known: Known,
) -> Incumbent:
    cheapest: Incumbent | None = None
    priced_makespan = math.inf

    def refresh() -> None:
        length = shortest.standing()
        cost = cheapest.standing() if cheapest is not None and priced_makespan == length.objective else None
        report.take(compiled, baselines, length, shortest.first_plan_at, cost)

    def tick() -> None:
        report.publish(refresh)

    def turn() -> Budget:
        """Past its share of the time, it lasts only while no new makespan waits for its cheapest plan."""
        own = budget.share(_MAKESPAN_SHARE if _has_costs(instance) else 1.0)
        return budget.until(lambda: shortest.objective < priced_makespan and not own.lasts())

    while True:
        find_shortest(instance, filters, shortest, turn(), tick)
        plan, length, *_ = shortest.standing()
        if plan is not None and length < priced_makespan:
            within = filtered(with_deadline(instance, int(length)), filters, budget.share(0.1))
            assert within is not None
            cheapest, priced_makespan = cost_incumbent(within, shortest.gap), length
            cheapest.offer(plan)
            if known.cost_lower_bound is not None and known.objective == length / compiled.factory.grid.clock.second:
                cheapest.prove(known.cost_lower_bound)
            if not _has_costs(within):
                cheapest.prove(cheapest.objective)
            report.take_accounts(find_cheapest(within, cheapest, budget, tick))
        if shortest.is_settled() or not budget.lasts():
            break
    refresh()
    return cheapest if cheapest is not None and shortest.is_settled() else shortest


def _has_costs(instance: Instance) -> bool:
    chores = instance.lines.chores
    if chores.fee.any() or (chores.rate.any() and chores.slope.any()):
        return True
    return not is_linear(instance) or bool(np.any(instance.cost, where=instance.cost < ALLOWED_BELOW))
