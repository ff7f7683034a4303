"""What every /v1 route does first: know its caller, read its body, and find its job."""

import re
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
        """Whatever its content type: `curl -d` sends JSON as a form."""
        most = self.services.settings.max_body_bytes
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
        return bytes(body)


async def _admit(request: Request) -> Call:
    services = services_of(request)
    return Call(request, services, services.keys.owner_of(request.headers, services.settings.allowed_hosts))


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
