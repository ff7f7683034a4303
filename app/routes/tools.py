"""Routes that answer at once."""

from collections.abc import Callable
from typing import Annotated, TypeVar

from fastapi import APIRouter, Query, Response
from pydantic import BaseModel

from app.calls import Admitted, Call, as_json
from app.problems import documented
from app.spec import file_body, json_body
from peakless.errors import UnreadableFile
from peakless.factory.verdict import check
from peakless.formats.requests import read_request
from peakless.formats.series.loads import read_load
from peakless.formats.series.prices import read_prices
from peakless.formats.tables.opening import is_packed
from peakless.formats.tasks.reader import read_tasks
from peakless.schema.check import CheckRequest, Verdict
from peakless.schema.files import LoadOptions, LoadProfile, PriceList, PriceOptions, TaskList, TaskOptions
from peakless.settings import Settings

Options = TypeVar("Options")

router = APIRouter(tags=["Tools"], responses=documented(413, 415, 422))


@router.post("/check", response_model=Verdict, responses=documented(400), openapi_extra=json_body(CheckRequest))
async def check_schedule(call: Admitted) -> Response:
    """Name every rule that a schedule breaks, and price it either way."""
    body, settings = await call.body(), call.services.settings
    return await call.services.compute(
        len(body), lambda: as_json(check(read_request(CheckRequest, body, settings), settings))
    )


async def _read_file(call: Call, read: Callable[[bytes, Options, Settings], BaseModel], options: Options) -> Response:
    body, settings = await call.body(), call.services.settings
    if call.request.headers.get("content-type", "").startswith("multipart/"):
        raise UnreadableFile("Send the file itself as the body, not as a form: curl --data-binary @FILE.")

    def answer() -> Response:
        return Response(
            read(body, options, settings).model_dump_json(exclude_unset=True), media_type="application/json"
        )

    # A packed file's work is that of a text many times its size.
    return await call.services.compute(len(body) * (100 if is_packed(body) else 1), answer)


@router.post("/prices", response_model=PriceList, responses=documented(400), openapi_extra=file_body("prices.csv"))
async def read_price_file(call: Admitted, options: Annotated[PriceOptions, Query()]) -> Response:
    """Turn a downloaded price file into a tariff.

    The body is the file itself: CSV, a workbook, HTML, JSON or ENTSO-E's XML, also in a zip. An option is needed only
    where the file leaves something open, and the refusal then names it.
    """
    return await _read_file(call, read_prices, options)


@router.post(
    "/load", response_model=LoadProfile, responses=documented(400), openapi_extra=file_body("planner/meter.csv")
)
async def read_load_file(call: Admitted, options: Annotated[LoadOptions, Query()]) -> Response:
    """Turn a meter export or a solar forecast, in power or in energy, into a series in kW."""
    return await _read_file(call, read_load, options)


@router.post(
    "/tasks", response_model=TaskList, responses=documented(400), openapi_extra=file_body("planner/orders.csv")
)
async def read_task_file(call: Admitted, options: Annotated[TaskOptions, Query()]) -> Response:
    """Turn a table of tasks, or of orders and their operations, into parts of a problem."""
    return await _read_file(call, read_tasks, options)
