import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from app.gateway import create_gateway
from tests.service import ROOT, Service, eventually

SPEC = json.loads(json.dumps(create_gateway(None).openapi()))
EXAMPLES = {
    (path, name): example["value"]
    for path, operations in SPEC["paths"].items()
    for content in [operations.get("post", {}).get("requestBody", {}).get("content", {})]
    for name, example in content.get("application/json", {}).get("examples", {}).items()
}


def test_the_committed_spec_is_fresh():
    assert json.loads((ROOT / "openapi/openapi.json").read_text()) == SPEC, "run scripts/openapi"


@pytest.mark.parametrize(("path", "name"), EXAMPLES)
def test_each_example_runs_as_it_stands(service, path, name):
    if path == "/v1/check":
        assert service.http.post(path, json=EXAMPLES[path, name]).json()["valid"]
        return
    service.http.get(f"/v1/jobs/{(job_id := service.submit(EXAMPLES[path, name], path))}?wait=1")
    if path == "/v1/jobs":
        eventually(lambda: service.http.get(f"/v1/jobs/{job_id}/result").is_success)
        service.http.post(f"/v1/jobs/{job_id}/stop")
    result = service.result(job_id)
    assert result["status"] in ("optimal", "feasible") if path == "/v1/jobs" else result


def test_every_field_is_described_and_every_operation_has_a_stable_id():
    schemas = SPEC["components"]["schemas"]
    fields = [(name, field, about) for name in schemas for field, about in schemas[name].get("properties", {}).items()]
    assert [(name, field) for name, field, about in fields if not about.get("description")] == []
    assert [each["operationId"] for path in SPEC["paths"].values() for each in path.values()] == [
        *("submit_job", "list_jobs", "submit_bounds", "submit_filter", "get_job", "delete_job", "stop_job"),
        *("get_result", "get_result_csv", "get_result_xlsx", "get_report", "check_schedule"),
        *("read_price_file", "read_load_file", "read_task_file"),
        *("get_health", "get_readiness", "get_metrics"),
    ]


def test_no_field_that_may_be_left_out_has_a_default_that_a_generator_would_require():
    schemas = SPEC["components"]["schemas"].values()
    optional = [
        about
        for each in schemas
        for name, about in each.get("properties", {}).items()
        if name not in each.get("required", ())
    ]
    assert [about for about in optional if "default" in about] == []
    assert SPEC["components"]["schemas"]["Options"]["properties"]["time_limit"]["description"].endswith(
        "If absent, 30."
    )


def test_schemathesis_finds_no_server_error_and_no_reply_outside_the_spec(tmp_path):
    """SCHEMATHESIS_EXAMPLES makes the run longer."""
    checks = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"
    count = os.environ.get("SCHEMATHESIS_EXAMPLES")
    with Service(tmp_path, "--workers", "1") as service:
        command = [Path(sys.executable).with_name("schemathesis"), "run", f"{service.url}/openapi.json", "--seed", "1"]
        command += ["--checks", checks, "--max-examples", count or "3", "--suppress-health-check", "all"]
        command += ["--phases", "examples,fuzzing" + ",coverage" * bool(count), "--request-timeout", "70"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        print(done.stdout)
        assert (done.returncode, "Traceback" in service.log) == (0, False), service.log
