"""The proven gap against time, for us and the peers."""

from pathlib import Path

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from benchmarks.common import Moment
from peakless.search.incumbent import relative_gap

# A log scale has no 0.
_FLOOR_PERCENT = 0.03
_PICTURE = Path(__file__).parents[1] / "docs" / "gap-against-time.png"


def _add_line(axes: Axes, name: str, history: list[Moment]) -> None:
    known = [
        (at, max(_FLOOR_PERCENT, 100 * relative_gap(cost, bound)))
        for at, cost, bound in history
        if cost is not None and bound is not None
    ]
    axes.step(
        [at for at, _ in known],
        [gap for _, gap in known],
        where="post",
        marker="o",
        markevery=[-1] if known else [],
        label=name,
    )


def draw(histories: dict[str, dict[str, list[Moment]]], wanted_gap: float) -> None:
    """For four scenarios, by entrant."""
    with rc_context({"font.size": 9}):
        figure = Figure(figsize=(9, 6), layout="constrained")
        for axes, scenario in zip(figure.subplots(2, 2, sharex=True, sharey=True).flat, histories, strict=True):
            for name, history in histories[scenario].items():
                _add_line(axes, name, history)
            axes.axhline(100 * wanted_gap, color="black", linewidth=0.6)
            axes.set(title=scenario, xscale="log", yscale="log", xlim=(0.01, 35), ylim=(_FLOOR_PERCENT, 150))
            axes.set_xticks([0.01, 0.1, 1, 10, 30], ["0.01", "0.1", "1", "10", "30"])
            axes.set_yticks([0.1, 1, 10, 100], ["0.1", "1", "10", "100"])
            axes.grid(alpha=0.3)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=4, frameon=False)
        figure.supxlabel("Seconds")
        figure.supylabel("Proven gap, %")
        figure.savefig(_PICTURE, dpi=110)
    print(f"Drew {_PICTURE}")
