"""What a planner is told when there is no schedule."""

import pytest

import peakless
from benchmarks.families import SCENARIOS
from peakless import Problem
from peakless.solving.solver import solve
from tests.instances import SETTINGS

START, NOON = "2026-06-01T06:00:00+02:00", "2026-06-01T12:00:00+02:00"
BETWEEN = f"between {START} and {NOON}"


def morning(tasks, **fields):
    return {
        "horizon": {"start": START, "end": NOON},
        "tariff": {"unit": "EUR/MWh", "prices": 50},
        "machines": [{"id": "oven"}, {"id": "kiln"}],
        "resources": [{"id": "crew", "capacity": 2}],
        "tasks": [{"id": "spare", "duration": "PT1H"}, *({"id": f"t{i}", **task} for i, task in enumerate(tasks))],
    } | fields


EITHER = {"modes": [{"duration": "PT5H", "machine": machine} for machine in ("oven", "kiln")]}


@pytest.mark.parametrize(
    ("problem", "machines", "resources", "words"),
    [
        (
            morning([{"duration": "PT3H30M", "machine": "oven", "uses": {"crew": 2}}] * 2),
            ["oven"],
            [],
            f"Tasks 't0' and 't1' need 7 h of machine 'oven' {BETWEEN}, which has 6 h.",
        ),
        (
            morning([EITHER] * 3),
            ["oven", "kiln"],
            [],
            f"need 15 h of machines 'oven' and 'kiln' {BETWEEN}, which have 12 h",
        ),
        (
            morning([{"duration": "PT5H", "uses": {"crew": 1}}] * 3),
            [],
            ["crew"],
            "need 15 unit-hours of resource 'crew'",
        ),
        (
            morning([{"duration": "PT1H", "power": 200}], site={"power_limit": 160, "base_load": 10}),
            [],
            [],
            "Task 't0' draws 200 kW, but the power limit leaves at most 150 kW",
        ),
        (morning([{"duration": "PT7H"}]), [], [], "`horizon.end` is 2026-06-01T12:00:00+02:00. Move that 1 h later"),
        (
            morning([{"duration": "PT3H"}] * 2, precedences=[{"before": "t0", "after": "t1", "min_gap": "PT10M"}]),
            [],
            [],
            "take 6 h 15 min in a row",
        ),
        (
            morning([], site={"power_limit": 5, "base_load": 6}),
            [],
            [],
            "base load of 6 kW is above the power limit of 5 kW",
        ),
        (
            morning([{"duration": "PT1H", "machine": "kiln", "fixed": {"start": START}}] * 2),
            ["kiln"],
            [],
            "Task 't1' is fixed from 2026-06-01T06:",
        ),
    ],
)
def test_the_conflict_is_said_in_a_planners_words(problem, machines, resources, words):
    conflict = peakless.solve(problem).conflict
    assert conflict.tasks == [task["id"] for task in problem["tasks"][1:]]
    assert (conflict.machines, conflict.resources, conflict.minimal) == (machines, resources, True)
    assert words in conflict.message


def test_a_clash_among_a_thousand_tasks_is_found():
    problem = SCENARIOS["plant-1000"](1)
    for index in (17, 500, 903):
        problem["tasks"][index] = {
            "id": f"x{index}",
            "duration": 10,
            "machine": "m3",
            "earliest_start": 100,
            "latest_end": 125,
        }
    conflict = peakless.solve(problem).conflict
    assert (conflict.tasks, conflict.machines, conflict.minimal) == (["x17", "x500", "x903"], ["m3"], True)


def test_it_says_so_when_time_ran_out_first():
    problem = Problem(**morning([{"duration": "PT7H"}]))
    result = solve(problem, SETTINGS, is_stopped=lambda: True)
    assert (result.status, result.conflict.minimal, result.conflict.tasks) == ("infeasible", False, ["spare", "t0"])
    assert "Time ran out" in result.conflict.message
