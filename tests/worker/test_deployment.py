"""Workers and gateways on a store of a factory's own: with an ACL, as a replica, suspended, and while compiling."""

import json
import os
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest
from filelock import FileLock

from peakless.jit.cache import writable_root
from peakless.jobs.troubles import RIGHTS
from peakless.processes import cpu_quota
from tests.service import PEAKLESS, ROOT, Service, environment, eventually, example

QUICK = example("running-example")


@pytest.fixture(scope="module")
def idle(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("idle"), "--workers", "0") as service:
        yield service


@contextmanager
def worker_on(url, variables, **settings):
    worker = subprocess.Popen([*PEAKLESS, "worker"], env=environment(redis_url=url, **settings) | variables)
    try:
        yield worker
    finally:
        worker.kill()
        worker.wait()


def test_a_solver_that_exits_by_itself_is_a_loss_and_a_suspended_worker_ends_when_told(idle, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os; os.register_at_fork(after_in_child=lambda: os._exit(3))")
    with worker_on(idle.store_url, {"PYTHONPATH": str(tmp_path)}) as worker, idle.redis() as redis:
        job = idle.job(idle.submit(QUICK), wait=60)
        assert (job["state"], job["attempts"], "exited with status 3" in job["error"]) == ("failed", 3, True)
        redis.set("rq:suspended", 1)
        eventually(lambda: [client for client in redis.client_list() if client["cmd"] in ("exec", "exists")])
        worker.terminate()
        assert worker.wait(30) == 0
        redis.delete("rq:suspended")


def test_the_listed_rights_suffice_and_each_trouble_is_named(idle, tmp_path):
    assert RIGHTS in (ROOT / "docs/operations.md").read_text()
    url = idle.store_url.replace("unix://", "unix://plant:secret@")
    with idle.redis() as redis:

        def allow(*rules):
            redis.execute_command("ACL", "SETUSER", "plant", "reset", "on", ">secret", *RIGHTS.split(), *rules)
            redis.client_kill_filter(user="plant")

        def is_named(words, route="/readyz"):
            return eventually(lambda: (reply := service.http.get(route)).status_code == 503 and words in reply.text)

        allow()
        redis.acl_log_reset()
        with Service(tmp_path, "--workers", "1", redis_url=url) as service:
            assert service.result(job_id := service.submit(QUICK))["objective"] == 15
            assert service.http.delete(f"/v1/jobs/{job_id}").status_code == 204
            assert {entry["object"] for entry in redis.acl_log()} <= {"config|get", "client|list"}
            for rule in ("-evalsha", "-time"):
                allow(rule)
                assert is_named("ACL denies")
            allow("resetpass", ">other")
            assert is_named("user name or password") and is_named("user name or password", "/v1/jobs")
            allow()
            # Port 0 is no address, so the replica never connects.
            redis.replicaof("127.0.0.1", "0")
            try:
                assert is_named("read-only replica")
                assert "read-only replica" in service.http.post("/v1/jobs", json=QUICK).text
            finally:
                redis.replicaof("NO", "ONE")
            assert service.solve(QUICK)["objective"] == 15
            assert "secret" not in service.log


def test_jobs_run_while_other_kernels_compile_and_waiting_for_one_costs_no_time(idle, tmp_path):
    shutil.copytree(writable_root(), cache := tmp_path / "cache")
    for file in cache.rglob("element.cheapest_alone*"):
        file.unlink()
    study = {"problem": QUICK | {"options": {"time_limit": 0.5}}, "methods": ["element"]}
    with (
        (lock := FileLock(cache / "compiling.lock")),
        worker_on(idle.store_url, {"NUMBA_CACHE_DIR": str(cache)}, overtime_seconds=0.5),
    ):
        assert idle.solve(QUICK)["objective"] == 15
        assert idle.job(job_id := idle.submit(study, "/v1/bounds"), wait=1.5)["state"] == "running"
        lock.release()
        assert idle.result(job_id)["bounds"]["element"]["value"] > 0


def test_kernels_compile_where_their_cache_cannot_be_written(tmp_path):
    code = "from peakless.solving.exercises import _instance; _instance()"
    variables = environment() | {"NUMBA_CACHE_DIR": "/proc/none", "HOME": "/proc/none", "TMPDIR": str(tmp_path)}
    subprocess.run([sys.executable, "-c", code], env=variables, check=True, timeout=120)
    assert list(tmp_path.glob(f"peakless-kernels-{os.getuid()}/*/*.nbi"))


@pytest.mark.parametrize(
    ("groups", "files", "quota"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 1.5),
        ("0::/a/b", {"a/b/cpu.max": "max 100000", "a/cpu.max": "200000 100000"}, 2),
        (
            "3:cpu,cpuacct:/gone",
            {"cpu,cpuacct/cpu.cfs_quota_us": "50000", "cpu,cpuacct/cpu.cfs_period_us": "100000"},
            0.5,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, float("inf")),
    ],
)
def test_a_containers_cpu_quota_is_read(tmp_path, groups, files, quota):
    for name, text in (
        {f"sys/fs/cgroup/{name}": text for name, text in files.items()} | {"proc/self/cgroup": groups}
    ).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert cpu_quota(tmp_path) == quota


def test_python_is_heeded_though_an_environment_exists(tmp_path):
    (tmp_path / "scripts").mkdir()
    shutil.copy(ROOT / "scripts/environment", tmp_path / "scripts")
    (tmp_path / ".venv/bin").mkdir(parents=True)
    (tmp_path / ".venv/bin/python").symlink_to(sys.executable)
    other = tmp_path / "another python"
    other.write_text(f'#!/bin/sh\necho "$@" > {json.dumps(str(tmp_path / "asked"))}\necho another\n[ "$1" = -c ]\n')
    other.chmod(0o755)
    subprocess.run([tmp_path / "scripts/environment"], env=environment() | {"PYTHON": str(other)}, capture_output=True)
    assert (tmp_path / "asked").read_text() == "-m venv --clear .venv\n"
