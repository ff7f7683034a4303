"""How soon a solve ends once it is stopped, or its time is up, on every generated family."""

import time
from collections.abc import Iterator

from benchmarks.common import FIRST_SEED, THREADS, run, table
from benchmarks.factories import FACTORIES, ORDER_BOOKS, PLANTS
from benchmarks.families import SCENARIOS, Json
from peakless.schema.problem import Problem
from peakless.settings import Settings
from peakless.solving.solver import solve

_STOPS_AFTER, _TIME_LIMIT = (0.1, 2.0), 1


def _delay_of_stop(problem: Json, seconds: float) -> float:
    request = Problem.model_validate(problem | {"options": {"time_limit": 60, "threads": THREADS}})
    stop = time.monotonic() + seconds
    solve(request, Settings(), is_stopped=lambda: time.monotonic() > stop)
    return max(0.0, time.monotonic() - stop)


def stopping() -> None:
    def rows() -> Iterator[list[object]]:
        for name, family in (SCENARIOS | FACTORIES | PLANTS | ORDER_BOOKS).items():
            problem = family(FIRST_SEED)
            overrun = max(0.0, run(problem, _TIME_LIMIT).result.stats.seconds - _TIME_LIMIT)
            yield [name, overrun, *(_delay_of_stop(problem, seconds) for seconds in _STOPS_AFTER)]

    header = [f"Past a limit of {_TIME_LIMIT} s", *(f"After a stop at {seconds} s" for seconds in _STOPS_AFTER)]
    table("Seconds to the result", ["Family", *header], rows())
