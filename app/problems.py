"""Every error as RFC 9457 problem+json."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.routing import compile_path

from peakless.errors import Fault, InvalidRequest, UnreadableFile
from peakless.formats.json_text import MalformedJson
from peakless.jobs.record import UnknownFormat
from peakless.jobs.store import KeyReused, QueueFull, StoreFull
from peakless.jobs.troubles import trouble_with
from peakless.schema.result import ReplyModel

MEDIA_TYPE = "application/problem+json"
_log = logging.getLogger(__name__)

_MEANINGS = {
    400: "The body is not JSON.",
    401: "API keys are set, and the request has none that is known.",
    403: "No API keys are set, and the request came from another site's page or to an unknown host name.",
    404: "There is no such job, or it is another key's.",
    409: "The job has no such result.",
    413: "The body is too large.",
    415: "The body's `Content-Encoding` is not gzip.",
    422: "The request is refused. `errors` says where and why.",
    429: "The queue is full. Try again after `Retry-After` seconds.",
    503: "The store is down. Try again after `Retry-After` seconds.",
    507: "The store is full. Delete jobs, or wait until they expire.",
}


class ErrorEntry(ReplyModel):
    pointer: str
    """A JSON pointer into the body, such as /tasks/3/duration. Empty for the request as a whole."""
    detail: str
    """What is wrong there, and how to mend it."""


class ErrorReply(ReplyModel):
    """An RFC 9457 problem."""

    type: str = "about:blank"
    """Always about:blank: the status says what kind of error it is."""
    title: str
    """The status's name."""
    status: int
    """The HTTP status."""
    detail: str
    """What went wrong, and how to mend it."""
    errors: list[ErrorEntry] = []
    """The faults of a refused request, 20 at most."""


class HttpProblem(HTTPException):
    def __init__(self, status: int, detail: str, headers: Mapping[str, str] | None = None) -> None:
        super().__init__(status, detail, headers)


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    content = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/ErrorReply"}}}
    return {status: {"description": _MEANINGS[status], "content": content} for status in statuses}


def _reply(
    status: int, detail: str, faults: Sequence[Fault] = (), headers: Mapping[str, str] | None = None
) -> Response:
    errors = [ErrorEntry(**fault._asdict()) for fault in faults]
    body = ErrorReply(title=HTTPStatus(status).phrase, status=status, detail=detail, errors=errors)
    return Response(body.model_dump_json(), status, headers, MEDIA_TYPE)


def _refused(status: int, faults: Sequence[Fault]) -> Response:
    more = f" ({len(faults) - 1} more in `errors`)" if len(faults) > 1 else ""
    return _reply(status, f"{faults[0]}{more}", faults)


def _methods_at(request: Request) -> str:
    """Starlette knows only those of the first route that matches."""
    paths, own = request.app.openapi()["paths"].items(), request.url.path.removeprefix(request.scope["root_path"])
    matching = (methods for path, methods in paths if compile_path(path)[0].match(own))
    return ", ".join(sorted(method.upper() for methods in matching for method in methods))


async def _as_problem(request: Request, error: Exception) -> Response:
    match error:
        case InvalidRequest():
            return _refused(400 if isinstance(error, MalformedJson) else 422, error.errors)
        case RequestValidationError():
            places = ((" parameter ".join(map(str, each["loc"][:2])), each["msg"]) for each in error.errors())
            return _refused(422, [Fault("", f"The {place}: {message}.") for place, message in places])
        case KeyReused() | UnreadableFile():
            return _refused(422, [Fault("", str(error))])
        case QueueFull():
            return _reply(429, str(error), headers={"Retry-After": "5"})
        case StoreFull():
            return _reply(507, str(error), headers={"Retry-After": "30"})
        case UnknownFormat():
            return _reply(503, str(error), headers={"Retry-After": "30"})
        case RedisError():
            _log.warning("%s (%s)", trouble := trouble_with(error), type(error).__name__)
            return _reply(503, trouble, headers={"Retry-After": "2"})
        case ClientDisconnect():
            return _reply(400, "The body broke off.")
        case HTTPException(status_code=405):
            allowed = _methods_at(request) or (error.headers or {}).get("Allow", "GET")
            return _reply(405, f"This address takes {allowed}.", headers={"Allow": allowed})
        case HTTPException():
            detail = error.detail if isinstance(error, HttpProblem) else f"{error.detail}. /docs lists the routes."
            return _reply(error.status_code, detail, headers=error.headers)
    return _reply(500, "The gateway met an internal error. Its log has the cause.")


def answer_errors_as_problems(gateway: FastAPI) -> None:
    expected = (InvalidRequest, UnreadableFile, RequestValidationError, KeyReused, QueueFull, UnknownFormat, RedisError)
    for kind in (*expected, StoreFull, ClientDisconnect, HTTPException, Exception):
        gateway.add_exception_handler(kind, _as_problem)
