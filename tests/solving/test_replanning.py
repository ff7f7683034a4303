"""Replanning from a result, the baseline, and what a planner is told."""

from copy import deepcopy
from datetime import timedelta

import pytest

import peakless
from benchmarks.factories import shop
from benchmarks.replanning import with_breakdown
from peakless.factory.verdict import check
from peakless.schema.check import CheckRequest
from tests.instances import SETTINGS
from tests.random_plants import replan_problem
from tests.service import example


def quiet_moments(problem, result):
    """The slot boundaries at which no piece, pause, switch, minimum time or changeover is under way."""
    model, busy = peakless.Problem(**problem), []
    tasks, planned = {task.id: task for task in model.tasks}, {task.id: task for task in result.tasks}
    step = result.profile[1].start - result.profile[0].start
    for task in result.tasks:
        busy += [(run.start, run.end) for run in task.runs] if tasks[task.id].piece else []
        busy += [(task.start, task.end)] * (tasks[task.id].pause and len(task.runs) > 1)
    for machine, path in zip(model.machines, result.machines, strict=True):
        for event in path.events:
            least = {"start_up": machine.min_on, "shut_down": machine.min_off}.get(event.kind)
            end = event.end + (least or 0 * step) + step if event.task is None else planned[event.task].end
            busy.append((event.start - step * (event.start == event.end), end))
    starts = enumerate(slot.start for slot in result.profile)
    return [(index, now) for index, now in starts if index and not any(start < now < end for start, end in busy)]


def what_is_left(problem, result, index, now):
    """The problem from `now` on, and the rest of the plan as a request to check. None if it cannot be said."""
    later, old = deepcopy(problem), result.model_dump()
    planned, model = {task["id"]: task for task in old["tasks"]}, peakless.Problem(**problem)
    later["horizon"]["start"] = now
    for task, parsed in zip(later["tasks"], model.tasks, strict=True):
        was = planned.get(task["id"])
        if was is None or (was["start"] >= now and "actual" not in task):
            continue
        if "piece" in task and was["end"] > now:
            if any(task["id"] in (arc["before"], arc["after"]) for arc in later["precedences"]):
                return None
            was["runs"] = [run for run in was["runs"] if run["start"] >= now]
            left, was["start"] = (
                sum((run["end"] - run["start"] for run in was["runs"]), now - now),
                was["runs"][0]["start"],
            )
            for field in {"takes", "gives"} & task.keys():
                task[field] = {stock: amount * (left / parsed.duration) for stock, amount in task[field].items()}
            task |= {"duration": left, "latest_start": None}
            later["orders"] = [order for order in later.get("orders", []) if order["id"] != task.get("order")]
        else:
            task |= {"piece": None, "fixed": None, "actual": {field: was[field] for field in ("start", "end", "mode")}}
    for stock, levels in zip(later.get("stocks", []), result.stocks, strict=True):
        tasks = [
            (task, planned[task["id"]]) for task in later["tasks"] if task["id"] in planned and not task.get("actual")
        ]
        # The level at a boundary already has what is taken and given by tasks that start there.
        if any(
            was["start"] == now and {"takes", "gives"} & task.get("modes", [task])[was["mode"]].keys()
            for task, was in tasks
        ):
            return None
        if any(run["start"] == now for task, was in tasks for run in was["runs"] if task.get("piece")):
            return None
        if not stock.get("min", 0) <= levels.levels[index] <= stock.get("max", 1e9):
            return None
        stock["initial"] = levels.levels[index]
    for machine, path in zip(later["machines"], old["machines"], strict=True):
        switches = [event["kind"] for event in path["events"] if event["task"] is None and event["start"] < now]
        begun = [task for task in result.tasks if task.machine == machine["id"] and task.start < min(now, task.end)]
        first = result.horizon.start
        if {"start_up", "shut_down"} & machine.keys():
            was_on = machine.get("on_at_start") or any(
                task.end > first and (task.start < first or "actual" in problem_task(problem, task.id))
                for task in begun
            )
            machine["on_at_start"] = switches[-1] == "start_up" if switches else bool(was_on)
        ends = [(run.end, task.id) for task in begun for run in task.runs if first < run.end and run.start < now]
        if ends:
            if (family := problem_task(problem, max(ends)[1]).get("family")) is None:
                return None
            machine["family"] = family
        path["events"] = [event for event in path["events"] if event["start"] >= now]
    later["previous"] = {"tasks": list(planned.values()), "move_cost": 1}
    return later, {
        "problem": later,
        "schedule": list(planned.values()),
        "machines": old["machines"],
        "skipped": old["skipped"],
    }


def problem_task(problem, name):
    return next(task for task in problem["tasks"] if task["id"] == name)


@pytest.mark.parametrize("seeds", [range(50)], ids=str)
def test_replanning_at_a_quiet_moment_is_never_infeasible_nor_dearer_than_going_on(seeds):
    replanned = 0
    for seed in seeds:
        problem = replan_problem(1_000 + seed) | {"objective": "cost"}
        if (result := peakless.solve(problem)).cost is None:
            continue
        for index, now in quiet_moments(problem, result)[::2]:
            if (left := what_is_left(problem, result, index, now)) is not None:
                verdict, again = check(CheckRequest(**left[1]), SETTINGS), peakless.solve(left[0])
                assert (verdict.violations, again.status) == ([], "optimal"), (seed, index)
                assert again.cost.total <= verdict.cost.total + 1e-9, (seed, index)
                replanned += 1
    assert replanned > 30


def test_a_crowded_plan_comes_back_as_it_is_and_is_mended_after_a_breakdown():
    problem = shop(5, 3, 0.7, 2) | {"options": {"gap": 0.3}}
    first = peakless.solve(problem)
    previous = {"previous": {"tasks": first.model_dump()["tasks"], "move_cost": 1e4}, "options": {"gap": 1e9}}
    assert peakless.solve(problem | previous).tasks == first.tasks
    mended = peakless.solve(with_breakdown(problem, first) | previous)
    assert 0 < sum(task.moved for task in mended.tasks) < len(first.tasks) / 3


def test_with_one_price_no_electricity_is_saved_however_late_the_baseline_is():
    tasks = [
        {"id": name, "duration": slots, "power": 0.7, "machine": "m", "due": due, "late_cost": cost}
        for name, slots, due, cost in (("a", 5, 1, 1), ("b", 1, 2, 100), ("c", 1, 3, 100))
    ]
    result = peakless.solve(
        {"horizon": {"start": 0, "end": 9}, "tariff": {"prices": 0.1}, "machines": [{"id": "m"}], "tasks": tasks}
    )
    assert (result.baseline.electricity_saving, result.baseline.saving, result.baseline.cost.lateness) == (0, 798, 804)
    assert [task.late_by for task in result.tasks] == [6, None, None]


def test_the_baseline_goes_by_due_date_if_that_is_cheaper_and_leaves_out_the_same_orders():
    tasks = [{"id": name, "order": name, "duration": 2, "power": 1, "machine": "m"} for name in "abc"]
    tasks[2] |= {"due": 2, "late_cost": 50}
    prices = {"start": 0, "step": 2, "values": [3, 9, 2]}
    problem = {
        "horizon": {"start": 0, "end": 6},
        "tariff": {"prices": prices},
        "machines": [{"id": "m"}],
        "tasks": tasks,
    }
    result = peakless.solve(problem | {"orders": [{"id": "a", "skip_cost": 5}]})
    blind = result.baseline.cost
    assert (result.skipped, blind.skipped, blind.lateness, blind.energy) == (["a"], 5, 0, 24)
    assert (result.baseline.electricity_saving, result.baseline.saving) == (14, 14)


def conflict_of(tasks, precedences=(), **more):
    horizon = {"start": "2026-06-01T06:00:00Z", "end": "2026-06-01T20:00:00Z"}
    problem = {"horizon": horizon, "tariff": {"unit": "EUR/MWh", "prices": 1}, "tasks": tasks, **more}
    return peakless.solve(problem | {"precedences": list(precedences)}).conflict.message


def lasting(minutes, name, **more):
    return {"id": name, "duration": timedelta(minutes=minutes), **more}


CHAIN = [{"before": "cut", "after": "weld"}, {"before": "weld", "after": "paint"}]
LUNCH = [
    {
        "id": "m",
        "available": [
            {"start": "2026-06-01T06:00Z", "end": "2026-06-01T09:00Z"},
            {"start": "2026-06-01T10:00Z", "end": "2026-06-01T13:00Z"},
        ],
    }
]


@pytest.mark.parametrize(
    ("tasks", "precedences", "more", "figures"),
    [
        (
            [lasting(20, "pour"), lasting(15, "press")],
            [{"before": "pour", "after": "press", "max_gap": "PT5M"}],
            {},
            ["`horizon.slot` to PT5M", "`max_gap` to 10 min"],
        ),
        (
            [lasting(120, "cut"), lasting(180, "weld"), lasting(120, "paint", latest_end="2026-06-01T12:00Z")],
            CHAIN,
            {},
            ["`latest_end` is 2026-06-01T12:00", "before 2026-06-01T13:00", "1 h later", "`due`", "`skip_cost`"],
        ),
        (
            [lasting(60, name) for name in ("cut", "weld", "paint")],
            [*CHAIN, {"before": "cut", "after": "paint", "max_gap": "PT45M"}],
            {},
            ["`max_gap` by 15 min"],
        ),
        ([lasting(60, "a", power=200)], [], {"site": {"power_limit": 150}}, ["200 kW", "150 kW", "by 50 kW"]),
        (
            [lasting(140, name, machine="m") for name in "abc"],
            [],
            {"machines": LUNCH},
            ["1 h 30 min too little", "`skip_cost`"],
        ),
        ([lasting(240, "a", machine="m")], [], {"machines": LUNCH}, ["4 h unbroken", "3 h at a stretch"]),
        ([lasting(60, "a", takes={"s": 9})], [], {"stocks": [{"id": "s", "initial": 5}]}, ["`initial` by 4"]),
    ],
)
def test_a_conflict_gives_the_figures_that_clash(tasks, precedences, more, figures):
    message = conflict_of(tasks, precedences, **more)
    assert [figure for figure in figures if figure not in message] == [], message


def test_the_table_of_a_job_with_no_schedule_has_its_status_in_a_header(service):
    problem = example("running-example")
    for change, status in (({}, "optimal"), ({"site": {"power_limit": 0.5}}, "infeasible")):
        service.result(job_id := service.submit(problem | change))
        reply = service.http.get(f"/v1/jobs/{job_id}/result.csv")
        assert (reply.status_code, reply.headers["peakless-status"]) == (200, status)


def test_no_softer_terms_are_promised_where_all_tasks_must_run():
    fixed = {"machine": "m", "fixed": {"start": "2026-06-01T06:00Z"}}
    assert "skip_cost" not in conflict_of([lasting(60, name, **fixed) for name in "ab"], machines=[{"id": "m"}])


def test_the_advice_for_a_stock_that_starts_too_low_gives_a_plan():
    tasks, stock = [lasting(60, "a", takes={"s": 1})], {"id": "s", "initial": 3, "min": 5, "final": 0}
    assert "`initial` by 3" in conflict_of(tasks, stocks=[stock])
    assert "`final`" in conflict_of([lasting(60, "a")], stocks=[{"id": "s", "initial": 3, "min": 5}])


@pytest.mark.parametrize(
    ("off_at_end", "duration", "rules"), [(False, 3, []), (True, 3, []), (True, 6, ["off_at_end"])]
)
def test_a_fact_that_fills_the_power_limit_leaves_another_machine_idling(off_at_end, duration, rules):
    oven = {"id": "oven", "idle_power": 2, "shut_down": {"duration": 1, "power": 3}, "on_at_start": True}
    result = peakless.solve(
        {
            "horizon": {"start": 0, "end": 6},
            "tariff": {"prices": 1},
            "site": {"power_limit": 10},
            "machines": [oven | {"off_at_end": off_at_end}],
            "tasks": [{"id": "a", "duration": duration, "power": 10, "actual": {"start": 0}}],
        }
    )
    assert result.cost.total == 12 * duration + 3 * (duration < 6)
    assert [warning.rule for warning in result.warnings] == ["power_limit", *rules]


def test_work_that_is_left_does_not_go_on_in_a_break_before_the_first_slot():
    task = lasting(120, "a", machine="m", pause=True, actual={"start": "2026-06-01T07:30Z", "remaining": "PT30M"})
    horizon = {"start": "2026-06-01T09:52Z", "end": "2026-06-01T13:00Z"}
    tariff = {"unit": "EUR/MWh", "prices": {"start": "2026-06-01T00:00Z", "step": "P1D", "values": [1]}}
    problem = {"horizon": horizon, "tariff": tariff, "machines": LUNCH, "tasks": [task]}
    assert peakless.solve(problem).tasks[0].end.isoformat() == "2026-06-01T10:30:00+00:00"


def test_long_orders_in_pieces_are_not_left_out_when_they_fit():
    tasks = [
        {"id": name, "order": name, "family": name, "duration": 30, "piece": 1, "power": 1, "machine": "m"}
        for name in "ab"
    ]
    problem = {
        "horizon": {"start": 0, "end": 70},
        "tariff": {"prices": 1},
        "machines": [{"id": "m", "changeovers": [{"duration": 2, "power": 1}]}],
        "orders": [{"id": name, "skip_cost": 5000} for name in "ab"],
        "tasks": tasks,
        "options": {"gap": 1e9},
    }
    assert peakless.solve(problem).skipped == []
