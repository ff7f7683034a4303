"""What every /v1 route does first: know its caller, and read its body."""

from typing import Annotated, NamedTuple

from fastapi import Depends, Request, Response
from pydantic import BaseModel

from app.problems import HttpProblem
from app.services import Services, services_of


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


def as_json(model: BaseModel, status: int = 200, headers: dict[str, str] | None = None) -> Response:
    return Response(model.model_dump_json(), status, headers, "application/json")
