"""Routes that check a request and queue it as a job."""

from collections.abc import Callable
from typing import Annotated, Any

from fastapi import APIRouter, Header, Response

from app.calls import Admitted, Call, as_json
from app.problems import documented
from app.spec import json_body
from peakless.formats.requests import read_request
from peakless.jobs.store import Submission
from peakless.model.reading.problem import read_problem
from peakless.schema.base import RequestModel
from peakless.schema.job import Job, Kind
from peakless.schema.problem import Problem
from peakless.settings import Settings

router = APIRouter(tags=["Jobs"])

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
    "responses": documented(400, 413, 422, 429, 503),
}


@router.post("/jobs", openapi_extra=json_body(Problem), **_ACCEPTED)
async def submit_job(call: Admitted, idempotency_key: IdempotencyKey = None) -> Response:
    """Queue a problem to be solved. Then poll the job, and read its result."""

    def check(body: bytes, settings: Settings) -> Submission:
        problem = read_request(Problem, body, settings)
        read_problem(problem, settings)
        return _submission("solve", problem, problem)

    return await _queue(call, check, idempotency_key)


def _submission(kind: Kind, request: RequestModel, problem: Problem) -> Submission:
    return Submission(
        kind, problem.name, problem.options.time_limit, request.model_dump_json(exclude_unset=True).encode()
    )


async def _queue(call: Call, check: Callable[[bytes, Settings], Submission], key: str | None) -> Response:
    services, body = call.services, await call.body()
    submission = await services.compute(len(body), lambda: check(body, services.settings))
    job = await services.change(lambda store: store.submit(submission, call.owner, key))
    return as_json(job, 202, {"Location": f"/v1/jobs/{job.id}", "Retry-After": "1"})
