"""The life of a job, as a caller sees it."""

import re

import pytest

from tests.service import eventually, example


def test_a_job_from_submit_to_result(service):
    problem = example("running-example") | {"metadata": {"big": 2**70, "none": None, "list": [1.5, "é"]}}
    reply = service.http.post("/v1/jobs", json=problem)
    job = reply.json()
    assert (reply.status_code, reply.headers["location"], reply.headers["retry-after"]) == (
        202,
        f"/v1/jobs/{job['id']}",
        "1",
    )
    assert (job["kind"], job["state"], job["name"], job["attempts"]) == ("solve", "queued", problem["name"], 0)

    job = service.job(job["id"], wait=60)
    assert (job["state"], job["attempts"], job["error"]) == ("finished", 1, None)
    assert job["progress"] == {"objective": 15, "lower_bound": 15, "gap": 0}
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    result = service.result(job["id"])
    assert (result["final"], result["metadata"], result["stats"]["stop_reason"]) == (
        True,
        problem["metadata"],
        "proven",
    )
    assert [area["energy"] for area in result["areas"]] == [3, 2, 2, 2, 0]
    assert [(slot["load"], slot["cost"]) for slot in result["profile"]] == [(3, 3), (2, 4), (2, 8), (2, 0), (0, 0)]


def test_stop_keeps_the_best_of_a_running_job_and_cancels_a_queued_one(service, endless):
    running, queued = service.submit(endless), service.submit(endless)
    so_far = service.best_so_far(running)
    assert (so_far["final"], so_far["status"], so_far["stats"]["stop_reason"]) == (False, "feasible", None)
    progress = eventually(lambda: (now := service.job(running)["progress"])["gap"] and now)
    assert progress["lower_bound"] < progress["objective"] <= so_far["objective"]
    assert service.job(running, wait=0.05)["state"] == "running"
    assert service.http.get(f"/v1/jobs/{queued}/result").status_code == 409

    assert service.http.post(f"/v1/jobs/{queued}/stop").json()["state"] == "cancelled"
    assert service.http.post(f"/v1/jobs/{running}/stop").status_code == 202
    result = service.result(running)
    assert (result["final"], result["stats"]["stop_reason"]) == (True, "stopped")
    assert result["objective"] <= progress["objective"]
    assert service.http.post("/v1/check", json={"problem": endless, "schedule": result["tasks"]}).json()["valid"]
    assert service.http.post(f"/v1/jobs/{running}/stop").json()["state"] == "finished"
    assert (service.job(queued)["state"], service.job(queued)["attempts"]) == ("cancelled", 0)
    assert "cancelled" in service.http.get(f"/v1/jobs/{queued}/result").json()["detail"]


def test_delete_frees_the_worker_and_leaves_nothing(service, endless):
    job_id = service.submit(endless, headers={"Idempotency-Key": "to be deleted"})
    service.best_so_far(job_id)
    assert service.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    assert service.solve(example("running-example"))["objective"] == 15
    for method, path in [("GET", ""), ("GET", "/result"), ("POST", "/stop"), ("DELETE", "")]:
        assert service.http.request(method, f"/v1/jobs/{job_id}{path}").status_code == 404
    with service.redis() as redis:
        assert redis.keys(f"*{job_id}*") == []


def test_the_time_limit_ends_a_job(service, endless):
    endless["options"]["time_limit"] = 0.5
    result = service.solve(endless)
    assert (result["status"], result["stats"]["stop_reason"]) == ("feasible", "time_limit")
    assert result["baseline"]["saving"] == pytest.approx(result["baseline"]["total"] - result["objective"])


def test_the_list_pages_newest_first(service):
    made = [service.submit(example("running-example")) for _ in range(5)]
    service.result(made[-1])
    first = service.http.get("/v1/jobs", params={"limit": 3}).json()
    second = service.http.get(
        "/v1/jobs", params={"limit": 2, "cursor": first["next_cursor"], "state": "finished"}
    ).json()
    assert [job["id"] for job in first["jobs"] + second["jobs"]] == made[::-1]
    assert service.http.get("/v1/jobs", params={"state": "running"}).json() == {"jobs": [], "next_cursor": None}


@pytest.mark.parametrize(
    ("method", "path", "status", "words"),
    [
        ("GET", "/v1/jobs/nothing", 404, "no such job"),
        ("GET", f"/v1/jobs/{'0' * 32}:request", 404, "no such job"),
        ("GET", "/v2", 404, "/docs"),
        ("PUT", "/v1/jobs", 405, "GET, POST"),
        ("GET", "/v1/jobs?state=done", 422, "query parameter state"),
        ("GET", "/v1/jobs?cursor=x", 422, "query parameter cursor"),
        ("GET", "/v1/jobs/x?wait=61", 422, "60"),
        ("GET", "/v1/jobs/x?wait=nan", 422, "wait"),
        ("POST", "/v1/jobs", 400, "empty"),
    ],
)
def test_errors_are_problems(service, method, path, status, words):
    reply = service.http.request(method, path)
    assert (reply.status_code, reply.headers["content-type"]) == (status, "application/problem+json")
    assert reply.json()["status"] == status
    assert words in reply.json()["detail"]


def test_probes(service):
    assert service.http.get("/healthz").json() == {"status": "alive"}
    assert service.http.get("/readyz").json() == {"status": "ready"}


def test_swagger_ui_comes_from_the_service_alone(service):
    page = service.http.get("/docs").text
    assets = re.findall(r'(?:src|href)="([^"]+)"', page)
    assert len(assets) >= 2
    assert all(asset.startswith("/") and service.http.get(asset).is_success for asset in assets)
