"""Makes a valid plan that stays as near as it can to one that may no longer be."""

import numpy as np

from peakless.model.evaluation import cost_of
from peakless.model.instance import ALLOWED_BELOW, NO_MODE, Instance, Plan, Windows, is_plain, with_linear_cost
from peakless.search.budget import Budget
from peakless.search.planning.building import build_by_force, build_in_order, repaired, unpriced_annealer
from peakless.search.planning.earliest import early_costs, with_cheapest_paths
from peakless.search.planning.local.cooling import GREEDY, Cooling, anneal

_REPAIR_SHARE, _TIDYING_SHARE = 0.15, 0.15
_TIDYING_MOVES = 200
_DESCENT = Cooling((GREEDY._replace(temperature=1e-9),) * 2, scale=1.0)


def mended(instance: Instance, wanted: Plan, budget: Budget) -> Plan | None:
    """A task that is wanted nowhere has a start below zero. One whose mode is gone has NO_MODE."""
    if (wanted.mode != NO_MODE).all() and cost_of(
        instance, plan := with_cheapest_paths(instance, wanted)
    ) < ALLOWED_BELOW:
        return plan
    # An order that the last plan did not have may be new, so it gets its chance.
    is_known = (wanted.start >= 0) & ~((wanted.mode != NO_MODE) & instance.modes.is_absence[wanted.mode])
    wanted = Plan(np.where(is_known, wanted.mode, NO_MODE), np.where(is_known, wanted.start, -1))
    near = _near(instance, wanted)
    order = np.lexsort((wanted.start, ~is_known))
    found = _around_those_that_stay(near, wanted, budget.share(_REPAIR_SHARE)) if is_plain(instance) else None
    found = found or build_in_order(near, order, budget) or build_by_force(near, order, budget)
    return None if found is None else _tidied(instance, found, wanted, budget.share(_TIDYING_SHARE))


def _tidied(instance: Instance, plan: Plan, wanted: Plan, budget: Budget) -> Plan:
    """Mending is blind to cost, so a descent follows, around the tasks that it moved."""
    moved = np.flatnonzero((plan.mode != wanted.mode) | (plan.start != wanted.start))
    if len(moved) == 0 or not is_plain(instance):
        return with_cheapest_paths(instance, plan)
    annealer = unpriced_annealer(instance)
    annealer.confine(instance.windows, moved)
    anneal(annealer, plan, _DESCENT, _TIDYING_MOVES * len(moved), budget)
    return annealer.best_plan


def _near(instance: Instance, wanted: Plan) -> Instance:
    """Any move costs as much as a shift by a task's length, and then each slot of it."""
    modes, sizes = instance.modes, np.diff(instance.modes.first_index, append=len(instance.cost))
    early, start = early_costs(instance), wanted.start[modes.task]
    shifts = np.abs(np.arange(len(early)) - np.repeat(modes.base + start, sizes))
    is_other = np.repeat(wanted.mode[modes.task] != np.arange(len(sizes)), sizes)
    cost = shifts + (modes.span.mean() + 1) * ((shifts > 0) | is_other)
    cost[modes.first_index[modes.is_absence]] = early.max() + cost.max()
    return with_linear_cost(instance, np.where(np.repeat(start >= 0, sizes), cost, early))


def _around_those_that_stay(near: Instance, wanted: Plan, budget: Budget) -> Plan | None:
    start, (first, last) = wanted.start[near.modes.task], near.windows
    stays = (wanted.mode[near.modes.task] == np.arange(len(start))) & (first <= start) & (start <= last)
    annealer, everyone = unpriced_annealer(near), np.arange(len(wanted.mode))
    annealer.confine(Windows(np.where(stays, start, first), np.where(stays, start, -1)), everyone)
    annealer.start_from(Plan(np.full(len(everyone), NO_MODE), wanted.start))
    annealer.settle(np.argsort(wanted.start, kind="stable"))
    annealer.confine(near.windows, everyone)
    return repaired(annealer, budget)
