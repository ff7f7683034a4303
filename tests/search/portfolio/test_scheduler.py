"""The scheduler, on a simulated clock."""

import heapq
from collections import Counter
from dataclasses import dataclass
from itertools import count, pairwise

import pytest

from peakless.search.portfolio.scheduler import Scheduler

GROWTH = 1.6


@dataclass
class Earner:
    """It earns `rate(now)` a second."""

    name: str
    rate: object
    first_turn: float = 0.01
    promise: float = 0.4
    least_share: float = 0.03
    growth: float = GROWTH
    stretch: float = 3.0
    strain: float = 1.0
    threads: int = 1
    earned: float = 0.0

    def threads_wanted(self):
        return self.threads


def steady(rate):
    return lambda now: rate / (now + 0.1)


def simulate(strategies, seconds, threads=1):
    """Each turn, as its strategy's name, its start and its length."""
    scheduler, running, turns, order, now = Scheduler(strategies), [], [], count(), 0.0
    while True:
        while len(running) < threads and now < seconds - 1e-9 and (turn := scheduler.begin(now, seconds - now)):
            turns.append((turn.account.strategy.name, now, turn.seconds))
            heapq.heappush(running, (now + turn.seconds, next(order), turn))
        if not running:
            assert scheduler.is_idle
            return turns
        now, _, turn = heapq.heappop(running)
        strategy = turn.account.strategy
        strategy.earned += strategy.rate(now) * turn.seconds
        scheduler.end(turn, turn.seconds, strategy.earned)


def seconds_of(turns):
    seconds = Counter()
    for name, _, length in turns:
        seconds[name] += length
    return seconds


def test_time_goes_to_those_who_earn_and_in_that_order():
    seconds = seconds_of(
        simulate([Earner("none", steady(0)), Earner("some", steady(0.2)), Earner("much", steady(1))], 60)
    )
    assert seconds["much"] > 2 * seconds["some"] > 4 * seconds["none"] > 0
    assert sum(seconds.values()) == pytest.approx(60)


def test_turns_grow_and_the_leaders_last_takes_all_that_is_left():
    lengths = [length for *_, length in simulate([Earner("only", steady(1))], 30)]
    assert all(later == pytest.approx(GROWTH * earlier) for earlier, later in pairwise(lengths[:-1]))
    assert lengths[-1] > GROWTH * lengths[-2]
    assert sum(lengths) == pytest.approx(30)


def test_the_more_promising_goes_first_and_has_all_the_time_if_two_turns_would_not_fit():
    strategies = [Earner(name, steady(1), first_turn=10, promise=promise) for name, promise in (("a", 0.1), ("b", 0.4))]
    assert seconds_of(simulate(strategies, 20)) == {"b": 20}


def test_a_loser_is_tried_again_and_takes_the_lead_once_it_earns():
    fading, late = Earner("fading", lambda now: 1.0 * (now < 2)), Earner("late", lambda now: 0.05 * (now > 2))
    turns = simulate([fading, late], 100)
    early, then = seconds_of(each for each in turns if each[1] < 2), seconds_of(each for each in turns if each[1] > 10)
    assert early["fading"] > 5 * early["late"]
    assert then["late"] > 5 * then["fading"]


def test_while_nobody_earns_time_goes_by_the_least_shares():
    strategies = [Earner("a", steady(0)), Earner("b", steady(0)), Earner("prover", steady(0), least_share=0.24)]
    seconds = seconds_of(simulate(strategies, 100))
    assert seconds["a"] / seconds["b"] == pytest.approx(1, abs=1.01)
    assert seconds["prover"] > 3 * max(seconds["a"], seconds["b"])


def test_a_windfall_is_soon_forgotten():
    lucky, plodding = Earner("lucky", lambda now: 300 * (now < 0.015)), Earner("plodding", steady(0.3))
    seconds = seconds_of(simulate([lucky, plodding], 30))
    assert seconds["plodding"] > 3 * seconds["lucky"]


def test_one_that_needs_a_long_turn_waits_until_the_others_have_had_as_much():
    turns = simulate([Earner("heavy", steady(1), first_turn=2), Earner("light", steady(0.5))], 30)
    assert 2 < next(start for name, start, _ in turns if name == "heavy") < 12


def test_no_strategy_gets_more_threads_than_it_wants():
    strategies = [Earner("none", steady(9), threads=0), Earner("one", steady(1)), Earner("two", steady(1), threads=2)]
    assert seconds_of(simulate(strategies, 10, threads=4)) == pytest.approx({"one": 10, "two": 20})


def test_the_best_earner_gets_most_of_both_threads_if_it_can_use_them():
    seconds = seconds_of(simulate([Earner("best", steady(1), threads=2), Earner("none", steady(0))], 30, threads=2))
    assert seconds["best"] > 0.9 * 60
