"""Real services for tests: processes that are started here, on loopback, and ended by their ids."""

import json
import os
import re
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import httpx
import psutil
from redis import Redis

from peakless.cli.embedded_store import EmbeddedStore

ROOT = Path(__file__).parents[1]
PEAKLESS = [str(Path(sys.executable).with_name("peakless"))]


def example(name):
    return json.loads((ROOT / "examples" / f"{name}.json").read_text())


def cases(folder):
    return {path.stem: json.loads(path.read_text()) for path in sorted((ROOT / "tests/cases" / folder).iterdir())}


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PEAKLESS_")}
    return inherited | {f"PEAKLESS_{name.upper()}": str(value) for name, value in settings.items()}


def run_cli(*arguments, cwd=None, **settings):
    command = [*PEAKLESS, *map(str, arguments)]
    return subprocess.run(command, env=environment(**settings), cwd=cwd, capture_output=True, text=True, timeout=120)


def eventually(condition, seconds=60):
    """The first true value of `condition`. The limit only keeps a broken test from hanging."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)
    return value


def is_gone(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE or not process.is_running()
    return True


class Service:
    def __init__(self, folder, *arguments, command=(*PEAKLESS, "serve"), **settings):
        self.folder, self.data_dir, self._log = folder, folder / "data", folder / f"log-{time.monotonic_ns()}"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*command, "--port", "0", *arguments],
                env=environment(data_dir=self.data_dir, **settings),
                cwd=folder,
                stdout=log,
                stderr=log,
            )
        self.http = httpx.Client(timeout=90, trust_env=False)
        try:
            self.url = eventually(self._printed_address, 300)
        except BaseException:
            self.close()
            raise
        self.http.base_url = self.url

    def _printed_address(self):
        assert self.process.poll() is None, self.log
        return (found := re.search(r"Swagger UI: (\S+)/docs", self.log)) and found[1]

    @property
    def log(self):
        return self._log.read_text()

    @property
    def store_url(self):
        return EmbeddedStore(self.data_dir).url

    def redis(self):
        return Redis.from_url(self.store_url, decode_responses=True)

    def parts(self, name):
        """The supervisor's own children of one kind: store, gateway or worker."""
        word, found = {"store": "valkey-server", "gateway": "-m app", "worker": "-m worker"}[name], []
        for child in psutil.Process(self.process.pid).children():
            with suppress(psutil.Error):
                found += [child] * (word in " ".join(child.cmdline()))
        return found

    def submit(self, request, route="/v1/jobs", **options):
        reply = self.http.post(route, json=request, **options)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, job_id, wait=0):
        reply = self.http.get(f"/v1/jobs/{job_id}", params={"wait": wait})
        if reply.status_code == 503:
            # A store that has only just come back can still end a wait.
            reply = self.http.get(f"/v1/jobs/{job_id}", params={"wait": wait})
        assert reply.status_code == 200, reply.text
        return reply.json()

    def result(self, job_id):
        job = self.job(job_id, wait=60)
        assert job["state"] == "finished", (job, self.log)
        return self.http.get(f"/v1/jobs/{job_id}/result").json()

    def solve(self, request, route="/v1/jobs"):
        return self.result(self.submit(request, route))

    def best_so_far(self, job_id):
        return eventually(lambda: (reply := self.http.get(f"/v1/jobs/{job_id}/result")).is_success and reply.json())

    def close(self):
        self.http.close()
        self.process.send_signal(signal.SIGINT)
        try:
            return self.process.wait(60)
        finally:
            self.process.kill()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()
