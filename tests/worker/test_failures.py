"""Real processes are killed, and no job is lost."""

import signal
from concurrent.futures import ThreadPoolExecutor

import httpx
import psutil
import pytest

from tests.service import Service, eventually, example, is_gone

QUICK = example("running-example")


@pytest.fixture(scope="module")
def fragile(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("fragile"), "--workers", "1", lease_seconds=2) as service:
        yield service


def horse_of(service):
    return eventually(lambda: [horse for worker in service.parts("worker") for horse in worker.children()])[0]


def standing(service, job_id):
    """Empty while the gateway or the store is away."""
    try:
        reply = service.http.get(f"/v1/jobs/{job_id}")
    except httpx.TransportError:
        return {}
    assert reply.status_code in (200, 503), reply.text
    return reply.json() if reply.is_success else {}


def await_attempt(service, job_id, attempt):
    wanted = {"state": "running", "attempts": attempt}
    eventually(lambda: wanted.items() <= standing(service, job_id).items())


def stop_and_read(service, job_id):
    eventually(lambda: service.http.post(f"/v1/jobs/{job_id}/stop").status_code == 202)
    return service.result(job_id)


def improved(service, job_id):
    """A schedule that a fresh attempt, stopped at once, would not reach."""
    return eventually(lambda: (best := service.best_so_far(job_id))["gap"] and best["gap"] < 0.04 and best)


@pytest.mark.parametrize(
    ("victims", "by"),
    [
        (["horse"], signal.SIGKILL),
        (["worker"], signal.SIGKILL),
        (["worker"], signal.SIGTERM),
        (["worker", "store", "gateway"], signal.SIGKILL),
    ],
)
def test_a_job_runs_again_from_its_best_schedule(fragile, endless, victims, by):
    job_id = fragile.submit(endless)
    best, horse = improved(fragile, job_id), horse_of(fragile)
    seen = fragile.job(job_id)["progress"]
    for process in [horse if name == "horse" else fragile.parts(name)[0] for name in victims]:
        process.send_signal(by)
    await_attempt(fragile, job_id, 2)
    assert is_gone(horse)
    result = stop_and_read(fragile, job_id)
    assert result["final"] and result["objective"] <= seen["objective"] <= best["objective"]
    assert result["lower_bound"] >= seen["lower_bound"]


def test_three_lost_attempts_fail_that_job_alone(fragile, endless):
    job_id, behind = fragile.submit(endless), fragile.submit(QUICK)
    for attempt in (1, 2, 3):
        await_attempt(fragile, job_id, attempt)
        (horse := horse_of(fragile)).kill()
        eventually(lambda: is_gone(horse))
    job = fragile.job(job_id, wait=60)
    assert (job["state"], job["attempts"]) == ("failed", 3)
    assert "3 attempts" in job["error"]
    assert "SIGKILL" in job["error"]
    assert fragile.result(behind)["objective"] == 15


def test_while_the_store_is_down_callers_get_503_and_the_worker_holds_its_result(fragile, endless):
    endless["options"]["time_limit"] = 1.5
    job_id = fragile.submit(endless)
    fragile.best_so_far(job_id)
    supervisor, horse = psutil.Process(fragile.process.pid), horse_of(fragile)
    supervisor.suspend()
    try:
        fragile.parts("store")[0].kill()
        job = f"/v1/jobs/{job_id}"
        calls = [("GET", job + "?wait=60"), ("GET", job + "/result"), ("POST", job + "/stop"), ("DELETE", job)]
        for method, path in [
            *calls,
            ("GET", "/v1/jobs"),
            ("POST", "/v1/jobs"),
            ("GET", "/readyz"),
            ("GET", "/metrics"),
        ]:
            reply = fragile.http.request(method, path, json=QUICK)
            assert (reply.status_code, "retry-after" in reply.headers) == (503, True), path
        assert fragile.http.get("/healthz").is_success
        eventually(lambda: f'"job_id": "{job_id}", "message": "Waiting for the store' in fragile.log)
        assert not is_gone(horse)
    finally:
        supervisor.resume()
    eventually(lambda: standing(fragile, job_id).get("state") == "finished")
    assert (fragile.job(job_id)["attempts"], fragile.result(job_id)["final"]) == (1, True)


def test_a_store_that_hangs_gives_503_too_even_to_a_poll_that_waits(fragile, endless):
    store, job_id = fragile.parts("store")[0], fragile.submit(endless)
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(fragile.http.get, f"/v1/jobs/{job_id}?wait=60")
        fragile.best_so_far(job_id)
        store.suspend()
        try:
            replies = [fragile.http.get(f"/v1/jobs/{job_id}"), waiting.result()]
        finally:
            store.resume()
    assert [reply.status_code for reply in replies] == [503, 503]
    assert stop_and_read(fragile, job_id)["final"]


def test_a_stop_or_delete_that_races_the_start_always_holds(fragile, endless):
    for index in range(30):
        job_id = fragile.submit(endless)
        for _ in range(index // 2 % 5):
            fragile.job(job_id)
        if index % 2:
            assert fragile.http.delete(f"/v1/jobs/{job_id}").status_code == 204
        else:
            fragile.http.post(f"/v1/jobs/{job_id}/stop")
            assert fragile.job(job_id, wait=60)["state"] in ("cancelled", "finished")
        fragile.solve(QUICK)
        assert fragile.http.get(f"/v1/jobs/{job_id}").status_code == (404 if index % 2 else 200)


def test_concurrent_submits_of_one_key_make_one_job(fragile):
    key, before = {"Idempotency-Key": "shift-7"}, len(fragile.http.get("/v1/jobs?limit=1000").json()["jobs"])
    with ThreadPoolExecutor(16) as pool:
        (job_id,) = set(pool.map(lambda _: fragile.submit(QUICK, headers=key), range(32)))
    assert fragile.job(job_id, wait=60)["attempts"] == 1
    assert len(fragile.http.get("/v1/jobs?limit=1000").json()["jobs"]) == before + 1
    assert fragile.submit(dict(reversed(QUICK.items())), headers=key) == job_id
    assert fragile.http.post("/v1/jobs", json=QUICK | {"name": "other"}, headers=key).status_code == 422


def test_killing_everything_leaves_no_orphan_and_loses_no_job(tmp_path, endless):
    with Service(tmp_path, "--workers", "1", lease_seconds=2) as first:
        running, waiting = first.submit(endless), first.submit(QUICK)
        best, parts = improved(first, running), psutil.Process(first.process.pid).children(recursive=True)
        first.process.kill()
        eventually(lambda: all(map(is_gone, parts)))
    with Service(tmp_path, "--workers", "1", lease_seconds=2) as second:
        await_attempt(second, running, 2)
        assert stop_and_read(second, running)["objective"] <= best["objective"]
        assert second.result(waiting)["objective"] == 15


def test_the_hard_deadline_and_the_memory_cap_each_fail_one_job(tmp_path, endless):
    with Service(tmp_path, "--workers", "1", overtime_seconds=1, max_solve_memory_mb=400) as service:
        endless["options"]["time_limit"] = 2
        job_id = service.submit(endless)
        service.best_so_far(job_id)
        horse_of(service).suspend()
        assert "PEAKLESS_OVERTIME_SECONDS" in service.job(job_id, wait=60)["error"]

        tasks = [{"id": index, "duration": 1 + index % 50, "power": 1 + index} for index in range(3_000)]
        huge = {"horizon": {"start": 0, "end": 10_000}, "tariff": {"prices": 1}, "site": {"power_limit": 9_000}}
        job = service.job(service.submit(huge | {"tasks": tasks}), wait=60)
        assert (job["state"], job["attempts"], "400 MB" in job["error"]) == ("failed", 1, True)
        assert service.solve(QUICK)["objective"] == 15
