"""Raises the Lagrangian bound with the volume algorithm.

Barahona and Anbil, The volume algorithm: producing primal solutions with a subgradient method, 2000. Each
trial steps from the best multipliers so far along a running mean of the subgradients.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.jit.kernels import helper, kernel
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance
from peakless.relaxation.multipliers import Relaxation, evaluate, price_placements, relax

_BOUND, _STEP, _MISSES, _ROUNDS = range(4)


class Prices(NamedTuple):
    """No plan costs less than `bound` plus the `reduced` cost of any placement that it uses."""

    bound: float
    priced: Floats
    reduced: Floats
    multipliers: Floats = np.zeros(0)


class _Ascent(NamedTuple):
    best: Floats
    trial: Floats
    excess: Floats
    direction: Floats
    state: Floats


class Lagrangian:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.relaxation = relax(instance)
        lower = self.relaxation.lower
        self._ascent = ascent = _Ascent(
            lower.copy(), lower.copy(), np.zeros(len(lower)), np.zeros(len(lower)), np.zeros(4)
        )
        ascent.state[_BOUND] = evaluate(instance, self.relaxation, ascent.best, ascent.direction)
        self.cheapest, self.dearest = _cost_range(instance)
        pull = np.maximum(ascent.direction / self.relaxation.typical, 0)
        ascent.state[_STEP] = 0.1 * (self.dearest - self.cheapest or 1.0) / max(float(pull @ pull), 1.0)

    @property
    def bound(self) -> float:
        return float(self._ascent.state[_BOUND])

    @property
    def rounds(self) -> int:
        return int(self._ascent.state[_ROUNDS])

    @property
    def proves_infeasible(self) -> bool:
        """No plan could cost as much as the bound."""
        return self.bound > self.dearest + 1e-6 * max(abs(self.dearest), abs(self.cheapest)) + 1e-9

    def ascend(self, rounds: int) -> None:
        _ascend(self.instance, self.relaxation, self._ascent, rounds, self.dearest + abs(self.dearest) + 1)

    def offer(self, multipliers: Floats) -> Floats:
        """Keeps multipliers from elsewhere, such as an LP's duals, if they prove more. Returns them within limits."""
        ascent = self._ascent
        ascent.trial[:] = multipliers
        _project(self.instance, self.relaxation, ascent.trial)
        bound = evaluate(self.instance, self.relaxation, ascent.trial, ascent.excess)
        if bound > self.bound:
            ascent.best[:], ascent.state[_BOUND] = ascent.trial, bound
        return ascent.trial.copy()

    def prices(self, multipliers: Floats | None = None) -> Prices:
        """By the best multipliers. With others, the result has no proven bound."""
        priced, reduced = np.full((2, len(self.instance.cost)), FORBIDDEN)
        used = self._ascent.best if multipliers is None else multipliers
        price_placements(self.instance, self.relaxation, used, priced, reduced)
        return Prices(self.bound if multipliers is None else -np.inf, priced, reduced, used.copy())


def _cost_range(instance: Instance) -> tuple[float, float]:
    """The least and the most that any plan can cost."""
    meters, demand = instance.meters, instance.demand
    least, most = _placement_cost_range(instance)
    hinges = meters.kink * np.maximum(meters.reach[:, :, None] - meters.knot, 0)
    highest_load = (meters.reach[:1] + demand.other_load).max(initial=0)
    least += instance.constant + np.minimum(hinges, 0).sum()
    most += instance.constant + np.maximum(hinges, 0).sum() + demand.price.sum() * highest_load
    return float(least), float(most)


@kernel
def _placement_cost_range(instance: Instance) -> tuple[float, float]:
    least = most = 0.0
    for task in range(len(instance.twin)):
        low, high = FORBIDDEN, -FORBIDDEN
        for mode in range(instance.modes.of_task[task], instance.modes.of_task[task + 1]):
            for start in range(instance.windows.first[mode], instance.windows.last[mode] + 1):
                cost = instance.cost[instance.modes.base[mode] + start]
                if cost < ALLOWED_BELOW:
                    low, high = min(low, cost), max(high, cost)
        if low <= high:
            least, most = least + low, most + high
    return least, most


@helper
def _cap_sum(values: Floats, most: float) -> None:
    """Moves the values to the nearest that are not negative and sum to `most` at most."""
    level = 0.0
    while True:
        total, count = 0.0, 0
        for value in values:
            if value > level:
                total, count = total + value, count + 1
        if count == 0 or (total - most) / count <= level:
            break
        level = (total - most) / count
    total = 0.0
    for index in range(len(values)):
        values[index] = max(0.0, values[index] - level)
        total += values[index]
    for index in range(len(values) if total > most else 0):
        values[index] *= most / total


@kernel
def _project(instance: Instance, relaxation: Relaxation, multipliers: Floats) -> None:
    demand = instance.demand
    first = len(multipliers) - len(demand.length)
    for row in range(first):
        multipliers[row] = min(max(multipliers[row], relaxation.lower[row]), relaxation.upper[row])
    for charge in range(len(demand.price)):
        intervals = multipliers[first + demand.of_charge[charge] : first + demand.of_charge[charge + 1]]
        _cap_sum(intervals, demand.price[charge])


@kernel
def _ascend(instance: Instance, relaxation: Relaxation, ascent: _Ascent, rounds: int, enough: float) -> None:
    best, trial, excess, direction, state = ascent
    typical = relaxation.typical
    for _ in range(rounds):
        if state[_BOUND] > enough:
            return
        step = state[_STEP]
        for row in range(len(best)):
            trial[row] = best[row] + step * direction[row] / (typical[row] * typical[row])
        _project(instance, relaxation, trial)
        bound = evaluate(instance, relaxation, trial, excess)
        state[_ROUNDS] += 1
        # A long memory is what brings the last hundredths of a percent.
        weight = 3 / (15 + state[_ROUNDS])
        onward = 0.0
        for row in range(len(best)):
            onward += excess[row] * (trial[row] - best[row])
            direction[row] += weight * (excess[row] - direction[row])
        # Only overflowing prices leave a task no placement here; a true lack of one shows before any are set.
        if state[_BOUND] < bound < ALLOWED_BELOW:
            state[_BOUND], state[_MISSES] = bound, 0
            for row in range(len(best)):
                best[row] = trial[row]
            state[_STEP] *= 1.15 if onward >= 0 else 1.02
        else:
            state[_MISSES] += 1
            if state[_MISSES] >= 8 + state[_ROUNDS] / 60:
                state[_STEP], state[_MISSES] = step * 0.66, 0
