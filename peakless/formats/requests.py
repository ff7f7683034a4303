"""From the bytes of a request, or of a file, to its checked model."""

from peakless.errors import InvalidRequest
from peakless.factory.reading.sizes import member, require_few_entries
from peakless.formats import json_text
from peakless.processes import collector_paused
from peakless.schema.base import Request, validate
from peakless.settings import Settings


def read_request(model: type[Request], body: bytes, settings: Settings) -> Request:
    """Sizes that are cheap to count are refused before the work that they would make large."""
    with collector_paused():
        document = json_text.parse(json_text.decode(body), settings)
    nested = "problem" in model.model_fields
    try:
        require_few_entries(member(document, "problem") if nested else document, settings)
    except InvalidRequest as error:
        raise error.under("/problem" * nested) from None
    return validate(model, document)
