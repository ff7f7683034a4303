"""Compiles every kernel, or loads it from the cache, so that no solve spends its time limit on that."""

import logging
import multiprocessing
import os
import select
import signal
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from functools import cache, partial

from peakless.jit.cache import NotCompiled, compiling_alone, loading_only, writable_root
from peakless.logs import log_as_json
from peakless.processes import collector_paused, cores, end_with_parent
from peakless.solving import exercises

_POLL_SECONDS = 0.3
_NICENESS, _BESIDE_JOBS = 5, "--beside-jobs"


def first_missing(wanted: Sequence[Callable[[], None]] = exercises.ALL) -> NotCompiled | None:
    """Loads those before it."""
    try:
        with loading_only():
            for exercise in wanted:
                exercise()
    except NotCompiled as missing:
        return missing
    return None


class Compiler:
    """A process that fills the cache on all cores. A forked child can ask about it too."""

    def __init__(self, *, beside_jobs: bool) -> None:
        """Beside jobs, it logs its progress, and leaves the cores to them."""
        self._ended, held = os.pipe()
        self._process = None
        if sys.executable and writable_root() is not None:
            command = [sys.executable, "-P", "-m", __name__, str(os.getpid()), *[_BESIDE_JOBS] * beside_jobs]
            errors = None if beside_jobs else subprocess.DEVNULL
            self._process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=errors, pass_fds=[held])
        os.close(held)

    def has_ended(self, within: float | None = 0.0) -> bool:
        return bool(select.select([self._ended], [], [], within)[0])

    def wait(self, until: Callable[[], bool]) -> None:
        """Or until it ends."""
        while not until() and not self.has_ended(_POLL_SECONDS):
            continue

    def close(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()
        os.close(self._ended)


@cache
def warm_up() -> None:
    """Starts no thread, so a process may fork afterwards."""
    if first_missing():
        compiler = Compiler(beside_jobs=False)
        try:
            compiler.has_ended(None)
        finally:
            compiler.close()
        load_or_compile()


def load_or_compile() -> None:
    """In this process, which is the only way where nothing can be written."""
    for exercise in exercises.ALL:
        exercise()


def _run(exercise: Callable[[], None]) -> str:
    if _BESIDE_JOBS in sys.argv and exercise not in exercises.FIRST:
        os.nice(max(0, _NICENESS - os.nice(0)))
    with collector_paused():
        exercise()
    return exercise.__name__.replace("_", " ")


def _compile_all() -> None:
    began, count, log = time.monotonic(), len(exercises.ALL), logging.getLogger("peakless")
    follow = partial(end_with_parent, os.getpid(), signal.SIGKILL)
    with (
        compiling_alone(),
        ProcessPoolExecutor(min(cores(), count), multiprocessing.get_context("fork"), follow) as pool,
    ):
        for done, each in enumerate(as_completed([pool.submit(_run, exercise) for exercise in exercises.ALL]), 1):
            log.info(
                "Compiled %d of %d parts of the solver (%s), after %.0f s.",
                done,
                count,
                each.result(),
                time.monotonic() - began,
            )


if __name__ == "__main__":
    end_with_parent(int(sys.argv[1]), signal.SIGKILL)
    log_as_json()
    _compile_all()
