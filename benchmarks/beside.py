"""This checkout beside another, taking turns on the same problems: has a change made anything worse?"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple

from benchmarks import datasets
from benchmarks.common import FIRST_SEED, HANDICAP_SECONDS, THREADS, feasible_problems, table
from benchmarks.families import PAPER_SUITE, SCENARIOS, Json

# It uses the public surface alone, so that any release can run it.
_SOLVER = """
import json, sys, peakless
for line in sys.stdin:
    result = peakless.solve(json.loads(line))
    cost = result.cost and result.cost.total
    print(json.dumps([result.objective, cost, result.gap, result.stats.seconds, result.stats.stop_reason]), flush=True)
"""


class _Outcome(NamedTuple):
    objective: float
    cost: float
    gap: float
    seconds: float
    stop_reason: str


def _sets(data: Path | None, seeds: int) -> Iterator[tuple[str, float, float, list[Json]]]:
    """Each with its time limit and the gap that ends a run sooner."""
    for name, family in PAPER_SUITE.items():
        yield name, 5, 1e-3, list(feasible_problems(family, seeds))
    for name, seconds in {"plant-200": 5, "routes-200": 5, "plant-1000": 15, "routes-1000": 15}.items():
        yield name, seconds, 1e-4, [SCENARIOS[name](seed) for seed in (FIRST_SEED, FIRST_SEED + 1)]
    yield "plant-10000", 40, 1e-4, [SCENARIOS["plant-10000"](FIRST_SEED)]
    if data is not None:
        proven = [each for each in datasets.bpmstp(data / "bpmstp") if each.reference["proven_optimal"] == "yes"]
        yield "bpmstp", 10, 0, [each.problem for each in proven]
        yield "unimore", 3, 1e-4, [each.problem for each in datasets.unimore(data / "unimore")]
        yield "fjsp", 12, 1e-4, [each.problem for each in datasets.fjsp(data / "fjsp")]
        yield "j30", 3, 0, [each.problem for each in datasets.psplib(data / "psplib") if each.name.startswith("j30/")]


def _solve(solver: "subprocess.Popen[str]", problem: Json, seconds: float, gap: float) -> _Outcome:
    assert solver.stdin is not None and solver.stdout is not None
    options = {"time_limit": seconds, "gap": gap, "threads": THREADS}
    print(json.dumps(problem | {"options": options}), file=solver.stdin, flush=True)
    return _Outcome(*json.loads(solver.stdout.readline()))


def _compared(ours: list[_Outcome], theirs: list[_Outcome]) -> list[object]:
    pairs = list(zip(ours, theirs, strict=True))
    ratio = geometric_mean(
        (own.seconds + HANDICAP_SECONDS) / (other.seconds + HANDICAP_SECONDS) for own, other in pairs
    )
    ended = (sum(each.stop_reason != "time_limit" for each in side) for side in (ours, theirs))
    gaps = (f"{100 * fmean(each.gap for each in side):.3f}" for side in (ours, theirs))
    dearer = [100 * (own.cost - other.cost) / (abs(other.cost) or 1) for own, other in pairs]
    return [ratio, " / ".join(map(str, ended)), " / ".join(gaps), f"{fmean(dearer):+.3f}", f"{max(dearer):+.3f}"]


def beside(other: Path, data: Path | None, seeds: int) -> None:
    with ExitStack() as stack:
        solvers = [
            stack.enter_context(
                subprocess.Popen(
                    [sys.executable, "-P", "-c", _SOLVER],
                    env=os.environ | {"PYTHONPATH": str(checkout.resolve())},
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    text=True,
                )
            )
            for checkout in (Path(__file__).parents[1], other)
        ]

        def rows() -> Iterator[list[object]]:
            for name, seconds, gap, problems in _sets(data, seeds):
                turns = [[_solve(solver, problem, seconds, gap) for solver in solvers] for problem in problems]
                yield [name, len(problems), seconds, *_compared(*map(list, zip(*turns, strict=True)))]

        header = ["Set", "Instances", "Limit, s", "Our time over its", "Ended early: ours / its"]
        header += ["Mean gap, %: ours / its", "Our cost above its, %: mean", "At worst"]
        table("Beside another checkout", header, rows())
