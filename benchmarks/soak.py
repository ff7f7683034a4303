"""1,000 jobs through two gateways and two workers on redis-server, while 20 random processes are killed."""

import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, suppress
from functools import partial
from random import Random
from typing import Any

import httpx
import psutil

from benchmarks.common import table
from benchmarks.service import EXAMPLE, PEAKLESS, client, free_port, process, redis_server

_JOBS, _KILLS, _CALLERS = 1_000, 20, 8
_PATIENCE_SECONDS = 120

Starter = Callable[[], AbstractContextManager[subprocess.Popen[bytes]]]


def _call(gateways: list[httpx.Client], method: str, path: str, **options: Any) -> httpx.Response:
    """Retries as a careful caller would: on a broken connection or a 503, and nothing else."""
    deadline, turn = time.monotonic() + _PATIENCE_SECONDS, Random()
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (reply := turn.choice(gateways).request(method, path, **options)).status_code != 503:
                return reply.raise_for_status()
        time.sleep(0.1)
    raise TimeoutError(path)


def _run_job(gateways: list[httpx.Client], number: int) -> tuple[str, bytes]:
    key, problem = {"Idempotency-Key": str(number)}, EXAMPLE | {"metadata": number}
    location = _call(gateways, "POST", "/v1/jobs", json=problem, headers=key).headers["location"]
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while _call(gateways, "GET", f"{location}?wait=10").json()["state"] in ("queued", "running"):
        assert time.monotonic() < deadline, f"{location} is stuck"
    return location, _call(gateways, "GET", f"{location}/result").content


def soak() -> None:
    random, store, ports = Random(1), free_port(), [free_port(), free_port()]
    url = {"PEAKLESS_REDIS_URL": f"redis://127.0.0.1:{store}"}
    with ExitStack() as stack:
        starters: list[tuple[str, Starter]] = [
            ("store", partial(redis_server, stack.enter_context(tempfile.TemporaryDirectory()), store)),
            *(("gateway", partial(process, [*PEAKLESS, "gateway", "--port", str(port)], **url)) for port in ports),
            *[("worker", partial(process, [*PEAKLESS, "worker"], **url))] * 2,
        ]
        running = [stack.enter_context(start()) for _, start in starters]
        gateways = [stack.enter_context(client(port)) for port in ports]
        began, kills = time.monotonic(), Counter[str]()
        pool = ThreadPoolExecutor(_CALLERS)
        stack.callback(pool.shutdown, cancel_futures=True)
        jobs = [pool.submit(_run_job, gateways, number) for number in range(_JOBS)]
        for kill in range(_KILLS):
            jobs[(kill + 1) * _JOBS // (_KILLS + 2)].result()
            index = random.randrange(len(running))
            name, start = starters[index]
            horses = psutil.Process(running[index].pid).children() if name == "worker" and kill % 2 else []
            with suppress(psutil.NoSuchProcess):
                for horse in horses:
                    horse.kill()
                    name = "horse"
            if name != "horse":
                running[index].kill()
                running[index].wait()
                running[index] = stack.enter_context(start())
            kills[name] += 1
        results = dict(job.result() for job in jobs)
        _report(gateways, results, kills, time.monotonic() - began)


def _report(gateways: list[httpx.Client], results: dict[str, bytes], kills: Counter[str], seconds: float) -> None:
    page = _call(gateways, "GET", f"/v1/jobs?limit={_JOBS}").json()
    again = [_call(gateways, "GET", f"{location}/result") for location in results]
    right = sum(
        reply.content == first
        and (reply.json()["metadata"], reply.json()["objective"], reply.json()["final"]) == (n, 15, True)
        for n, (reply, first) in enumerate(zip(again, results.values(), strict=True))
    )
    metrics = dict(line.rsplit(" ", 1) for line in _call(gateways, "GET", "/metrics").text.splitlines())
    rows: list[list[object]] = [
        ["Kills", ", ".join(f"{name} {count}" for name, count in kills.items())],
        ["Jobs in the store", f"{len(page['jobs'])}{' and more' * bool(page['next_cursor'])}"],
        ["Final results written", metrics['peakless_jobs_total{outcome="finished"}']],
        ["Results right, and the same on a second read", right],
        ["Jobs that ran again", sum(job["attempts"] > 1 for job in page["jobs"])],
        ["Seconds", seconds],
    ]
    table("Soak", ["Measure", "Value"], rows)
