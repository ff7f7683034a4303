"""The service on loopback: start-up, latency, polls and refusals."""

import asyncio
import json
import os
import resource
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median

import httpx
import psutil

from benchmarks.common import FIRST_SEED, THREADS, table
from benchmarks.factories import FACTORIES
from benchmarks.families import SCENARIOS, Json

EXAMPLE: Json = json.loads((Path(__file__).parents[1] / "examples/running-example.json").read_text())
PEAKLESS = [sys.executable, "-P", "-m", "peakless"]


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


@contextmanager
def process(command: list[str], **environment: str) -> Iterator[subprocess.Popen[bytes]]:
    started = subprocess.Popen(
        command, env=os.environ | environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
    )
    try:
        yield started
    finally:
        started.terminate()
        started.wait(30)


def await_success(http: httpx.Client, path: str) -> None:
    for turn in range(2_000):
        with suppress(httpx.TransportError):
            if http.get(path).is_success:
                return
        time.sleep(0.05 if turn < 150 else 0.3)
    raise TimeoutError(path)


def client(port: int) -> httpx.Client:
    return httpx.Client(base_url=f"http://127.0.0.1:{port}", timeout=90, trust_env=False)


@contextmanager
def _serving(folder: str, **environment: str) -> Iterator[httpx.Client]:
    port = free_port()
    command = [*PEAKLESS, "serve", "--port", str(port), "--data-dir", folder]
    with process(command, **environment), client(port) as http:
        await_success(http, "/readyz")
        yield http


def _timed(action: Callable[[], object]) -> float:
    began = time.perf_counter()
    action()
    return time.perf_counter() - began


def _solve(http: httpx.Client, problem: Json) -> Json:
    location = http.post("/v1/jobs", json=problem).raise_for_status().headers["location"]
    http.get(location, params={"wait": 60})
    result: Json = http.get(f"{location}/result").raise_for_status().json()
    return result


def latency() -> None:
    def rows(folder: str) -> Iterator[list[object]]:
        for name in ("First start, compiling, s", "Later start, s"):
            began = time.perf_counter()
            with _serving(folder, NUMBA_CACHE_DIR=f"{folder}/kernels"):
                yield [name, time.perf_counter() - began]
        with _serving(folder, NUMBA_CACHE_DIR=f"{folder}/kernels") as http:
            times = [_timed(lambda: _solve(http, EXAMPLE)) for _ in range(51)]
            yield ["The running example from POST to result, median of 51, ms", 1000 * median(times)]
            plant = SCENARIOS["plant-200"](FIRST_SEED)
            yield [
                "Plant, 200 tasks, 20 s: proven gap, %",
                100 * _solve(http, plant | {"options": {"time_limit": 20}})["gap"],
            ]
            for name in ("narrow-400-0.7", "plant-1000"):
                location = http.post("/v1/jobs", json=SCENARIOS[name](FIRST_SEED) | {"options": {"gap": 0}}).headers[
                    "location"
                ]
                http.get(location, params={"wait": 2})
                stopping = _timed(lambda: (http.post(f"{location}/stop"), http.get(location, params={"wait": 60})))  # noqa: B023
                yield [f"From stop to finished, {name}, s", stopping]

    with tempfile.TemporaryDirectory() as folder:
        table("Latency", ["Measure", "Value"], rows(folder))


def shop_over_http() -> None:
    problem = FACTORIES["shop-20"](FIRST_SEED) | {"options": {"threads": THREADS}}
    with tempfile.TemporaryDirectory() as folder, _serving(folder) as http:
        began, first, megabytes = time.perf_counter(), None, 0
        location = http.post("/v1/jobs", json=problem).raise_for_status().headers["location"]
        while (job := http.get(location, params={"wait": 0.05 if first is None else 0.5}).json())[
            "finished_at"
        ] is None:
            if first is None and job["progress"] and job["progress"]["objective"] is not None:
                first = time.perf_counter() - began
            with suppress(psutil.NoSuchProcess):
                parts = psutil.Process().children(recursive=True)
                megabytes = max(megabytes, sum(part.memory_info().rss for part in parts) >> 20)
        result = http.get(f"{location}/result").raise_for_status().json()
        row = [first, result["stats"]["seconds"], time.perf_counter() - began, 100 * result["gap"], megabytes]
    header = ["First schedule, s", "The solve, s", "Final result, s", "Gap, %", "All processes' peak memory, MB"]
    table("shop-20 over HTTP, with a time limit of 30 s", header, [row])


async def _ask(port: int, path: str, until: float) -> int:
    """Replies on one connection. Plain sockets, so that the client is not what is measured."""
    reader, writer = await asyncio.open_connection("127.0.0.1", port)
    count = 0
    while time.monotonic() < until:
        writer.write(f"GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        head = await reader.readuntil(b"\r\n\r\n")
        assert head.startswith(b"HTTP/1.1 200"), head
        await reader.readexactly(int(head.partition(b"content-length: ")[2].split()[0]))
        count += 1
    writer.close()
    return count


async def _reads_a_second(port: int, path: str, waiting_polls: int) -> float:
    waiting = [asyncio.create_task(_ask(port, f"{path}?wait=60", time.monotonic() + 60)) for _ in range(waiting_polls)]
    await asyncio.sleep(1)
    counts = await asyncio.gather(*(_ask(port, path, time.monotonic() + 4) for _ in range(16)))
    assert not any(poll.done() for poll in waiting)
    return sum(counts) / 4


def _past_each_limit() -> dict[str, Json | bytes]:
    def slots(count: int, tasks: int) -> Json:
        listed = [{"id": index, "duration": 1} for index in range(tasks)]
        return {"horizon": {"start": 0, "end": count}, "tariff": {"prices": 1}, "tasks": listed}

    return {
        "body, 64 MB": b" " * 2**26,
        "body, 16 MB of empty objects": b"[" + b"{}," * 5_000_000 + b"{}]",
        "400,000 tasks": slots(10, 400_000),
        "10^12 slots": slots(10**12, 1),
        "200 million placements": slots(10_000, 20_000),
        "20 million slots of machines": slots(10_000, 1) | {"machines": [{"id": index} for index in range(2_000)]},
        "time limit": EXAMPLE | {"options": {"time_limit": 1e9}},
    }


def _refusals(http: httpx.Client) -> Iterator[list[object]]:
    for name, request in _past_each_limit().items():
        body = request if isinstance(request, bytes) else json.dumps(request).encode()
        with ThreadPoolExecutor(1) as pool:
            began, reads = time.perf_counter(), [0.0]
            sent = pool.submit(http.post, "/v1/jobs", content=body)
            while not sent.done():
                reads.append(_timed(lambda: http.get("/v1/jobs?limit=1").raise_for_status()))
            yield [name, sent.result().status_code, time.perf_counter() - began, max(reads)]


@contextmanager
def redis_server(folder: str, port: int) -> Iterator[subprocess.Popen[bytes]]:
    durable = ["--appendonly", "yes", "--appendfsync", "always", "--save", ""]
    with process(["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--dir", folder, *durable]) as server:
        yield server


def gateway_load() -> None:
    store, port, bare_port = free_port(), free_port(), free_port()
    url = {"PEAKLESS_REDIS_URL": f"redis://127.0.0.1:{store}"}
    bare = [sys.executable, "-m", "uvicorn", "benchmarks.bare_route:bare", "--no-access-log", "--port", str(bare_port)]
    with ExitStack() as stack:
        stack.enter_context(redis_server(stack.enter_context(tempfile.TemporaryDirectory()), store))
        gateway = stack.enter_context(process([*PEAKLESS, "gateway", "--port", str(port)], **url))
        stack.enter_context(process(bare, **url))
        http = stack.enter_context(client(port))
        await_success(http, "/v1/jobs")
        await_success(stack.enter_context(client(bare_port)), "/value")
        resource.prlimit(gateway.pid, resource.RLIMIT_DATA, (2**30, 2**30))
        location = http.post("/v1/jobs", json=EXAMPLE).headers["location"]
        plain = asyncio.run(_reads_a_second(bare_port, "/value", 0))
        ours = asyncio.run(_reads_a_second(port, location, 500))
        header = ["A bare route with one Redis GET", "Status, beside 500 waiting polls", "Ratio"]
        table("Reads a second", header, [[round(plain), round(ours), ours / plain]])
        header = ["Past the limit", "Status", "Refused after, s", "Slowest read meanwhile, s"]
        table("Refusals, with the gateway capped at 1 GB", header, _refusals(http))
