"""The cheapest production schedule under an electricity tariff, with a proof of how close to the best it is.

The names here are the library's public surface. The modules beneath are internal, and may change.
"""

from collections.abc import Mapping
from typing import Any

from peakless.errors import InvalidRequest, PeaklessError
from peakless.schema.base import validate
from peakless.schema.problem import Problem
from peakless.schema.result import Result

__all__ = ["InvalidRequest", "PeaklessError", "Problem", "Result", "solve"]


def solve(problem: Problem | Mapping[str, Any]) -> Result:
    """Solves in this process. Raises InvalidRequest, with a pointer to each fault, for an ill-formed problem.

    The first call on a machine compiles the solver, which does not count against the time limit.
    """
    # Imported here so that the gateway and the client, which need only the schema, load no solver.
    from peakless.settings import load_settings
    from peakless.solving import solver
    from peakless.solving.warm_up import warm_up

    checked = validate(Problem, problem if isinstance(problem, Problem) else dict(problem))
    warm_up()
    return solver.solve(checked, load_settings())
