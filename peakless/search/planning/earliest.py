"""Plans that look at no price and start everything as early as it can."""

import math

import numpy as np

from peakless.arrays import Ints
from peakless.model.instance import Instance, Plan, is_plain, window_sizes, with_linear_cost
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.negotiation.negotiator import Manner, Negotiator
from peakless.search.planning.rework.annealing import strict_reworker
from peakless.search.planning.rework.reworker import Reworker

_REPAIR_MOVES_PER_TASK = 50
_MANNER, _SWEEPS = Manner(clash_cost=10.0, step=0.2, whole_share=0.15), 300
_MOST_PASSES = 20


def _blind(instance: Instance) -> Instance:
    """It prefers the earliest start, and of those the earliest end."""
    modes = instance.modes
    sizes = np.diff(modes.first_index, append=len(instance.cost))
    tie_break = modes.duration / (modes.duration.max(initial=0) + 1)
    starts = np.arange(len(instance.cost), dtype=float)
    starts += np.repeat(tie_break - modes.base, sizes)
    return with_linear_cost(instance, starts)


def early_annealer(instance: Instance, seed: int) -> Annealer:
    blind = _blind(instance)
    return Annealer(blind, Prices(-np.inf, blind.cost, blind.cost), new_dice(seed, 0))


def _orders(instance: Instance) -> list[Ints]:
    """First come, first served; and the most urgent first."""
    alive, firsts = instance.windows.first <= instance.windows.last, instance.modes.of_task[:-1]
    release = np.minimum.reduceat(np.where(alive, instance.windows.first, np.inf), firsts)
    urgency = np.maximum.reduceat(np.where(alive, instance.windows.last, -1), firsts)
    return [np.argsort(key, kind="stable") for key in (release, urgency)]


def earliest_plan(instance: Instance, budget: Budget) -> Plan | None:
    """Built in one of the `_orders`; failing that, mended or negotiated."""
    return _by_annealer(instance, budget) if is_plain(instance) else _by_reworker(instance, budget)


def _by_reworker(instance: Instance, budget: Budget) -> Plan | None:
    blind = _blind(instance)
    may_move = np.bincount(instance.modes.task, window_sizes(instance.windows), len(instance.twin)) > 1
    for order in _orders(instance):
        reworker = strict_reworker(blind, None, new_dice(0, 0))
        reworker.place(order[np.argsort(may_move[order], kind="stable")], budget)
        if (plan := reworker.best_plan) is not None:
            return with_cheapest_paths(instance, plan)
    plan = Reworker(blind, np.zeros(instance.capacity.size), _MANNER, new_dice(0, 0)).run(_SWEEPS, budget)
    return None if plan is None else brought_forward(instance, plan, budget)


def with_cheapest_paths(instance: Instance, plan: Plan) -> Plan:
    """The same placements. It stays as it is if no valid paths are found for them."""
    if len(instance.lines.switches.row) == 0:
        return plan
    return strict_reworker(instance, None, new_dice(0, 0), plan).best_plan or plan


def _by_annealer(instance: Instance, budget: Budget) -> Plan | None:
    annealer = early_annealer(instance, seed=0)
    for order in _orders(instance):
        annealer.build(order)
        if annealer.is_complete:
            return annealer.plan
    moves, pace = 1_000 + _REPAIR_MOVES_PER_TASK * len(instance.twin), Pace(first=16)
    while moves > 0 and budget.lasts() and not annealer.is_complete:
        moves -= pace.run(annealer.repair, moves)
    if annealer.is_complete:
        annealer.settle(np.argsort(annealer.plan.start, kind="stable"))
        return annealer.plan
    negotiator = Negotiator(annealer.instance, np.zeros(instance.capacity.size), _MANNER, new_dice(0, 0))
    plan = negotiator.run(_SWEEPS, budget)
    return None if plan is None else brought_forward(instance, plan, budget)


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
