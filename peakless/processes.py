"""What several parts need of the process that they run in."""

import ctypes
import gc
import math
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

_PR_SET_PDEATHSIG = 1
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


def end_with_parent(parent: int, by: signal.Signals) -> None:
    """For a new child: on Linux it gets the signal when `parent` ends, however that ends."""
    if _prctl is not None:
        _prctl(_PR_SET_PDEATHSIG, int(by))
    if os.getppid() != parent:
        os._exit(1)


@cache
def _own_quota() -> float:
    return cpu_quota(Path("/"))


def cores() -> int:
    """Those that this process may run on, or fewer under a container's CPU quota."""
    visible = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return max(1, math.ceil(min(visible, _own_quota())))


def cpu_quota(root: Path) -> float:
    """In cores: the lowest of this process's control group and of those above it, in either version."""
    quotas, lines = [math.inf], []
    with suppress(OSError):
        lines = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in lines):
        if controllers == "" or "cpu" in controllers.split(","):
            names = ["cpu.cfs_quota_us", "cpu.cfs_period_us"] if controllers else ["cpu.max"]
            for group in (own := Path(path.lstrip("/")), *own.parents):
                # No limit reads as "max" or -1.
                with suppress(OSError, ValueError):
                    folder = root / "sys/fs/cgroup" / controllers / group
                    quota, period = map(int, " ".join((folder / name).read_text() for name in names).split())
                    quotas += [quota / period] * (quota > 0)
    return min(quotas)


@contextmanager
def collector_paused() -> Iterator[None]:
    """While a large request becomes objects, the garbage collector would walk them again and again."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()


def cause_of_exit(code: int) -> str:
    return f"was ended by {signal.Signals(-code).name}" if code < 0 else f"exited with status {code}"
