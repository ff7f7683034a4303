"""Lets a worker take jobs while the kernels that few of them need are still being compiled."""

import logging
from collections.abc import Callable
from typing import TypeVar

from peakless.jit.cache import NotCompiled, loading_only
from peakless.solving import exercises
from peakless.solving.warm_up import Compiler, first_missing, load_or_compile

Outcome = TypeVar("Outcome")

_log = logging.getLogger(__name__)


class Kernels:
    def __init__(self) -> None:
        """Returns once those that every solve needs are there."""
        self._compiler = None
        if first_missing():
            _log.info(
                "Compiling the solver, as the first start on a machine must. Jobs run as soon as their parts are done."
            )
            self._compiler = Compiler(beside_jobs=True)
            while (missing := first_missing(exercises.FIRST)) and not self._compiler.has_ended():
                self._compiler.wait(missing.is_there)
            self.load_if_done()

    def load_if_done(self) -> None:
        if self._compiler is not None and self._compiler.has_ended():
            self._compiler.close()
            self._compiler = None
            load_or_compile()

    def run(
        self, work: Callable[[], Outcome], on_wait: Callable[[], None], is_stopped: Callable[[], bool]
    ) -> Outcome | None:
        """Work that meets a missing kernel waits for it, and then begins again. None if it is stopped meanwhile."""
        while self._compiler is not None:
            if self._compiler.has_ended():
                load_or_compile()
                break
            try:
                with loading_only():
                    return work()
            except NotCompiled as missing:
                on_wait()
                is_there = missing.is_there
                self._compiler.wait(lambda: is_stopped() or is_there())  # noqa: B023
                if is_stopped():
                    return None
        return work()
