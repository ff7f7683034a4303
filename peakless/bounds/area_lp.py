"""LP1 and LP2: the flow model, with limits on how much fits into the cheapest areas together.

Simonis and Hadzic, A Resource Cost Aware Cumulative, section 3.3. Both return infinity if the energy does not fit.
"""

from collections.abc import Callable

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.bounds.areas import Areas, OutOfTime
from peakless.relaxation.highs import Highs
from peakless.relaxation.program import ProgramBuilder


def lp1(areas: Areas, seconds_left: Callable[[], float]) -> float:
    """One limit for each area, over all tasks."""
    builder, flows = _flow_model(areas)
    count = len(areas.price)
    builder.put(_running_sums(builder, areas.most_up_to, np.arange(count) > 0)[areas.area], flows, 1)
    return _solve(builder, seconds_left)


def lp2(areas: Areas, seconds_left: Callable[[], float]) -> float:
    """One limit for each area and task."""
    builder, flows = _flow_model(areas)
    by_task = np.argsort(areas.task, kind="stable")
    goes_on = np.diff(areas.task[by_task], prepend=-1) == 0
    builder.put(_running_sums(builder, areas.most_in_cheapest[by_task], goes_on), flows[by_task], 1)
    return _solve(builder, seconds_left)


def _flow_model(areas: Areas) -> tuple[ProgramBuilder, Ints]:
    builder = ProgramBuilder()
    builder.offset = areas.constant
    flows = builder.columns(areas.price[areas.area], areas.most_in)
    builder.put(builder.rows(areas.energy, areas.energy)[areas.task], flows, 1)
    builder.put(builder.rows(-np.inf, areas.size)[areas.area], flows, 1)
    return builder, flows


def _running_sums(builder: ProgramBuilder, most: Floats, goes_on: Flags) -> Ints:
    """Rows whose entries add up, each to those before it where it `goes_on`, to `most` at most."""
    sums, rows = builder.columns(0.0, most), builder.rows(np.zeros(len(most)), 0)
    builder.put(rows, sums, -1)
    builder.put(rows[goes_on], sums[goes_on] - 1, 1)
    return rows


def _solve(builder: ProgramBuilder, seconds_left: Callable[[], float]) -> float:
    outcome = Highs(builder.program(), lambda: seconds_left() > 0, integer=False).solve_relaxed(seconds_left())
    if not outcome.is_solved:
        raise OutOfTime
    return outcome.bound
