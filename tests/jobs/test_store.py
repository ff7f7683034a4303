"""The job store, on a real server with no worker, so that each step is the test's own."""

import json

import pytest

import peakless
from peakless.jobs.record import QUEUE
from peakless.jobs.store import JobStore, StoreFull, Submission, connect
from peakless.schema.result import Progress
from peakless.settings import Settings
from tests.service import ROOT, Service, eventually, example

SUBMISSION = Submission("solve", "a job", 30, json.dumps(example("running-example")).encode())
TICKETS = f"rq:queue:{QUEUE}"


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("idle"), "--workers", "0", max_queued=2) as service:
        yield service


@pytest.fixture
def redis(idle):
    with connect(idle.store_url) as connection:
        connection.flushall()
        yield connection


def test_the_store_syncs_each_write_to_disk(redis):
    assert redis.config_get("append*").items() >= {"appendonly": "yes", "appendfsync": "always"}.items()


def test_a_stale_attempt_cannot_write(idle, redis):
    store = JobStore(redis, Settings(lease_seconds=1))
    job_id = store.submit(SUBMISSION, "open", None).id
    stale = store.claim(job_id, "first")
    assert (store.claim(job_id, "first"), store.claim(job_id, "rival"), store.reap()) == (stale, None, [])
    assert eventually(store.reap) == [job_id]
    current = store.claim(job_id, "second")
    store.report(current, '"newer"', Progress(objective=1))
    store.report(stale, '"older"', Progress(objective=2))
    store.finish(stale, '"older"', Progress(objective=2), 1.0)
    store.fail(stale, "too late")
    assert (store.release(stale, "too late"), store.standing(stale)[0]) == (False, False)
    assert (idle.job(job_id)["state"], idle.job(job_id)["progress"]["objective"]) == ("running", 1)
    assert idle.best_so_far(job_id) == "newer"


@pytest.mark.parametrize("ending", ["finished", "deleted"])
def test_an_ended_or_deleted_job_never_comes_back(idle, redis, ending):
    store = JobStore(redis, Settings())
    job_id = store.submit(SUBMISSION, "open", None).id
    attempt = store.claim(job_id, "token")
    store.delete(job_id, "open") if ending == "deleted" else store.finish(attempt, "1", Progress(), 1.0)
    before = {key: redis.dump(key) for key in redis.keys("peakless:*")}
    store.report(attempt, "2", Progress(objective=2))
    store.finish(attempt, "2", Progress(), 1.0)
    store.renew(attempt)
    store.release(attempt, None)
    store.stop(job_id, "open")
    assert store.claim(job_id, "token") is None
    assert {key: redis.dump(key) for key in redis.keys("peakless:*")} == before


def test_a_job_whose_ticket_went_down_with_a_worker_gets_one_new_one_at_the_front(redis):
    store = JobStore(redis, Settings())
    first, _ = (store.submit(SUBMISSION, "open", None).id for _ in range(2))
    redis.lpop(TICKETS)
    for _ in range(2):
        store.reissue_tickets()
    assert redis.llen(TICKETS) == 2
    assert redis.lindex(TICKETS, 0) == redis.hget(f"peakless:job:{first}", "ticket")


def test_an_expired_job_leaves_no_key(idle, redis):
    store = JobStore(redis, Settings(result_ttl=1))
    finished, cancelled = (store.submit(SUBMISSION, "open", key).id for key in ("one", "two"))
    redis.delete(b"rq:job:" + redis.lpop(TICKETS))
    store.finish(store.claim(finished, "token"), "1", Progress(), 1.0)
    store.stop(cancelled, "open")
    eventually(lambda: set(redis.keys()) == {b"peakless:counters", b"rq:queues"})
    assert (idle.http.get(f"/v1/jobs/{finished}").status_code, store.census().stored_bytes) == (404, 0)


def test_a_full_queue_refuses_new_jobs_but_not_repeats(idle, redis):
    problem, key = example("running-example"), {"Idempotency-Key": "k"}
    first, _ = idle.submit(problem, headers=key), idle.submit(problem)
    reply = idle.http.post("/v1/jobs", json=problem)
    assert (reply.status_code, reply.headers["retry-after"], "PEAKLESS_MAX_QUEUED" in reply.text) == (429, "5", True)
    assert (idle.submit(problem, headers=key), redis.llen(TICKETS), len(redis.keys("rq:job:*"))) == (first, 2, 2)
    idle.http.post(f"/v1/jobs/{first}/stop")
    metrics = dict(line.rsplit(" ", 1) for line in idle.http.get("/metrics").text.splitlines() if line[0] != "#")
    assert float(metrics.pop("peakless_oldest_wait_seconds")) > 0
    assert {name for name, value in metrics.items() if float(value)} == {
        "peakless_queue_depth",
        "peakless_stored_bytes",
        'peakless_jobs_total{outcome="cancelled"}',
    }


def test_jobs_stored_in_format_1_open_whole(tmp_path):
    """The sample is a store's keys as the first release wrote them. It must never change."""
    sample = json.loads((ROOT / "tests/stored/format-1.json").read_text())
    with Service(tmp_path, "--workers", "1") as service, service.redis() as redis:
        with redis.pipeline() as transaction:
            for command in sample["commands"]:
                transaction.execute_command(*command)
            transaction.execute()
        finished, queued = sample["finished"], sample["queued"]
        assert service.job(finished["job"]["id"]).items() >= finished["job"].items()
        assert service.result(finished["job"]["id"]).items() >= finished["result"].items()
        assert service.result(queued)["objective"] == 15
        assert service.submit(sample["request"], headers={"Idempotency-Key": "sample"}) == queued
        assert service.http.get(f"/v1/jobs/{finished['job']['id']}/result.xlsx").is_success
        assert "Glühofen" in service.http.get(f"/v1/jobs/{finished['job']['id']}/report").text
        assert [job["id"] for job in service.http.get("/v1/jobs").json()["jobs"]] == [queued, finished["job"]["id"]]

        redis.hset(f"peakless:job:{queued}", "format", 99)
        assert "later release" in service.http.get(f"/v1/jobs/{queued}").json()["detail"]


def test_a_higher_priority_goes_first_and_a_job_that_comes_back_keeps_its_place(idle, redis):
    store = JobStore(redis, Settings())
    ids = [store.submit(SUBMISSION._replace(priority=each), "open", None).id for each in (0, 5, -1, 5, 0, 9)]
    redis.lrem(TICKETS, 1, redis.hget(f"peakless:job:{ids[1]}", "ticket"))
    store.release(store.claim(ids[1], "token"), None)
    store.reissue_tickets()
    wanted = [redis.hget(f"peakless:job:{ids[at]}", "ticket") for at in (5, 1, 3, 0, 4, 2)]
    assert redis.lrange(TICKETS, 0, -1) == wanted


def test_a_key_holds_whatever_the_order_of_uses_and_metadata(idle, redis):
    def problem(names, flag=1):
        task = {"id": "a", "duration": 1, "uses": dict.fromkeys(names, 1), "metadata": dict.fromkeys(names, flag)}
        return example("running-example") | {
            "tasks": [task],
            "resources": [{"id": each, "capacity": 1} for each in "xy"],
        }

    key = {"Idempotency-Key": "k"}
    assert idle.submit(problem("xy"), headers=key) == idle.submit(problem("yx"), headers=key)
    assert idle.http.post("/v1/jobs", json=problem("yx", True), headers=key).status_code == 422


def test_stopping_a_job_that_was_handed_back_finishes_it_with_its_plan(idle, redis):
    store, tricky = JobStore(redis, Settings()), {"final": False, "stop_reason": None}
    result = peakless.solve(example("running-example") | {"metadata": tricky})
    result.final, result.stats.stop_reason = False, None
    attempt = store.claim(job_id := store.submit(SUBMISSION, "open", None).id, "token")
    store.report(attempt, result.model_dump_json(), Progress(objective=15))
    store.release(attempt, None)
    assert idle.http.post(f"/v1/jobs/{job_id}/stop").json()["state"] == "finished"
    stopped = idle.result(job_id)
    assert (stopped["final"], stopped["stats"]["stop_reason"], stopped["metadata"]) == (True, "stopped", tricky)


def test_room_is_kept_for_results_and_a_store_from_before_the_count_is_counted(redis):
    store, job = JobStore(redis, Settings(max_stored_mb=1)), SUBMISSION._replace(result_bytes=400_000)
    first, second = (store.submit(job, "open", key).id for key in "ab")
    with pytest.raises(StoreFull, match="PEAKLESS_MAX_STORED_MB"):
        store.submit(job, "open", None)
    assert store.submit(job, "open", "a").id == first
    store.finish(store.claim(first, "token"), "1" * 1_000, Progress(), 1.0)
    store.delete(store.submit(job, "open", None).id, "open")
    store.stop(second, "open")
    counted = store.census().stored_bytes
    redis.pipeline().hdel("peakless:counters", "bytes").delete("peakless:sizes").execute()
    assert store.census().stored_bytes == counted == 2 * (2_048 + len(job.request)) + 1_000


def test_at_maxmemory_results_are_written_and_jobs_are_read_and_deleted(idle, redis):
    store, problem, key = JobStore(redis, Settings()), example("running-example"), {"Idempotency-Key": "k"}
    attempt = store.claim(job_id := idle.submit(problem, headers=key), "token")
    redis.config_set("maxmemory", 1_000)
    try:
        reply = idle.http.post("/v1/jobs", json=problem)
        assert (reply.status_code, "maxmemory" in reply.text, idle.submit(problem, headers=key)) == (507, True, job_id)
        store.finish(attempt, "15", Progress(), 1.0)
        assert (idle.result(job_id), idle.http.get("/v1/jobs").is_success) == (15, True)
        assert idle.http.delete(f"/v1/jobs/{job_id}").status_code == 204
    finally:
        redis.config_set("maxmemory", 0)
