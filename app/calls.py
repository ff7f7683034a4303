"""What every /v1 route does first: know its caller, read its body, and find its job."""

import gzip
import io
import re
import zlib
from typing import Annotated, NamedTuple

from fastapi import Depends, Path, Request, Response
from pydantic import BaseModel

from app.problems import HttpProblem
from app.services import Services, services_of
from peakless.schema.job import Job

_WELL_FORMED = re.compile("[0-9a-f]{32}")


class Call(NamedTuple):
    request: Request
    services: Services
    owner: str

    async def body(self) -> bytes:
        """Whatever its content type: `curl -d` sends JSON as a form. The limit holds both packed and unpacked."""
        most, encoding = self.services.settings.max_body_bytes, self.request.headers.get("content-encoding", "").lower()
        if encoding not in ("", "identity", "gzip", "x-gzip"):
            raise HttpProblem(
                415, "Send the body as it is, or with Content-Encoding: gzip.", {"Accept-Encoding": "gzip"}
            )
        too_large = HttpProblem(
            413, f"The body passes the limit of {most:,} bytes (PEAKLESS_MAX_BODY_BYTES). Send less at once."
        )
        if int(self.request.headers.get("content-length", 0)) > most:
            raise too_large
        body = bytearray()
        async for chunk in self.request.stream():
            body += chunk
            if len(body) > most:
                raise too_large
        if not encoding.endswith("gzip"):
            return bytes(body)
        unpacked = await self.services.compute(100 * len(body), lambda: _unpacked(bytes(body), most + 1))
        if len(unpacked) > most:
            raise too_large
        return unpacked


def _unpacked(body: bytes, most: int) -> bytes:
    try:
        return gzip.GzipFile(fileobj=io.BytesIO(body)).read(most)
    except (OSError, EOFError, zlib.error):
        raise HttpProblem(400, "The body is not whole gzip, though its Content-Encoding says so.") from None


async def _admit(request: Request) -> Call:
    services = services_of(request)
    return Call(request, services, services.keys.owner_of(request.headers, services.settings))


Admitted = Annotated[Call, Depends(_admit)]
JobId = Annotated[str, Path(alias="id", description="From the reply that queued the job.")]


def no_such_job() -> HttpProblem:
    return HttpProblem(404, "There is no such job. It may have been deleted, or its result may have expired.")


def checked(job_id: str) -> str:
    """An id becomes part of a key in the store, so nothing else may pass for one."""
    if not _WELL_FORMED.fullmatch(job_id):
        raise no_such_job()
    return job_id


def found(job: Job | None) -> Job:
    if job is None:
        raise no_such_job()
    return job


def as_json(model: BaseModel, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(model.model_dump_json(), status, headers, "application/json")
