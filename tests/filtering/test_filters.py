from functools import partial
from random import Random
from typing import get_args

import pytest

from peakless.filtering.fixpoint import filters_for, narrowed
from peakless.schema.problem import FilterName
from peakless.schema.studies import FilterRequest
from peakless.studies.narrowing import run_filters
from tests import naive_rules
from tests.brute_force import Reference
from tests.instances import SETTINGS, compiled, mixed_problem, priced_schedules
from tests.naive_rules import Job, fixpoint
from tests.service import example

WINDOW_FILTERS = get_args(FilterName)[:-1]
NAIVE = {name: getattr(naive_rules, name, naive_rules.published_energetic_edge_finding) for name in WINDOW_FILTERS}


def as_problem(jobs, capacity):
    tasks = [
        {"id": index, "duration": job.p, "power": job.c, "earliest_start": job.est, "latest_end": job.lct}
        for index, job in enumerate(jobs)
    ]
    horizon = {"start": 0, "end": max(job.lct for job in jobs)}
    return {"horizon": horizon, "objective": "makespan", "site": {"power_limit": capacity}, "tasks": tasks}


def filter_jobs(names, jobs, capacity):
    instance = compiled(as_problem(jobs, capacity)).instance
    result = narrowed(instance, filters_for(instance, names))
    return result and [
        job._replace(est=first, lct=last + job.p)
        for job, first, last in zip(jobs, result.windows.first.tolist(), result.windows.last.tolist(), strict=True)
    ]


def crowded_resource(seed):
    """One demand is 1, so that the compiler finds no larger unit and the capacity is as the rules see it."""
    random = Random(seed)
    capacity, jobs = random.randint(1, 4), []
    for index in range(random.randint(3, 5)):
        est, duration = random.randint(0, 6), random.randint(1, 4)
        slack = random.choice([0, 1, 2, 3, 4, 6, 12])
        jobs.append(Job(est, est + duration + slack, duration, random.randint(1, capacity) if index else 1))
    return jobs, capacity


def run(problem, filters, **fields):
    return run_filters(FilterRequest(problem=problem, filters=filters, **fields), SETTINGS, lambda: False)


@pytest.mark.parametrize("name", WINDOW_FILTERS)
def test_no_filter_removes_a_start_that_a_schedule_uses(name):
    removed = 0
    for seed in range(90):
        if schedules := priced_schedules(seed):
            model = compiled(mixed_problem(seed), pool=False)
            first, last = narrowed(model.instance, filters_for(model.instance, [name])).windows
            for mode, start, _ in (model.plan_of(schedule) for schedule, _ in schedules):
                assert ((first[mode] <= start) & (start <= last[mode])).all(), seed
            removed += (first != model.instance.windows.first).sum()
    assert removed > 0


@pytest.mark.parametrize("seed", range(150))
def test_the_filters_are_sound_and_leave_their_rules_nothing_to_find(seed):
    jobs, capacity = crowded_resource(seed)
    problem = as_problem(jobs, capacity)
    for name, rule in NAIVE.items():
        result = filter_jobs([name], jobs, capacity)
        if result is not None:
            assert fixpoint(rule, result, capacity) == result, name
        if result is not None and name in ("timetable_edge_finding", "energetic_edge_finding"):
            assert fixpoint(naive_rules.extended_edge_finding, result, capacity) == result, name

    result = filter_jobs(WINDOW_FILTERS, jobs, capacity)
    for index, job in enumerate(jobs):
        kept = range(result[index].est, result[index].lst + 1) if result else ()
        for start in set(range(job.est, job.lst + 1)) - set(kept):
            assert not fits([job._replace(est=start, lct=start + job.p), *jobs[:index], *jobs[index + 1 :]], capacity)
    assert (result is not None) or next(Reference(problem).schedules(), None) is None


def fits(jobs, capacity, load=()):
    if not jobs:
        return True
    job, load = jobs[0], dict(load)
    for start in range(job.est, job.lst + 1):
        added = {t: load.get(t, 0) + job.c for t in range(start, start + job.p)}
        if max(added.values()) <= capacity and fits(jobs[1:], capacity, load | added):
            return True
    return False


@pytest.mark.parametrize(
    ("name", "weaker", "capacity", "jobs"),
    [
        ("overload", [], 1, [(0, 5, 2, 1), (0, 5, 2, 1), (0, 5, 2, 1)]),
        ("edge_finding", ["overload"], 1, [(0, 4, 2, 1), (0, 4, 2, 1), (0, 9, 1, 1)]),
        ("extended_edge_finding", ["edge_finding"], 2, [(1, 5, 2, 1), (1, 5, 2, 1), (1, 5, 2, 1), (0, 12, 4, 1)]),
        ("timetable_edge_finding", ["extended_edge_finding"], 4, [(1, 4, 3, 1), (2, 4, 1, 2), (1, 9, 5, 3)]),
        ("energetic_edge_finding", ["extended_edge_finding"], 4, [(1, 4, 3, 1), (2, 4, 1, 2), (1, 9, 5, 3)]),
        ("energetic_reasoning", ["energetic_edge_finding"], 3, [(0, 5, 2, 1), (2, 7, 5, 2), (0, 8, 4, 1)]),
    ],
)
def test_each_filter_prunes_what_the_timetable_and_the_weaker_filters_leave(name, weaker, capacity, jobs):
    jobs = [Job(*job) for job in jobs]
    left = filter_jobs(["timetable", *weaker], jobs, capacity)
    assert left is not None
    assert filter_jobs([name], left, capacity) != left


def test_vilims_rule_alone_does_not_subsume_edge_finding():
    """His Proposition 1 overlooks that a wholly fixed activity bounds no interval of his. Ours lets it."""
    jobs = [Job(2, 4, 1, 1), Job(1, 2, 1, 1), Job(0, 8, 2, 1)]
    assert fixpoint(partial(naive_rules.timetable_edge_finding, improved=False), jobs, 1) == jobs
    assert fixpoint(naive_rules.edge_finding, jobs, 1)[2].est == 3
    assert filter_jobs(["timetable_edge_finding"], jobs, 1)[2].est == 3


def test_kameugnes_algorithm_does_not_subsume_extended_edge_finding():
    """Against their Theorem 3: the interval of least slack, [3, 6), hides [3, 11), which moves the last job."""
    jobs = [Job(3, 6, 3, 1), Job(3, 9, 2, 2), Job(6, 11, 3, 4), Job(2, 22, 8, 2)]
    assert fixpoint(naive_rules.published_energetic_edge_finding, jobs, 4) == jobs
    assert fixpoint(naive_rules.extended_edge_finding, jobs, 4)[3].est == 7
    assert filter_jobs(["extended_edge_finding"], jobs, 4)[3].est == 7
    assert filter_jobs(["energetic_edge_finding"], jobs, 4)[3].est >= 7


@pytest.mark.parametrize("seed", range(60))
def test_reduced_cost_keeps_every_schedule_within_the_upper_bound(seed):
    costs = sorted(cost for _, cost in priced_schedules(seed))
    if not costs:
        return
    problem, upper_bound = mixed_problem(seed), costs[len(costs) // 10]
    result = run(problem, None, upper_bound=upper_bound)
    reference = Reference(problem)
    ticks = 60_000_000 if reference.calendar else 1
    assert result.feasible
    for index, task in enumerate(result.tasks):
        used = {schedule.placements[index] for schedule, cost in priced_schedules(seed) if cost <= upper_bound}
        assert task.placements >= len(used)
        assert reference.time(task.earliest_start) <= reference.start + min(each.start for each in used) // ticks


def test_reduced_cost_removes_starts_from_inside_a_window():
    prices = {"start": 0, "step": 1, "values": [1, 9, 9, 2, 9]}
    problem = {
        "horizon": {"start": 0, "end": 5},
        "tariff": {"prices": prices},
        "tasks": [{"id": "a", "duration": 1, "power": 1}],
    }
    assert run(problem, ["timetable"]).removed_share == 0
    result = run(problem, ["reduced_cost"], upper_bound=2)
    (task,) = result.tasks
    assert (task.earliest_start, task.latest_end, task.starts, result.removed_share) == (0, 4, 2, 0.6)
    assert not run(problem, ["reduced_cost"], upper_bound=0.99).feasible
    assert run(problem | {"objective": "makespan"}, ["reduced_cost"], upper_bound=3).tasks[0].latest_end == 3


def test_precedences_and_filters_share_one_fixpoint():
    problem = as_problem([Job(0, 4, 2, 1), Job(0, 4, 2, 1), Job(0, 9, 1, 1)], 1)
    problem["tasks"].append({"id": "after", "duration": 1})
    problem["precedences"] = [{"before": 2, "after": "after", "min_gap": 1}]
    assert [run(problem, names).tasks[3].earliest_start for names in ([], ["edge_finding"])] == [2, 6]


def test_the_filter_route_refuses_reduced_cost_with_no_upper_bound(service):
    reply = service.http.post("/v1/filter", json={"problem": example("running-example"), "filters": ["reduced_cost"]})
    assert [error["pointer"] for error in reply.json()["errors"]] == ["/upper_bound"]
