"""Solves the direct LP exactly on a few placements, pricing in those that would lower it."""

from collections.abc import Callable

import numpy as np

from peakless.model.instance import ALLOWED_BELOW, Plan, is_plain
from peakless.relaxation.core import of_first_twins, placements_at, select_core
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.highs import Highs
from peakless.relaxation.lagrangian import Lagrangian

_MOST_ROWS = 1_500
_PLACEMENTS_PER_TASK = 4


def suits_lp(lagrangian: Lagrangian) -> bool:
    """With many rows the simplex is slow, and with precedences the Lagrangian knows more."""
    instance = lagrangian.instance
    is_simple = is_plain(instance) and len(instance.arcs.before) == 0
    return len(instance.twin) > 0 and is_simple and len(lagrangian.relaxation.limit) <= _MOST_ROWS


def raise_to_lp(lagrangian: Lagrangian, plan: Plan | None, seconds_left: Callable[[], float]) -> None:
    """Offers each round's duals to the Lagrangian, which proves the bound anew: HiGHS' tolerances play no part.

    A `plan` keeps the LP feasible; with none, it starts from a wider core.
    """
    instance = lagrangian.instance
    if not suits_lp(lagrangian):
        return
    size = _PLACEMENTS_PER_TASK * len(instance.twin)
    core = select_core(instance, lagrangian.prices(), size if plan else 1_000 + 10 * size, np.inf, plan).placements
    model = DirectModel(instance._replace(meters=lagrangian.relaxation.envelope), core)
    highs = Highs(model.program, lambda: seconds_left() > 0, integer=False)
    outside = of_first_twins(instance)
    outside[instance.modes.base[core.mode] + core.start] = False
    task_starts = instance.modes.first_index[instance.modes.of_task[:-1]]
    sizes = np.diff(task_starts, append=len(outside))
    while (outcome := highs.solve_relaxed(seconds_left())).is_solved and outcome.bound < np.inf:
        multipliers = lagrangian.offer(model.multipliers(highs.duals()))
        if lagrangian.bound >= outcome.bound - 1e-9 * abs(outcome.bound):
            return
        reduced = lagrangian.prices(multipliers).reduced
        least_inside = np.minimum.reduceat(np.where(outside, ALLOWED_BELOW, reduced), task_starts)
        gain = np.repeat(least_inside, sizes) - reduced
        entering = np.flatnonzero(outside & (gain > 0) & (reduced < ALLOWED_BELOW))
        if len(entering) == 0:
            return
        entering = entering[np.argsort(reduced[entering] - gain[entering])[:size]]
        outside[entering] = False
        placements = placements_at(instance, entering)
        highs.add_columns(model.costs(placements), model.most(placements).astype(float), model.entries(placements))
