"""Finds the unit in which real numbers are whole."""

import math
from fractions import Fraction

import numpy as np

from peakless.arrays import Floats

# Values that differ by this share are one number, printed or summed in two ways.
NOISE = 1e-13
_LARGEST_DENOMINATOR = 10**7


def common_unit(values: Floats, most_units: float) -> float | None:
    """The largest number that divides all `values`, none of which is more than `most_units` of it.

    Works on ratios, by rational approximation, so 23.333333333333332 and 35 give 11.666...
    """
    sizes = np.abs(values[values != 0])
    if len(sizes) == 0:
        return 1.0
    largest = float(sizes.max())
    ratios, parts = sizes / largest, 1
    while parts <= most_units:
        off = np.abs(ratios * parts - np.rint(ratios * parts)) > NOISE * ratios * parts
        if not off.any():
            return largest / parts
        ratio = float(ratios[off.argmax()])
        fraction = Fraction(ratio).limit_denominator(_LARGEST_DENOMINATOR)
        if parts % fraction.denominator == 0 or abs(fraction - ratio) > NOISE * ratio:
            return None
        parts = math.lcm(parts, fraction.denominator)
    return None
