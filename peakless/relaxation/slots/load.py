"""What the slots sum: power as it is metered, or else the resource that is priced highest."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.model.instance import Instance, is_linear, typical_amounts


class Load(NamedTuple):
    draws: Floats
    """By mode, for its body and its last slot."""
    reach: Floats
    """By slot: the sum cannot pass it."""
    knot: Floats
    """By slot and hinge, as is `kink`."""
    kink: Floats
    rows: Ints
    """By slot: where the plain relaxation has the multipliers that price it."""


def load_of(instance: Instance, multipliers: Floats) -> Load | None:
    """None if no sum of unequal amounts is limited or priced."""
    modes, uses, meters, slots = instance.modes, instance.uses, instance.meters, instance.capacity.shape[1]
    if not is_linear(instance):
        # The relaxation's envelope has one hinge more.
        rows = instance.capacity.size + np.arange(slots * (meters.knot.shape[2] + 1)).reshape(slots, -1)
        draws = np.column_stack([meters.draw[:, 0], meters.draw[:, 0] * modes.tail])
        load = Load(draws, meters.reach[0] * (1 + 1e-9), meters.knot[0].copy(), meters.kink[0].copy(), rows)
        return load if draws.any() and load.reach.any() else None
    paid = (multipliers.reshape(instance.capacity.shape) * instance.capacity).sum(axis=1)
    paid *= typical_amounts(instance) > 1
    if not paid.any():
        return None
    resource, mode = int(paid.argmax()), np.repeat(np.arange(len(modes.task)), np.diff(uses.of_mode))
    amounts = np.bincount(mode, uses.amount * (uses.resource == resource), len(modes.task))
    rows, no_hinges = resource * slots + np.arange(slots)[:, None], np.zeros((slots, 0))
    return Load(np.column_stack([amounts] * 2), instance.capacity[resource] * (1 + 1e-9), no_hinges, no_hinges, rows)
