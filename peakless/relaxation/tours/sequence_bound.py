"""Raises the sequences' bound by moving the rewards, and the prices of the crews that changeovers need.

Other resources keep their prices, a slot of a switched line costs what idling there does, and links are left out.
"""

import numpy as np

from peakless.arrays import Floats
from peakless.jit.kernels import helper, kernel
from peakless.model.instance import FORBIDDEN, Arcs, Instance, typical_amounts
from peakless.model.lines import IDLE, NO_LINE
from peakless.model.uses import NO_INTS
from peakless.relaxation.lagrangian import Lagrangian, Prices
from peakless.relaxation.multipliers import evaluate, rounding_allowance
from peakless.relaxation.tours.bound import least_by_mode
from peakless.relaxation.tours.sequence import LABEL_SIZE, Sequences, best_sequence
from peakless.relaxation.volume import BOUND, ROUNDS, STEP, Ascent, ascent_from, learn, propose

# A crew's price is summed over the slots of a changeover, so it moves more slowly than a reward.
_CREW_INERTIA = 2.0


def work_of_sequences(instance: Instance) -> int:
    """The steps of one round, roughly."""
    changeovers = instance.lines.changeovers
    return int(
        (changeovers.families @ changeovers.families + (changeovers.line != NO_LINE).sum()) * instance.capacity.shape[1]
    )


class SequenceBound:
    def __init__(self, instance: Instance, prices: Prices, ceiling: float) -> None:
        (chores, switches, changeovers), modes, slots = instance.lines, instance.modes, instance.capacity.shape[1]
        count, firsts, uses = len(instance.twin), modes.of_task[:-1], instance.uses
        no_arcs = np.zeros(count + 1, np.int64)
        lagrangian = Lagrangian(
            instance._replace(arcs=Arcs(NO_INTS, NO_INTS, NO_INTS, NO_INTS, no_arcs, no_arcs, NO_INTS))
        )
        relaxation, multipliers = lagrangian.relaxation, prices.multipliers.copy()
        by_resource = multipliers[: instance.capacity.size].reshape(instance.capacity.shape)
        by_resource[uses.resource[uses.of_mode[:-1][(changeovers.line != NO_LINE) & (np.diff(uses.of_mode) > 0)]]] = 0
        is_sequenced = np.isin(switches.row, changeovers.blocks.resource)
        by_resource[switches.row[is_sequenced]] = np.maximum(
            chores.rate[switches.chores[is_sequenced, IDLE : IDLE + 1].ravel()] @ chores.slope, 0
        )
        whole = evaluate(lagrangian.instance, relaxation, multipliers, np.zeros(len(multipliers)))
        priced, copies = lagrangian.prices(multipliers).priced, relaxation.copies.astype(float)
        alone = np.minimum.reduceat(least_by_mode(instance, priced), firsts)
        # What is left of the plain bound without its tasks and changeovers.
        self._constant = whole - float(copies @ alone) - (relaxation.constant - instance.constant)
        priced -= np.repeat(relaxation.floor, np.diff(modes.first_index, append=len(priced)))
        elsewhere = np.where(changeovers.line == NO_LINE, least_by_mode(instance, priced), FORBIDDEN)

        crews, crew = np.unique(chores.uses.resource, return_inverse=True)
        amounts = np.zeros((len(chores.fee), len(crews)))
        amounts[np.repeat(np.arange(len(amounts)), np.diff(chores.uses.of_mode)), crew] = chores.uses.amount
        series = np.vstack([chores.slope, np.diff(relaxation.meter_sums, axis=1), by_resource[crews]])
        own = np.flatnonzero((changeovers.line != NO_LINE) & (copies[modes.task] > 0))
        own, shape = own[np.argsort(changeovers.line[own], kind="stable")], (slots + 1, changeovers.families.max(), 2)
        sequences = Sequences(
            of_line=np.searchsorted(changeovers.line[own], np.arange(len(changeovers.families) + 1)),
            modes=own,
            priced=priced,
            copies=copies,
            rates=np.hstack([chores.rate, chores.draw, amounts]),
            prices=series,
            sums=np.zeros((slots + 1, len(series))),
            costs=np.zeros(shape),
            labels=np.zeros((*shape, LABEL_SIZE), np.int64),
            ready=np.zeros(shape[1:]),
            before=np.zeros((*shape[1:], 3), np.int64),
        )
        gap, limits = max(ceiling - prices.bound, 0.0), instance.capacity[crews].ravel().astype(float)
        # Where a crew is away, any price is free.
        dear = np.repeat(gap / typical_amounts(instance)[crews], slots) * (limits == 0)
        self._ascent = ascent_from(np.append(alone * (copies > 0), dear))
        self._ascent.state[STEP], self._ascent.state[BOUND] = 0.1 * gap / count, -FORBIDDEN
        typical = np.append(
            np.maximum(copies, 1) ** 0.5, np.repeat(typical_amounts(instance)[crews] * _CREW_INERTIA, slots)
        )
        size = (
            abs(whole)
            + float(copies @ np.abs(alone))
            + float(np.abs(sequences.rates).max(axis=0) @ np.abs(series).sum(axis=1))
        )
        self._arguments = (
            instance,
            sequences,
            self._ascent,
            np.minimum.reduceat(elsewhere, firsts),
            limits,
            by_resource[crews].ravel(),
            typical,
            size,
        )

    @property
    def rounds(self) -> int:
        return int(self._ascent.state[ROUNDS])

    @property
    def bound(self) -> float:
        return self._constant + float(self._ascent.state[BOUND])

    def ascend(self, rounds: int) -> None:
        _ascend(*self._arguments, rounds)


@helper
def _evaluate(
    instance: Instance,
    sequences: Sequences,
    ascent: Ascent,
    elsewhere: Floats,
    limits: Floats,
    base: Floats,
    size: float,
) -> float:
    count, slots, bound = len(elsewhere), instance.capacity.shape[1], 0.0
    rewards, extras, undone, crews = (
        ascent.trial[:count],
        ascent.trial[count:],
        ascent.excess[:count],
        ascent.excess[count:],
    )
    for task, copies in enumerate(sequences.copies):
        undone[task] = copies * (rewards[task] <= elsewhere[task])
        bound += copies * min(rewards[task], elsewhere[task])
        size += 4 * copies * abs(rewards[task])
    for cell, limit in enumerate(limits):
        extras[cell], crews[cell] = max(0.0, extras[cell]), -limit
        sequences.prices[cell // slots - len(limits) // slots, cell % slots] = base[cell] + extras[cell]
        bound, size = bound - extras[cell] * limit, size + extras[cell] * (limit + 1)
    for line in range(len(sequences.of_line) - 1):
        bound += best_sequence(instance, sequences, rewards, line, undone, crews)
    return bound - rounding_allowance(instance, size + abs(bound))


@kernel
def _ascend(
    instance: Instance,
    sequences: Sequences,
    ascent: Ascent,
    elsewhere: Floats,
    limits: Floats,
    base: Floats,
    typical: Floats,
    size: float,
    rounds: int,
) -> None:
    for _ in range(rounds):
        propose(ascent, typical)
        learn(ascent, _evaluate(instance, sequences, ascent, elsewhere, limits, base, size))
