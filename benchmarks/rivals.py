"""Every factory family: our plan after 3 s, against the best of the hand-built models after 30 s."""

import math
import multiprocessing
from collections.abc import Iterator
from itertools import product

from benchmarks.changeover_peer import cost_by_cpsat
from benchmarks.common import FIRST_SEED, run, table
from benchmarks.factories import FACTORIES, ORDER_BOOKS, PLANTS
from benchmarks.families import Json
from benchmarks.peers import PEERS, can_express, highs_direct
from benchmarks.plant_peer import PlantModel

_OUR_SECONDS, _THEIR_SECONDS = 3, 30
# Neither building a model nor HiGHS' presolve watches the clock.
_GRACE_SECONDS = 10
_CIRCUITS, _SWITCHES = "CP-SAT circuits", "HiGHS with switches"


def _peers_for(name: str, problem: Json) -> list[str]:
    if name in FACTORIES:
        return [peer for peer in PEERS if can_express(peer, problem)]
    return [_SWITCHES if name in PLANTS else _CIRCUITS]


def _cost_by(peer: str, problem: Json) -> float:
    if peer == _CIRCUITS:
        return cost_by_cpsat(problem, _THEIR_SECONDS)
    arguments = problem, _THEIR_SECONDS, 1e-4
    attempt = highs_direct(*arguments, PlantModel) if peer == _SWITCHES else PEERS[peer](*arguments)
    return attempt.history[-1].objective or math.inf


def _cost_in_time(peer: str, problem: Json) -> float:
    with multiprocessing.get_context("forkserver").Pool(1) as pool:
        try:
            return pool.apply_async(_cost_by, (peer, problem)).get(_THEIR_SECONDS + _GRACE_SECONDS)
        except multiprocessing.TimeoutError:
            return math.inf


def rivals(seeds: int) -> None:
    families = FACTORIES | PLANTS | ORDER_BOOKS

    def rows() -> Iterator[list[object]]:
        for name, seed in product(families, range(FIRST_SEED, FIRST_SEED + seeds)):
            result, seconds, _ = run(problem := families[name](seed), _OUR_SECONDS)
            theirs, peer = min((_cost_in_time(peer, problem), peer) for peer in _peers_for(name, problem))
            ours = result.objective or math.inf
            against = ["no plan", "", ""] if theirs == math.inf else [theirs, peer, f"{100 * (ours / theirs - 1):+.3f}"]
            yield [name, seed, ours, 100 * (result.gap or 0), seconds, *against]

    header = ["Family", "Seed", "Our cost", "Gap, %", "Ended after, s", "Best peer's cost", "Peer", "Ours above it, %"]
    table(f"Our {_OUR_SECONDS} s against the peers' {_THEIR_SECONDS} s", header, rows())
