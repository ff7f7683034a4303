"""Hands a Program to HiGHS."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import highspy
import numpy as np

from peakless.arrays import Floats
from peakless.relaxation.program import Entries, Program

_Status = highspy.HighsModelStatus
# HiGHS' tolerances are absolute, about 1e-7. With costs of this size they are far below a millionth of the bill.
_TYPICAL_COST = 1e4
_WIDEST_COST_RANGE = 1e12
_LARGEST_ENTRY = 1e4


class Outcome(NamedTuple):
    """What a solver has proven about a program."""

    bound: float
    """Infinite if it has no solution."""
    is_solved: bool


class Highs:
    """`keep_going` is asked now and then during a solve. `cost_unit` divides all costs, if it is known to."""

    def __init__(
        self, program: Program, keep_going: Callable[[], bool], *, integer: bool, cost_unit: float | None = None
    ) -> None:
        self._offset, self._columns = program.offset, len(program.cost)
        sizes = np.abs(program.cost[program.cost != 0])
        typical = max(float(np.median(sizes)), sizes.max() / _WIDEST_COST_RANGE) if len(sizes) else _TYPICAL_COST
        self._unit = 2.0 ** round(math.log2(typical / _TYPICAL_COST))
        if cost_unit is not None and cost_unit > self._unit / 1000:
            self._unit = cost_unit
        self._highs = cast(Any, highspy).Highs()
        self.set(output_flag=False, threads=1)
        starts, (row, _, value) = program.entries.grouped(program.entries.column, len(program.cost))
        largest = np.full(len(program.row_lower), _LARGEST_ENTRY)
        np.maximum.at(largest, row, np.abs(value))
        self._row_scale = scale = 2.0 ** np.floor(np.log2(_LARGEST_ENTRY / largest))
        self._highs.passModel(
            *(len(program.cost), len(program.row_lower), len(value)),
            *(int(highspy.MatrixFormat.kColwise), int(highspy.ObjSense.kMinimize), 0.0),
            *(self._scaled(program.cost), np.zeros(len(program.cost)), program.upper),
            *(program.row_lower * scale, program.row_upper * scale),
            *(starts, row, value * scale[row], program.is_integer & integer),
        )

        def interrupt(event: Any) -> None:
            event.interrupt(not keep_going())

        polls = (
            [self._highs.cbMipInterrupt] if integer else [self._highs.cbSimplexInterrupt, self._highs.cbIpmInterrupt]
        )
        for poll in polls:
            poll.subscribe(interrupt)

    def set(self, **options: object) -> None:
        for name, value in options.items():
            if self._highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refuses {name}={value!r}")

    def add_columns(self, cost: Floats, upper: Floats, entries: Entries) -> None:
        starts, (row, _, value) = entries.grouped(entries.column, len(cost))
        value = value * self._row_scale[row]
        self._highs.addCols(
            len(cost), self._scaled(cost), np.zeros(len(cost)), upper, len(value), starts[:-1], row, value
        )

    def solve_relaxed(self, seconds: float) -> Outcome:
        status = self._run(seconds)
        if status in (_Status.kOptimal, _Status.kModelEmpty):
            return Outcome(self._real(self._highs.getInfo().objective_function_value), True)
        return Outcome(math.inf, True) if status == _Status.kInfeasible else Outcome(-math.inf, False)

    def duals(self) -> Floats:
        return np.asarray(self._highs.getSolution().row_dual * self._row_scale * self._unit)

    def values(self) -> Floats:
        return np.array(self._highs.getSolution().col_value)

    def solve_integer(
        self,
        seconds: float,
        slack: float,
        suggest: Callable[[], Floats | None],
        on_solution: Callable[[Floats], None],
        on_bound: Callable[[float], None],
    ) -> Outcome:
        """Solves to within `slack` of the best cost. `suggest` gives the first columns of a new solution."""
        highs = self._highs
        self.set(mip_rel_gap=0.0, mip_abs_gap=max(1e-6, slack / self._unit), mip_feasibility_tolerance=1e-7)
        if (start := suggest()) is not None:
            highs.setSolution(len(start), np.arange(len(start)), start)

        def pass_on(event: Any) -> None:
            if (values := suggest()) is not None and len(values) == self._columns:
                event.data_in.setSolution(values)

        highs.cbMipUserSolution.subscribe(pass_on)
        highs.cbMipImprovingSolution.subscribe(lambda event: on_solution(np.array(event.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(lambda event: on_bound(self._real(event.data_out.mip_dual_bound)))
        status = self._run(seconds)
        if status == _Status.kInfeasible:
            return Outcome(math.inf, True)
        if highs.getSolution().value_valid:
            on_solution(self.values())
        if status not in (_Status.kOptimal, _Status.kTimeLimit, _Status.kInterrupt, _Status.kSolutionLimit):
            return Outcome(-math.inf, False)
        return Outcome(self._real(highs.getInfo().mip_dual_bound), status == _Status.kOptimal)

    def _run(self, seconds: float) -> Any:
        self.set(time_limit=self._highs.getRunTime() + max(seconds, 1e-3))
        self._highs.run()
        return self._highs.getModelStatus()

    def _scaled(self, cost: Floats) -> Floats:
        scaled = cost / self._unit
        # HiGHS prunes harder when it sees that costs are whole.
        return np.where(np.abs(scaled - np.rint(scaled)) <= 1e-12 * np.abs(scaled), np.rint(scaled), scaled)

    def _real(self, objective: float) -> float:
        return self._offset + objective * self._unit
