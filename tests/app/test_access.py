import json

import pytest

from tests.service import Service, example

ALPHA, BETA = "alpha-secret-key", "beta-secret-key"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("guarded"), "--workers", "0", api_keys=f"{ALPHA}, {BETA}") as service:
        yield service


@pytest.mark.parametrize(
    "headers", [{}, {"X-API-Key": ALPHA[:-1]}, {"Authorization": f"Basic {ALPHA}"}, {"X-API-Key": b"\xe9"}]
)
def test_every_v1_route_needs_a_key(guarded, headers):
    paths = guarded.http.get("/openapi.json").json()["paths"]
    for path, method in [(each, verb) for each in paths for verb in paths[each] if each.startswith("/v1")]:
        reply = guarded.http.request(method, path, headers=headers)
        assert (reply.status_code, reply.headers["www-authenticate"]) == (401, "Bearer"), path
        assert {"bearer": []} in paths[path][method]["security"]
    assert all(guarded.http.get(path).is_success for path in ("/healthz", "/metrics", "/docs"))


def test_a_key_sees_only_its_own_jobs_and_is_never_written_down(guarded):
    alpha, beta, same = {"Authorization": f"bearer {ALPHA}"}, {"X-API-Key": BETA}, {"Idempotency-Key": "1"}
    own, other = (guarded.submit(example("running-example"), headers=key | same) for key in (alpha, beta))
    for method, path in [("GET", ""), ("GET", "/result"), ("POST", "/stop"), ("DELETE", "")]:
        assert guarded.http.request(method, f"/v1/jobs/{other}{path}", headers=alpha).status_code == 404
    assert [job["id"] for job in guarded.http.get("/v1/jobs", headers={"X-API-Key": ALPHA}).json()["jobs"]] == [own]
    assert guarded.http.get(f"/v1/jobs/{other}", headers=beta).json()["state"] == "queued"
    written = b"".join(path.read_bytes() for path in guarded.folder.rglob("*") if path.is_file())
    assert own.encode() in written
    assert b"secret-key" not in written


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://elsewhere.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://localhost:1", "Host": "localhost:8000"}, 403),
        ({"Host": "rebound.example:8000", "Origin": "http://rebound.example:8000"}, 403),
        ({"Host": "localhost:8000", "Origin": "http://localhost:8000"}, 200),
        ({"Host": "[::1]:8000"}, 200),
        ({"Host": "gateway:8000"}, 200),
    ],
)
def test_with_no_keys_only_our_own_pages_may_call(service, headers, status):
    assert service.http.get("/v1/jobs", headers=headers).status_code == status


def test_logs_are_json_with_the_job_id(service):
    job_id = service.submit(example("running-example"))
    service.result(job_id)
    entries = [json.loads(line) for line in service.log.splitlines() if "Swagger UI" not in line]
    assert "Attempt 1 begins." in [entry["message"] for entry in entries if entry.get("job_id") == job_id]
