"""Routes that answer at once."""

from fastapi import APIRouter, Response

from app.calls import Admitted, as_json
from app.problems import documented
from app.spec import json_body
from peakless.formats.requests import read_request
from peakless.model.verdict import check
from peakless.schema.check import CheckRequest, Verdict

router = APIRouter(tags=["Tools"], responses=documented(413, 422))


@router.post("/check", response_model=Verdict, responses=documented(400), openapi_extra=json_body(CheckRequest))
async def check_schedule(call: Admitted) -> Response:
    """Name every rule that a schedule breaks, and price it either way."""
    body, settings = await call.body(), call.services.settings
    return await call.services.compute(
        len(body), lambda: as_json(check(read_request(CheckRequest, body, settings), settings))
    )
