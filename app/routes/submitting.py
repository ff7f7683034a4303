"""Routes that check a request and queue it as a job."""

from typing import Annotated, Any

from fastapi import APIRouter, Header, Response

from app.calls import Admitted, Call, as_json
from app.problems import documented
from app.spec import json_body
from peakless.factory.reading.problem import read_nested_problem, read_problem
from peakless.formats.requests import read_request
from peakless.jobs.room import result_bytes
from peakless.jobs.store import Submission
from peakless.schema.job import Job, Kind
from peakless.schema.problem import Problem
from peakless.schema.studies import BoundsRequest, FilterRequest

router = APIRouter(tags=["Jobs"])

Request = Problem | BoundsRequest | FilterRequest
IdempotencyKey = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        min_length=1,
        max_length=255,
        description="Any text of your own. With the same body it gives the same job, so retries are safe.",
    ),
]

_ACCEPTED: dict[str, Any] = {
    "status_code": 202,
    "response_model": Job,
    "response_description": "The job is on disk and queued. `Location` is where to poll.",
    "responses": documented(400, 413, 415, 422, 429, 503, 507),
}


@router.post("/jobs", openapi_extra=json_body(Problem), **_ACCEPTED)
async def submit_job(call: Admitted, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue a problem to be solved. Then poll the job, and read its result."""
    return await _queue(call, "solve", Problem, idempotency_key)


@router.post("/bounds", openapi_extra=json_body(BoundsRequest), **_ACCEPTED)
async def submit_bounds(call: Admitted, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue the papers' lower bounds on a problem's cost. The job's result is a BoundsResult."""
    return await _queue(call, "bounds", BoundsRequest, idempotency_key)


@router.post("/filter", openapi_extra=json_body(FilterRequest), **_ACCEPTED)
async def submit_filter(call: Admitted, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue the papers' filters on a problem's windows. The job's result is a FilterResult."""
    return await _queue(call, "filter", FilterRequest, idempotency_key)


async def _queue(call: Call, kind: Kind, model: type[Request], key: str | None) -> Response:
    services, body = call.services, await call.body()

    def check() -> Submission:
        request: Request = read_request(model, body, services.settings)
        if isinstance(request, Problem):
            factory = read_problem(problem := request, services.settings)
        else:
            factory = read_nested_problem(problem := request.problem, services.settings)
        text, options = request.model_dump_json(exclude_unset=True).encode(), problem.options
        return Submission(
            kind, problem.name, options.time_limit, text, result_bytes(factory, len(text)), options.priority
        )

    submission = await services.compute(len(body), check)
    job = await services.change(lambda store: store.submit(submission, call.owner, key))
    return as_json(job, 202, {"Location": f"{services.settings.root_path}/v1/jobs/{job.id}", "Retry-After": "1"})
