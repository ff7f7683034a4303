"""The worked cases, over HTTP through a real store and worker."""

import pytest

from tests.service import cases

CASES = cases("core") | cases("floor") | cases("papers") | cases("plant") | cases("replan")


@pytest.mark.parametrize("name", CASES)
def test_case(service, name):
    route, request, expect = (CASES[name][key] for key in ("route", "request", "expect"))
    problem = request.get("problem", request)
    problem["options"] = {"gap": 0}
    if "http" in expect:
        reply = service.http.post(route, json=request)
        assert (reply.status_code, reply.headers["content-type"]) == (expect["http"], "application/problem+json")
        assert any(error["pointer"].startswith(expect["pointer"]) for error in reply.json()["errors"])
        return

    result = service.solve(request, route)
    tasks = {task["id"]: task for task in result.get("tasks", [])}
    found = {
        "status": lambda _: result["status"],
        "objective": lambda _: pytest.approx(result["objective"]),
        "starts": lambda names: {name: tasks[name]["start"] for name in names},
        "ends": lambda names: {name: tasks[name]["end"] for name in names},
        "skipped": lambda _: result["skipped"],
        "warned": lambda names: [name for name in names if any(name in each["tasks"] for each in result["warnings"])],
        "conflict_tasks": lambda _: result["conflict"]["tasks"],
        "bounds": lambda names: {name: pytest.approx(result["bounds"][name]["value"], abs=1e-6) for name in names},
        "windows": lambda names: {name: [tasks[name]["earliest_start"], tasks[name]["latest_end"]] for name in names},
    }
    assert {key: found[key](expected) for key, expected in expect.items()} == expect
    if result.get("cost"):
        planned = {"schedule": result["tasks"], "machines": result["machines"], "skipped": result["skipped"]}
        verdict = service.http.post("/v1/check", json={"problem": problem, **planned}).json()
        assert verdict == {"valid": True, "violations": [], "cost": result["cost"], "warnings": result["warnings"]}
        assert result["skipped"] == expect.get("skipped", [])
