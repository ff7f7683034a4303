"""Routes that give a job's result: as JSON, as a table, and as a page."""

import json

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from app.calls import Admitted, Call, JobId, checked, found, no_such_job
from app.problems import HttpProblem, documented
from peakless.factory.reading.problem import read_problem
from peakless.formats.report.page import CONTENT_POLICY, render_report
from peakless.formats.schedule_csv import schedule_csv
from peakless.schema.base import validate
from peakless.schema.job import ENDED
from peakless.schema.problem import Problem
from peakless.schema.result import Result
from peakless.schema.studies import BoundsResult, FilterResult

router = APIRouter(tags=["Jobs"], responses=documented(404, 409, 422, 503))

_STATUS_HEADER = "Peakless-Status"
_CSV_REPLY = {
    "content": {"text/csv": {}},
    "headers": {_STATUS_HEADER: {"description": "The result's `status`.", "schema": {"type": "string"}}},
}


async def _result_of(call: Call, job_id: str, *, of_a_solve: bool = False) -> bytes:
    reader = call.services.reader
    job = found(await reader.job(checked(job_id), call.owner))
    if of_a_solve and job.kind != "solve":
        raise HttpProblem(409, f"A {job.kind} job has no schedule. Read GET /v1/jobs/{job_id}/result.")
    if (result := await reader.result(job_id)) is not None:
        return result
    if job.state == "finished":
        raise no_such_job()
    if job.state in ENDED:
        raise HttpProblem(409, f"The job is {job.state} and has no result. {job.error or ''}".strip())
    detail = f"The job has no result yet. Wait for it with GET /v1/jobs/{job_id}?wait=60."
    raise HttpProblem(409, detail, {"Retry-After": "1"})


@router.get("/jobs/{id}/result", response_model=Result | BoundsResult | FilterResult)
async def get_result(call: Admitted, job_id: JobId) -> Response:
    """The final result, or while the job runs the best schedule so far."""
    return Response(await _result_of(call, job_id), media_type="application/json")


@router.get("/jobs/{id}/result.csv", response_class=Response, responses={200: _CSV_REPLY})
async def get_result_csv(call: Admitted, job_id: JobId) -> Response:
    """The schedule as a table that opens in a spreadsheet. With no schedule it has no rows: see `Peakless-Status`."""
    stored = await _result_of(call, job_id, of_a_solve=True)

    def render() -> Response:
        result = Result.model_validate_json(stored)
        headers = {"Content-Disposition": f'attachment; filename="{job_id}.csv"', _STATUS_HEADER: result.status}
        return Response(schedule_csv(result), headers=headers, media_type="text/csv")

    return await call.services.compute(len(stored), render)


@router.get("/jobs/{id}/report", response_class=HTMLResponse)
async def get_report(call: Admitted, job_id: JobId) -> Response:
    """The schedule, its bill and its proof as one page, which works offline and prints."""
    stored = await _result_of(call, job_id, of_a_solve=True)
    if (request := await call.services.reader.request(job_id)) is None:
        raise no_such_job()

    def render() -> str:
        problem = validate(Problem, json.loads(request))
        return render_report(problem, read_problem(problem, call.services.settings), Result.model_validate_json(stored))

    page = await call.services.compute(len(stored) + len(request), render)
    return HTMLResponse(page, headers={"Content-Security-Policy": CONTENT_POLICY})
