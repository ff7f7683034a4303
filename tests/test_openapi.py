import json

import pytest

from app.gateway import create_gateway
from tests.service import ROOT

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
    result = service.solve(EXAMPLES[path, name], path)
    assert result["status"] in ("optimal", "feasible") if path == "/v1/jobs" else result
