"""What a competent user would write instead, for the seeded families: built from the request, default settings."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import highspy
import numpy as np
from ortools.sat.python import cp_model

from benchmarks.common import THREADS, Moment
from benchmarks.families import Json, modes_of
from peakless.factory.verdict import check
from peakless.schema.check import CheckRequest
from peakless.settings import Settings

Choice = tuple[int, int, int]
"""A task, its mode and its start."""


class Attempt(NamedTuple):
    history: list[Moment]
    is_proven: bool


class _Tracker:
    def __init__(self, problem: Json, seconds: float) -> None:
        self._problem, self._began, self._seconds = problem, time.monotonic(), seconds
        self._history = [Moment(0, None, None)]

    def left(self) -> float:
        return max(0.01, self._seconds - (time.monotonic() - self._began))

    def note(self, objective: float | None = None, bound: float | None = None) -> None:
        last = self._history[-1]
        objective = objective if objective is not None and np.isfinite(objective) else last.objective
        bound = bound if bound is not None and np.isfinite(bound) else last.bound
        if (objective, bound) != last[1:]:
            self._history.append(Moment(time.monotonic() - self._began, objective, bound))

    def finish(self, chosen: list[Choice], is_proven: bool) -> Attempt:
        if chosen:
            tasks = self._problem["tasks"]
            schedule = [{"id": tasks[task]["id"], "mode": mode, "start": start} for task, mode, start in chosen]
            verdict = check(CheckRequest.model_validate({"problem": self._problem, "schedule": schedule}), Settings())
            assert verdict.valid and np.isclose(verdict.cost.total, self._history[-1].objective or 0), verdict
        return Attempt(self._history, is_proven)


def _modes(problem: Json) -> Iterator[tuple[int, int, Json, range, list[float]]]:
    """Each task's each mode, with its starts and their costs."""
    sums = [0, *accumulate(problem["tariff"]["prices"]["values"])]
    for index, task in enumerate(problem["tasks"]):
        for number, mode in enumerate(modes_of(task)):
            length = mode["duration"]
            last = min(task.get("latest_start", len(sums)), task.get("latest_end", len(sums) - 1) - length)
            starts = range(task.get("earliest_start", 0), last + 1)
            yield index, number, mode, starts, [mode["power"] * (sums[each + length] - sums[each]) for each in starts]


def _direct_columns(problem: Json) -> tuple[list[Choice], list[float], list[list[tuple[int, int]]], list[int]]:
    """The papers' model: choices, costs, each column's rows with their entries, and each row's limit."""
    count, slots = len(problem["tasks"]), problem["horizon"]["end"]
    limits = [1] * (count + slots * len(problem["machines"]))
    first_row = {machine["id"]: count + slots * index for index, machine in enumerate(problem["machines"])}
    if "site" in problem:
        first_row["power"] = len(limits)
        limits += [problem["site"]["power_limit"]] * slots
    choices, costs, columns = [], [], []
    for task, number, mode, starts, own_costs in _modes(problem):
        taken = [(first_row.get(mode.get("machine")), 1), (first_row.get("power"), mode["power"])]
        rows = [(row + t, amount) for row, amount in taken if row is not None for t in range(mode["duration"])]
        choices += [(task, number, start) for start in starts]
        costs += own_costs
        columns += [[(task, 1), *((row + start, amount) for row, amount in rows)] for start in starts]
    return choices, costs, columns, limits


def highs_direct(problem: Json, seconds: float, gap: float) -> Attempt:
    tracker = _Tracker(problem, seconds)
    choices, costs, columns, limits = _direct_columns(problem)
    entries = np.array([entry for column in columns for entry in column])
    lower = np.where(np.arange(len(limits)) < len(problem["tasks"]), 1, -np.inf)
    library: Any = highspy
    highs = library.Highs()
    for name, value in {"output_flag": False, "threads": THREADS, "mip_rel_gap": float(gap)}.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(len(costs), len(limits), len(entries), int(highspy.MatrixFormat.kColwise), 1, 0.0),
        *(costs, np.zeros(len(costs)), np.ones(len(costs)), lower, limits),
        *([0, *accumulate(map(len, columns))], entries[:, 0], entries[:, 1], np.ones(len(costs), int)),
    )
    for poll in (highs.cbMipInterrupt, highs.cbMipImprovingSolution):
        poll.subscribe(lambda event: tracker.note(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
    highs.setOptionValue("time_limit", tracker.left())
    highs.run()
    solution, info = highs.getSolution(), highs.getInfo()
    tracker.note(info.objective_function_value if solution.value_valid else None, info.mip_dual_bound)
    used = np.flatnonzero(np.array(solution.col_value) > 0.5).tolist() if solution.value_valid else []
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return tracker.finish([choices[index] for index in used], is_proven)


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, tracker: _Tracker) -> None:
        super().__init__()
        self._tracker = tracker

    def on_solution_callback(self) -> None:
        self._tracker.note(self.objective_value, self.best_objective_bound)


def _run_cpsat(
    model: cp_model.CpModel, tracker: _Tracker, gap: float, read: Callable[[cp_model.CpSolver], list[Choice]]
) -> Attempt:
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.relative_gap_limit = THREADS, gap
    solver.parameters.max_time_in_seconds = tracker.left()
    solver.best_bound_callback = lambda bound: tracker.note(bound=bound)
    status: Any = solver.solve(model, _Listener(tracker))
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return tracker.finish([], False)
    tracker.note(solver.objective_value, solver.best_objective_bound)
    return tracker.finish(read(solver), status == cp_model.OPTIMAL)


def cpsat_direct(problem: Json, seconds: float, gap: float) -> Attempt:
    tracker, model = _Tracker(problem, seconds), cp_model.CpModel()
    choices, costs, columns, limits = _direct_columns(problem)
    chosen = [model.new_bool_var("") for _ in choices]
    rows = defaultdict(list)
    for variable, column in zip(chosen, columns, strict=True):
        for row, amount in column:
            rows[row].append((variable, amount))
    for row, terms in rows.items():
        variables, amounts = zip(*terms, strict=True)
        if row < len(problem["tasks"]):
            model.add_exactly_one(variables)
        elif limits[row] == 1 == max(amounts):
            model.add_at_most_one(variables)
        else:
            model.add(cp_model.LinearExpr.weighted_sum(variables, amounts) <= limits[row])
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, costs))
    pairs = list(zip(choices, chosen, strict=True))
    return _run_cpsat(model, tracker, gap, lambda solver: [choice for choice, used in pairs if solver.value(used)])


def cpsat_intervals(problem: Json, seconds: float, gap: float) -> Attempt:
    """For whole-number prices."""
    tracker, model = _Tracker(problem, seconds), cp_model.CpModel()
    by_task, by_machine = defaultdict(list), defaultdict(list)
    powered, objective, options = [], [], []
    for task, number, mode, starts, costs in _modes(problem):
        used, offset = model.new_bool_var(""), model.new_int_var(0, len(starts) - 1, "")
        cost = model.new_int_var(int(min(costs)), int(max(costs)), "")
        model.add_element(offset, [int(each) for each in costs], cost)
        if "modes" in problem["tasks"][task]:
            paid = model.new_int_var(0, int(max(costs)), "")
            model.add(paid == cost).only_enforce_if(used)
            model.add(paid == 0).only_enforce_if(~used)
            cost = paid
        interval = model.new_optional_fixed_size_interval_var(offset + starts.start, mode["duration"], used, "")
        by_task[task].append(used)
        by_machine[mode.get("machine")].append(interval)
        powered.append((interval, mode["power"]))
        objective.append(cost)
        options.append((task, number, offset + starts.start, used))
    for uses in by_task.values():
        model.add_exactly_one(uses)
    for machine in problem["machines"]:
        model.add_no_overlap(by_machine[machine["id"]])
    if "site" in problem:
        intervals, powers = zip(*powered, strict=True)
        model.add_cumulative(intervals, powers, problem["site"]["power_limit"])
    model.minimize(sum(objective))

    def read(solver: cp_model.CpSolver) -> list[Choice]:
        return [(task, number, solver.value(start)) for task, number, start, used in options if solver.value(used)]

    return _run_cpsat(model, tracker, gap, read)


PEERS = {"HiGHS direct": highs_direct, "CP-SAT direct": cpsat_direct, "CP-SAT intervals": cpsat_intervals}
