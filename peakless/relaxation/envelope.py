"""The convex envelope of the meters: the highest convex cost that is nowhere above the true one."""

import numpy as np

from peakless.model.instance import Meters


def convex_envelope(meters: Meters) -> Meters:
    """Hinge 0 of the result has its knot at 0, and so is a plain slope, of either sign. No other kink is negative."""
    padding = ((0, 0), (0, 0), (1, 0))
    knot, kink = np.pad(meters.knot, padding), np.pad(meters.kink, padding)
    for meter, slot in np.argwhere((meters.kink < 0).any(axis=2)):
        loads = np.unique(np.append(knot[meter, slot], meters.reach[meter, slot]))
        costs = np.maximum(loads[:, None] - knot[meter, slot], 0) @ kink[meter, slot]
        knot[meter, slot], kink[meter, slot] = meters.reach[meter, slot], 0
        corner, slope = 0, 0.0
        for hinge in range(len(loads) - 1):
            slopes = (costs[corner + 1 :] - costs[corner]) / (loads[corner + 1 :] - loads[corner])
            change = slopes.min() - slope
            knot[meter, slot, hinge], kink[meter, slot, hinge] = (loads[corner], max(change, 0) if hinge else change)
            corner, slope = corner + 1 + int(slopes.argmin()), slopes.min()
            if corner == len(loads) - 1:
                break
    return meters._replace(knot=knot, kink=kink)
