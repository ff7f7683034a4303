"""Runs the chosen filters on one problem, to their common fixpoint."""

import math
from collections.abc import Callable, Sequence
from typing import get_args

import numpy as np

from peakless.arrays import Flags
from peakless.bounds.reduced_cost import without_dear_placements
from peakless.factory.factory import Factory, count_placements
from peakless.factory.reading.problem import read_nested_problem
from peakless.factory.runs import fixed_makespan, run_of
from peakless.model.compiling.compiled import Compiled
from peakless.model.compiling.compiler import compile_factory
from peakless.model.instance import ALLOWED_BELOW, Instance, with_deadline
from peakless.relaxation.column_pricing import raise_to_lp
from peakless.relaxation.core import placements_at
from peakless.schema.problem import FilterName
from peakless.schema.studies import FilteredTask, FilterRequest, FilterResult
from peakless.search.budget import Budget, budget_for
from peakless.search.proving.filtering import filtered
from peakless.search.proving.pricing import converged_lagrangian
from peakless.settings import Settings


def run_filters(request: FilterRequest, settings: Settings, is_stopped: Callable[[], bool]) -> FilterResult:
    problem, budget = request.problem, budget_for(request.problem.options, is_stopped)
    factory = read_nested_problem(problem, settings)
    names = get_args(FilterName) if request.filters is None else request.filters
    compiled = compile_factory(factory, pool=False)
    instance, ceiling = None if compiled is None else compiled.instance, None
    if instance is not None and request.upper_bound is not None and "reduced_cost" in names:
        if problem.objective == "cost":
            ceiling = request.upper_bound
        else:
            deadline = min(math.floor(request.upper_bound * factory.grid.clock.second + 1e-6), factory.grid.end)
            instance = with_deadline(instance, max(deadline, 0)) if deadline >= fixed_makespan(factory) else None
    if compiled is None or instance is None or (instance := _fixpoint(instance, names, ceiling, budget)) is None:
        return FilterResult(feasible=False, complete=True, removed_share=1, tasks=[])
    tasks = _windows(compiled, instance)
    left = sum(each.placements for each, task in zip(tasks, factory.tasks, strict=True) if not task.fixed)
    given = count_placements(factory.tasks, factory.grid)
    return FilterResult(
        feasible=True, complete=budget.lasts(), removed_share=max(0, given - left) / max(given, 1), tasks=tasks
    )


def _fixpoint(
    instance: Instance, names: Sequence[FilterName], ceiling: float | None, budget: Budget
) -> Instance | None:
    while True:
        narrower = filtered(instance, names, budget)
        if narrower is None or ceiling is None or not budget.lasts():
            return narrower
        lagrangian = converged_lagrangian(narrower, budget)
        if not lagrangian.proves_infeasible:
            raise_to_lp(lagrangian, None, budget.left)
        if lagrangian.proves_infeasible or lagrangian.bound > ceiling + 1e-9 * abs(ceiling):
            return None
        instance = without_dear_placements(narrower, lagrangian.prices(), ceiling)
        if _is_left(instance).sum() == _is_left(narrower).sum():
            return narrower


def _is_left(instance: Instance) -> Flags:
    mode, start = placements_at(instance, np.arange(len(instance.cost)))
    return (
        (instance.windows.first[mode] <= start)
        & (start <= instance.windows.last[mode])
        & (instance.cost < ALLOWED_BELOW)
    )


def _windows(compiled: Compiled, instance: Instance) -> list[FilteredTask]:
    factory, modes = compiled.factory, instance.modes
    mode, start = placements_at(instance, np.flatnonzero(_is_left(instance)))
    mode, start = mode[~modes.is_absence[mode]], start[~modes.is_absence[mode]]
    edges = np.searchsorted(mode, modes.of_task)
    windows = {index: _fixed_window(factory, index) for index, task in enumerate(factory.tasks) if task.fixed}
    first_item, last_end = dict[int, int](), dict[int, int]()
    for task, item in enumerate(compiled.items):
        own = slice(edges[task], edges[task + 1])
        first_item.setdefault(item.origin, task)
        end = int((start[own] * instance.slot + modes.duration[mode[own]]).max(initial=0))
        last_end[item.origin] = max(end, last_end.get(item.origin, end))
    for index, task in first_item.items():
        starts = start[edges[task] : edges[task + 1]] * instance.slot
        windows[index] = windows.get(index) or FilteredTask(
            id=factory.tasks[index].id,
            earliest_start=factory.grid.time_at(int(starts.min(initial=last_end[index]))),
            latest_end=factory.grid.time_at(last_end[index]),
            starts=len(np.unique(starts)),
            placements=len(starts),
        )
    return [windows[index] for index in range(len(factory.tasks))]


def _fixed_window(factory: Factory, index: int) -> FilteredTask:
    task, time_at = factory.tasks[index], factory.grid.time_at
    assert task.fixed is not None
    end = run_of(factory, task, task.fixed).end
    return FilteredTask(
        id=task.id, earliest_start=time_at(task.fixed.start), latest_end=time_at(end), starts=1, placements=1
    )
