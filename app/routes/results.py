"""Routes that give a job's result: as JSON, as tables, and as a page."""

import json
from collections.abc import Callable
from typing import Any

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from app.calls import Admitted, Call, JobId, checked, found, no_such_job
from app.problems import HttpProblem, documented
from peakless.factory.factory import Factory
from peakless.factory.reading.problem import read_problem
from peakless.formats.plans.schedule_csv import schedule_csv
from peakless.formats.plans.workbook import MEDIA_TYPE, result_workbook
from peakless.formats.report.page import CONTENT_POLICY, render_report
from peakless.schema.base import validate
from peakless.schema.job import ENDED
from peakless.schema.problem import Problem
from peakless.schema.result import Result
from peakless.schema.studies import BoundsResult, FilterResult

router = APIRouter(tags=["Jobs"], responses=documented(404, 409, 422, 503))

_STATUS_HEADER = "Peakless-Status"


def _download(media_type: str) -> dict[int | str, dict[str, Any]]:
    headers = {_STATUS_HEADER: {"description": "The result's `status`.", "schema": {"type": "string"}}}
    return {200: {"content": {media_type: {}}, "headers": headers}}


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


async def _rendered(call: Call, job_id: str, render: Callable[[Problem, Factory, Result], Response]) -> Response:
    stored = await _result_of(call, job_id, of_a_solve=True)
    if (request := await call.services.reader.request(job_id)) is None:
        raise no_such_job()

    def read_and_render() -> Response:
        problem = validate(Problem, json.loads(request))
        return render(problem, read_problem(problem, call.services.settings), Result.model_validate_json(stored))

    return await call.services.compute(len(stored) + len(request), read_and_render)


def _as_file(content: bytes, name: str, media_type: str, result: Result) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{name}"', _STATUS_HEADER: result.status}
    return Response(content, headers=headers, media_type=media_type)


@router.get("/jobs/{id}/result.csv", response_class=Response, responses=_download("text/csv"))
async def get_result_csv(call: Admitted, job_id: JobId) -> Response:
    """The schedule as a table that opens in a spreadsheet. With no schedule it has no rows: see `Peakless-Status`."""

    def render(_: Problem, factory: Factory, result: Result) -> Response:
        return _as_file(schedule_csv(factory, result), f"{job_id}.csv", "text/csv", result)

    return await _rendered(call, job_id, render)


@router.get("/jobs/{id}/result.xlsx", response_class=Response, responses=_download(MEDIA_TYPE))
async def get_result_xlsx(call: Admitted, job_id: JobId) -> Response:
    """A workbook to hand out: the plan, the bill, what is late or left out, and a dispatch list for each machine."""

    def render(problem: Problem, factory: Factory, result: Result) -> Response:
        return _as_file(result_workbook(problem, factory, result), f"{job_id}.xlsx", MEDIA_TYPE, result)

    return await _rendered(call, job_id, render)


@router.get("/jobs/{id}/report", response_class=HTMLResponse)
async def get_report(call: Admitted, job_id: JobId) -> Response:
    """The schedule, its bill and its proof as one page, which works offline and prints."""

    def render(problem: Problem, factory: Factory, result: Result) -> Response:
        page = render_report(problem, factory, result)
        return HTMLResponse(page, headers={"Content-Security-Policy": CONTENT_POLICY})

    return await _rendered(call, job_id, render)
