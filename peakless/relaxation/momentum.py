"""Raises a concave bound by steps with momentum, each row at a pace of its own.

Kingma and Ba, Adam: a method for stochastic optimization, 2015. It takes every step, good or bad, so it gets past the
kinks where the volume algorithm stalls. The bound is highest at the running mean of its trials. The caller must know
about how large prices are, and shorten the steps with time.
"""

import math
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.jit.kernels import helper
from peakless.jit.reference import by_reference

_FRESH = 0.15
# The means remember about this part of all rounds so far: a tenth, and a third.
_TRIAL_PARTS, _SQUARE_PARTS = 10, 3


@by_reference
class Glide(NamedTuple):
    trial: Floats
    excess: Floats
    """The subgradient at `trial`."""
    mean: Floats
    momentum: Floats
    square: Floats
    """Of the excess, as a running mean. It and the momentum count in `typical` parts."""
    rounds: Ints


def glide_from(multipliers: Floats) -> Glide:
    excess, momentum, square = np.zeros((3, len(multipliers)))
    return Glide(multipliers.copy(), excess, multipliers.copy(), momentum, square, np.zeros(1, np.int64))


@helper
def advance(glide: Glide, typical: Floats, step: float, calm: float, first_tied: int, end_tied: int) -> None:
    """Moves `trial` by its `excess`. The caller must bring it within its limits.

    `typical` is one task's part in each row, and `step` about the most by which its price changes. A row whose excess
    stays below `calm` such parts moves more slowly. The tied rows share a limit on their sum, and so must share a pace.
    """
    trial, excess, mean, momentum, square = glide.trial, glide.excess, glide.mean, glide.momentum, glide.square
    glide.rounds[0] += 1
    of_trial, of_square = min(1.0, _TRIAL_PARTS / glide.rounds[0]), min(1.0, _SQUARE_PARTS / glide.rounds[0])
    for row in range(len(trial)):
        mean[row] += of_trial * (trial[row] - mean[row])
        square[row] += of_square * ((excess[row] / typical[row]) ** 2 - square[row])
    tied = 0.0
    for row in range(first_tied, end_tied):
        tied += square[row] / (end_tied - first_tied)
    square[first_tied:end_tied] = tied
    for row in range(len(trial)):
        pull = excess[row] / typical[row]
        momentum[row] += _FRESH * (pull - momentum[row])
        ahead = momentum[row] + _FRESH * (pull - momentum[row])
        trial[row] += step * ahead / ((math.sqrt(square[row]) + calm) * typical[row])


@helper
def swap_trial_and_mean(glide: Glide) -> None:
    trial, mean = glide.trial, glide.mean
    for row in range(len(trial)):
        trial[row], mean[row] = mean[row], trial[row]
