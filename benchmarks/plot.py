"""The proven gap against time, for us and the peers, on the first instance of four scenarios."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.common import Moment, feasible_problems, run
from benchmarks.families import PAPER_SUITE
from benchmarks.peers import PEERS
from peakless.search.incumbent import relative_gap

_SCENARIOS = ("narrow-100-0.8", "wide-40-0.4", "parallel", "choice")
_SECONDS = 30
# A log scale has no 0, so proofs lie on this line.
_FLOOR_PERCENT = 0.001
_PICTURE = Path(__file__).parents[1] / "docs" / "gap-against-time.png"


def _draw(axes: Axes, name: str, history: list[Moment]) -> None:
    known = [
        (at, max(_FLOOR_PERCENT, 100 * relative_gap(cost, bound)))
        for at, cost, bound in history
        if cost is not None and bound is not None
    ]
    if known and known[-1][1] > _FLOOR_PERCENT:
        known.append((max(_SECONDS, known[-1][0]), known[-1][1]))
    axes.step([at for at, _ in known], [gap for _, gap in known], where="post", label=name)


def plot() -> None:
    with rc_context({"font.size": 9}):
        figure = Figure(figsize=(9, 6), layout="constrained")
        for axes, scenario in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, _SCENARIOS, strict=True):
            problem = next(feasible_problems(PAPER_SUITE[scenario], 1))
            _draw(axes, "Peakless", run(problem, _SECONDS, 0).history)
            for name, peer in PEERS.items():
                _draw(axes, name, peer(problem, _SECONDS, 0).history)
            axes.set(title=scenario, xscale="log", yscale="log", xlim=(0.01, 35), ylim=(_FLOOR_PERCENT, 150))
            axes.set_xticks([0.01, 0.1, 1, 10, 30], ["0.01", "0.1", "1", "10", "30"])
            axes.set_yticks([_FLOOR_PERCENT, 0.01, 0.1, 1, 10, 100], ["proven", "0.01", "0.1", "1", "10", "100"])
            axes.grid(alpha=0.3)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
        figure.supxlabel("Seconds")
        figure.supylabel("Proven gap, %")
        figure.savefig(_PICTURE, dpi=110)
    print(f"Drew {_PICTURE}")
