"""Algorithms A and B: fill the cheapest areas first, as far as the tasks can reach into them.

Simonis and Hadzic, A Resource Cost Aware Cumulative, section 4. Both return infinity if the energy does not fit.
"""

import math

import numpy as np

from peakless.arrays import Floats
from peakless.bounds.areas import Areas


def greedy_a(areas: Areas) -> float:
    return _fill(areas, np.full(len(areas.price), np.inf))


def greedy_b(areas: Areas) -> float:
    """Also knows that a task cannot be at its deepest in several cheap areas at once."""
    return _fill(areas, areas.most_up_to)


def _fill(areas: Areas, most_up_to: Floats) -> float:
    room = np.minimum(areas.size, np.bincount(areas.area, areas.most_in, len(areas.price)))
    total, placed, cost = areas.energy.sum(), 0.0, areas.constant
    for price, own_room, most in zip(areas.price, room, most_up_to, strict=True):
        poured = min(own_room, min(total, most) - placed)
        placed, cost = placed + poured, cost + poured * price
    return float(cost) if placed >= total * (1 - 1e-9) else math.inf
