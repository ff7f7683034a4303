"""Ill-formed problems: each is refused at its own place, with its mend."""

import copy
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import peakless
from peakless import InvalidRequest, Problem
from peakless.factory.reading.problem import read_problem
from peakless.formats.requests import read_request
from peakless.schema.times import format_duration, parse_duration
from peakless.settings import Settings
from tests.service import example

START, END = "2026-10-25T00:00:00+02:00", "2026-10-25T06:00:00+01:00"
SPAN = {"start": START, "end": END}
BASE = {
    "horizon": SPAN | {"timezone": "Europe/Berlin"},
    "tariff": {"unit": "EUR/MWh", "prices": {"start": START, "step": "PT1H", "values": [5] * 7}},
    "site": {},
    "machines": [{"id": "oven"}, {"id": 7}],
    "resources": [{"id": "crew", "capacity": 2}],
    "tasks": [
        {"id": "a", "duration": "PT1H", "power": 10, "machine": "oven"},
        {"id": "b", "modes": [{"duration": "PT1H", "machine": "oven"}, {"duration": "PT2H", "machine": 7}]},
    ],
    "options": {},
}


def changed(pointer, value, problem=BASE):
    problem = holder = copy.deepcopy(problem)
    *path, last = (int(step) if step.isdigit() else step for step in pointer.split("/")[1:])
    for step in path:
        holder = holder[step]
    holder[last] = value
    return problem


def read(problem, **limits):
    chosen = Settings(**limits)
    return read_problem(read_request(Problem, json.dumps(problem).encode(), chosen), chosen)


@pytest.mark.parametrize(
    ("where", "value", "below", "words"),
    [
        ("/tasks/0/durration", "PT1H", "", "Did you mean 'duration'?"),
        ("/tasks/1/modes/1/Power", 1, "", "Did you mean 'power'?"),
        ("/tasks/0/duration", None, "", "needs a `duration`"),
        ("/tasks/0/duration", "90", "", "PT90M"),
        ("/tasks/0/duration", "P1M", "", "minutes come after a T"),
        ("/tasks/0/duration", "-PT1H", "", "negative"),
        ("/tasks/0/duration", "1:30", "", "PT1H30M"),
        ("/tasks/0/power", -1, "", "greater than or equal to 0"),
        ("/tasks/0/power", True, "", "not true or false"),
        ("/tasks/0/power", float("nan"), "", "finite"),
        ("/tasks/0/power", "1,5", "", "'1,5'"),
        ("/tasks/0/machine", "Oven", "", "Did you mean 'oven'?"),
        ("/tasks/0/uses", {"crews": 1}, "/crews", "Did you mean 'crew'?"),
        ("/tasks/0/metadata", {"x": [float("inf")]}, "", "no NaN or infinity"),
        ("/tasks/0/id", "\ud800", "", "unicode"),
        ("/tasks/0/due", 5, "", "must be one too"),
        ("/tasks/0/due", "01/02/2026 08:00", "", "year-month-day"),
        ("/tasks/0/due", "2026-02-30T08:00Z", "", "not a real time"),
        ("/tasks/0/due", "2026-10-25T02:30", "", "2026-10-25T02:30:00+02:00 or 2026-10-25T02:30:00+01:00"),
        ("/tasks/0/due", "2026-03-29T02:30", "", "skip"),
        ("/tasks/1/id", "a", "", "also the id of /tasks/0"),
        ("/tasks/1/power", 5, "", "in each mode"),
        ("/tasks/1/fixed", {"start": START, "mode": 2}, "/mode", "0 to 1"),
        ("/tasks/1/fixed", {"start": START, "mode": 0, "machine": 7}, "/machine", "does not run on '7'"),
        ("/tasks/1/fixed", {"start": "2026-10-25T00:05"}, "", "Add `machine` or `mode`"),
        ("/precedences", [{"before": "a", "after": "a"}], "/0", "'a' -> 'a'"),
        ("/precedences", [{"before": "a", "after": "c"}], "/0/after", "Unknown task 'c'"),
        ("/horizon/end", START, "", "end after it starts"),
        ("/horizon/slot", "PT0S", "", "longer than zero"),
        ("/horizon/timezone", "Europe/Berln", "", "Did you mean 'Europe/Berlin'?"),
        ("/horizon/timezone", "../etc", "", "Unknown time zone"),
        ("/tariff", None, "", "needs a tariff"),
        ("/tariff/unit", None, "", "EUR/MWh"),
        ("/tariff/unit", "ct/kWh", "", "three-letter currency"),
        ("/tariff/unit", "GBp/kWh", "", "three-letter currency"),
        ("/tariff/prices", [1, 2], "", "needs its times"),
        ("/tariff/prices", {"start": START, "step": "PT1H", "values": [1, None]}, "/values/1", "number"),
        ("/tariff/prices", {"start": START, "step": "PT1H", "values": [1]}, "", "from 2026-10-25T01:00:00+02:00 to"),
        ("/tariff/prices", {"start": START, "step": "PT10M", "values": [1] * 42}, "", "horizon.slot to PT5M"),
        ("/tariff/areas", [SPAN | {"price": 1}, SPAN | {"price": 2, "above": 5}], "/1", "overlaps area 0"),
        ("/tariff/areas", [SPAN | {"price": 1, "above": 5, "up_to": 5}], "/0/up_to", "more than `above`"),
        ("/tariff", {"unit": "EUR/kWh", "areas": [SPAN | {"price": 1, "up_to": 9}]}, "/areas", "can reach 10 kW"),
        ("/tariff/demand_charges", [{"price": 1, "interval": "PT20M"}], "/0/interval", "horizon.slot to PT5M"),
        ("/site/base_load", -5, "", "cannot be negative"),
        ("/site/generation", {"start": START, "step": "PT1H", "values": [1]}, "", "zeros"),
        ("/machines/0/unavailable", [{"start": END, "end": START}], "/0/end", "before its start"),
        ("/options/filters", ["time_table"], "/0", "'timetable'"),
        ("/options/time_limit", 3601, "", "3,600 (PEAKLESS_MAX_TIME_LIMIT)"),
    ],
)
def test_refusal(where, value, below, words):
    with pytest.raises(InvalidRequest) as refused:
        read(changed(where, value))
    (fault,) = refused.value.errors
    assert (fault.pointer, words in fault.detail) == (where + below, True), fault


@pytest.mark.parametrize(("limit", "needed"), [("tasks", 2), ("slots", 28), ("placements", 71), ("resource_slots", 84)])
def test_each_limit_is_named_with_its_value(limit, needed):
    read(BASE, **{f"max_{limit}": needed})
    with pytest.raises(InvalidRequest, match=rf"{needed} .* limit of {needed - 1} \(PEAKLESS_MAX_{limit.upper()}\)"):
        read(BASE, **{f"max_{limit}": needed - 1})


def test_an_open_mode_is_refused_where_it_would_decide_a_clash_between_fixed_tasks():
    modes = [{"duration": "PT10M", "machine": "oven", "power": power} for power in (1, 2)]
    first = {"id": "a", "modes": modes, "fixed": {"start": START}}
    second = {"id": "b", "duration": "PT20M", "machine": "oven", "fixed": {"start": "2026-10-25T00:10"}}
    with pytest.raises(InvalidRequest, match=r"/tasks/0/fixed: .* Add `machine` or `mode`"):
        read(BASE | {"tasks": [first, second]})
    first["fixed"]["mode"] = 0
    assert peakless.solve(BASE | {"tasks": [first, second]}).status == "optimal"


def test_one_refusal_lists_the_faults_of_many_tasks():
    with pytest.raises(InvalidRequest) as refused:
        peakless.solve(BASE | {"tasks": [{"id": index, "duration": 90} for index in range(3)]})
    assert [fault.pointer for fault in refused.value.errors] == [f"/tasks/{index}/duration" for index in range(3)]


def test_null_is_absent_and_a_far_deadline_is_none():
    problem = changed("/tasks/0/latest_end", "9999-12-31T23:59:59") | {"precedences": None, "objective": None}
    assert peakless.solve(changed("/tasks/0/late_cost", None, problem)).objective == 0.05


def test_a_problem_survives_being_written_and_read():
    problem = Problem(**example("factory-week"))
    assert Problem.model_validate_json(problem.model_dump_json()) == problem


@given(st.timedeltas(min_value=parse_duration("PT0S"), max_value=parse_duration("P36500D")))
def test_a_duration_survives_being_written_and_read(length):
    assert parse_duration(format_duration(length)) == length


def pointers(value, pointer=""):
    members = value.items() if isinstance(value, dict) else enumerate(value[:2]) if isinstance(value, list) else ()
    return [each for key, item in members for each in (f"{pointer}/{key}", *pointers(item, f"{pointer}/{key}"))]


WEEK = example("factory-week")
ODD_VALUES = st.sampled_from(["0001-01-01T00:00Z", "9999-12-31T23:59-12:00", "P36500D", "PT0.000001S", [], {}, None])


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.sampled_from(pointers(WEEK)), ODD_VALUES | st.integers() | st.floats() | st.text(max_size=5))
def test_any_one_wrong_value_is_taken_or_refused_and_never_crashes(pointer, value):
    try:
        assert read(changed(pointer, value, WEEK)).grid.slots > 0
    except InvalidRequest as error:
        assert error.errors[0].detail
