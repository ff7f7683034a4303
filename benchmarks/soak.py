"""Jobs through two gateways and two workers on a redis-server that fills up, while random processes are killed."""

import subprocess
import tempfile
import threading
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
from benchmarks.families import Json
from benchmarks.service import EXAMPLE, PEAKLESS, client, free_port, process, redis_server

_JOBS, _KILLS, _CALLERS, _STORED_MB = 5_000, 200, 8, 4
# The cheapest plan leaves out c, heats up for 3, and changes over once for 2: 5 + 3 + 2 + 8.
_PLANT: Json = {
    "horizon": {"start": 0, "end": 8},
    "tariff": {"prices": 1},
    "machines": [{"id": "m", "family": "x", "start_up": {"cost": 3}, "changeovers": [{"duration": 1, "cost": 2}]}],
    "stocks": [{"id": "s", "final": 2}],
    "orders": [{"id": "C", "skip_cost": 5}],
    "tasks": [
        {"id": "a", "machine": "m", "family": "x", "duration": 2, "piece": 1, "power": 2, "gives": {"s": 2}},
        {
            "id": "b",
            "machine": "m",
            "family": "y",
            "profile": [{"duration": 1, "power": 3}, {"duration": 1, "power": 1}],
        },
        {"id": "c", "order": "C", "duration": 3, "power": 2},
    ],
}
_PROBLEMS = ((EXAMPLE, 15), (_PLANT, 18))
_PATIENCE_SECONDS = 120

Starter = Callable[[], AbstractContextManager[subprocess.Popen[bytes]]]


def _call(gateways: list[httpx.Client], method: str, path: str, **options: Any) -> httpx.Response:
    """Retries as a careful caller would: on a broken connection or a 503, and nothing else."""
    deadline, turn = time.monotonic() + _PATIENCE_SECONDS, Random()
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError):
            if (reply := turn.choice(gateways).request(method, path, **options)).status_code != 503:
                return reply
        time.sleep(0.1)
    raise TimeoutError(path)


class _Callers:
    """They keep their jobs until the store is full. Then they read each a second time, and delete it."""

    def __init__(self, gateways: list[httpx.Client]) -> None:
        self._call = partial(_call, gateways)
        self._kept: list[tuple[str, bytes]] = []
        self._counts, self._lock = Counter[str](), threading.Lock()

    def run_job(self, number: int) -> None:
        problem, objective = _PROBLEMS[number % len(_PROBLEMS)]
        request = problem | {"metadata": number, "options": {"priority": number % 3}}
        while (
            reply := self._call("POST", "/v1/jobs", json=request, headers={"Idempotency-Key": str(number)})
        ).status_code == 507:
            self._count("Times that a job met a full store")
            self._read_again_and_delete()
        location, deadline = reply.raise_for_status().headers["location"], time.monotonic() + _PATIENCE_SECONDS
        while (job := self._call("GET", f"{location}?wait=10").json())["state"] in ("queued", "running"):
            assert time.monotonic() < deadline, f"{location} is stuck"
        result = (reply := self._call("GET", f"{location}/result")).json()
        self._count("Jobs that ran again", job["attempts"] > 1)
        self._count(
            "Results that are right",
            [result.get(key) for key in ("metadata", "objective", "final")] == [number, objective, True],
        )
        with self._lock:
            self._kept.append((location, reply.content))

    def _count(self, what: str, happened: bool = True) -> None:
        with self._lock:
            self._counts[what] += happened

    def _read_again_and_delete(self) -> None:
        with self._lock:
            kept, self._kept = self._kept, []
        for location, first in kept:
            self._count(
                "Results that are the same on a second read", self._call("GET", f"{location}/result").content == first
            )
            self._call("DELETE", location)
        time.sleep(0.1)

    def report(self, kills: Counter[str], seconds: float) -> None:
        self._read_again_and_delete()
        metrics = dict(line.rsplit(" ", 1) for line in self._call("GET", "/metrics").text.splitlines())
        rows: list[list[object]] = [
            ["Kills", ", ".join(f"{name} {count}" for name, count in kills.items())],
            ["Final results written", metrics['peakless_jobs_total{outcome="finished"}']],
            *map(list, sorted(self._counts.items())),
            ["Bytes counted once all are deleted", metrics["peakless_stored_bytes"]],
            ["Seconds", seconds],
        ]
        table("Soak", ["Measure", "Value"], rows)


def soak() -> None:
    random, store, ports = Random(1), free_port(), [free_port(), free_port()]
    url = {"PEAKLESS_REDIS_URL": f"redis://127.0.0.1:{store}", "PEAKLESS_MAX_STORED_MB": str(_STORED_MB)}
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
        callers = _Callers(gateways)
        jobs = [pool.submit(callers.run_job, number) for number in range(_JOBS)]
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
        for job in jobs:
            job.result()
        callers.report(kills, time.monotonic() - began)
