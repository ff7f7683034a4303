"""Ill-formed plants, and those past a limit."""

import pytest

from peakless import InvalidRequest
from tests.app.test_refusals import BASE, changed, read

NIGHT = {"from": "22:00", "to": "06:00"}
PHASE = {"duration": "PT1H", "power": 1}
TASK = {"id": "a", "duration": "PT1H", "machine": "oven"}
PLANT = BASE | {"stocks": [{"id": "silo", "max": 5}], "precedences": [{"before": "a", "after": "b"}]}


@pytest.mark.parametrize(
    ("where", "value", "below", "words"),
    [
        ("/machines/0/min_on", "PT1H", "", "always on"),
        ("/machines/0/off_at_end", True, "", "always on"),
        ("/machines/0/available", [{"from": "6:00 am", "to": "22:00"}], "/0/from", "24:00"),
        ("/machines/0/available", [{"from": "06:00"}], "/0/to", "required"),
        ("/machines/0/available", [NIGHT | {"days": ["monday!"]}], "/0/days/0", "'mon'"),
        ("/machines/0/changeovers", [{"uses": {"setter": 1}}], "/0/uses/setter", "resource"),
        ("/tasks/0/profile", [PHASE], "", "takes the place"),
        ("/tasks/0/piece", "PT20M", "", "whole slots"),
        ("/tasks/1/piece", "PT15M", "", "cannot have"),
        ("/tasks/0", TASK | {"piece": "PT15M", "pause": True}, "/piece", "`pause`"),
        ("/tasks/0/gives", {"sillo": 1}, "/sillo", "'silo'"),
        ("/stocks/0/final", 6, "", "above `max`"),
        ("/precedences/0/max_gap", "-PT1H", "", "negative"),
    ],
)
def test_a_fault_is_refused_at_its_place_with_its_mend(where, value, below, words):
    with pytest.raises(InvalidRequest) as caught:
        read(changed(where, value, PLANT))
    pointer, message = caught.value.errors[0].pointer, caught.value.errors[0].detail
    assert pointer.startswith("/tasks/0" if "profile" in where else where + below)
    assert words in message


def test_a_default_written_out_is_accepted():
    read(changed("/machines/0", {"id": "oven", "min_on": "PT0S", "off_at_end": False, "changeovers": []}, PLANT))


@pytest.mark.parametrize(
    ("setting", "where", "value"),
    [
        ("max_pieces", "/tasks/0/piece", "PT15M"),
        ("max_phases", "/tasks/0", {"id": "a", "profile": [PHASE] * 2}),
        ("max_pauses", "/tasks/0/pause", True),
        ("max_held_modes", "/precedences/0/hold", True),
        ("max_changeovers", "/machines/1/changeovers", [{}, {}]),
        ("max_family_pairs", "/tasks/0/family", "dark"),
        ("max_stocks", "/stocks", [{"id": 1}, {"id": 2}]),
        ("max_weekly_intervals", "/machines/1/unavailable", [NIGHT]),
    ],
)
def test_each_limit_is_refused_by_its_name(setting, where, value):
    closed = [
        {"start": "2026-10-25T01:00", "end": "2026-10-25T01:30"},
        {"start": "2026-10-25T04:00", "end": "2026-10-25T04:30"},
    ]
    plant = changed("/machines/0", {"id": "oven", "unavailable": closed, "changeovers": [{"cost": 1}]}, PLANT)
    read(plant, **{setting: 1})
    with pytest.raises(InvalidRequest, match=setting.upper()):
        read(changed(where, value, plant), **{setting: 1})
