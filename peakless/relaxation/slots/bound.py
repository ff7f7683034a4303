"""Raises the bound of the slots' relaxation, always for those heights of the peak where it is lowest."""

import math
from copy import deepcopy

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.model.instance import FORBIDDEN, Instance
from peakless.relaxation.lagrangian import Prices
from peakless.relaxation.momentum import Glide, glide_from
from peakless.relaxation.multipliers import Relaxation, price_placements, relax
from peakless.relaxation.slots.classes import Classes, classify
from peakless.relaxation.slots.decomposition import CELL_MARGIN, Branch, Cells, Decomposition, ascend, prove_by_mean
from peakless.relaxation.slots.knapsack import new_knapsack
from peakless.relaxation.slots.load import Load
from peakless.relaxation.slots.survey import Survey

_MOST_STEPS, _MOST_CLASSES = 2_048, 192
# Of multipliers: how many one branch may have, and all branches together.
_MOST_IN_A_BRANCH, _MOST_IN_ALL = 200_000, 3_000_000
_OTHER_PASSES = 30
_TYPICAL_CLASS, _ENOUGH_ROUNDS = 0.5, 6_000
# The first step, as shares of what a task pays for its load in one slot, and of its part of the gap there.
_STEP_BY_PRICE, _STEP_BY_GAP = 0.015, 0.1
# Rounds before a branch is split, and how many of them its halves still count as their own.
_ROUNDS_TO_SPLIT, _INHERITED_ROUNDS = 300, 150
# As shares of the gap: how far above the bound a cell is still worked on, and a branch's softness.
_NEAR, _SOFTNESS = 0.3, 0.04


class SlotBound:
    """It bounds only the plans that cost less than `ceiling`, and so never passes that."""

    def __init__(
        self,
        instance: Instance,
        load: Load,
        multipliers: Floats,
        survey: Survey,
        ceiling: float,
        most_steps: int = _MOST_STEPS,
    ) -> None:
        lengths, room = _room_at_lowest_peak(instance, load, survey)
        rise = survey.most_added_below(ceiling)
        reach = np.minimum(load.reach, np.maximum(room + lengths * rise, 0) + 1e-9 * load.reach)
        most_classes = min(_MOST_CLASSES, max(2, _MOST_IN_A_BRANCH // len(reach)))
        classes = classify(instance, load.draws, float(reach.max()), most_steps, most_classes)
        steps = np.arange(int(rise / classes.step + 2.001))
        edges = survey.lowest + classes.step * np.maximum(steps - 2 * CELL_MARGIN, 0)
        proven = survey.bounds(edges[:-1], edges[1:] + 2 * CELL_MARGIN * classes.step)
        cells = Cells(
            charge=survey.charge,
            lowest_rise=survey.lowest,
            first_level=_whole(room / classes.step + lengths * (1 - CELL_MARGIN)),
            levels_a_cell=_whole(lengths),
            last_level=_whole(reach / classes.step),
            proven=proven,
            trial=proven.copy(),
            weight=np.ones(len(proven)),
        )
        kink = instance.meters.kink.copy()
        kink[:1] = 0
        priced = instance._replace(cost=instance.cost.copy(), meters=instance.meters._replace(kink=kink))
        relaxation = relax(priced)
        self._parts = Decomposition(
            priced=priced,
            cost=instance.cost,
            relaxation=relaxation,
            knapsack=new_knapsack(classes, load.knot, load.kink, int(cells.last_level.max()) + 1),
            cells=cells,
            typical=_typical(relaxation, classes, load),
            sums=np.zeros((len(classes.size), len(reach) + 1)),
            running=np.zeros(len(classes.size)),
        )
        self._ceiling = ceiling
        self._gap = max(ceiling - self.bound, 1e-9 * abs(ceiling), 1e-100)
        root = glide_from(_taken_over(instance, load, multipliers, survey.charge, len(classes.size)))
        by_slot = root.mean[len(relaxation.limit) :][: len(reach)]
        paid = by_slot.sum() / max(1, np.count_nonzero(by_slot)) * load.draws[load.draws > 0].mean()
        task_slots = max(1.0, instance.modes.span.mean() * len(instance.twin))
        self._first_step = float(max(_STEP_BY_PRICE * paid, _STEP_BY_GAP * self._gap / task_slots))
        self._branches = {(0, len(proven)): root}

    @property
    def bound(self) -> float:
        return min(self._ceiling, float(self._parts.cells.proven.min()))

    @property
    def has_settled(self) -> bool:
        """With the peak in cells, there is always another branch to split."""
        return len(self._parts.cells.proven) == 1 and bool(self._branches[0, 1].rounds[0] >= _ENOUGH_ROUNDS)

    @property
    def work(self) -> int:
        """About how many operations the knapsacks take in one round."""
        knapsack = self._parts.knapsack
        options = np.diff(knapsack.classes.of_group)[knapsack.group_of_layer].sum()
        return int((options + _OTHER_PASSES + 2 * knapsack.knot.shape[1]) * (self._parts.cells.last_level + 1).sum())

    def ascend(self, rounds: int, ceiling: float) -> None:
        """In the branch whose bound is lowest. `ceiling` is the cost of the best plan now."""
        proven, bound = self._parts.cells.proven, self.bound
        weakest = int(proven.argmin())
        (first, end), glide = next(each for each in self._branches.items() if each[0][0] <= weakest < each[0][1])
        # Cells far above the bound can wait, and would only drag the multipliers away from the others.
        enough = bound + _NEAR * max(min(ceiling, self._ceiling) - bound, 0)
        weak = first + np.flatnonzero(proven[first:end] <= enough)
        if len(weak) == 0:
            return
        branch = Branch(glide, int(weak[0]), int(weak[-1]) + 1, _SOFTNESS * self._gap)
        ascend(self._parts, branch, self._first_step, rounds)
        prove_by_mean(self._parts, branch)
        has_room = (len(self._branches) + 1) * len(glide.mean) <= _MOST_IN_ALL
        if len(weak) > 1 and has_room and glide.rounds[0] >= _ROUNDS_TO_SPLIT:
            weight = self._parts.cells.weight[weak]
            cut = min(max(math.ceil(weak @ weight / weight.sum()), weak[0] + 1), weak[-1])
            del self._branches[first, end]
            self._branches |= {(first, int(cut)): _afresh(glide), (int(cut), end): _afresh(glide)}

    def prices(self, multipliers: Floats) -> Prices | None:
        """What placements cost in this relaxation, beside the plain one's `multipliers`. None if the peak has cells."""
        parts = self._parts
        if parts.cells.charge >= 0:
            return None
        glide = self._branches[0, 1]
        bound = prove_by_mean(parts, Branch(glide, 0, 1, self._gap))
        priced, reduced = np.full((2, len(parts.cost)), FORBIDDEN)
        price_placements(parts.priced, parts.relaxation, glide.mean[: len(parts.relaxation.limit)], priced, reduced)
        return Prices(bound, priced, reduced, multipliers)


def _afresh(parent: Glide) -> Glide:
    return deepcopy(parent)._replace(rounds=np.array([_INHERITED_ROUNDS]))


def _whole(numbers: Floats) -> Ints:
    return np.clip(np.floor(numbers), -(2**50), 2**50).astype(np.int64)


def _room_at_lowest_peak(instance: Instance, load: Load, survey: Survey) -> tuple[Floats, Floats]:
    """By slot: the length of its metering interval or 0, and the most that tasks can draw without raising the peak.

    That is reached when nothing is bought in the interval's other slots.
    """
    demand, charge = instance.demand, survey.charge
    if charge < 0:
        return np.zeros(len(load.reach)), load.reach
    lengths = np.where(demand.interval_at[charge] >= 0, demand.length[demand.interval_at[charge]], 0)
    bought = lengths * (demand.paid_peak[charge] + survey.lowest)
    # Beside a large base load, the difference is only as exact as that is.
    room = bought - demand.other_load + 1e-14 * (bought + np.abs(demand.other_load))
    return lengths, np.where(lengths > 0, room, load.reach)


def _taken_over(instance: Instance, load: Load, multipliers: Floats, charge: int, classes: int) -> Floats:
    """The plain relaxation's multipliers, with those for the load handed to the slots. They prove about as much."""
    demand, plain = instance.demand, multipliers.copy()
    by_slot = plain[load.rows].sum(axis=1)
    plain[load.rows] = 0
    if charge >= 0:
        intervals = demand.interval_at[charge]
        slots = np.flatnonzero((intervals >= 0) & (demand.length[intervals] == 1))
        rows = len(plain) - len(demand.length) + intervals[slots]
        by_slot[slots] += plain[rows]
        plain[rows] = 0
    return np.concatenate([plain, by_slot, by_slot, np.zeros((classes - 1) * len(by_slot))])


def _typical(relaxation: Relaxation, classes: Classes, load: Load) -> Floats:
    remainder, size = max(classes.most_remainder.mean(), classes.step), load.draws[load.draws > 0].mean()
    by_row = [remainder, size, *[_TYPICAL_CLASS] * (len(classes.size) - 1)]
    return np.concatenate([relaxation.typical, np.repeat(by_row, len(load.reach))])
