"""Who may call: API keys, and with none, no page in a browser but our own."""

import hashlib
import hmac
import ipaddress
from collections.abc import Sequence
from urllib.parse import urlsplit

from starlette.datastructures import Headers

from app.problems import HttpProblem
from peakless.settings import Settings

_EVERYONE = "open"


class Keys:
    def __init__(self, keys: Sequence[str]) -> None:
        # An owner's name is stored with its jobs, so it must be slow to turn back into the key.
        self._owners = [
            (
                _fingerprint(key.encode()),
                hashlib.pbkdf2_hmac("sha256", key.encode(), b"peakless owner", 50_000, 16).hex(),
            )
            for key in keys
        ]

    def owner_of(self, headers: Headers, settings: Settings) -> str:
        """Refuses a caller that has no right to be here."""
        if not self._owners:
            _refuse_foreign_pages(headers, settings.allowed_hosts, settings.cors_origins)
            return _EVERYONE
        scheme, _, token = headers.get("authorization", "").partition(" ")
        given = token if scheme.lower() == "bearer" else headers.get("x-api-key", "")
        fingerprint = _fingerprint(given.strip().encode("latin-1"))
        matches = [owner for known, owner in self._owners if hmac.compare_digest(known, fingerprint)]
        if not matches:
            fault = "This API key is not known." if given else "An API key is needed."
            detail = f"{fault} Send it as 'Authorization: Bearer KEY' or 'X-API-Key: KEY'."
            raise HttpProblem(401, detail, {"WWW-Authenticate": "Bearer"})
        return matches[0]


def _fingerprint(key: bytes) -> bytes:
    """Of one length for every key, so that comparing takes one time."""
    return hashlib.sha256(key).digest()


def _refuse_foreign_pages(headers: Headers, allowed_hosts: Sequence[str], origins: Sequence[str]) -> None:
    host, origin = headers.get("host", "localhost").lower(), headers.get("origin")
    if not _is_ours(host, allowed_hosts):
        raise HttpProblem(
            403,
            "With no API keys, this service answers only to its address or a local name. "
            "Set PEAKLESS_API_KEYS, or add this host name to PEAKLESS_ALLOWED_HOSTS.",
        )
    if origin is None or {"*", origin.lower()} & set(origins):
        return
    # A proxy may have put its own idea of our name in `Host`. The browser still knows whose page it is.
    page = origin.lower().partition("://")[2]
    if page != host and not (headers.get("sec-fetch-site") == "same-origin" and _is_ours(page, allowed_hosts)):
        raise HttpProblem(
            403,
            "With no API keys, pages of other sites may not call this service. Set PEAKLESS_API_KEYS, or add the site "
            "to PEAKLESS_CORS_ORIGINS. Behind a proxy, have it pass the Host header on.",
        )


def _is_ours(host: str, allowed_hosts: Sequence[str]) -> bool:
    """A site can point its own public name at this machine, but not an address or a name with no dot."""
    try:
        name = urlsplit(f"//{host}").hostname or ""
        if "." in name and not name.endswith(".localhost") and name not in map(str.lower, allowed_hosts):
            ipaddress.ip_address(name)
    except ValueError:
        return False
    return True
