"""Filtering under a budget."""

from collections.abc import Sequence

from peakless.filtering.fixpoint import filters_for, narrowed
from peakless.model.instance import Instance
from peakless.schema.problem import FilterName
from peakless.search.budget import Budget

# The second proves overloads that a search would take long over, in a small share of the time to a first plan.
DEFAULT_FILTERS: Sequence[FilterName] = ("timetable", "timetable_edge_finding")


def filtered(instance: Instance, names: Sequence[FilterName], budget: Budget) -> Instance | None:
    """None if there is no schedule. When the budget ends first, the windows are sound but may not be a fixpoint."""
    filters = filters_for(instance, names)
    with budget.at_end(lambda: filters.activities.halt.fill(True)):
        return narrowed(instance, filters)
