"""The parts of the OpenAPI spec that FastAPI cannot see, because the routes read their own bodies."""

import json
from pathlib import Path
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from app.problems import ErrorReply
from peakless.schema.check import CheckRequest
from peakless.schema.problem import Problem
from peakless.schema.studies import BoundsRequest, FilterRequest

Json = dict[str, Any]

# A wheel has them inside this package; a checkout has them beside it.
_EXAMPLES = next(
    path for path in (Path(__file__).parent / "examples", Path(__file__).parents[1] / "examples") if path.is_dir()
)
_PROBLEMS = (
    "running-example",
    "factory-day",
    "factory-week",
    "disjunctive",
    "parallel-machines",
    "machine-choice",
    "heat-treatment",
    "injection-moulding",
    "cement-mills",
    "machine-shop",
    "melt-shop",
)
_SCHEMES = {
    "bearer": {"type": "http", "scheme": "bearer", "description": "One of PEAKLESS_API_KEYS, if any are set."},
    "apiKey": {"type": "apiKey", "in": "header", "name": "X-API-Key", "description": "The same key, as a header."},
}


def file_body(example: str) -> Json:
    text = {"schema": {"type": "string"}, "example": (_EXAMPLES / example).read_text(encoding="utf-8")}
    binary = {"schema": {"type": "string", "format": "binary"}}
    return {"requestBody": {"required": True, "content": {"text/csv": text, "application/octet-stream": binary}}}


def _examples(model: type[BaseModel]) -> Json:
    problems = {name: json.loads((_EXAMPLES / f"{name}.json").read_bytes()) for name in _PROBLEMS}
    if model is Problem:
        return {name: {"summary": problem["name"], "value": problem} for name, problem in problems.items()}
    request: Json = {"problem": problems["running-example"]}
    if model is CheckRequest:
        request["schedule"] = [{"id": "t1", "start": 3}, {"id": "t2", "start": 1}, {"id": "t3", "start": 0}]
    if model is FilterRequest:
        request |= {"filters": ["timetable", "reduced_cost"], "upper_bound": 15}
    return {"running-example": {"summary": request["problem"]["name"], "value": request}}


def json_body(model: type[BaseModel]) -> Json:
    schema = {"$ref": f"#/components/schemas/{model.__name__}"}
    return {
        "requestBody": {
            "required": True,
            "content": {"application/json": {"schema": schema, "examples": _examples(model)}},
        }
    }


def complete_spec(gateway: FastAPI) -> None:
    generate = gateway.openapi

    def openapi() -> Json:
        if gateway.openapi_schema is None:
            _complete(generate())
        return generate()

    gateway.openapi = openapi  # type: ignore[method-assign]


def _put_defaults_in_words(schema: Json) -> None:
    """Generators of clients, openapi-typescript among them, take a field with a `default` for one that must be sent."""
    for name, field in schema.get("properties", {}).items():
        if name not in schema.get("required", ()) and (default := field.pop("default", None)) not in (None, [], {}):
            field["description"] += f" If absent, {json.dumps(default)}." * ("absent" not in field["description"])


def _complete(spec: Json) -> None:
    models: list[type[BaseModel]] = [Problem, CheckRequest, BoundsRequest, FilterRequest, ErrorReply]
    schemas = models_json_schema(
        [(model, "validation") for model in models], ref_template="#/components/schemas/{model}"
    )
    components = spec["components"]
    components["schemas"] = dict(sorted((components["schemas"] | schemas[1]["$defs"]).items()))
    for schema in components["schemas"].values():
        _put_defaults_in_words(schema)
    components["securitySchemes"] = _SCHEMES
    for path, operations in spec["paths"].items():
        for operation in operations.values() if path.startswith("/v1/") else ():
            operation["security"] = [{name: []} for name in _SCHEMES] + [{}]
