"""The solver on public data sets, against their published values."""

import math
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from statistics import fmean

import pyjobshop

from benchmarks import datasets
from benchmarks.common import THREADS, Run, run, table
from benchmarks.datasets import Published
from peakless.schema.result import Result

_Solved = list[tuple[Published, Run]]
_COMMON = ["Instances", "Proven optimal", "Slowest, s"]


def _solve(instances: Iterable[Published], seconds: float, gap: float) -> _Solved:
    return [(each, run(each.problem, seconds, gap)) for each in instances]


def _common(solved: _Solved) -> list[object]:
    proven = sum(done.result.status == "optimal" for _, done in solved)
    return [len(solved), proven, max(done.seconds for _, done in solved)]


def _percent_above(value: float | None, published: Published) -> float:
    reference = float(published.reference["value"])
    return float("inf") if value is None else 100 * (value + published.constant - reference) / abs(reference)


def unimore(data: Path) -> None:
    solved = _solve(datasets.unimore(data / "unimore"), 30, 1e-4)
    costs = max(_percent_above(done.result.objective, each) for each, done in solved)
    # The published costs are rounded to three decimals.
    bounds = sum((done.result.lower_bound or 0) > float(each.reference["value"]) + 1e-3 for each, done in solved)
    header = [*_COMMON, "Worst cost above the authors', %", "Bounds above theirs"]
    table("unimore: 30 s, default gap", header, [[*_common(solved), f"{costs:.4f}", bounds]])


def fjsp(data: Path) -> None:
    """A run is stopped once it has the published makespan, and a cost within 0.1% of the published one."""

    def is_enough(published: Published, result: Result) -> bool:
        is_shortest = result.objective == int(published.reference["makespan"])
        return is_shortest and result.cost is not None and _percent_above(result.cost.total, published) <= 0.1

    def rows() -> Iterator[list[object]]:
        for seed in range(8):
            solved = [
                (each, run(each.problem, 60, seed=seed, is_enough=partial(is_enough, each)))
                for each in datasets.fjsp(data / "fjsp")
            ]
            reached = sum(is_enough(each, done.result) for each, done in solved)
            yield [seed, len(solved), reached, max(done.seconds for _, done in solved)]

    table("Fattahi: 60 s", ["`options.seed`", "Instances", "Within 0.1%", "Slowest, s"], rows())


def bpmstp(data: Path) -> None:
    instances = (each for each in datasets.bpmstp(data / "bpmstp") if each.reference["proven_optimal"] == "yes")
    solved = _solve(instances, 30, 0)
    reached = sum(abs(_percent_above(done.result.objective, each)) < 1e-7 for each, done in solved)
    table("bpmstp: 30 s, gap 0", [*_COMMON, "At the published optimum"], [[*_common(solved), reached]])


def makespans(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for name in ("j30", "j60"):
            instances = [each for each in datasets.psplib(data / "psplib") if each.name.startswith(f"{name}/")]
            ours = [done.result for _, done in _solve(instances, 10, 0)]
            theirs = [_by_pyjobshop(data / "psplib" / each.name, 10) for each in instances]
            pairs = [(own.objective or math.inf, other.objective) for own, other in zip(ours, theirs, strict=True)]
            proven = (
                sum(each.status == "optimal" for each in ours),
                sum(each.status.value == "Optimal" for each in theirs),
            )
            wins = sum(own < other for own, other in pairs), sum(own > other for own, other in pairs)
            yield [name, len(pairs), *map(fmean, zip(*pairs, strict=True)), *(f"{a} / {b}" for a, b in (wins, proven))]

    header = ["Set", "Instances", "Our mean", "PyJobShop's mean", "Shorter: ours / its", "Proven: ours / its"]
    table("Makespans: 10 s", header, rows())


def _by_pyjobshop(path: Path, seconds: float) -> pyjobshop.Result:
    return pyjobshop.solve(pyjobshop.read(path, "psplib"), time_limit=seconds, num_workers=THREADS)


def projects(data: Path) -> None:
    j30 = _solve((each for each in datasets.psplib(data / "psplib") if each.name.startswith("j30/")), 30, 0)
    reached = sum(_percent_above(done.result.objective, each) == 0 for each, done in j30)
    rows = [
        ["j30", *_common(j30), reached],
        ["BL", *_common(_solve(datasets.bl(data / "bl"), 30, 0)), "none published"],
    ]
    table("Projects: 30 s", ["Set", *_COMMON, "At the published optimum"], rows)
