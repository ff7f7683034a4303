"""One negotiation: sweeps over the tasks, under terms that harden until no resource is overloaded."""

import math
import time
from functools import partial
from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, kernel
from peakless.jit.reference import by_reference
from peakless.model.evaluation import demand_cost, hinge_cost
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, NO_MODE, Instance, Plan
from peakless.search.budget import Budget, Pace
from peakless.search.planning.local.chance import Dice, below, uniform
from peakless.search.planning.negotiation.blocks import HELD, LARGEST_BLOCK, Block, gather, move, new_block, replace
from peakless.search.planning.negotiation.clashes import near_clashes, tasks_that_use
from peakless.search.planning.negotiation.terms import Terms, Update, opening_terms, update_capacities, update_peaks

# Over the planned sweeps, weights grow by e to these powers: all of them, those near a lasting clash, the peak's.
_RISE, _LOCAL_RISE, _PEAK_RISE = 0.6, 7.0, 1.8
_IDLE_SHARE, _LEAK = 0.4, 0.003
# The same over the closing sweeps, and how prices calm down in them.
_CLOSING_RISE, _CLOSING_PEAK_RISE, _CLOSING_STEP_SHARE, _CLOSING_LEAK = 1.2, 3.5, 0.4, 0.02
# In mean lengths of a task: how far a clash is felt, and how far most moves look.
_STRETCH, _RADIUS = 14, 8
FAR_SHARE = 0.35
SMALL_BLOCK = 6
# As shares of the planned sweeps: when to press harder for a plan, how long to go on with one, when to give up.
_RUSH_FROM, _CLOSING, _GIVE_UP = 0.75, 0.18, 1.5
_RUSH = 30
# When to attend to the last clashes, in how many sweeps at a time, and how gently their weights rise in each.
_FOCUS_FROM, _FOCUS_SWEEPS, _FOCUS_RISE_SHARE = 0.87, 3, 0.15
_FEWEST_SWEEPS, _FIRST_STAGE, _STAGES = 10, 4, 20


class Manner(NamedTuple):
    clash_cost: float
    """At first, of one typical task too many in one slot."""
    step: float = 0.5
    """How quickly prices follow clashes. It acts as heat does in annealing."""
    peak_weight: float = 0.5
    whole_share: float = 0.85
    """Of the early moves, those that take all that is linked, as far as a block can."""


@by_reference
class Talks(NamedTuple):
    terms: Terms
    block: Block
    dice: Dice
    tasks: Ints
    """Those that may move."""
    radius: int
    best: Plan
    best_cost: Floats


class Negotiator:
    """For plain instances. It starts from the relaxation's `multipliers`, and with no task placed."""

    def __init__(self, instance: Instance, multipliers: Floats, manner: Manner, dice: Dice) -> None:
        count, span = len(instance.twin), max(1.0, float(instance.modes.span.sum()) / max(1, len(instance.modes.span)))
        self._instance, self._step, self._stretch = instance, manner.step, math.ceil(_STRETCH * span)
        self._whole_share, self._pace = manner.whole_share, Pace()
        self._talks = Talks(
            terms=opening_terms(instance, multipliers, manner.clash_cost, manner.peak_weight),
            block=new_block(instance),
            dice=dice,
            tasks=np.arange(count),
            radius=math.ceil(_RADIUS * span),
            best=Plan(np.full(count, NO_MODE), np.zeros(count, np.int64)),
            best_cost=np.array([FORBIDDEN]),
        )

    @property
    def best_cost(self) -> float:
        return float(self._talks.best_cost[0])

    def start_from(self, plan: Plan, free: Flags) -> None:
        """Only the `free` tasks will move."""
        talks, rows = self._talks, self._talks.terms.capacities
        self._lay_out(plan, np.flatnonzero(~free))
        talks.block.last_in[~free] = HELD
        # Those who are held cannot give way, so there is no bidding for what they fill.
        rows.anchor[rows.excess >= 0] = rows.price[rows.excess >= 0] = 1e3 * rows.weight.max(initial=0)
        self._lay_out(plan, np.flatnonzero(free))
        self._talks = talks._replace(tasks=np.flatnonzero(free))

    def _lay_out(self, plan: Plan, tasks: Ints) -> None:
        _lay_out(self._instance, self._talks, plan, tasks)

    def _sweep(self, update: Update, whole_share: float, count: int, budget: Budget) -> None:
        while count and budget.lasts():
            count -= self._pace.run(partial(_sweep, self._instance, self._talks, update, whole_share), count)

    def run(self, sweeps: int, budget: Budget, seconds: float = math.inf) -> Plan | None:
        """The cheapest plan that it passes. It plans fewer sweeps if so many would take more than `seconds`.

        It usually ends a little after the planned sweeps, and at the latest with the budget.
        """
        began = time.monotonic()
        share, done, made, end = 1 / max(sweeps, _FEWEST_SWEEPS), 0.0, 0, _GIVE_UP

        while done < end and budget.lasts():
            if made and done < 1 and (spent := time.monotonic() - began) < seconds:
                affordable = made * (seconds - spent) / max(spent, 1e-9)
                share = min(1 / _FEWEST_SWEEPS, max(1 / sweeps, (1 - done) / max(affordable, 1)))
            update = self._closing(share) if self.best_cost < ALLOWED_BELOW else self._hardening(share, done)
            # A large block can land in its own way, and only small ones mend that.
            whole_share = self._whole_share * min(1.0, max(0.0, 2.5 * (1 - done)))
            # The first stage is short, because it is planned before the pace is known.
            stage = math.ceil(1 / (_STAGES * share)) if made else _FIRST_STAGE
            self._sweep(update, whole_share, stage, budget)
            done, made = done + stage * share, made + stage
            if done > _FOCUS_FROM:
                self._focus(update, stage * len(self._talks.tasks), budget)
            if self.best_cost < ALLOWED_BELOW:
                end = min(end, done + _CLOSING)
        return self._talks.best if self.best_cost < ALLOWED_BELOW else None

    def _focus(self, update: Update, moves: int, budget: Budget) -> None:
        """Until there is a plan, moves only the tasks near a clash.

        Among thousands of tasks, a sweep of them all starts a new clash for each one that it ends.
        """
        everyone, rows = self._talks.tasks, self._talks.terms.capacities
        update = update._replace(rise=1.0, peak_rise=1.0, local_rise=update.local_rise**_FOCUS_RISE_SHARE)
        while moves > 0 and self.best_cost >= ALLOWED_BELOW and budget.lasts():
            contested, prices = near_clashes(rows.excess, self._stretch // 2), rows.price.copy()
            near = np.intersect1d(everyone, tasks_that_use(self._instance, self._talks.block.plan, contested))
            if len(near) == 0:
                break
            self._talks = self._talks._replace(tasks=near)
            self._sweep(update, self._whole_share, _FOCUS_SWEEPS, budget)
            # Elsewhere nobody was asked to bid, so prices must not fall.
            np.maximum(rows.price, prices, out=rows.price, where=~contested)
            # Each of these tasks brings linked ones with it.
            moves -= _FOCUS_SWEEPS * (2 * len(near) + LARGEST_BLOCK)
        self._talks = self._talks._replace(tasks=everyone)

    def _hardening(self, share: float, done: float) -> Update:
        """For sweeps that are each this `share` of those planned."""
        return Update(
            step=self._step,
            idle_step=self._step * _IDLE_SHARE,
            leak=_LEAK,
            rise=math.exp(_RISE * share),
            local_rise=math.exp(_LOCAL_RISE * share * (1 + _RUSH * max(0.0, done - _RUSH_FROM))),
            stretch=self._stretch,
            peak_rise=math.exp(_PEAK_RISE * share),
        )

    def _closing(self, share: float) -> Update:
        """Once there is a plan, prices calm down and the peak is pressed to its level."""
        return self._hardening(share, 0.0)._replace(
            step=self._step * _CLOSING_STEP_SHARE,
            idle_step=self._step * _CLOSING_STEP_SHARE * _IDLE_SHARE,
            leak=_CLOSING_LEAK,
            rise=math.exp(_CLOSING_RISE * share / _CLOSING),
            peak_rise=math.exp(_CLOSING_PEAK_RISE * share / _CLOSING),
        )


@kernel
def _lay_out(instance: Instance, talks: Talks, plan: Plan, tasks: Ints) -> None:
    for task in tasks:
        move(instance, talks.terms, talks.block.plan, task, plan.mode[task], plan.start[task])


@helper
def _keep_if_best(instance: Instance, talks: Talks) -> None:
    plan = talks.block.plan
    cost = instance.constant + demand_cost(instance.demand, talks.terms.peaks.means)
    for task, mode in enumerate(plan.mode):
        cost += FORBIDDEN if mode == NO_MODE else instance.cost[instance.modes.base[mode] + plan.start[task]]
    for meter, load in enumerate(talks.terms.loads.load):
        for t in range(len(load)):
            cost += hinge_cost(instance.meters, meter, t, load[t])
    if cost < talks.best_cost[0]:
        talks.best_cost[0] = cost
        for task in range(len(plan.mode)):
            talks.best.mode[task], talks.best.start[task] = plan.mode[task], plan.start[task]


@kernel
def _sweep(instance: Instance, talks: Talks, update: Update, whole_share: float, count: int) -> None:
    """Each sweep puts every task in some block, in random order, and then updates the terms."""
    block, dice, tasks = talks.block, talks.dice, talks.tasks
    for _ in range(count):
        before = block.number[0]
        for index in range(len(tasks)):
            other = index + below(dice, len(tasks) - index)
            seed, tasks[other] = tasks[other], tasks[index]
            tasks[index] = seed
            if block.last_in[seed] <= before:
                most = LARGEST_BLOCK if uniform(dice) < whole_share else 1 + below(dice, SMALL_BLOCK)
                radius = instance.capacity.shape[1] if uniform(dice) < FAR_SHARE else talks.radius
                replace(instance, talks.terms, block, gather(instance, block, dice, seed, 0, most), radius)
        clashes = update_capacities(talks.terms.capacities, update)
        update_peaks(instance, talks.terms.peaks, update)
        if clashes == 0:
            _keep_if_best(instance, talks)
