"""Random numbers for kernels, from a state that the caller owns: SplitMix64."""

import numpy as np
from numpy.typing import NDArray

from peakless.jit.kernels import inline

Dice = NDArray[np.uint64]


def new_dice(seed: int, stream: int) -> Dice:
    return np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64).astype(np.uint64)


@inline
def uniform(dice: Dice) -> float:
    """From 0 up to, but never, 1."""
    dice[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = dice[0]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inline
def below(dice: Dice, count: int) -> int:
    return int(uniform(dice) * count)
