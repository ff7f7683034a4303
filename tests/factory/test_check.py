"""/v1/check: each rule by name, and a bill for any schedule."""

import pytest

from peakless.factory.verdict import check
from peakless.schema.check import CheckRequest
from tests.brute_force import Reference
from tests.instances import SETTINGS
from tests.random_problems import Maker, floor_problem

PROBLEM = {
    "horizon": {"start": 0, "end": 12},
    "tariff": {"areas": [{"start": 0, "end": 12, "up_to": 5, "price": 2}]},
    "site": {"power_limit": 5},
    "machines": [{"id": "m", "unavailable": [{"start": 8, "end": 9}]}],
    "resources": [{"id": "crew", "capacity": 1}],
    "tasks": [
        {
            "id": "a",
            "duration": 2,
            "power": 3,
            "machine": "m",
            "earliest_start": 1,
            "latest_start": 9,
            "latest_end": 11,
        },
        {"id": "b", "duration": 1, "power": 3, "machine": "m", "uses": {"crew": 1}},
        {"id": "c", "duration": 1, "uses": {"crew": 1}, "fixed": {"start": 6}},
    ],
    "precedences": [{"before": "a", "after": "b", "max_gap": 4}],
}


def verdict(problem, schedule):
    return check(CheckRequest(problem=problem, schedule=schedule), SETTINGS)


@pytest.mark.parametrize(
    ("starts", "expected"),
    [
        ({"a": 1, "b": 3}, []),
        ({"a": 1}, [("missing_task", ["b"], None)]),
        ({"a": 0, "b": 3}, [("earliest_start", ["a"], 0)]),
        ({"a": 10, "b": 12}, [("latest_start", ["a"], 10), ("latest_end", ["a"], 12), ("horizon", ["b"], 13)]),
        ({"a": 1, "b": 3, "c": 5}, [("fixed", ["c"], 5)]),
        ({"a": 1, "b": 9}, [("max_gap", ["a", "b"], 9)]),
        ({"a": 4, "b": 8}, [("machine_unavailable", ["b"], 8)]),
        ({"a": 1, "b": 6}, [("resource_capacity", ["b", "c"], 6)]),
        ({"a": 1, "b": 2}, [(rule, ["a", "b"], 2) for rule in ("min_gap", "machine_overlap", "power_limit")]),
    ],
)
def test_each_rule_is_named_with_its_tasks_and_time(starts, expected):
    found = verdict(PROBLEM, [{"id": name, "start": start} for name, start in starts.items()])
    assert [(each.rule, each.tasks, each.time) for each in found.violations] == expected
    assert found.valid == (not expected)


def test_load_above_the_last_area_is_billed_at_its_price():
    assert verdict(PROBLEM, [{"id": "a", "start": 1}, {"id": "b", "start": 2}]).cost.total == 18


@pytest.mark.parametrize("seed", range(150))
def test_any_schedule_is_judged_and_priced_like_the_reference(seed):
    problem, maker = floor_problem(seed), Maker(seed + 1, calendar=seed % 2 == 1)
    reference, schedule = Reference(problem), []
    for task in problem["tasks"]:
        start = maker.time(maker.moment() // 3 * 3 + maker.chance(0.1))
        mode = maker.random.randrange(len(task.get("modes", [task])))
        if "fixed" in task:
            start, mode = task["fixed"]["start"], reference.runs_open_to(task)[0]["number"]
        schedule.append({"id": task["id"], "start": start, "mode": mode})
    pairs = zip(problem["tasks"], schedule, strict=True)
    runs = [reference.run(task, entry["mode"], reference.time(entry["start"])) for task, entry in pairs]
    found = verdict(problem, schedule)
    assert found.valid == (reference.holds(runs) and all(run in reference.runs_open_to(run["task"]) for run in runs))
    assert found.cost.total == pytest.approx(float(reference.cost(runs)), abs=1e-9)


def test_refusals_point_into_the_request(service):
    def pointers(problem, schedule):
        reply = service.http.post("/v1/check", json={"problem": problem, "schedule": schedule})
        return [error["pointer"] for error in reply.json()["errors"]]

    assert pointers(PROBLEM | {"tariff": None}, []) == ["/problem/tariff"]
    twice = [{"id": name, "start": 1} for name in "aaz"]
    assert pointers(PROBLEM, twice) == ["/schedule/1/id", "/schedule/2/id"]
