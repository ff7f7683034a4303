"""Decides whose turn it is, and how long it lasts. It knows no clock and no thread.

The turn goes to the strategy that, after it, will have had the least time for its *share*. The best earner of late has
a share of 1, and the others less, but never none. Each turn of a strategy is longer than its last, so a loser is tried
again, for longer, once the winners have had far more time than it.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from peakless.search.portfolio.strategy import Strategy

_MEMORY = 0.3
# To close less of the gap than this, in as much time again as has passed, is no reason to keep others waiting.
_WORTHWHILE = 0.05
_LEADING = 0.7


@dataclass
class Account:
    strategy: Strategy
    next_turn: float
    running: int = 0
    turns: int = 0
    seconds: float = 0.0
    earned: float = 0.0
    recent_seconds: float = 0.0
    recent_earned: float = 0.0
    is_set_aside: bool = False

    @property
    def rate(self) -> float:
        return self.recent_earned / max(self.recent_seconds, 1e-9)


class Turn(NamedTuple):
    account: Account
    seconds: float


class Scheduler:
    def __init__(self, strategies: Sequence[Strategy]) -> None:
        """Of equals, the first has its turn first."""
        self.accounts = [Account(strategy, max(strategy.first_turn, 1e-3)) for strategy in strategies]

    @property
    def is_idle(self) -> bool:
        return not any(account.running for account in self.accounts)

    def begin(self, elapsed: float, left: float) -> Turn | None:
        """None if no strategy wants another thread."""
        wanted = [(account, account.strategy.threads_wanted()) for account in self.accounts if not account.is_set_aside]
        best = max((account.rate for account, threads in wanted if threads), default=0.0)

        def share(account: Account) -> float:
            least = (
                account.strategy.least_share
                if account.turns
                else max(account.strategy.least_share, account.strategy.promise)
            )
            return max(least / account.strategy.strain, account.rate / max(best, _WORTHWHILE / max(elapsed, 1e-9)))

        waiting = [account for account, threads in wanted if threads > account.running]
        if not waiting:
            return None
        # A second thread adds less than the first.
        account = min(waiting, key=lambda each: (each.seconds + each.next_turn) * (1 + each.running) / share(each))
        account.running += 1
        # All that is left goes only to a leader that has had two turns, and after those with turns as short were tried.
        rivals = (each for each, threads in wanted if threads and each.next_turn < 2 * account.next_turn)
        leads = account.rate > _LEADING * best and account.turns > 1 and all(each.turns for each in rivals)
        is_last = leads and left < account.strategy.stretch * account.next_turn
        # What gains from a long run gets no second one that is shorter than its first.
        is_last |= account.strategy.stretch > 1 and left < 2.5 * account.next_turn and not account.turns
        return Turn(account, left if is_last else min(left, account.next_turn))

    def end(self, turn: Turn, seconds: float, earned: float) -> None:
        """`earned` is all that the strategy has earned so far."""
        account = turn.account
        account.recent_earned = _MEMORY * account.recent_earned + earned - account.earned
        account.recent_seconds = _MEMORY * account.recent_seconds + seconds
        account.running, account.turns = account.running - 1, account.turns + 1
        account.seconds, account.earned = account.seconds + seconds, earned
        account.next_turn = max(account.next_turn, account.strategy.growth * turn.seconds)
