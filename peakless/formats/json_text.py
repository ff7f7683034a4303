"""JSON as people send it: in any common encoding, with errors that say where it breaks."""

import codecs
import json
import re
from typing import Any

from peakless.errors import Fault, InvalidRequest, pointer_to, quoted, refusal
from peakless.settings import Settings

# No real request packs its objects tighter, and each takes many times that much memory once it is parsed.
_LEAST_BYTES_PER_OBJECT = 28


class MalformedJson(InvalidRequest):
    """The text is not JSON at all."""


class _Repeated(dict[str, Any]):
    """An object in which `key` came twice."""

    key: str


def decode(data: bytes) -> str:
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        broken_at = error.start
    # Text that is no UTF-8, and has no UTF-8 in it, is what Windows programs write in the West. Whole words of
    # such bytes are another alphabet's code page, which cannot be told from the rest.
    if encoding == "utf-8" and data.decode(errors="ignore").isascii() and not re.search(rb"[\x80-\xff]{4}", data):
        try:
            return codecs.decode(data, "cp1252")
        except UnicodeDecodeError as error:
            broken_at = error.start
    raise MalformedJson(Fault("", f"Byte {broken_at} is not valid {encoding.upper()}. Save the text as UTF-8."))


def parse(text: str, settings: Settings) -> Any:
    objects, most = text.count("{") + text.count("["), max(settings.max_body_bytes // _LEAST_BYTES_PER_OBJECT, 1_000)
    if objects > most:
        raise refusal(
            "",
            f"{objects:,} JSON objects and arrays are too many: PEAKLESS_MAX_BODY_BYTES allows {most:,}, and "
            f"PEAKLESS_MAX_TASKS {settings.max_tasks:,} tasks. Send less at once.",
        )
    repeats: list[_Repeated] = []

    def as_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(members := dict(pairs)) == len(pairs):
            return members
        repeats.append(repeated := _Repeated(members))
        repeated.key = next(key for key, _ in pairs if members.pop(key, members) is members)
        return repeated

    try:
        document = json.loads(text, object_pairs_hook=as_object)
    except json.JSONDecodeError as error:
        raise MalformedJson(Fault("", _explain(error))) from None
    except RecursionError:
        raise MalformedJson(Fault("", "The JSON is nested too deeply. Flatten it.")) from None
    except ValueError:
        raise MalformedJson(Fault("", "A number has thousands of digits. Send it as a string.")) from None
    if repeats:
        raise _repeat_in(document)
    return document


def _explain(error: json.JSONDecodeError) -> str:
    if not error.doc.strip():
        return "The body is empty. Send a JSON object."
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :].lstrip()
    trailing_comma = (before.endswith(",") and after[:1] in ("]", "}")) or "trailing comma" in error.msg
    cause = "a comma stands before a closing bracket; remove it" if trailing_comma else error.msg
    return f"This is not valid JSON at line {error.lineno}, column {error.colno}: {cause}."


def _repeat_in(document: Any) -> InvalidRequest:
    pending: list[tuple[str, Any]] = [("", document)]
    while True:
        pointer, value = pending.pop()
        if isinstance(value, _Repeated):
            return refusal(pointer + pointer_to(value.key), f"The key {quoted(value.key)} comes twice. Keep one.")
        members = value.items() if isinstance(value, dict) else enumerate(value)
        pending += [(pointer + pointer_to(key), item) for key, item in members if isinstance(item, dict | list)]
