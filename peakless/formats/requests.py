"""From the bytes of a request, or of a file, to its checked model."""

from typing import Any

from peakless.formats import json_text
from peakless.schema.base import Request, validate
from peakless.settings import Settings


def read_request(model: type[Request], body: bytes, settings: Settings) -> Request:
    """Sizes that are cheap to count are refused before the work that they would make large."""
    document = json_text.parse(json_text.decode(body), settings)
    nested = "problem" in model.model_fields
    tasks = _member(_member(document, "problem") if nested else document, "tasks")
    if isinstance(tasks, list):
        settings.enforce("max_tasks", len(tasks), "tasks", "/problem" * nested + "/tasks", "Plan fewer at once.")
    return validate(model, document)


def _member(document: Any, name: str) -> Any:
    return document.get(name) if isinstance(document, dict) else None
