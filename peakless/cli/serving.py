"""Starts the service, whole or in parts."""

import http.client
import ipaddress
import os
import socket
import sys
from contextlib import closing
from typing import NoReturn

from peakless.cli.embedded_store import EmbeddedStore
from peakless.cli.supervisor import Part, supervise
from peakless.errors import PeaklessError
from peakless.logs import log_as_json
from peakless.settings import Settings


def serve(settings: Settings, host: str, port: int, workers: int, allow_no_keys: bool) -> None:
    log_as_json()
    listener = _listen(settings, host, port, allow_no_keys)
    stages, url = [], settings.redis_url
    if url is None:
        store = EmbeddedStore(settings.data_dir)
        url, lock = store.url, store.take_folder()
        stages.append([Part(f"store (see store.log in {settings.data_dir})", store.command(), {}, [lock])])
    environment = _environment(url)
    gateway = Part("gateway", _python("app", str(listener.fileno())), environment, [listener.fileno()])
    stages.append([gateway, *(Part("worker", _python("worker"), environment) for _ in range(workers))])

    def announce_if_ready() -> bool:
        if not _answers(listener, "/readyz" if workers else "/healthz"):
            return False
        print(f"Peakless is ready. Swagger UI: {_address(listener)}/docs", flush=True)
        return True

    supervise(stages, announce_if_ready)


def become_gateway(settings: Settings, host: str, port: int, allow_no_keys: bool) -> NoReturn:
    listener = _listen(settings, host, port, allow_no_keys)
    environment = _environment(_store_url(settings))
    listener.set_inheritable(True)
    print(f"Swagger UI: {_address(listener)}/docs", flush=True)
    os.execve(sys.executable, _python("app", str(listener.fileno())), environment)


def become_worker(settings: Settings) -> NoReturn:
    os.execve(sys.executable, _python("worker"), _environment(_store_url(settings)))


def _python(module: str, *arguments: str) -> list[str]:
    # -P keeps the current folder, which may have its own `app` or `worker`, off the import path.
    return [sys.executable, "-P", "-m", module, *arguments]


def _environment(url: str) -> dict[str, str]:
    # NumPy's own threads would be alive at each fork, and would take cores from the search.
    return {**os.environ, "PEAKLESS_REDIS_URL": url, "OPENBLAS_NUM_THREADS": "1"}


def _store_url(settings: Settings) -> str:
    if settings.redis_url is not None:
        return settings.redis_url
    store = EmbeddedStore(settings.data_dir)
    if not store.socket.exists():
        raise PeaklessError("There is no store to join. Set PEAKLESS_REDIS_URL, or start `peakless serve` first.")
    return store.url


def _listen(settings: Settings, host: str, port: int, allow_no_keys: bool) -> socket.socket:
    """Bound here, so that a taken port is an error at once, and callers wait while the gateway restarts."""
    try:
        family, _, _, _, address = min(socket.getaddrinfo(host, port, type=socket.SOCK_STREAM))
        if not (ipaddress.ip_address(address[0]).is_loopback or settings.api_keys or allow_no_keys):
            raise PeaklessError(
                f"On {host}, anyone who reaches this machine could read and delete jobs. "
                "Set PEAKLESS_API_KEYS, or pass --allow-no-keys."
            )
        listener = socket.create_server(address, family=family, backlog=2_048)
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise PeaklessError(f"Cannot listen on {host}:{port}: {reason}. Choose another --host or --port.") from None
    # Accepted sockets inherit this. Without it, each reply waits 40 ms between its header and its body.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _local_end(listener: socket.socket) -> tuple[str, int]:
    host, port = listener.getsockname()[:2]
    return {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host), port


def _address(listener: socket.socket) -> str:
    host, port = _local_end(listener)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _answers(listener: socket.socket, path: str) -> bool:
    try:
        with closing(http.client.HTTPConnection(*_local_end(listener), timeout=0.5)) as connection:
            connection.request("GET", path)
            return connection.getresponse().status == 200
    except (OSError, http.client.HTTPException):
        return False
