"""What a search may spend, and when it must stop."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace

from peakless.processes import cores
from peakless.schema.problem import Options

_POLL_SECONDS = 0.01


def _never() -> bool:
    return False


@dataclass(frozen=True)
class Budget:
    deadline: float
    """On the clock of `time.monotonic`."""
    threads: int = 1
    seed: int = 0
    is_stopped: Callable[[], bool] = _never

    def left(self) -> float:
        """Seconds; 0 once it is over."""
        return 0.0 if self.is_stopped() else max(0.0, self.deadline - time.monotonic())

    def lasts(self) -> bool:
        return self.left() > 0

    def at_most(self, seconds: float) -> "Budget":
        return replace(self, deadline=min(self.deadline, time.monotonic() + seconds))

    def share(self, of_what_is_left: float) -> "Budget":
        return self.at_most(of_what_is_left * self.left())

    def until(self, is_done: Callable[[], bool]) -> "Budget":
        return replace(self, is_stopped=lambda: self.is_stopped() or is_done())

    @contextmanager
    def at_end(self, interrupt: Callable[[], object]) -> Iterator[None]:
        """For native code that cannot ask: once the budget is over, another thread keeps calling `interrupt`."""
        done = threading.Event()

        def watch() -> None:
            while not done.wait(_POLL_SECONDS):
                if not self.lasts():
                    interrupt()

        threading.Thread(target=watch, daemon=True).start()
        try:
            yield
        finally:
            done.set()


def budget_for(options: Options, is_stopped: Callable[[], bool]) -> Budget:
    """From now on."""
    threads = min(options.threads or cores(), cores())
    return Budget(time.monotonic() + options.time_limit, threads, options.seed, is_stopped)


class Pace:
    """Sizes the calls to a kernel, which cannot watch the clock, so that each lasts about `seconds`."""

    def __init__(self, seconds: float = 0.01, first: int = 1) -> None:
        self._seconds = seconds
        self._count = first

    def run(self, kernel: Callable[[int], object], most: int = 2**31) -> int:
        count, began = max(1, min(self._count, most)), time.monotonic()
        kernel(count)
        fitting = count * self._seconds / max(time.monotonic() - began, 1e-6)
        self._count = max(1, int(min(fitting, 8 * self._count)))
        return count
