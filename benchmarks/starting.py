"""How soon the service answers: in a fresh clone, and after a worker's death."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.common import FIRST_SEED, table
from benchmarks.families import SCENARIOS
from benchmarks.service import EXAMPLE, PEAKLESS, await_success, client, free_port, process


def _clone(folder: Path) -> Path:
    subprocess.run(["git", "clone", "--quiet", str(Path(__file__).parents[1]), str(folder)], check=True)
    return folder


def first_start() -> None:
    """Each side has empty caches."""
    with tempfile.TemporaryDirectory() as name:
        bare, served, port = _clone(Path(name, "bare")), _clone(Path(name, "served")), free_port()
        subprocess.run([sys.executable, "-m", "venv", str(bare / ".venv")], check=True)
        began = time.monotonic()
        subprocess.run(
            [bare / ".venv/bin/pip", "install", "--no-cache-dir", "."], cwd=bare, check=True, capture_output=True
        )
        installing, began = time.monotonic() - began, time.monotonic()
        command = [str(served / "scripts/serve"), "--port", str(port), "--data-dir", f"{name}/data"]
        with (
            process(command, XDG_CACHE_HOME=f"{name}/cache", NUMBA_CACHE_DIR=f"{name}/kernels") as server,
            client(port) as http,
        ):
            await_success(http, "/readyz")
            ready, location = time.monotonic() - began, http.post("/v1/jobs", json=EXAMPLE).headers["location"]
            while http.get(f"{location}?wait=60").json()["state"] != "finished":
                continue
            result = time.monotonic() - began
            while any(
                "warm_up" in " ".join(each.cmdline())
                for each in psutil.Process(server.pid).children(recursive=True)
                if each.status() != "zombie"
            ):
                time.sleep(1)
            row = [installing, ready, result, result / installing, time.monotonic() - began]
    table("A fresh clone, s", ["pip install .", "Ready", "First result", "Ratio", "All compiled"], [row])


def recovery() -> None:
    def seconds_to_run_again() -> float:
        attempts = http.get(location).json()["attempts"]
        next(each for each in psutil.Process(server.pid).children() if each.cmdline()[-1] == "worker").kill()
        began = time.monotonic()
        while http.get(location).json()["attempts"] == attempts:
            time.sleep(0.05)
        return time.monotonic() - began

    port, problem = free_port(), SCENARIOS["plant-200"](FIRST_SEED) | {"options": {"time_limit": 600, "gap": 0}}
    with (
        tempfile.TemporaryDirectory() as folder,
        process([*PEAKLESS, "serve", "--workers", "1", "--port", str(port), "--data-dir", folder]) as server,
        client(port) as http,
    ):
        await_success(http, "/readyz")
        await_success(http, (location := http.post("/v1/jobs", json=problem).headers["location"]) + "/result")
        row = [seconds_to_run_again(), seconds_to_run_again()]
    table("From the only worker's death until its job runs again, s", ["First", "Second"], [row])
