"""Routes that answer at once."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from app.calls import Admitted, as_json
from app.problems import documented
from app.spec import PRICE_FILE_BODY, json_body
from peakless.errors import UnreadableFile
from peakless.factory.verdict import check
from peakless.formats.prices.reader import read_prices
from peakless.formats.requests import read_request
from peakless.formats.tables import is_workbook
from peakless.schema.check import CheckRequest, Verdict
from peakless.schema.prices import PriceList, PriceOptions

router = APIRouter(tags=["Tools"], responses=documented(413, 422))


@router.post("/check", response_model=Verdict, responses=documented(400), openapi_extra=json_body(CheckRequest))
async def check_schedule(call: Admitted) -> Response:
    """Name every rule that a schedule breaks, and price it either way."""
    body, settings = await call.body(), call.services.settings
    return await call.services.compute(
        len(body), lambda: as_json(check(read_request(CheckRequest, body, settings), settings))
    )


@router.post("/prices", response_model=PriceList, responses=documented(400), openapi_extra=PRICE_FILE_BODY)
async def read_price_file(call: Admitted, options: Annotated[PriceOptions, Query()]) -> Response:
    """Turn a downloaded price file into a tariff.

    The body is the file itself: ENTSO-E XML or CSV, SMARD, Nord Pool, aWATTar, Octopus, Energinet, or any table
    of time and price in CSV or xlsx.
    """
    body, settings = await call.body(), call.services.settings
    if call.request.headers.get("content-type", "").startswith("multipart/"):
        raise UnreadableFile("Send the file itself as the body, not as a form: curl --data-binary @FILE.")
    # A workbook is packed: its work is that of a text many times its size.
    size = len(body) * (100 if is_workbook(body) else 1)
    return await call.services.compute(size, lambda: as_json(read_prices(body, options, settings)))
