"""What the benchmarks share: running the solver, choosing seeds, and printing tables."""

import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import count, islice
from typing import NamedTuple

from benchmarks.families import Json
from peakless.factory.reading.problem import read_problem
from peakless.model.compiling.compiler import compile_factory
from peakless.model.instance import Instance
from peakless.schema.base import validate
from peakless.schema.problem import Problem
from peakless.schema.result import Result
from peakless.settings import Settings
from peakless.solving.solver import solve

THREADS = 2
# The solver's constants were chosen on seeds below this one.
FIRST_SEED = 1_001
# Added to each side of a ratio, so that two tiny times decide nothing.
HANDICAP_SECONDS = 0.1


class Moment(NamedTuple):
    seconds: float
    objective: float | None
    bound: float | None


class Run(NamedTuple):
    result: Result
    seconds: float
    """With reading the request."""
    history: list[Moment]


def run(
    problem: Json,
    seconds: float,
    gap: float = 1e-4,
    seed: int = 0,
    is_enough: Callable[[Result], bool] = lambda _: False,
) -> Run:
    """It is stopped once a result on the way `is_enough`."""
    began, history, enough = time.monotonic(), [], threading.Event()

    def note(result: Result) -> None:
        history.append(Moment(time.monotonic() - began, result.objective, result.lower_bound))
        if is_enough(result):
            enough.set()

    options = {"time_limit": seconds, "gap": gap, "threads": THREADS, "seed": seed}
    note(result := solve(validate(Problem, problem | {"options": options}), Settings(), note, enough.is_set))
    return Run(result, history[-1].seconds, history)


def instance_of(problem: Json) -> Instance:
    compiled = compile_factory(read_problem(Problem.model_validate(problem), Settings()))
    assert compiled is not None
    return compiled.instance


def feasible_problems(family: Callable[[int], Json], seeds: int) -> Iterator[Json]:
    """The first that have a schedule. A seed counts as infeasible if none is found in 5 s."""
    candidates = map(family, count(FIRST_SEED))
    return islice((each for each in candidates if _machines_have_room(each) and _has_schedule(each)), seeds)


def _machines_have_room(problem: Json) -> bool:
    work = dict.fromkeys((machine["id"] for machine in problem["machines"]), 0)
    for task in problem["tasks"]:
        if "machine" in task:
            work[task["machine"]] += task["duration"]
    return bool(max(work.values(), default=0) <= problem["horizon"]["end"])


def _has_schedule(problem: Json) -> bool:
    has_ended = False

    def note(result: Result) -> None:
        nonlocal has_ended
        has_ended = result.objective is not None

    request = Problem.model_validate(problem | {"options": {"time_limit": 5}})
    return solve(request, Settings(), note, lambda: has_ended).objective is not None


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """As Markdown, each row as soon as it is known."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (f"{cell:,.2f}" if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
