"""Builds a plan with no prices to guide it. The instance's costs are in slots, and say where tasks would like to be."""

from functools import partial

import numpy as np

from peakless.arrays import Ints
from peakless.model.instance import NO_MODE, Instance, Plan, is_plain, window_sizes
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.negotiation.blocks import LARGEST_BLOCK
from peakless.search.planning.negotiation.negotiator import Manner, Negotiator
from peakless.search.planning.rework.annealing import strict_reworker
from peakless.search.planning.rework.reworker import Reworker

_REPAIR_MOVES_PER_TASK = 50
_MANNER, _SWEEPS = Manner(clash_cost=10.0, step=0.2, whole_share=0.15), 300


def unpriced_annealer(instance: Instance, seed: int = 0) -> Annealer:
    return Annealer(instance, Prices(-np.inf, instance.cost, instance.cost), new_dice(seed, 0))


def build_in_order(instance: Instance, order: Ints, budget: Budget) -> Plan | None:
    """Each task in turn takes its best place. None if one finds none."""
    if is_plain(instance):
        (annealer := unpriced_annealer(instance)).build(order)
        return annealer.plan if annealer.is_complete else None
    reworker = strict_reworker(instance, None, new_dice(0, 0))
    reworker.place(_pinned_first(instance, order), budget)
    if reworker.best_plan is not None or not instance.modes.is_absence.any():
        return reworker.best_plan
    # Some order was begun and found no room to end. So all are left out at first, and then come in whole.
    modes = instance.modes
    last, slots = modes.of_task[1:] - 1, instance.capacity.shape[1]
    is_optional = modes.is_absence[last] & (instance.windows.first[last] <= instance.windows.last[last])
    absent = Plan(np.where(is_optional, last, NO_MODE), np.full(len(last), slots))
    reworker = strict_reworker(instance, None, new_dice(0, 0), absent)
    reworker.place(_pinned_first(instance, order[~is_optional[order]]), budget)
    has_predecessor = np.diff(instance.arcs.into_task) > 0
    reworker.place(order[is_optional[order] & ~has_predecessor[order]], budget, LARGEST_BLOCK)
    return reworker.best_plan


def _pinned_first(instance: Instance, order: Ints) -> Ints:
    may_move = np.bincount(instance.modes.task, window_sizes(instance.windows), len(instance.twin)) > 1
    return order[np.argsort(may_move[order], kind="stable")]


def repaired(annealer: Annealer, budget: Budget) -> Plan | None:
    moves, pace = 1_000 + _REPAIR_MOVES_PER_TASK * len(annealer.instance.twin), Pace(first=16)
    while moves > 0 and budget.lasts() and not annealer.is_complete:
        moves -= pace.run(annealer.repair, moves)
    return annealer.plan if annealer.is_complete else None


def build_by_force(instance: Instance, order: Ints, budget: Budget) -> Plan | None:
    """Where no order will do: repairs, and then negotiates."""
    if is_plain(instance):
        (annealer := unpriced_annealer(instance)).build(order)
        if (plan := repaired(annealer, budget)) is not None:
            return plan
    else:
        reworker, pace, own = strict_reworker(instance, None, new_dice(0, 0)), Pace(first=16), budget.share(0.6)
        reworker.place(_pinned_first(instance, order), budget)
        moves = _REPAIR_MOVES_PER_TASK * len(order)
        while moves > 0 and own.lasts() and reworker.best_plan is None:
            moves -= pace.run(partial(reworker.improve, temperature=0.0), moves)
        if reworker.best_plan is not None:
            return reworker.best_plan
    kind = Negotiator if is_plain(instance) else Reworker
    return kind(instance, np.zeros(instance.capacity.size), _MANNER, new_dice(0, 0)).run(_SWEEPS, budget)
