"""Runs the scheduler's turns on threads."""

import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from peakless.jit.cache import NotCompiled
from peakless.model.instance import Instance
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent
from peakless.search.portfolio.scheduler import Account, Scheduler, Turn
from peakless.search.portfolio.strategy import Search, Strategy

# Further threads are left to the strategies that can use several in one turn.
MOST_TURNS_AT_ONCE = 6
_TICK_SECONDS, _WAIT_SECONDS = 0.02, 0.001
# HiGHS does not always hear an interrupt at once. The caller gets the result without waiting for it.
_GRACE_SECONDS = 0.05
# While a strategy is still being compiled, the others get this long to settle the search without it.
_SHORT_HANDED_SECONDS = 1.0


def run_portfolio(
    roster: Sequence[Callable[[Search], Strategy]],
    instance: Instance,
    incumbent: Incumbent,
    budget: Budget,
    tick: Callable[[], None],
) -> list[Account]:
    """Until the incumbent is settled, the budget ends, or no strategy has more to do.

    `tick` is called meanwhile, on the caller's thread.
    """
    over, lock, began = threading.Event(), threading.Lock(), time.monotonic()
    count = min(budget.threads, len(roster), MOST_TURNS_AT_ONCE)
    budget = replace(budget, threads=1 + budget.threads - count).until(incumbent.is_settled).until(over.is_set)
    search = Search(instance, incumbent, budget)
    scheduler = Scheduler([make(search) for make in roster])
    errors: list[BaseException] = []
    missing: list[NotCompiled] = []

    def take(turn: Turn) -> None:
        strategy, since = turn.account.strategy, time.monotonic()
        try:
            strategy.run(budget.at_most(turn.seconds))
        except NotCompiled as error:
            turn.account.is_set_aside = True
            missing.append(error)
        with lock:
            scheduler.end(turn, time.monotonic() - since, strategy.incumbent.earned)

    def drive() -> None:
        try:
            while left := budget.left():
                with lock:
                    turn = scheduler.begin(time.monotonic() - began, left)
                    if scheduler.is_idle:
                        return
                if turn is None:
                    over.wait(_WAIT_SECONDS)
                else:
                    take(turn)
        except BaseException as error:
            errors.append(error)
        finally:
            over.set()

    threads = [threading.Thread(target=drive) for _ in range(count)]
    try:
        for thread in threads:
            thread.start()
        while not over.wait(min(_TICK_SECONDS, budget.left())) and budget.lasts():
            if missing and time.monotonic() - began > _SHORT_HANDED_SECONDS:
                break
            tick()
    finally:
        over.set()
    patience = time.monotonic() + _GRACE_SECONDS
    for thread in threads:
        thread.join(max(0.0, patience - time.monotonic()))
    if errors:
        raise errors[0]
    if missing and not incumbent.is_settled():
        raise missing[0]
    return scheduler.accounts
