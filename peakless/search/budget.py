"""What a search may spend, and when it must stop."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace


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

    def until(self, is_done: Callable[[], bool]) -> "Budget":
        return replace(self, is_stopped=lambda: self.is_stopped() or is_done())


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
