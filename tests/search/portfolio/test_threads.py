"""Strategies on real threads."""

import math
import threading
from dataclasses import replace

import numpy as np
import pytest

from peakless.model.instance import Plan
from peakless.search.incumbent import cost_incumbent
from peakless.search.portfolio.strategy import Strategy
from peakless.search.portfolio.threads import run_portfolio
from tests.instances import ample, compiled

PRICES = {"start": 0, "step": 1, "values": [9, 5, 1]}
PROBLEM = {
    "horizon": {"start": 0, "end": 3},
    "tariff": {"prices": PRICES},
    "tasks": [{"id": "a", "duration": 1, "power": 1}],
}


def scripted(name, *steps):
    """A strategy that takes one step in each turn."""

    class Scripted(Strategy):
        def __init__(self, search):
            super().__init__(search)
            self.name, self.steps = name, list(steps)

        def threads_wanted(self):
            return bool(self.steps)

        def run(self, turn):
            self.steps.pop(0)(self.incumbent)

    return Scripted


def starting_at(start):
    return lambda incumbent: incumbent.offer(Plan(np.zeros(1, np.int64), np.full(1, start)))


def run(roster, threads=1):
    instance = compiled(PROBLEM).instance
    incumbent = cost_incumbent(instance, 0)
    incumbent.prove(-7)
    starting_at(0)(incumbent)
    accounts = run_portfolio(roster, instance, incumbent, replace(ample(), threads=threads), lambda: None)
    return incumbent, {account.strategy.name: account for account in accounts}


def test_each_is_credited_with_its_own_part_of_the_gap_and_the_search_ends_when_all_are_done():
    planner, prover = (
        scripted("planner", starting_at(2), starting_at(1)),
        scripted("prover", lambda each: each.prove(-1)),
    )
    incumbent, accounts = run([planner, prover])
    assert (incumbent.objective, incumbent.bound) == (1, -1)
    assert (accounts["planner"].turns, accounts["prover"].turns) == (2, 1)
    assert (accounts["planner"].earned, accounts["prover"].earned) == pytest.approx((math.log(2), math.log(4)))


def test_a_closed_gap_ends_the_search():
    _, accounts = run([scripted("both", starting_at(2), lambda each: each.prove(1), pytest.fail)])
    assert accounts["both"].turns == 2


def test_two_threads_take_two_turns_at_once():
    meeting = threading.Barrier(2)
    _, accounts = run([scripted(name, lambda _: meeting.wait(30)) for name in "ab"], threads=2)
    assert [account.turns for account in accounts.values()] == [1, 1]


def test_an_error_in_a_turn_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run([scripted("broken", lambda _: 1 / 0), scripted("sound", starting_at(1))], threads=2)
