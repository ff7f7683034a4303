"""The job store, on a real server with no worker, so that each step is the test's own."""

import json

import pytest

from peakless.jobs.record import QUEUE
from peakless.jobs.store import JobStore, Submission, connect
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
    assert idle.http.get(f"/v1/jobs/{finished}").status_code == 404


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
        assert [job["id"] for job in service.http.get("/v1/jobs").json()["jobs"]] == [queued, finished["job"]["id"]]

        redis.hset(f"peakless:job:{queued}", "format", 99)
        assert "later release" in service.http.get(f"/v1/jobs/{queued}").json()["detail"]
