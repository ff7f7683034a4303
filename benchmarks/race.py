"""The paper suite, against the peers: the time to a proven gap of 0.1%, in 30 s at most."""

from collections.abc import Iterator
from statistics import geometric_mean
from typing import NamedTuple

from benchmarks.common import HANDICAP_SECONDS, Moment, feasible_problems, run, table
from benchmarks.families import PAPER_SUITE, Json
from benchmarks.peers import PEERS
from benchmarks.plot import draw
from peakless.search.incumbent import relative_gap

_SECONDS, _GAP = 30, 0.001
_US = "Peakless"
_DRAWN = ("narrow-100-0.8", "wide-40-0.4", "parallel", "choice")


class _Race(NamedTuple):
    ours: float
    theirs: float
    histories: dict[str, list[Moment]]

    @property
    def ratio(self) -> float:
        return (self.theirs + HANDICAP_SECONDS) / (self.ours + HANDICAP_SECONDS)


def _seconds_to_gap(history: list[Moment]) -> float:
    times = (
        at
        for at, cost, bound in history
        if cost is not None and bound is not None and relative_gap(cost, bound) <= _GAP
    )
    return min(next(times, _SECONDS), _SECONDS)


def _race(problem: Json) -> _Race:
    """A peer runs for no longer than the fastest before it took."""
    histories, fastest, winner = {_US: run(problem, _SECONDS, _GAP).history}, float(_SECONDS), None
    for name, peer in PEERS.items():
        histories[name] = peer(problem, fastest, _GAP).history
        if (seconds := _seconds_to_gap(histories[name])) < fastest:
            fastest, winner = seconds, peer
    # Told no gap, a solver searches otherwise, and may pass this one sooner.
    if winner is not None:
        fastest = min(fastest, _seconds_to_gap(winner(problem, fastest, 0).history))
    return _Race(_seconds_to_gap(histories[_US]), fastest, histories)


def _last_gaps(race: _Race) -> str:
    """Ours and the best peer's, in percent."""
    last = (history[-1] for history in race.histories.values())
    ours, *theirs = (1.0 if cost is None or bound is None else relative_gap(cost, bound) for _, cost, bound in last)
    return f"{100 * ours:.2f} / {100 * min(theirs):.2f}"


def race(seeds: int) -> None:
    races: dict[str, list[_Race]] = {}

    def rows() -> Iterator[list[object]]:
        for scenario, family in PAPER_SUITE.items():
            own = races[scenario] = list(map(_race, feasible_problems(family, seeds)))
            means = map(geometric_mean, zip(*((each.ours, each.theirs, each.ratio) for each in own), strict=True))
            missed = ", ".join(_last_gaps(each) for each in own if each.ours == _SECONDS)
            yield [scenario, *means, min(each.ratio for each in own), missed]
        yield ["All", "", "", geometric_mean(each.ratio for own in races.values() for each in own), "", ""]

    header = ["Scenario", "Ours, s", "Fastest peer, s", "Times faster", "At worst"]
    header.append("Where we ran out of time: our gap / the best peer's, %")
    table(f"The paper suite, seeds a scenario: {seeds}", header, rows())
    draw({scenario: races[scenario][0].histories for scenario in _DRAWN}, _GAP)
