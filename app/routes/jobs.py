"""Routes that follow, stop and forget jobs."""

import re
from typing import Annotated

from fastapi import APIRouter, Path, Query, Response

from app.calls import Admitted, Call, as_json
from app.problems import HttpProblem, documented
from peakless.schema.job import ENDED, Job, JobList, State
from peakless.schema.result import Result
from peakless.schema.studies import BoundsResult, FilterResult

router = APIRouter(tags=["Jobs"], responses=documented(422, 503))

JobId = Annotated[str, Path(alias="id", description="From the reply that queued the job.")]

_WELL_FORMED = re.compile("[0-9a-f]{32}")


def _no_such_job() -> HttpProblem:
    return HttpProblem(404, "There is no such job. It may have been deleted, or its result may have expired.")


def _checked(job_id: str) -> str:
    """An id becomes part of a key in the store, so nothing else may pass for one."""
    if not _WELL_FORMED.fullmatch(job_id):
        raise _no_such_job()
    return job_id


def _found(job: Job | None) -> Job:
    if job is None:
        raise _no_such_job()
    return job


async def job_with_result(call: Call, job_id: str) -> tuple[Job, bytes]:
    reader = call.services.reader
    job = _found(await reader.job(_checked(job_id), call.owner))
    if (result := await reader.result(job_id)) is not None:
        return job, result
    job = _found(await reader.job(job_id, call.owner))
    if job.state in ENDED and job.state != "finished":
        raise HttpProblem(409, f"The job is {job.state} and has no result. {job.error or ''}".strip())
    detail = f"The job has no result yet. Wait for it with GET /v1/jobs/{job_id}?wait=60."
    raise HttpProblem(409, detail, {"Retry-After": "1"})


@router.get("/jobs", response_model=JobList)
async def list_jobs(
    call: Admitted,
    state: Annotated[State | None, Query(description="Only the jobs in this state.")] = None,
    limit: Annotated[int, Query(ge=1, le=1_000, description="The most jobs on a page.")] = 50,
    cursor: Annotated[str | None, Query(pattern="^[0-9]{0,19}$", description="The last page's `next_cursor`.")] = None,
) -> Response:
    """Your jobs, newest first."""
    return as_json(await call.services.reader.page(call.owner, state, limit, cursor))


@router.get("/jobs/{id}", response_model=Job, responses=documented(404))
async def get_job(
    call: Admitted,
    job_id: JobId,
    wait: Annotated[float, Query(ge=0, le=60, description="Seconds to hold the reply until the job ends.")] = 0,
) -> Response:
    """The job's state and live progress."""
    return as_json(_found(await call.services.reader.wait(_checked(job_id), call.owner, wait)))


@router.get("/jobs/{id}/result", response_model=Result | BoundsResult | FilterResult, responses=documented(404, 409))
async def get_result(call: Admitted, job_id: JobId) -> Response:
    """The final result, or while the job runs the best schedule so far."""
    return Response((await job_with_result(call, job_id))[1], media_type="application/json")


@router.post("/jobs/{id}/stop", status_code=202, response_model=Job, responses=documented(404))
async def stop_job(call: Admitted, job_id: JobId) -> Response:
    """A running job ends `finished` with its best schedule. A queued one ends `cancelled`."""
    job = await call.services.change(lambda store: store.stop(_checked(job_id), call.owner))
    return as_json(_found(job), 202)


@router.delete("/jobs/{id}", status_code=204, responses=documented(404))
async def delete_job(call: Admitted, job_id: JobId) -> None:
    """Stop the job and forget it, for good."""
    if not await call.services.change(lambda store: store.delete(_checked(job_id), call.owner)):
        raise _no_such_job()
