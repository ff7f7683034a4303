"""Keeps the store, the workers and the gateway running as processes, and ends them in order."""

import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial

from peakless.errors import PeaklessError
from peakless.processes import cause_of_exit, end_with_parent

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.05
_STOP_SECONDS = 10.0
_LONGEST_PAUSE_SECONDS = 5.0
_FAILED_STARTS_ALLOWED = 3


class Part:
    def __init__(
        self, name: str, command: Sequence[str], environment: Mapping[str, str], descriptors: Sequence[int] = ()
    ):
        self.name = name
        self.failures = 0
        self._command, self._environment, self._descriptors = command, environment, descriptors
        self._process: subprocess.Popen[bytes] | None = None
        self._started_at = self._due_at = 0.0

    def keep_running(self) -> None:
        now = time.monotonic()
        if self._process is not None and (code := self._process.poll()) is not None:
            _log.warning("The %s %s.", self.name, cause_of_exit(code))
            # A part that fails by itself, and soon, is given longer each time.
            self.failures = self.failures + 1 if code > 0 and now - self._started_at < 60 else 0
            self._process, self._due_at = (None, now + min(0.1 * 2 ** min(self.failures, 10), _LONGEST_PAUSE_SECONDS))
        if self._process is None and now >= self._due_at:
            self._started_at = now
            self._process = subprocess.Popen(
                self._command,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                pass_fds=self._descriptors,
                # In a session of its own, it hears of Ctrl-C from us, and in the right order.
                start_new_session=True,
                preexec_fn=partial(end_with_parent, os.getpid(), signal.SIGKILL),
            )

    def ask_to_end(self) -> None:
        if self._process is not None:
            self._process.terminate()

    def end_by(self, deadline: float) -> None:
        if self._process is not None:
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(max(0.0, deadline - time.monotonic()))
            self._process.kill()
            self._process.wait()


def supervise(stages: Sequence[Sequence[Part]], announce_if_ready: Callable[[], bool]) -> None:
    """Runs until a signal asks for the end. Later stages end first."""
    asked = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) != signal.SIG_IGN or number != signal.SIGHUP:
            signal.signal(number, lambda *_: asked.set())
    was_ready, hurry_until = False, time.monotonic() + 8
    try:
        while not asked.is_set():
            for part in (part for stage in stages for part in stage):
                part.keep_running()
                if not was_ready and part.failures >= _FAILED_STARTS_ALLOWED:
                    raise PeaklessError(f"The {part.name} cannot start. Its log says why.")
            was_ready = was_ready or announce_if_ready()
            # A long start is compiling, which needs the cores more.
            time.sleep(_POLL_SECONDS * (1 if was_ready or time.monotonic() < hurry_until else 8))
    finally:
        for stage in reversed(stages):
            for part in stage:
                part.ask_to_end()
            deadline = time.monotonic() + _STOP_SECONDS
            for part in stage:
                part.end_by(deadline)
