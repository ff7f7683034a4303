"""What changeovers cost at least, whatever the order of the tasks."""

import numpy as np

from peakless.arrays import Floats
from peakless.model.instance import Instance, Meters


def least_changeovers(instance: Instance, envelope: Meters) -> tuple[Floats, float]:
    """By mode, for the one before it; and what the first task of each family must pay beyond that, in all."""
    chores, changeovers, modes = instance.lines.chores, instance.lines.changeovers, instance.modes
    floor, beyond = np.zeros((2, len(modes.task)))
    if len(changeovers.families) == 0:
        return floor, 0.0
    # The envelope's first hinge is a plain slope, and the only one that can be negative.
    rebates = np.minimum(envelope.kink[:, :, 0].min(axis=1), 0)
    by_chore = chores.fee + chores.slots * (chores.rate @ chores.slope.min(axis=1) + chores.draw @ rebates)
    by_pair = np.append(by_chore, 0.0)[changeovers.chore]
    for line, (count, offset) in enumerate(zip(changeovers.families, changeovers.offset, strict=True)):
        table, own = by_pair[offset : offset + count**2].reshape(count, count), changeovers.line == line
        enters, leaves, least = changeovers.enters[own], changeovers.leaves[own], table.min(axis=0)
        from_another = np.where(np.eye(count, dtype=bool), np.inf, table).min(axis=0) - least
        from_another[[0, *leaves[leaves != enters]]] = 0
        floor[own], beyond[own] = least[enters], from_another[enters]
    by_family, firsts = np.zeros(changeovers.kin.max() + 2), modes.of_task[:-1]
    np.maximum.at(by_family, changeovers.kin[firsts], np.minimum.reduceat(beyond, firsts))
    return floor, float(by_family.sum())
