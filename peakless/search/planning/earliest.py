"""Plans that look at no price and start everything as early as it can."""

import math

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.model.instance import Instance, Plan, is_plain, with_linear_cost
from peakless.search.budget import Budget
from peakless.search.planning.building import build_by_force, build_in_order, unpriced_annealer
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.rework.annealing import strict_reworker

_MOST_PASSES = 20


def early_costs(instance: Instance) -> Floats:
    """They prefer the earliest start, of those the earliest end, and any of these to leaving a task out."""
    modes = instance.modes
    sizes = np.diff(modes.first_index, append=len(instance.cost))
    tie_break = modes.duration / (modes.duration.max(initial=0) + 1) + modes.is_absence
    starts = np.arange(len(instance.cost), dtype=float)
    starts += np.repeat(tie_break - modes.base, sizes)
    return starts


def _blind(instance: Instance) -> Instance:
    return with_linear_cost(instance, early_costs(instance))


def early_annealer(instance: Instance, seed: int) -> Annealer:
    return unpriced_annealer(_blind(instance), seed)


def _orders(instance: Instance) -> list[Ints]:
    """First come, first served; and the most urgent first."""
    alive, firsts = instance.windows.first <= instance.windows.last, instance.modes.of_task[:-1]
    alive &= ~instance.modes.is_absence
    release = np.minimum.reduceat(np.where(alive, instance.windows.first, np.inf), firsts)
    urgency = np.maximum.reduceat(np.where(alive, instance.windows.last, -1), firsts)
    return [np.argsort(key, kind="stable") for key in (release, urgency)]


def earliest_plan(instance: Instance, budget: Budget) -> Plan | None:
    """Built in one of the `_orders`; failing that, mended or negotiated."""
    blind = _blind(instance)
    for order in (orders := _orders(instance)):
        if (plan := build_in_order(blind, order, budget)) is not None:
            return with_cheapest_paths(instance, plan)
    plan = build_by_force(blind, orders[-1], budget)
    return None if plan is None else brought_forward(instance, plan, budget)


def earliest_in_order(instance: Instance, order: Ints, budget: Budget) -> Plan | None:
    """None if some task finds no place at its turn."""
    plan = build_in_order(_blind(instance), order, budget)
    return None if plan is None else with_cheapest_paths(instance, plan)


def with_cheapest_paths(instance: Instance, plan: Plan) -> Plan:
    """The same placements. It stays as it is if no valid paths are found for them."""
    if len(instance.lines.switches.row) == 0:
        return plan
    return strict_reworker(instance, None, new_dice(0, 0), plan).best_plan or plan


def brought_forward(instance: Instance, plan: Plan, budget: Budget) -> Plan:
    """Each task in turn moves to its earliest place among the others, until none can."""
    if not is_plain(instance):
        reworker, before = strict_reworker(_blind(instance), None, new_dice(0, 0), plan), math.inf
        while reworker.best_cost < before - 1e-6 and budget.lasts():
            before = reworker.best_cost
            reworker.place(np.argsort(reworker.plan.start, kind="stable"), budget)
        return with_cheapest_paths(instance, reworker.best_plan or plan)
    annealer = early_annealer(instance, seed=0)
    annealer.start_from(plan)
    for _ in range(_MOST_PASSES):
        before = annealer.cost
        annealer.settle(np.argsort(annealer.plan.start, kind="stable"))
        if annealer.cost > before - 1e-6:
            break
    return annealer.plan
