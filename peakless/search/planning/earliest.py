"""Plans that look at no price and start everything as early as it can."""

import numpy as np

from peakless.model.instance import Instance, Plan, with_linear_cost
from peakless.relaxation.lagrangian import Prices
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.annealer import Annealer
from peakless.search.planning.local.chance import new_dice
from peakless.search.planning.negotiation.negotiator import Manner, Negotiator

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


def earliest_plan(instance: Instance, budget: Budget) -> Plan | None:
    """First come, first served; failing that, the most urgent first; failing that, mended or negotiated."""
    annealer = early_annealer(instance, seed=0)
    alive = instance.windows.first <= instance.windows.last
    firsts = instance.modes.of_task[:-1]
    release = np.minimum.reduceat(np.where(alive, instance.windows.first, np.inf), firsts)
    urgency = np.maximum.reduceat(np.where(alive, instance.windows.last, -1), firsts)
    for key in (release, urgency):
        annealer.build(np.argsort(key, kind="stable"))
        if annealer.is_complete:
            return annealer.plan
    moves, pace = 1_000 + _REPAIR_MOVES_PER_TASK * len(firsts), Pace(first=16)
    while moves > 0 and budget.lasts() and not annealer.is_complete:
        moves -= pace.run(annealer.repair, moves)
    if annealer.is_complete:
        annealer.settle(np.argsort(annealer.plan.start, kind="stable"))
        return annealer.plan
    negotiator = Negotiator(annealer.instance, np.zeros(instance.capacity.size), _MANNER, new_dice(0, 0))
    plan = negotiator.run(_SWEEPS, budget)
    return None if plan is None else brought_forward(instance, plan)


def brought_forward(instance: Instance, plan: Plan) -> Plan:
    """Each task in turn moves to its earliest place among the others, until none can."""
    annealer = early_annealer(instance, seed=0)
    annealer.start_from(plan)
    for _ in range(_MOST_PASSES):
        before = annealer.cost
        annealer.settle(np.argsort(annealer.plan.start, kind="stable"))
        if annealer.cost > before - 1e-6:
            break
    return annealer.plan
