"""`peakless solve`."""

import signal
import threading
from pathlib import Path

from peakless.cli.files import read_file
from peakless.formats.requests import read_request
from peakless.model.reading.problem import read_problem
from peakless.schema.problem import Problem
from peakless.schema.result import Result
from peakless.settings import Settings

EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}


def solve_file(file: Path, settings: Settings, time_limit: float | None, as_json: bool) -> int:
    problem = read_request(Problem, read_file(file), settings)
    if time_limit is not None:
        problem.options.time_limit = time_limit
    read_problem(problem, settings)

    from peakless.search.solver import solve
    from peakless.search.warm_up import warm_up

    warm_up()
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    result = solve(problem, settings, is_stopped=stop.is_set)
    print(result.model_dump_json(indent=2) if as_json else _summary(result))
    return EXIT_CODES[result.status]


def _summary(result: Result) -> str:
    lines = [f"{task.id}\t{task.start}\t{task.end}\t{task.machine or ''}" for task in result.tasks]
    lines += [result.conflict.message] if result.conflict else []
    return "\n".join([*lines, f"{result.status}: objective {result.objective}, lower bound {result.lower_bound}"])
