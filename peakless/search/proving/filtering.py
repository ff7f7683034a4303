"""Filtering under a budget."""

from collections.abc import Sequence

from peakless.filtering.fixpoint import filters_for, narrowed
from peakless.model.instance import Instance
from peakless.schema.problem import FilterName
from peakless.search.budget import Budget

_MOST_TASKS_FOR_EDGE_FINDING = 2_000


def default_filters(instance: Instance) -> Sequence[FilterName]:
    """Edge finding proves overloads that a search would take long over, but its time grows with the tasks squared."""
    if len(instance.twin) > _MOST_TASKS_FOR_EDGE_FINDING:
        return ("timetable",)
    return ("timetable", "timetable_edge_finding")


def filtered(instance: Instance, names: Sequence[FilterName], budget: Budget) -> Instance | None:
    """None if there is no schedule. When the budget ends first, the windows are sound but may not be a fixpoint."""
    filters = filters_for(instance, names)
    with budget.at_end(lambda: filters.activities.halt.fill(True)):
        return narrowed(instance, filters)
