"""Routes that follow, stop and forget jobs."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.calls import Admitted, JobId, as_json, checked, found, no_such_job
from app.problems import documented
from peakless.schema.job import Job, JobList, State

# Proxies such as nginx give up on a reply after 60 s.
_LONGEST_WAIT_SECONDS = 55

router = APIRouter(tags=["Jobs"], responses=documented(422, 503))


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
    wait: Annotated[
        float, Query(ge=0, le=60, description="Seconds to hold the reply until the job ends; 55 at most are used.")
    ] = 0,
) -> Response:
    """The job's state and live progress."""
    seconds = min(wait, _LONGEST_WAIT_SECONDS)
    return as_json(found(await call.services.reader.wait(checked(job_id), call.owner, seconds)))


@router.post("/jobs/{id}/stop", status_code=202, response_model=Job, responses=documented(404))
async def stop_job(call: Admitted, job_id: JobId) -> Response:
    """A job that runs, or has a schedule, ends `finished` with its best one. Any other ends `cancelled`."""
    job = await call.services.change(lambda store: store.stop(checked(job_id), call.owner))
    return as_json(found(job), 202)


@router.delete("/jobs/{id}", status_code=204, responses=documented(404))
async def delete_job(call: Admitted, job_id: JobId) -> None:
    """Stop the job and forget it, for good."""
    if not await call.services.change(lambda store: store.delete(checked(job_id), call.owner)):
        raise no_such_job()
