"""Raises the tours' bound by moving the rewards. Other resources keep their prices, and links are left out."""

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper, kernel
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance, window_sizes
from peakless.model.lines import IDLE, NO_LINE, SHUT_DOWN, START_UP
from peakless.relaxation.lagrangian import Lagrangian, Prices
from peakless.relaxation.multipliers import rounding_allowance
from peakless.relaxation.tours.tour import Memory, Tours, best_tour
from peakless.relaxation.volume import BOUND, ROUNDS, STEP, Ascent, ascent_from, learn, propose

_MOST_BITS, _MOST_CELLS = 10, 3_000_000
# Of a task's mean share of the gap: how far rewards may still rise, when bits are dealt out.
_MARGIN = 1.0


def touring_modes(instance: Instance) -> Ints:
    """By mode: the line whose tour may take it, or NO_LINE. One that pauses need not keep its line on."""
    switches, uses, modes = instance.lines.switches, instance.uses, instance.modes
    line = np.full(len(modes.task), NO_LINE)
    if len(switches.row):
        mode = np.repeat(np.arange(len(line)), np.diff(uses.of_mode))
        own = mode[(switches.line[mode] != NO_LINE) & (uses.resource == switches.row[switches.line[mode]])]
        line[own] = switches.line[own]
    return line


def least_by_mode(instance: Instance, priced: Floats) -> Floats:
    least = np.minimum.reduceat(priced, instance.modes.first_index)
    return np.where(window_sizes(instance.windows) > 0, least, FORBIDDEN)


class TourBound:
    def __init__(self, instance: Instance, prices: Prices, ceiling: float) -> None:
        modes, switches, slots = instance.modes, instance.lines.switches, instance.capacity.shape[1]
        self._instance, self._copies = instance, np.bincount(instance.twin, minlength=len(instance.twin)).astype(float)
        self._gap_per_task = max(ceiling - prices.bound, 0.0) / len(instance.twin)
        multipliers, lagrangian = prices.multipliers.copy(), Lagrangian(instance)
        by_resource = multipliers[: instance.capacity.size].reshape(instance.capacity.shape)
        by_resource[switches.row] = 0
        priced, relaxation = lagrangian.prices(multipliers).priced, lagrangian.relaxation
        self._constant = relaxation.constant - float(multipliers @ relaxation.limit)
        costs = _state_costs(instance, by_resource, np.diff(relaxation.meter_sums, axis=1))
        self._size = abs(relaxation.constant) + np.abs(multipliers) @ np.abs(relaxation.limit)
        self._size += float(np.abs(costs).sum(where=costs < ALLOWED_BELOW))

        self._line, firsts = touring_modes(instance), modes.of_task[:-1]
        least = least_by_mode(instance, priced)
        self._elsewhere = np.minimum.reduceat(np.where(self._line == NO_LINE, least, FORBIDDEN), firsts)
        own = np.flatnonzero((self._line != NO_LINE) & (self._copies[modes.task] > 0))
        own = own[np.argsort(self._line[own], kind="stable")]
        self._most_bits = int(np.clip(np.log2(_MOST_CELLS / (len(switches.row) * slots)), 0, _MOST_BITS))
        sets, bits = np.arange(1 << self._most_bits), np.arange(self._most_bits)
        self._ascent = ascent_from(np.minimum.reduceat(prices.priced, modes.first_index[firsts]) * (self._copies > 0))
        self._tours = Tours(
            of_line=np.searchsorted(self._line[own], np.arange(len(switches.row) + 1)),
            modes=own,
            priced=priced,
            costs=costs,
            idled=np.pad(np.cumsum(costs[:, IDLE, :-1], axis=1), ((0, 0), (1, 0))),
            needed_before=np.pad(np.cumsum(1 - instance.capacity[switches.row], axis=1), ((0, 0), (1, 0))),
            memory=self._blank_memory(),
            table=np.zeros((slots + 1, 2, len(sets))),
            lacks=np.where(sets >> bits[:, None] & 1, 0.0, FORBIDDEN),
        )
        self._ascent.state[STEP], self._ascent.state[BOUND] = 0.3 * self._gap_per_task, -FORBIDDEN
        self.bound = -np.inf

    @property
    def rounds(self) -> int:
        return int(self._ascent.state[ROUNDS])

    def ascend(self, rounds: int) -> None:
        arguments = self._instance, self._tours, self._ascent, self._copies, self._elsewhere
        _ascend(*arguments, np.maximum(self._copies, 1) ** 0.5, self._size, rounds)
        self.bound = max(self.bound, self._constant + float(self._ascent.state[BOUND]))

    def _blank_memory(self) -> Memory:
        (lines, _), slots = self._instance.lines.switches.chores.shape, self._instance.capacity.shape[1]
        bit, first, last = np.full((3, len(self._line)), -1)
        return Memory(np.zeros(lines, np.int64), np.zeros((lines, slots + 1), np.int64), bit, first, last)

    def deal_bits(self) -> None:
        """To the modes that gain most at the best rewards so far, for the starts at which they might gain."""
        instance, tours, memory = self._instance, self._tours, self._blank_memory()
        modes, (first, last) = instance.modes, instance.windows
        for line in range(len(memory.bits)):
            own, wishes = tours.modes[tours.of_line[line] : tours.of_line[line + 1]], []
            for mode in own[(self._copies[modes.task[own]] == 1) & (first[own] <= last[own])].tolist():
                gains = (
                    self._ascent.best[modes.task[mode]]
                    - tours.priced[modes.base[mode] + first[mode] : modes.base[mode] + last[mode] + 1]
                )
                if (starts := first[mode] + np.flatnonzero(gains > -_MARGIN * self._gap_per_task)).size:
                    wishes.append((-gains.max(), mode, int(starts[0]), int(starts[-1])))
            # No step is longer than this, so each tour passes a boundary at which an old bit is cleared.
            longest = max(modes.span[own].max(initial=1), instance.lines.switches.least_off[line])
            taken = np.zeros((self._most_bits, memory.cleared.shape[1]), bool)
            for _, mode, low, high in sorted(wishes):
                if (free := np.flatnonzero(~taken[:, low : high + 1].any(axis=1))).size:
                    taken[free[0], low : high + 1] = True
                    memory.bit[mode], memory.first[mode], memory.last[mode] = free[0], low, high
                    memory.bits[line] = max(memory.bits[line], free[0] + 1)
            for mode in own[memory.bit[own] >= 0].tolist():
                after = memory.last[mode] + 1
                if taken[memory.bit[mode], after:].any():
                    memory.cleared[line, after : after + longest] |= 1 << memory.bit[mode]
                    # The next to have the bit is not remembered until then.
                    heirs = own[(memory.bit[own] == memory.bit[mode]) & (memory.first[own] >= after)]
                    memory.first[heirs] = np.maximum(memory.first[heirs], after + longest - 1)
        self._tours, self._ascent.state[BOUND] = tours._replace(memory=memory), -FORBIDDEN


def _state_costs(instance: Instance, by_resource: Floats, by_meter: Floats) -> Floats:
    """Laid out as `Tours.costs`."""
    (chores, switches, _), slots = instance.lines, instance.capacity.shape[1]
    costs = np.full((len(switches.row), 3, slots + 1), FORBIDDEN)
    for (line, kind), chore in np.ndenumerate(switches.chores):
        uses, length = slice(*chores.uses.of_mode[chore : chore + 2]), chores.slots[chore]
        prices = chores.rate[chore] @ chores.slope + chores.draw[chore] @ by_meter
        prices += chores.uses.amount[uses] @ by_resource[chores.uses.resource[uses]]
        sums, count = np.append(0, np.cumsum(prices)), max(0, slots + 1 - length)
        first = length if kind == START_UP else 0
        costs[line, kind, first : first + count] = chores.fee[chore] + sums[length:] - sums[:count]
    costs[:, START_UP, -1] = FORBIDDEN
    costs[~switches.off_at_end, SHUT_DOWN, -1] = FORBIDDEN
    return costs


@helper
def _evaluate(
    instance: Instance, tours: Tours, ascent: Ascent, copies: Floats, elsewhere: Floats, size: float
) -> float:
    bound, rewards, undone = 0.0, ascent.trial, ascent.excess
    for task in range(len(copies)):
        undone[task] = copies[task] * (rewards[task] <= elsewhere[task])
        bound += copies[task] * min(rewards[task], elsewhere[task])
        size += 4 * copies[task] * abs(rewards[task])
    for line in range(len(tours.costs)):
        bound += best_tour(instance, tours, rewards, line, undone)
    return bound - rounding_allowance(instance, size + abs(bound))


@kernel
def _ascend(
    instance: Instance,
    tours: Tours,
    ascent: Ascent,
    copies: Floats,
    elsewhere: Floats,
    typical: Floats,
    size: float,
    rounds: int,
) -> None:
    for _ in range(rounds):
        propose(ascent, typical)
        # With a new memory, the best rewards so far are judged anew.
        for task in range(len(copies) if ascent.state[BOUND] == -FORBIDDEN else 0):
            ascent.trial[task] = ascent.best[task]
        learn(ascent, _evaluate(instance, tours, ascent, copies, elsewhere, size))
