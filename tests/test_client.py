import json
import signal
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from peakless import InvalidRequest, Problem
from peakless.client import Client, ServiceError
from tests.service import PEAKLESS, cases, environment, eventually, example


def test_solve_and_its_errors(service):
    with Client(service.url) as client:
        result = client.solve(Problem(**cases("core")["autumn-clock-change"]["request"]))
        assert result.tasks[0].start.isoformat() == "2026-10-25T02:00:00+01:00"
        with pytest.raises(InvalidRequest, match="/tasks/0/machine"):
            client.submit(cases("core")["unknown-machine"]["request"])
        client.delete(job_id := client.submit(example("running-example")).id)
        with pytest.raises(ServiceError) as missing:
            client.result(job_id)
        assert missing.value.status == 404


def test_a_submit_whose_reply_is_lost_makes_one_job(service):
    made = []

    class LosesTwoReplies(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            reply = service.http.post(
                self.path, content=body, headers={"Idempotency-Key": self.headers["Idempotency-Key"]}
            )
            made.append(reply.json()["id"])
            if len(made) > 1:
                self.send_response(502 if len(made) == 2 else 202)
                self.end_headers()
                self.wfile.write(reply.content)

    with ThreadingHTTPServer(("127.0.0.1", 0), LosesTwoReplies) as proxy:
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        with Client(f"http://127.0.0.1:{proxy.server_port}") as client:
            job = client.submit(example("running-example"))
        proxy.shutdown()
    assert made == [job.id] * 3


def test_it_gives_up_on_a_service_that_stays_away():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        client = Client(f"http://127.0.0.1:{silent.getsockname()[1]}", retry_seconds=0.2)
        with client, pytest.raises(ServiceError, match="Is it running"):
            client.wait("job")


def test_it_imports_no_solver():
    script = (
        "import sys, peakless.client; print([m for m in ('numba', 'highspy', 'ortools', 'numpy') if m in sys.modules])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_the_command_solves_on_a_service_and_ctrl_c_keeps_the_best(service, endless, tmp_path):
    (tmp_path / "problem.json").write_text(json.dumps(endless | {"name": "to be interrupted"}))
    command = [*PEAKLESS, "solve", tmp_path / "problem.json", "--json", "--url", service.url]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment()) as process:
        job = eventually(lambda: service.http.get("/v1/jobs?state=running").json()["jobs"])[0]
        eventually(lambda: service.job(job["id"])["progress"]["gap"])
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=60)[0])
    assert (process.returncode, result["stats"]["stop_reason"], len(result["tasks"])) == (0, "stopped", 200)
