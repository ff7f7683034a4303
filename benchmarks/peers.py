"""What a competent user would write instead, for the seeded families: built from the request, default settings."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import accumulate
from typing import Any, NamedTuple

import highspy
import numpy as np
from ortools.sat.python import cp_model
from ortools.util.python.sorted_interval_list import Domain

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
        self.problem, self._began, self._seconds = problem, time.monotonic(), seconds
        self._history = [Moment(0, None, None)]

    def left(self) -> float:
        return max(0.01, self._seconds - (time.monotonic() - self._began))

    def note(self, objective: float | None = None, bound: float | None = None) -> None:
        last = self._history[-1]
        objective = objective if objective is not None and np.isfinite(objective) else last.objective
        bound = bound if bound is not None and np.isfinite(bound) else last.bound
        if (objective, bound) != last[1:]:
            self._history.append(Moment(time.monotonic() - self._began, objective, bound))

    def finish(self, plan: Json | None, is_proven: bool) -> Attempt:
        """`plan` has the fields of a request for a check."""
        if plan:
            verdict = check(CheckRequest.model_validate({"problem": self.problem} | plan), Settings())
            claimed, billed = self._history[-1].objective or 0, verdict.cost.total
            # A plan that is not proven best may claim a higher peak than it has.
            assert verdict.valid and (np.isclose(billed, claimed) or (billed < claimed and not is_proven)), verdict
            self._history[-1] = self._history[-1]._replace(objective=min(billed, claimed))
        return Attempt(self._history, is_proven)


def _plan_of(problem: Json, chosen: list[Choice]) -> Json:
    tasks = problem["tasks"]
    return {"schedule": [{"id": tasks[task]["id"], "mode": mode, "start": start} for task, mode, start in chosen]}


def can_express(entrant: str, problem: Json) -> bool:
    """Solar and demand charges need continuous variables."""
    return entrant == "HiGHS direct" or "demand_charges" not in problem["tariff"]


def _modes(problem: Json) -> Iterator[tuple[int, int, Json, list[int], list[float]]]:
    """Each task's each mode, with its starts and their costs."""
    sums = [0, *accumulate(problem["tariff"]["prices"]["values"])]
    closed = {machine["id"]: machine.get("unavailable", []) for machine in problem["machines"]}
    for index, task in enumerate(problem["tasks"]):
        for number, mode in enumerate(modes_of(task)):
            length, stops = mode["duration"], closed.get(mode.get("machine"), [])
            last = min(task.get("latest_start", len(sums)), task.get("latest_end", len(sums) - 1) - length)
            starts = [
                start
                for start in range(task.get("earliest_start", 0), last + 1)
                if not any(stop["start"] - length < start < stop["end"] for stop in stops)
            ]
            late = [task.get("late_cost", 0) * max(0, start + length - task.get("due", 0)) for start in starts]
            energy = [mode["power"] * (sums[start + length] - sums[start]) for start in starts]
            yield index, number, mode, starts, [a + b for a, b in zip(energy, late, strict=True)]


def _links(problem: Json) -> Iterator[tuple[int, int, int, int]]:
    """The two tasks, and the least and the most slots between them."""
    index = {task["id"]: number for number, task in enumerate(problem["tasks"])}
    for link in problem.get("precedences", []):
        gaps = link.get("min_gap", 0), link.get("max_gap", problem["horizon"]["end"])
        yield index[link["before"]], index[link["after"]], *gaps


class Direct:
    """The papers' model, with a row for each link on the two tasks' times. Its first columns are the `choices`."""

    def __init__(self, problem: Json) -> None:
        self.problem, self.choices = problem, list[Choice]()
        self.costs: list[float] = []
        self.columns: list[list[tuple[int, int]]] = []
        self.limits: list[tuple[float, float]] = [(1, 1)] * len(problem["tasks"])
        self.offset, slots, site = 0.0, problem["horizon"]["end"], problem.get("site", {})
        self.machine_row = {machine["id"]: self._rows([(-np.inf, 1)] * slots) for machine in problem["machines"]}
        self.power_rows = [self._rows([(-np.inf, site["power_limit"])] * slots)] if "power_limit" in site else []
        if "generation" in site:
            self.power_rows.append(self._rows([(each, each) for each in site["generation"]["values"]]))
        self.leaving, self.entering = defaultdict[int, list[int]](list), defaultdict[int, list[int]](list)
        for before, after, *gaps in _links(problem):
            self.leaving[before].append(row := self._rows([(gaps[0], gaps[1])]))
            self.entering[after].append(row)
        self._add_whole_columns()
        self.whole = len(self.costs)
        self._add_real_columns()

    def plan_of(self, used: list[int]) -> Json:
        return _plan_of(self.problem, [self.choices[index] for index in used])

    def _add_whole_columns(self) -> None:
        leaving, entering = self.leaving, self.entering
        for task, number, mode, starts, costs in _modes(self.problem):
            taken = [(row, mode["power"]) for row in self.power_rows]
            taken += [(self.machine_row[mode["machine"]], 1)] if "machine" in mode else []
            rows = [(row + t, amount) for row, amount in taken for t in range(mode["duration"])]
            for start, cost in zip(starts, costs, strict=True):
                times = [(row, start) for row in entering[task] if start]
                times += [(row, -start - mode["duration"]) for row in leaving[task]]
                self.choices.append((task, number, start))
                self._column(cost, [(task, 1), *((row + start, amount) for row, amount in rows), *times])

    def _add_real_columns(self) -> None:
        if "generation" in (site := self.problem.get("site", {})):
            self._add_bill(self.problem["tariff"], site["generation"]["values"], self.power_rows[-1])

    def _rows(self, limits: list[tuple[float, float]]) -> int:
        self.limits += limits
        return len(self.limits) - len(limits)

    def _column(self, cost: float, entries: list[tuple[int, int]]) -> None:
        self.costs.append(cost)
        self.columns.append(entries)

    def _add_bill(self, tariff: Json, generation: list[float], balance: int) -> None:
        """Load - bought + sold = generation. The choices pay the full price, so what is sold loses the difference."""
        (charge,), prices = tariff["demand_charges"], tariff["prices"]["values"]
        peak = self._rows([(-np.inf, charge["peak_so_far"])] * len(prices))
        self.offset = -float(np.dot(prices, generation))
        for t, (price, export) in enumerate(zip(prices, tariff["export_prices"]["values"], strict=True)):
            self._column(0, [(balance + t, -1), (peak + t, 1)])
            self._column(price - export, [(balance + t, 1)])
        self._column(charge["price"], [(peak + t, -1) for t in range(len(prices))])


def highs_direct(problem: Json, seconds: float, gap: float, model: type[Direct] = Direct) -> Attempt:
    tracker = _Tracker(problem, seconds)
    direct = model(problem)
    entries = np.array([entry for column in direct.columns for entry in column])
    is_choice = np.arange(len(direct.costs)) < direct.whole
    library: Any = highspy
    highs = library.Highs()
    for name, value in {"output_flag": False, "threads": THREADS, "mip_rel_gap": float(gap)}.items():
        highs.setOptionValue(name, value)
    highs.passModel(
        *(len(direct.costs), len(direct.limits), len(entries), int(highspy.MatrixFormat.kColwise), 1, direct.offset),
        *(direct.costs, np.zeros(len(is_choice)), np.where(is_choice, 1, np.inf), *np.array(direct.limits).T.copy()),
        *([0, *accumulate(map(len, direct.columns))], entries[:, 0], entries[:, 1], is_choice.astype(int)),
    )
    for poll in (highs.cbMipInterrupt, highs.cbMipImprovingSolution):
        poll.subscribe(lambda event: tracker.note(event.data_out.mip_primal_bound, event.data_out.mip_dual_bound))
    highs.setOptionValue("time_limit", tracker.left())
    highs.run()
    solution, info = highs.getSolution(), highs.getInfo()
    tracker.note(info.objective_function_value if solution.value_valid else None, info.mip_dual_bound)
    used = np.flatnonzero(is_choice & (np.array(solution.col_value) > 0.5)).tolist() if solution.value_valid else []
    is_proven = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return tracker.finish(direct.plan_of(used) if used else None, is_proven)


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
        return tracker.finish(None, False)
    tracker.note(solver.objective_value, solver.best_objective_bound)
    return tracker.finish(_plan_of(tracker.problem, read(solver)), status == cp_model.OPTIMAL)


def cpsat_direct(problem: Json, seconds: float, gap: float) -> Attempt:
    tracker, model = _Tracker(problem, seconds), cp_model.CpModel()
    direct = Direct(problem)
    chosen = [model.new_bool_var("") for _ in direct.choices]
    rows = defaultdict(list)
    for variable, column in zip(chosen, direct.columns, strict=True):
        for row, amount in column:
            rows[row].append((variable, amount))
    for row, terms in rows.items():
        (variables, amounts), (least, most) = zip(*terms, strict=True), direct.limits[row]
        if row < len(problem["tasks"]):
            model.add_exactly_one(variables)
        elif least < 0 and most == 1 == max(amounts):
            model.add_at_most_one(variables)
        else:
            model.add_linear_constraint(
                cp_model.LinearExpr.weighted_sum(variables, amounts), int(max(least, 0)), int(most)
            )
    model.minimize(cp_model.LinearExpr.weighted_sum(chosen, direct.costs))
    pairs = list(zip(direct.choices, chosen, strict=True))
    return _run_cpsat(model, tracker, gap, lambda solver: [choice for choice, used in pairs if solver.value(used)])


def cpsat_intervals(problem: Json, seconds: float, gap: float) -> Attempt:
    tracker, model, slots = _Tracker(problem, seconds), cp_model.CpModel(), problem["horizon"]["end"]
    prices = problem["tariff"]["prices"]["values"]
    scale = next(10**digits for digits in range(7) if all(round(price, digits) == price for price in prices))
    by_task, by_machine = defaultdict(list), defaultdict(list)
    linked = {task for link in _links(problem) for task in link[:2]}
    times = {task: (model.new_int_var(0, slots, ""), model.new_int_var(0, slots, "")) for task in linked}
    powered, objective, options = [], [], []
    for task, number, mode, starts, costs in _modes(problem):
        used = model.new_bool_var("")
        offset = model.new_int_var_from_domain(Domain.from_values([each - starts[0] for each in starts]), "")
        whole = {start: round(scale * cost) for start, cost in zip(starts, costs, strict=True)}
        least, most, start = min(whole.values()), max(whole.values()), offset + starts[0]
        cost = model.new_int_var(least, most, "")
        model.add_element(offset, [whole.get(each, most) for each in range(starts[0], starts[-1] + 1)], cost)
        if len(modes_of(problem["tasks"][task])) > 1:
            paid = model.new_int_var(min(0, least), max(0, most), "")
            model.add(paid == cost).only_enforce_if(used)
            model.add(paid == 0).only_enforce_if(~used)
            cost = paid
        if task in linked:
            model.add(times[task][0] == start).only_enforce_if(used)
            model.add(times[task][1] == start + mode["duration"]).only_enforce_if(used)
        interval = model.new_optional_fixed_size_interval_var(start, mode["duration"], used, "")
        by_task[task].append(used)
        by_machine[mode.get("machine")].append(interval)
        powered.append((interval, mode["power"]))
        objective.append(cost)
        options.append((task, number, start, used))
    for uses in by_task.values():
        model.add_exactly_one(uses)
    for machine in problem["machines"]:
        model.add_no_overlap(by_machine[machine["id"]])
    for before, after, shortest, longest in _links(problem):
        model.add_linear_constraint(times[after][0] - times[before][1], shortest, longest)
    if "site" in problem:
        intervals, powers = zip(*powered, strict=True)
        model.add_cumulative(intervals, powers, problem["site"]["power_limit"])
    model.minimize(sum(objective) if scale == 1 else sum(objective) * (1 / scale))

    def read(solver: cp_model.CpSolver) -> list[Choice]:
        return [(task, number, solver.value(start)) for task, number, start, used in options if solver.value(used)]

    return _run_cpsat(model, tracker, gap, read)


PEERS = {"HiGHS direct": highs_direct, "CP-SAT direct": cpsat_direct, "CP-SAT intervals": cpsat_intervals}
