"""Brings in left-out orders that have more tasks and pieces than one move takes."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from peakless.arrays import Flags
from peakless.model.compiling.compiled import Compiled
from peakless.model.instance import Instance, Plan, Windows
from peakless.search.budget import Budget
from peakless.search.planning.earliest import earliest_plan
from peakless.search.planning.negotiation.blocks import LARGEST_BLOCK


def leaving_out(instance: Instance, is_absent: Flags) -> Instance:
    """Exactly these tasks."""
    agrees = instance.modes.is_absence == is_absent[instance.modes.task]
    return instance._replace(windows=Windows(instance.windows.first, np.where(agrees, instance.windows.last, -1)))


def with_large_orders(compiled: Compiled, instance: Instance, plan: Plan, budget: Budget) -> Iterator[Plan]:
    """Plans with one more such order each, the dearest to leave out first."""
    is_absent, items_of = instance.modes.is_absence[plan.mode], defaultdict(list)
    for index in np.flatnonzero(is_absent).tolist():
        items_of[compiled.items[index].task.order or ""].append(index)
    large = [order for order, items in items_of.items() if len(items) > LARGEST_BLOCK]
    large.sort(key=lambda order: -compiled.factory.skip_costs[order])
    for done, order in enumerate(large):
        fewer = is_absent.copy()
        fewer[items_of[order]] = False
        if not budget.lasts():
            return
        if found := earliest_plan(leaving_out(instance, fewer), budget.share(min(1.0, 2 / (len(large) - done)))):
            is_absent = fewer
            yield found
