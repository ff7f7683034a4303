"""Destructive lower bounds on the makespan: it lies beyond each deadline that is proven impossible.

Vilim, Timetable Edge Finding Filtering Algorithm for Discrete Cumulative Resources, section 5.
"""

from collections.abc import Sequence

from peakless.model.instance import Instance, is_plain, with_deadline
from peakless.schema.problem import FilterName
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent
from peakless.search.proving.branching import BranchAndBound
from peakless.search.proving.filtering import filtered

# The search keeps a copy of all windows for each open node.
_MOST_TASKS_TIMES_MODES = 1_000_000


def refute_by_filtering(
    instance: Instance, filters: Sequence[FilterName], incumbent: Incumbent, budget: Budget
) -> None:
    unit = int(incumbent.unit or 1)
    open_from = round(incumbent.bound / unit)
    unrefuted = round(min(incumbent.objective, instance.capacity.shape[1] * instance.slot) / unit)
    while open_from < unrefuted and budget.lasts():
        deadline = (open_from + unrefuted) // 2
        if filtered(with_deadline(instance, deadline * unit), filters, budget) is None:
            open_from = deadline + 1
            incumbent.prove(open_from * unit)
        else:
            unrefuted = deadline


def refute_by_search(
    instance: Instance, filters: Sequence[FilterName], incumbent: Incumbent, budget: Budget, nodes_a_step: int
) -> None:
    """Raises the bound a step at a time, until a step finds a plan or takes too many nodes."""
    if not is_plain(instance) or len(instance.twin) * len(instance.modes.task) > _MOST_TASKS_TIMES_MODES:
        return
    horizon = instance.capacity.shape[1] * instance.slot
    while incumbent.bound < min(incumbent.objective, horizon) and budget.lasts():
        deadline = round(incumbent.bound)
        search = BranchAndBound(instance, filters, "set_times", deadline)
        search.run(budget, nodes_a_step, until_first_plan=True)
        if search.plan is not None:
            incumbent.offer(search.plan)
        if search.plan is not None or not search.is_exhausted:
            return
        incumbent.prove(deadline + (incumbent.unit or 1))
