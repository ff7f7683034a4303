"""The core: the placements of low reduced cost, where good plans lie."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Ints
from peakless.model.instance import ALLOWED_BELOW, Instance, Placements, Plan
from peakless.model.uses import is_lasting
from peakless.relaxation.direct import placements_of
from peakless.relaxation.lagrangian import Prices


class Core(NamedTuple):
    placements: Placements
    outside: float
    """No plan that uses any other placement costs less than this."""


def placements_at(instance: Instance, indexes: Ints) -> Placements:
    mode = np.searchsorted(instance.modes.first_index, indexes, "right") - 1
    return Placements(mode, indexes - instance.modes.base[mode])


def indexes_of(instance: Instance, plan: Plan) -> Ints:
    used = placements_of(instance, plan)
    return instance.modes.base[used.mode] + used.start


def of_first_twins(instance: Instance) -> Flags:
    """By placement."""
    modes = instance.modes
    return np.repeat(instance.twin[modes.task] == modes.task, np.diff(modes.first_index, append=len(instance.cost)))


def select_core(instance: Instance, prices: Prices, size: int, ceiling: float, plan: Plan | None) -> Core:
    """About `size` placements, of those that a plan of cost `ceiling` or less could use, and `plan`'s own."""
    reduced = prices.reduced
    most = min(ceiling - prices.bound, ALLOWED_BELOW)
    eligible = of_first_twins(instance) & (reduced < ALLOWED_BELOW)
    chosen = np.flatnonzero(eligible & (reduced <= most))
    if len(chosen) > size:
        chosen = chosen[np.argpartition(reduced[chosen], size)[:size]]
    if plan is not None:
        chosen = np.union1d(chosen, indexes_of(instance, plan))
    eligible[chosen] = False
    outside = prices.bound + float(reduced.min(where=eligible, initial=np.inf))
    return Core(placements_at(instance, np.sort(chosen)), outside)


def entries_per_placement(instance: Instance) -> float:
    """In the direct model, on average."""
    modes = instance.modes
    rows = np.diff(instance.uses.of_mode) + (instance.meters.draw != 0).sum(axis=1)
    entries = float((rows * modes.span).sum())
    for parts in (instance.parts, instance.draws):
        lengths = np.minimum(parts.end - parts.begin, parts.high - parts.low)
        entries += float(np.where(is_lasting(parts), 2, lengths).sum())
    return (1 + entries / max(1, len(modes.span))) * max(1.0, instance.lines.changeovers.families.max(initial=0) / 3)


def entries_of_paths(instance: Instance) -> int:
    """In the direct model, roughly, whatever its placements."""
    switches, slots = instance.lines.switches, instance.capacity.shape[1]
    return int((np.minimum(switches.least_on, slots) + 2 * np.minimum(switches.least_off, slots) + 8).sum() * slots)
