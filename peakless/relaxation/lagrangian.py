"""Raises the Lagrangian bound, and gives the prices that prove it."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.jit.kernels import kernel
from peakless.model.instance import ALLOWED_BELOW, FORBIDDEN, Instance
from peakless.model.lines import has_lines
from peakless.relaxation.momentum import Glide, advance, glide_from
from peakless.relaxation.multipliers import Relaxation, evaluate, price_placements, project, relax
from peakless.relaxation.volume import BOUND, ROUNDS, STEP, Ascent, ascent_from, learn, propose

# The opening: its rounds, its first and last step as shares of a task's range of costs for one slot, and its calm.
OPENING_ROUNDS = 128
_FIRST_STEP, _LAST_STEP, _CALM = 0.3, 0.01, 0.5


class Prices(NamedTuple):
    """No plan costs less than `bound` plus the `reduced` cost of any placement that it uses."""

    bound: float
    priced: Floats
    reduced: Floats
    multipliers: Floats = np.zeros(0)


class Lagrangian:
    """It opens with momentum, which comes near in few rounds. The volume algorithm then finds its own step."""

    def __init__(self, instance: Instance, multipliers: Floats | None = None) -> None:
        """Given `multipliers` that are near, it needs no opening."""
        self.instance = instance
        self.relaxation = relax(instance)
        self._ascent = ascent = ascent_from(self.relaxation.lower)
        ascent.state[BOUND] = evaluate(instance, self.relaxation, ascent.best, ascent.direction)
        self.cheapest, self.dearest = cost_range(instance)
        pull = np.maximum(ascent.direction / self.relaxation.typical, 0)
        ascent.state[STEP] = 0.1 * (self.dearest - self.cheapest or 1.0) / max(float(pull @ pull), 1.0)
        self._opening = glide_from(self.relaxation.lower) if multipliers is None else None
        self._opening_rounds, self._mean_excess = 0, np.zeros(len(pull))
        if multipliers is not None:
            self.offer(multipliers)

    @property
    def bound(self) -> float:
        return float(self._ascent.state[BOUND])

    @property
    def rounds(self) -> int:
        return self._opening_rounds + int(self._ascent.state[ROUNDS])

    @property
    def proves_infeasible(self) -> bool:
        """No plan could cost as much as the bound."""
        return self.bound > self.dearest + 1e-6 * max(abs(self.dearest), abs(self.cheapest)) + 1e-9

    def ascend(self, rounds: int) -> None:
        end = self.rounds + rounds
        if self._opening is not None and self.bound < ALLOWED_BELOW:
            self._open(self._opening, min(end, OPENING_ROUNDS))
        _ascend(self.instance, self.relaxation, self._ascent, end - self.rounds, self.dearest + abs(self.dearest) + 1)

    def end_opening(self) -> None:
        """Takes what the opening has reached, if that is any better than no prices."""
        opening, before, ascent, self._opening = self._opening, self.bound, self._ascent, None
        if opening is None:
            return
        is_priced = self.offer(opening.mean) > self.relaxation.lower
        if self.bound > before and is_priced.any():
            ascent.direction[:] = self._mean_excess
            ascent.state[STEP] = self._step(self.rounds) / (np.sqrt(opening.square[is_priced]).mean() + _CALM)
            ascent.state[ROUNDS], self._opening_rounds = self.rounds, 0

    def _step(self, rounds: int) -> float:
        modes = self.instance.modes
        task_slots = max(1.0, len(self.instance.twin) * modes.span.sum() / max(1, len(modes.span)))
        share = _FIRST_STEP * (_LAST_STEP / _FIRST_STEP) ** (rounds / OPENING_ROUNDS)
        return float(share * (self.dearest - self.cheapest or 1.0) / task_slots)

    def _open(self, opening: Glide, end: int) -> None:
        steps = self._step(self.rounds) * (_LAST_STEP / _FIRST_STEP) ** (np.arange(end - self.rounds) / OPENING_ROUNDS)
        _glide(self.instance, self.relaxation, opening, steps, self._mean_excess)
        self._opening_rounds = end
        if end == OPENING_ROUNDS:
            self.end_opening()

    def offer(self, multipliers: Floats) -> Floats:
        """Keeps multipliers from elsewhere, such as an LP's duals, if they prove more. Returns them within limits."""
        ascent = self._ascent
        ascent.trial[:] = multipliers
        project(self.instance, self.relaxation, ascent.trial)
        bound = evaluate(self.instance, self.relaxation, ascent.trial, ascent.excess)
        if bound > self.bound:
            ascent.best[:], ascent.state[BOUND] = ascent.trial, bound
        return ascent.trial.copy()

    def prices(self, multipliers: Floats | None = None) -> Prices:
        """By the best multipliers. With others, the result has no proven bound."""
        priced, reduced = np.full((2, len(self.instance.cost)), FORBIDDEN)
        used = self._ascent.best if multipliers is None else multipliers
        price_placements(self.instance, self.relaxation, used, priced, reduced)
        return Prices(self.bound if multipliers is None else -np.inf, priced, reduced, used.copy())


def cost_range(instance: Instance) -> tuple[float, float]:
    """The least and the most that any plan can cost."""
    meters, demand = instance.meters, instance.demand
    least, most = _placement_cost_range(instance)
    hinges = meters.kink * np.maximum(meters.reach[:, :, None] - meters.knot, 0)
    highest_load = (meters.reach[:1] + demand.other_load).max(initial=0)
    least += instance.constant + np.minimum(hinges, 0).sum()
    most += instance.constant + np.maximum(hinges, 0).sum() + demand.price.sum() * highest_load
    if has_lines(instance.lines):
        chores, lines = instance.lines.chores, len(instance.lines.switches.row) + len(instance.lines.changeovers.offset)
        steepest = chores.rate.max(axis=0) @ np.abs(chores.slope).sum(axis=1)
        switches = len(instance.lines.switches.row) * (instance.capacity.shape[1] + 1)
        least -= lines * steepest
        most += lines * steepest + chores.fee.max() * (switches + len(instance.twin))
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


@kernel
def _ascend(instance: Instance, relaxation: Relaxation, ascent: Ascent, rounds: int, enough: float) -> None:
    for _ in range(rounds):
        if ascent.state[BOUND] > enough:
            return
        propose(ascent, relaxation.typical)
        project(instance, relaxation, ascent.trial)
        learn(ascent, evaluate(instance, relaxation, ascent.trial, ascent.excess))


@kernel
def _glide(instance: Instance, relaxation: Relaxation, glide: Glide, steps: Floats, mean_excess: Floats) -> None:
    rows = len(mean_excess)
    for step in steps:
        if evaluate(instance, relaxation, glide.trial, glide.excess) >= ALLOWED_BELOW:
            return
        advance(glide, relaxation.typical, step, _CALM, rows - len(instance.demand.length), rows)
        project(instance, relaxation, glide.trial)
        weight = min(1.0, 5 / glide.rounds[0])
        for row in range(rows):
            mean_excess[row] += weight * (glide.excess[row] - mean_excess[row])
