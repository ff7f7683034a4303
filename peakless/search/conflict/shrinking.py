"""Shrinks an infeasible problem to tasks and limits that are each needed for it to be infeasible."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from peakless.factory.factory import Factory
from peakless.model.compiling.compiler import compile_factory
from peakless.schema.result import Conflict
from peakless.search.budget import Budget
from peakless.search.conflict.message import describe
from peakless.search.conflict.parts import Limit, limits_on, part_of, shaping_limits
from peakless.search.conflict.stocks import stock_out_of_reach
from peakless.search.goals.cheapest import find_cheapest
from peakless.search.incumbent import cost_incumbent
from peakless.search.planning.earliest import earliest_plan
from peakless.search.proving.filtering import default_filters, filtered

Item = TypeVar("Item")


def explain(factory: Factory, budget: Budget) -> Conflict:
    """For a factory that is proven infeasible.

    Passes go from cheap to thorough: the first asks the filters alone, and each later one gives every question
    four times as long. What is dropped is always proven needless, so the set is infeasible whenever time ends.
    """
    tasks = list(range(len(factory.tasks)))
    limits = limits_on(factory, tasks)
    seconds, minimal = 0.0, False

    def infeasible(tasks: Sequence[int], limits: Sequence[Limit]) -> bool | None:
        if not shaping_limits(factory, tasks) <= set(limits):
            return False
        return _is_infeasible(part_of(factory, tasks, limits), budget, seconds) if budget.lasts() else None

    while budget.lasts() and not minimal:
        if seconds or infeasible(tasks, limits):
            before = len(tasks)
            tasks, minimal = _shrink(tasks, lambda fewer: infeasible(fewer, limits_on(factory, fewer)), budget)
            limits = limits if len(tasks) == before else limits_on(factory, tasks)
            # A task may spare another a changeover, so dropping one can make one needless that was needed.
            if len(tasks) < before and any(machine.changeovers for machine in factory.machines):
                minimal = False
                continue
            limits, all_needed = _shrink(limits, lambda fewer: infeasible(tasks, fewer), budget)  # noqa: B023
            minimal &= all_needed
        seconds = max(0.25, 4 * seconds)

    message = stock_out_of_reach(factory, limits) or describe(part_of(factory, tasks, limits), limits)
    return Conflict(
        message=message if minimal else f"{message} Time ran out before this set was shown to be the smallest.",
        tasks=[factory.tasks[task].id for task in tasks],
        machines=[factory.machines[limit.number].id for limit in limits if limit.kind == "machine"],
        resources=[factory.resources[limit.number].id for limit in limits if limit.kind == "resource"],
        stocks=[factory.stocks[limit.number].id for limit in limits if limit.kind == "stock"],
        minimal=minimal,
    )


def _shrink(
    items: list[Item], infeasible: Callable[[list[Item]], bool | None], budget: Budget
) -> tuple[list[Item], bool]:
    """Drops runs of items, ever shorter ones. Also says whether each item left was shown to be needed."""
    run, all_needed = max(1, len(items) // 2), True
    while True:
        end = len(items)
        while end > 0:
            if not budget.lasts():
                return items, False
            first = max(0, end - run)
            verdict = infeasible(fewer := items[:first] + items[end:])
            if verdict:
                items = fewer
            all_needed &= run > 1 or verdict is not None
            end = first
        if run == 1:
            return items, all_needed
        run = max(1, min(run, len(items)) // 2)


def _is_infeasible(factory: Factory, whole: Budget, seconds: float) -> bool | None:
    """None if the filters, and a search of so many seconds, do not settle it."""
    compiled = compile_factory(factory)
    instance = None if compiled is None else filtered(compiled.instance, default_filters(compiled.instance), whole)
    if instance is None:
        return True
    budget = whole.at_most(seconds)
    if earliest_plan(instance, budget.share(0.2)) is not None:
        return False
    incumbent = cost_incumbent(instance, 0.0)
    incumbent.prove(0.0)
    find_cheapest(instance, incumbent, budget, lambda: None)
    return incumbent.is_infeasible if incumbent.is_settled() else None
