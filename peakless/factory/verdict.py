"""Checks and prices a caller's own schedule."""

from itertools import islice

from peakless.factory.bill import bill
from peakless.factory.checker import violations
from peakless.factory.reading.problem import read_nested_problem
from peakless.factory.reading.schedule import read_schedule
from peakless.schema.check import CheckRequest, Verdict
from peakless.settings import Settings

_MOST_VIOLATIONS = 1_000


def check(request: CheckRequest, settings: Settings) -> Verdict:
    factory = read_nested_problem(request.problem, settings)
    schedule = read_schedule(request.schedule, request.machines, request.skipped, factory)
    found = list(islice(violations(factory, schedule), _MOST_VIOLATIONS))
    return Verdict(
        valid=not found, violations=found, cost=bill(factory, schedule).cost, warnings=list(factory.warnings)
    )
