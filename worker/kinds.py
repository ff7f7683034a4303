"""The work that each kind of job stands for."""

import json
from collections.abc import Callable
from typing import NamedTuple

from pydantic import BaseModel

from peakless.schema.base import validate
from peakless.schema.job import Kind
from peakless.schema.problem import Problem
from peakless.schema.result import Result
from peakless.schema.scheduled import ScheduledMachine, ScheduledTask
from peakless.schema.studies import BoundsRequest, FilterRequest
from peakless.settings import Settings
from peakless.solving.solver import Known, solve
from peakless.studies.bounding import run_bounds
from peakless.studies.narrowing import run_filters


class Work(NamedTuple):
    request: bytes
    earlier: bytes | str | None
    """The best result of earlier attempts."""
    bound: float | None
    """Their best bound, which may be there without a result."""
    settings: Settings
    on_progress: Callable[[Result], None]
    is_stopped: Callable[[], bool]


def carry_out(kind: Kind, work: Work) -> BaseModel:
    if kind == "bounds":
        return run_bounds(validate(BoundsRequest, json.loads(work.request)), work.settings, work.is_stopped)
    if kind == "filter":
        return run_filters(validate(FilterRequest, json.loads(work.request)), work.settings, work.is_stopped)
    return _solve(work)


def _solve(work: Work) -> BaseModel:
    problem = validate(Problem, json.loads(work.request))
    earlier = json.loads(work.earlier or "{}")
    known = Known(
        [validate(ScheduledTask, task) for task in earlier.get("tasks", [])],
        [validate(ScheduledMachine, machine) for machine in earlier.get("machines", [])],
        earlier.get("skipped", []),
        work.bound,
        earlier.get("objective"),
        earlier.get("stats", {}).get("cost_lower_bound"),
    )
    return solve(problem, work.settings, work.on_progress, work.is_stopped, known)
