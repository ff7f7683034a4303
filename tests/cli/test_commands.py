"""The commands, as processes."""

import json
import os
import pty
import signal
import socket
import subprocess
import sys

import psutil
import yaml

from tests.service import PEAKLESS, ROOT, Service, cases, environment, example, is_gone, run_cli


def test_solve_tells_solved_infeasible_and_refused_apart(tmp_path):
    solved = run_cli("solve", ROOT / "examples/running-example.json", "--json")
    assert (solved.returncode, json.loads(solved.stdout)["objective"]) == (0, 15)
    for case, code, words in [("over-the-limit", 3, "draws 200 kW"), ("unknown-machine", 2, "/tasks/0/machine")]:
        (tmp_path / "problem.json").write_text(json.dumps(cases("core")[case]["request"]))
        done = run_cli("solve", tmp_path / "problem.json")
        assert (done.returncode, words in " ".join((done.stdout + done.stderr).split())) == (code, True)
    assert "Cannot read" in run_cli("solve", tmp_path / "none.json").stderr


def test_serve_ignores_the_folders_own_app_keeps_jobs_and_stops_cleanly(tmp_path):
    folder = tmp_path / ("long" * 30)
    for name in ("app", "worker"):
        (folder / name).mkdir(parents=True)
        (folder / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    with Service(folder) as service:
        job_id = service.submit(example("running-example"))
        result = service.result(job_id)
        second = run_cli("serve", "--port", "0", "--data-dir", service.data_dir)
        assert (second.returncode, "Another Peakless" in second.stderr) == (2, True)
        parts = psutil.Process(service.process.pid).children(recursive=True)
        assert service.close() == 0
        assert len(parts) >= 3
        assert all(map(is_gone, parts))
        assert "Traceback" not in service.log
    with Service(folder, "--workers", "0") as again:
        assert again.result(job_id) == result
        assert again.http.get("/readyz").status_code == 503


def test_a_gateway_and_a_worker_run_apart(tmp_path):
    with (
        Service(tmp_path, "--workers", "0") as whole,
        Service(tmp_path, command=(*PEAKLESS, "gateway"), redis_url=whole.store_url) as gateway,
    ):
        job_id = gateway.submit(example("running-example"))
        worker = subprocess.Popen([*PEAKLESS, "worker"], env=environment(redis_url=whole.store_url))
        try:
            assert gateway.result(job_id)["objective"] == whole.result(job_id)["objective"] == 15
        finally:
            worker.terminate()
            assert worker.wait(60) == 0


def test_what_cannot_start_says_how_to_mend_it(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        refused = run_cli("serve", "--port", taken.getsockname()[1], data_dir=tmp_path)
    assert "Choose another --host or --port" in refused.stderr
    assert "--allow-no-keys" in run_cli("serve", "--host", "0.0.0.0", data_dir=tmp_path).stderr
    assert "Set PEAKLESS_REDIS_URL" in run_cli("worker", data_dir=tmp_path).stderr
    assert "PEAKLESS_MAX_QUEUED" in run_cli("worker", max_queued="many").stderr


def test_the_compose_file_fits_its_schema_and_publishes_on_loopback_only():
    file = ROOT / "docker-compose.yml"
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec", file]
    assert subprocess.run(check).returncode == 0
    ports = [
        port for service in yaml.safe_load(file.read_text())["services"].values() for port in service.get("ports", [])
    ]
    assert ports == ["127.0.0.1:8000:8000"]


def test_on_a_terminal_progress_is_live_and_ctrl_c_keeps_the_best(endless, tmp_path):
    (tmp_path / "problem.json").write_text(json.dumps(endless))
    screen, terminal = pty.openpty()
    command, shown = [*PEAKLESS, "solve", tmp_path / "problem.json"], b""
    variables = environment() | {"TERM": "xterm", "TTY_INTERACTIVE": "1"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=variables, text=True) as process:
        os.close(terminal)
        while b"gap" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        summary = process.communicate(timeout=60)[0]
    os.close(screen)
    assert (process.returncode, b"bound" in shown, "Proven within" in summary) == (0, True, True)
