"""Serves the gateway on the listening socket whose descriptor is the one argument."""

import socket
import sys
from types import FrameType

import uvicorn

from app.edge import at_the_edge
from app.gateway import create_gateway
from app.services import Services
from peakless.logs import log_as_json
from peakless.settings import load_settings


class _Server(uvicorn.Server):
    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        services.reader.stop_waiting()
        self.should_exit = True


if __name__ == "__main__":
    log_as_json()
    # Large requests are read on threads. Frequent switches keep polls quick meanwhile.
    sys.setswitchinterval(0.0005)
    services = Services(load_settings())
    config = uvicorn.Config(
        at_the_edge(create_gateway(services), services.settings),
        root_path=services.settings.root_path,
        log_config=None,
        access_log=False,
        server_header=False,
        timeout_graceful_shutdown=5,
    )
    _Server(config).run([socket.socket(fileno=int(sys.argv[1]))])
