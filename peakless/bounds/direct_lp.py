"""DLP: the linear relaxation of the direct model, over every placement."""

from collections.abc import Callable

import numpy as np

from peakless.bounds.areas import NoBound, OutOfTime
from peakless.model.instance import ALLOWED_BELOW, Instance
from peakless.relaxation.core import entries_of_paths, entries_per_placement, of_first_twins, placements_at
from peakless.relaxation.direct import DirectModel
from peakless.relaxation.envelope import convex_envelope
from peakless.relaxation.highs import Highs

_MOST_ENTRIES = 20_000_000
# From here on the interior-point method is quicker than the simplex.
_MANY_PLACEMENTS = 20_000


def direct_lp(instance: Instance, seconds_left: Callable[[], float]) -> float:
    """Infinity if even fractions of placements cannot fit."""
    indexes = np.flatnonzero(of_first_twins(instance) & (instance.cost < ALLOWED_BELOW))
    if len(indexes) * entries_per_placement(instance) + entries_of_paths(instance) > _MOST_ENTRIES:
        raise NoBound(f"Its matrix would have more than {_MOST_ENTRIES:,} entries. `lagrangian` comes close to it.")
    model = DirectModel(instance._replace(meters=convex_envelope(instance.meters)), placements_at(instance, indexes))
    highs = Highs(model.trimmed(), lambda: seconds_left() > 0, integer=False)
    if len(indexes) > _MANY_PLACEMENTS:
        highs.set(solver="ipm")
    outcome = highs.solve_relaxed(seconds_left())
    if not outcome.is_solved:
        raise OutOfTime
    return outcome.bound
