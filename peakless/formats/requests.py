"""From the bytes of a request, or of a file, to its checked model."""

from typing import Any

from peakless.errors import refusal
from peakless.formats import json_text
from peakless.schema.base import Request, validate
from peakless.settings import Settings

# No real request packs its objects tighter, and each takes many times that much memory once it is parsed.
_LEAST_BYTES_PER_OBJECT = 28


def read_request(model: type[Request], body: bytes, settings: Settings) -> Request:
    """Sizes that are cheap to count are refused before the work that they would make large."""
    text = json_text.decode(body)
    objects, most = text.count("{") + text.count("["), settings.max_body_bytes // _LEAST_BYTES_PER_OBJECT
    if objects > max(most, 1_000):
        raise refusal(
            "",
            f"{objects:,} JSON objects and arrays are too many: PEAKLESS_MAX_BODY_BYTES allows {most:,}, and "
            f"PEAKLESS_MAX_TASKS {settings.max_tasks:,} tasks. Plan fewer tasks at once.",
        )
    document = json_text.parse(text)
    nested = "problem" in model.model_fields
    tasks = _member(_member(document, "problem") if nested else document, "tasks")
    if isinstance(tasks, list):
        settings.enforce("max_tasks", len(tasks), "tasks", "/problem" * nested + "/tasks", "Plan fewer at once.")
    return validate(model, document)


def _member(document: Any, name: str) -> Any:
    return document.get(name) if isinstance(document, dict) else None
