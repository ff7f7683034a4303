"""/v1/check on plants: each rule by name, and any schedule against brute force."""

from random import Random

import pytest

from peakless.factory.verdict import check
from peakless.schema.check import CheckRequest
from tests.instances import SETTINGS
from tests.plant_brute_force import PlantReference
from tests.random_plants import plant_problem
from tests.random_problems import Maker

FURNACE = {"id": "m", "idle_power": 1, "start_up": {"duration": 1, "cost": 5}, "min_on": 4, "min_off": 2}
PROBLEM = {
    "horizon": {"start": 0, "end": 20},
    "tariff": {"prices": 1},
    "machines": [FURNACE | {"off_at_end": True, "family": "x", "changeovers": [{"duration": 1}]}, {"id": "n"}],
    "stocks": [{"id": "s", "initial": 1, "max": 3}],
    "tasks": [
        {"id": "a", "duration": 1, "machine": "m", "family": "x", "gives": {"s": 2}},
        {"id": "b", "modes": [{"duration": 1, "machine": name, "takes": {"s": 2}} for name in "mn"], "family": "y"},
        {"id": "c", "duration": 3, "piece": 2, "machine": "n", "gives": {"s": 1.5}},
    ],
    "precedences": [{"before": "a", "after": "b", "min_gap": -9, "same_machine": True}],
}
SCHEDULE = {"a": {"start": 1}, "b": {"start": 3, "machine": "m"}, "c": {"start": 10}}


def verdict(changes, switches=None, problem=PROBLEM):
    schedule = [{"id": name} | entry for name, entry in (SCHEDULE | changes).items()]
    events = [{"kind": ("start_up", "shut_down")[index % 2], "start": at} for index, at in enumerate(switches or ())]
    machines = [] if switches is None else [{"id": "m", "events": events}]
    return check(CheckRequest(problem=problem, schedule=schedule, machines=machines), SETTINGS)


@pytest.mark.parametrize(
    ("changes", "switches", "expected"),
    [
        ({}, None, []),
        ({}, [0, 5], []),
        ({}, [], [("machine_off", 1)]),
        ({}, [0], [("off_at_end", 20)]),
        ({}, [0, 4], [("min_on", 4)]),
        ({}, [0, 5, 6, 12], [("min_off", 6)]),
        ({"a": {"start": 0}}, None, [("switch", -1)]),
        ({"b": {"start": 2, "machine": "m"}}, None, [("changeover", 2)]),
        ({"b": {"start": 3, "machine": "n"}}, None, [("same_machine", 3)]),
        ({"a": {"start": 5}, "b": {"start": 2, "machine": "m"}}, None, [("stock_min", 2)]),
        ({"c": {"start": 0}}, None, [("stock_max", 2)]),
        ({"c": {"start": 10, "runs": [{"start": 10, "end": 11}, {"start": 14, "end": 16}]}}, None, [("pieces", 10)]),
    ],
)
def test_each_rule_is_named_with_its_time(changes, switches, expected):
    assert [(each.rule, each.time) for each in verdict(changes, switches).violations] == expected


def test_a_machine_that_is_not_listed_is_switched_just_in_time_and_serves_its_minimum():
    assert (verdict({}).cost.energy, verdict({}).cost.machines, verdict({}, [0, 9]).cost.energy) == (4, 5, 8)


def test_a_hold_names_the_task_that_takes_the_machine():
    problem = PROBLEM | {"precedences": [{"before": "a", "after": "c", "hold": True}]}
    assert [(each.rule, each.tasks) for each in verdict({}, problem=problem).violations] == [("hold", ["a", "c", "b"])]


@pytest.mark.parametrize("seed", range(100))
def test_any_schedule_is_judged_and_priced_like_the_reference(seed):
    problem, maker, random = plant_problem(2_000 + seed), Maker(0, calendar=seed % 2 == 1), Random(seed)
    reference = PlantReference(problem)
    options = [reference.runs_open_to(task) for task in problem["tasks"]]

    def written(time):
        return maker.time((time - reference.time(maker.time(0))) // 5) if reference.calendar else time

    def any_switches(name):
        return random.choice(reference.paths(name, random.random() < 0.5) or [[[]]])[0]

    for _ in range(25 * all(options)):
        runs = list(map(random.choice, options))
        fits = all(reference.fits_beside(run, runs[:index]) for index, run in enumerate(runs))
        ways = list(reference.ways(runs)) if fits else []
        switches = {name: any_switches(name) for name in reference.machines}
        switches = random.choice(ways)[0] if ways and random.random() < 0.5 else switches
        schedule = [
            {"id": run["task"]["id"], "start": written(run["start"]), "mode": run["number"]}
            | {"runs": [{"start": written(start), "end": written(end)} for start, end in run["pieces"]]}
            for run in runs
        ]
        machines = [
            {"id": name, "events": [{"kind": kind, "start": written(start)} for kind, start, _ in own]}
            for name, own in switches.items()
        ]
        found = check(CheckRequest(problem=problem, schedule=schedule, machines=machines), SETTINGS)
        cost = next((cost for way, cost in ways if way == switches), None)
        assert (found.cost.total if found.valid else None) == pytest.approx(cost, abs=1e-9), found.violations
