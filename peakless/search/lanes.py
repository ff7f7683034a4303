"""Runs searches side by side."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence

from peakless.search.budget import Budget

Lane = Iterator[None]
"""A search that yields between steps, so that it can share a thread or be dropped."""

_TICK_SECONDS = 0.02
# HiGHS does not always hear an interrupt at once. The caller gets the result without waiting for it.
_GRACE_SECONDS = 0.05


def run_lanes(make_lanes: Callable[[Budget], Sequence[Lane]], budget: Budget, tick: Callable[[], None]) -> None:
    """Returns when the budget or every lane has ended. `tick` is called meanwhile, on the caller's thread."""
    over, lane_ended = threading.Event(), threading.Event()
    budget = budget.until(over.is_set)
    lanes = make_lanes(budget)
    errors: list[BaseException] = []

    def drive(own: Sequence[Lane]) -> None:
        spent = dict.fromkeys(own, 0.0)
        try:
            while spent and budget.lasts():
                lane, began = min(spent, key=spent.__getitem__), time.monotonic()
                try:
                    next(lane)
                    spent[lane] += time.monotonic() - began
                except StopIteration:
                    del spent[lane]
        except BaseException as error:
            errors.append(error)
            over.set()
        finally:
            lane_ended.set()

    count = min(budget.threads, len(lanes))
    threads = [threading.Thread(target=drive, args=[lanes[index::count]]) for index in range(count)]
    try:
        for thread in threads:
            thread.start()
        while budget.lasts() and any(thread.is_alive() for thread in threads):
            if lane_ended.wait(min(_TICK_SECONDS, budget.left())):
                lane_ended.clear()
            if budget.lasts():
                tick()
    finally:
        over.set()
    patience = time.monotonic() + _GRACE_SECONDS
    for thread in threads:
        thread.join(max(0.0, patience - time.monotonic()))
    if errors:
        raise errors[0]
