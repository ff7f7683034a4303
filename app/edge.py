"""What proxies, probes and browsers ask of the gateway as a whole."""

from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Receive, Scope, Send

from peakless.settings import Settings

_EXPOSED = ["Location", "Retry-After", "Peakless-Status", "Content-Disposition"]


def at_the_edge(gateway: ASGIApp, settings: Settings) -> ASGIApp:
    async def with_head(scope: Scope, receive: Receive, send: Send) -> None:
        # The server drops the body, since its own scope still says HEAD.
        await gateway({**scope, "method": "GET"} if scope.get("method") == "HEAD" else scope, receive, send)

    if not settings.cors_origins:
        return with_head
    return CORSMiddleware(
        with_head, settings.cors_origins, allow_methods=["*"], allow_headers=["*"], expose_headers=_EXPOSED
    )
