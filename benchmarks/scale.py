"""Large plants and shops: how soon a first schedule, how soon a gap, and in how much memory."""

import math
import multiprocessing
import resource
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import product

from benchmarks.common import FIRST_SEED, Run, run, table
from benchmarks.factories import FACTORIES
from benchmarks.families import SCENARIOS
from peakless.solving.warm_up import warm_up

# Each scenario's time limit, and the gap that ends it sooner.
_TARGETS = {
    "plant-200": (20, 0.03),
    "routes-200": (30, 0.05),
    "plant-1000": (30, 0.01),
    "routes-1000": (60, 0.03),
    "plant-10000": (60, 0.015),
    "shop-80": (30, 0.1),
}


def first_schedule_seconds(done: Run) -> float:
    return next((moment.seconds for moment in done.history if moment.objective is not None), math.inf)


def peak_megabytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> (20 if sys.platform == "darwin" else 10)


def fresh_processes() -> ProcessPoolExecutor:
    """One for each call, so that its peak memory is its own. A spawned one would inherit this one's peak."""
    return ProcessPoolExecutor(1, multiprocessing.get_context("forkserver"), max_tasks_per_child=1)


def _measure(name: str, seed: int) -> list[object]:
    warm_up()
    seconds, gap = _TARGETS[name]
    done = run((SCENARIOS | FACTORIES)[name](seed), seconds, gap)
    first, megabytes = first_schedule_seconds(done), peak_megabytes()
    return [name, seed, f"{100 * gap:g}% in {seconds} s", first, 100 * (done.result.gap or 0), done.seconds, megabytes]


def scale(seeds: int) -> None:
    def rows() -> Iterator[list[object]]:
        with fresh_processes() as pool:
            for name, seed in product(_TARGETS, range(FIRST_SEED, FIRST_SEED + seeds)):
                yield pool.submit(_measure, name, seed).result()

    table(
        "Scale",
        ["Scenario", "Seed", "Asked for", "First schedule, s", "Gap, %", "Ended after, s", "Peak memory, MB"],
        rows(),
    )
