"""Runs CP-SAT under a budget, and hands it a Program of whole numbers."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from ortools.sat.python import cp_model

from peakless.arrays import Floats
from peakless.relaxation.highs import Outcome
from peakless.relaxation.program import Program
from peakless.search.budget import Budget

_WIDEST = 2**60


class _Listener(cp_model.CpSolverSolutionCallback):
    def __init__(self, on_solution: Callable[[Floats], None]) -> None:
        super().__init__()
        self._on_solution = on_solution

    def on_solution_callback(self) -> None:
        self._on_solution(np.array(list(self.response_proto.solution), float))


def run_cpsat(
    model: cp_model.CpModel,
    budget: Budget,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None],
    **parameters: object,
) -> Outcome:
    """`on_solution` gets the value of each variable, by its index."""
    solver = cp_model.CpSolver()
    settings = {"max_time_in_seconds": budget.left(), "num_workers": budget.threads, "random_seed": budget.seed}
    # Left to itself, CP-SAT takes Ctrl-C away from the program.
    for name, value in {**settings, "catch_sigint_signal": False, **parameters}.items():
        setattr(solver.parameters, name, value)
    solver.best_bound_callback = on_bound
    with budget.at_end(solver.stop_search):
        status: Any = solver.solve(model, _Listener(on_solution))
    if status == cp_model.INFEASIBLE:
        return Outcome(math.inf, True)
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Outcome(solver.best_objective_bound, status == cp_model.OPTIMAL)
    return Outcome(-math.inf, False)


def solve_with_cpsat(
    program: Program,
    budget: Budget,
    cost_unit: float | None,
    start: Floats | None,
    on_solution: Callable[[Floats], None],
    on_bound: Callable[[float], None],
) -> Outcome:
    """For a program whose columns and entries are all whole. Costs with no unit are rounded down."""
    if cost_unit is None:
        sizes = np.abs(program.cost[program.cost != 0])
        unit = max(float(np.median(sizes)) * 1e-7, sizes.max() * 2.0**-40) if len(sizes) else 1.0
        cost = np.floor(program.cost / unit)
    else:
        unit, cost = cost_unit, np.rint(program.cost / cost_unit)

    model = cp_model.CpModel()
    proto: Any = model.proto
    for upper in program.upper.astype(np.int64).tolist():
        proto.variables.add().domain.extend((0, upper))
    starts, (_, column, value) = program.entries.grouped(program.entries.row, len(program.row_lower))
    edges, columns, values = starts.tolist(), column.tolist(), value.astype(np.int64).tolist()
    sides = np.clip([program.row_lower, program.row_upper], -_WIDEST, _WIDEST).astype(np.int64).T.tolist()
    for first, end, side in zip(edges, edges[1:], sides, strict=False):
        linear = proto.constraints.add().linear
        linear.vars.extend(columns[first:end])
        linear.coeffs.extend(values[first:end])
        linear.domain.extend(side)
    proto.objective.vars.extend(list(range(len(cost))))
    proto.objective.coeffs.extend(cost.astype(np.int64).tolist())
    if start is not None:
        proto.solution_hint.vars.extend(list(range(len(start))))
        proto.solution_hint.values.extend(start.astype(np.int64).tolist())

    def real(objective: float) -> float:
        return program.offset + objective * unit

    outcome = run_cpsat(model, budget, on_solution, lambda bound: on_bound(real(bound)), linearization_level=2)
    return outcome._replace(bound=real(outcome.bound))
