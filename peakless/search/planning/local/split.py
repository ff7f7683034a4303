"""Anneals one plan on several threads, each in its own stretch of time."""

import time
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import partial

import numpy as np

from peakless.arrays import Flags
from peakless.model.instance import Instance, Plan, Windows
from peakless.search.budget import Pace
from peakless.search.planning.local.annealer import Annealer, Climate


class SplitAnnealer:
    """Each round cuts the horizon somewhere new. A task that lies across a cut stays put for that round."""

    def __init__(self, instance: Instance, annealers: Sequence[Annealer], pool: Executor, seed: int) -> None:
        self._instance, self._annealers, self._pool = instance, annealers, pool
        self._paces = [Pace(first=16) for _ in annealers]
        self._random = np.random.default_rng([seed, 2])

    def improve(self, plan: Plan, seconds: float, climate: Climate) -> Plan:
        instance, count, arcs = self._instance, len(self._annealers), self._instance.arcs
        shares = (np.arange(1, count) + self._random.uniform(-0.5, 0.5)) / count
        edges = np.array([0, *np.quantile(plan.start, shares).astype(int), instance.capacity.shape[1]])
        part = np.searchsorted(edges[1:-1], plan.start, "right")
        stays = plan.start + instance.modes.span[plan.mode] > edges[part + 1]
        # The order of two tasks in different stretches holds by itself, but a gap between them would not.
        has_gap = (arcs.min_gap > 0) | (arcs.max_gap < edges[-1] * instance.slot)
        stays[arcs.after[has_gap & (part[arcs.before] != part[arcs.after])]] = True
        deadline, merged = time.monotonic() + seconds, Plan(plan.mode.copy(), plan.start.copy())

        def work(index: int) -> None:
            annealer, own = self._annealers[index], (part == index) & ~stays
            if not own.any():
                return
            annealer.confine(_windows(instance, plan, own, edges[index], edges[index + 1]), np.flatnonzero(own))
            annealer.start_from(plan)
            while time.monotonic() < deadline:
                self._paces[index].run(partial(annealer.improve, climate=climate))
            mode, start, _ = annealer.plan
            merged.mode[own], merged.start[own] = mode[own], start[own]

        list(self._pool.map(work, range(count)))
        return merged


def _windows(instance: Instance, plan: Plan, own: Flags, begin: int, end: int) -> Windows:
    """The `own` tasks may move inside [begin, end). The others have their place in `plan` and no other."""
    modes, (first, last) = instance.modes, instance.windows
    start, is_used = plan.start[modes.task], plan.mode[modes.task] == np.arange(len(first))
    return Windows(
        np.where(own[modes.task], np.maximum(first, begin), start),
        np.where(own[modes.task], np.minimum(last, end - modes.span), np.where(is_used, start, -1)),
    )
