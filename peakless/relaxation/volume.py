"""The volume algorithm, which raises a concave bound from its subgradients.

Barahona and Anbil, The volume algorithm: producing primal solutions with a subgradient method, 2000. Each
trial steps from the best multipliers so far along a running mean of the subgradients.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.jit.kernels import helper
from peakless.jit.reference import by_reference
from peakless.model.instance import ALLOWED_BELOW

BOUND, STEP, MISSES, ROUNDS = range(4)


@by_reference
class Ascent(NamedTuple):
    best: Floats
    trial: Floats
    excess: Floats
    """The subgradient at `trial`."""
    direction: Floats
    state: Floats


def ascent_from(multipliers: Floats) -> Ascent:
    return Ascent(multipliers.copy(), multipliers.copy(), *np.zeros((2, len(multipliers))), np.zeros(4))  # type: ignore[call-arg]


@helper
def propose(ascent: Ascent, typical: Floats) -> None:
    """Sets `trial`, which the caller must bring within its limits. `typical` is one task's part in each row."""
    best, trial, direction, step = ascent.best, ascent.trial, ascent.direction, ascent.state[STEP]
    for row in range(len(best)):
        trial[row] = best[row] + step * direction[row] / (typical[row] * typical[row])


@helper
def learn(ascent: Ascent, bound: float) -> None:
    """From the bound and the `excess` of the trial."""
    best, trial, excess, direction, state = ascent.best, ascent.trial, ascent.excess, ascent.direction, ascent.state
    state[ROUNDS] += 1
    # A long memory is what brings the last hundredths of a percent.
    weight = 3 / (15 + state[ROUNDS])
    for row in range(len(best)):
        direction[row] += weight * (excess[row] - direction[row])
    # Only overflowing prices leave a task no placement here; a true lack of one shows before any are set.
    if state[BOUND] < bound < ALLOWED_BELOW:
        onward = 0.0
        for row in range(len(best)):
            onward += excess[row] * (trial[row] - best[row])
            best[row] = trial[row]
        state[BOUND], state[MISSES] = bound, 0
        state[STEP] *= 1.15 if onward >= 0 else 1.02
    else:
        state[MISSES] += 1
        if state[MISSES] >= 8 + state[ROUNDS] / 60:
            state[STEP], state[MISSES] = state[STEP] * 0.66, 0
