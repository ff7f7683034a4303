"""The work that each kind of job stands for."""

import json
from collections.abc import Callable
from typing import NamedTuple

from pydantic import BaseModel

from peakless.schema.base import validate
from peakless.schema.check import ScheduledTask
from peakless.schema.job import Kind
from peakless.schema.problem import Problem
from peakless.schema.result import Result
from peakless.search.solver import solve
from peakless.settings import Settings


class Work(NamedTuple):
    request: bytes
    earlier: bytes | None
    """The best result of earlier attempts."""
    settings: Settings
    on_progress: Callable[[Result], None]
    is_stopped: Callable[[], bool]


def carry_out(kind: Kind, work: Work) -> BaseModel:
    return {"solve": _solve}[kind](work)


def _solve(work: Work) -> BaseModel:
    problem = validate(Problem, json.loads(work.request))
    known = [validate(ScheduledTask, task) for task in json.loads(work.earlier)["tasks"]] if work.earlier else []
    return solve(problem, work.settings, work.on_progress, work.is_stopped, known)
