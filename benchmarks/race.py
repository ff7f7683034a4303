"""The paper suite, against the peers: time to a proven gap of 0.1%, and proofs of optimality, in 30 s each."""

import math
from collections.abc import Iterator
from statistics import geometric_mean

from benchmarks.common import HANDICAP_SECONDS, Moment, feasible_problems, run, table
from benchmarks.families import PAPER_SUITE, Json
from benchmarks.peers import PEERS, Attempt
from peakless.search.incumbent import relative_gap

_SECONDS, _GAP = 30, 0.001
_US = "Peakless"


def _seconds_to_gap(history: list[Moment]) -> float:
    times = (
        at
        for at, cost, bound in history
        if cost is not None and bound is not None and relative_gap(cost, bound) <= _GAP
    )
    return min(next(times, _SECONDS), _SECONDS)


def _race(problem: Json) -> tuple[float, float, dict[str, Attempt]]:
    """Our time to the gap, the fastest peer's, and everyone's run at gap 0."""
    exact = run(problem, _SECONDS, 0)
    attempts = {_US: Attempt(exact.history, exact.result.status == "optimal")}
    attempts |= {name: peer(problem, _SECONDS, 0) for name, peer in PEERS.items()}
    fastest = min(_seconds_to_gap(attempts[name].history) for name in PEERS)
    # Told the gap, a solver prunes more. Each peer that came near gets that chance to beat the fastest time.
    for name, peer in PEERS.items():
        _, cost, bound = attempts[name].history[-1]
        if cost is not None and bound is not None and relative_gap(cost, bound) <= 2 * _GAP:
            fastest = min(fastest, _seconds_to_gap(peer(problem, fastest, _GAP).history))
    return _seconds_to_gap(run(problem, _SECONDS, _GAP).history), fastest, attempts


def race(seeds: int) -> None:
    entrants, all_ratios = [_US, *PEERS], []

    def rows() -> Iterator[list[object]]:
        for scenario, family in PAPER_SUITE.items():
            ours, theirs, attempts = zip(*map(_race, feasible_problems(family, seeds)), strict=True)
            ratios = [(b + HANDICAP_SECONDS) / (a + HANDICAP_SECONDS) for a, b in zip(ours, theirs, strict=True)]
            all_ratios.extend(ratios)
            costs = [[each[name].history[-1].objective or math.inf for name in entrants] for each in attempts]
            dearer = max(100 * (own / min(others) - 1) for own, *others in costs)
            proven = " / ".join(str(sum(each[name].is_proven for each in attempts)) for name in entrants)
            times = map(geometric_mean, (ours, theirs, ratios))
            longest = max(each[_US].history[-1].seconds for each in attempts)
            yield [scenario, *times, proven, f"{dearer:+.3f}" if dearer > -100 else "they have none", longest]
        yield ["All", "", "", geometric_mean(all_ratios), "", "", ""]

    header = ["Scenario", "Ours, s", "Fastest peer, s", "Times faster", f"Proven: {' / '.join(entrants)}"]
    header += ["Our plan above the best peer's, % at worst", "Our longest run, s"]
    table(f"The paper suite, seeds a scenario: {seeds}", header, rows())
