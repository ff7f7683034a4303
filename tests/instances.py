"""Small problems as the solver sees them, with every valid plan that brute force finds."""

import time
from functools import cache

from peakless import Problem
from peakless.factory.factory import Placement, Schedule, Switch
from peakless.factory.reading.problem import read_problem
from peakless.model.compiling.compiler import compile_factory
from peakless.search.budget import Budget
from peakless.settings import Settings
from tests.brute_force import Reference
from tests.plant_brute_force import PlantReference
from tests.random_plants import plant_problem, replan_problem
from tests.random_problems import core_problem, floor_problem

SETTINGS = Settings()


def ample():
    return Budget(time.monotonic() + 60)


def compiled(problem, **options):
    return compile_factory(read_problem(Problem(**problem), SETTINGS), **options)


def mixed_problem(seed):
    return (floor_problem if seed % 3 else core_problem)(10_000 + seed) | {"objective": "cost"}


@cache
def priced_schedules(seed):
    return schedules_of(mixed_problem(seed))


def schedules_of(problem):
    """Every schedule, with its cost."""
    reference = Reference(problem)
    ticks = 60_000_000 if reference.calendar else 1
    return [
        (
            Schedule([Placement(run["number"], (run["start"] - reference.start) * ticks) for run in runs]),
            float(reference.cost(runs)),
        )
        for runs in reference.schedules()
    ]


@cache
def plant_schedules(seed):
    """A plant, and each of its schedules as brute force has it, as the product has it, and its cost."""
    problem = (replan_problem if seed % 3 == 0 else plant_problem)(1_000 + seed) | {"objective": "cost"}
    reference = PlantReference(problem)

    def ticks(time):
        return (time - reference.start) * (60_000_000 if reference.calendar else 1)

    def placement(run):
        return Placement(run["number"], ticks(run["start"]), tuple((ticks(a), ticks(b)) for a, b in run["pieces"]))

    def schedule(runs, switches):
        placed = {run["task"]["id"]: placement(run) for run in runs}
        return Schedule(
            [placed.get(task["id"]) for task in problem["tasks"]],
            {index: [Switch(kind, ticks(at)) for kind, at, _ in own] for index, own in enumerate(switches.values())},
        )

    return problem, [(runs, schedule(runs, switches), cost) for runs, switches, cost in reference.schedules()]
