"""The factory shapes: our plans and gaps, and how much depends on luck."""

import json
from collections.abc import Iterator
from pathlib import Path

from benchmarks.common import FIRST_SEED, run, table
from benchmarks.factories import FACTORIES
from benchmarks.families import Json

_SECONDS = 30
_WEEK = Path(__file__).parents[1] / "examples/factory-week.json"
_ON_EVERY_SEED, _IN_SCALE = ("shop-5", "shop-8", "shop-20"), "shop-80"


def _problems(seeds: int) -> Iterator[tuple[str, int | None, Json]]:
    for name, family in FACTORIES.items():
        for seed in range(FIRST_SEED, FIRST_SEED + (seeds if name in _ON_EVERY_SEED else name != _IN_SCALE)):
            yield name, seed, family(seed)
    yield "factory-week", None, json.loads(_WEEK.read_text())


def factories(seeds: int) -> None:
    def rows() -> Iterator[list[object]]:
        for name, seed, problem in _problems(seeds):
            result, seconds, _ = run(problem, _SECONDS)
            figures = result.objective, result.lower_bound, 100 * (result.gap or 0)
            yield [name, seed or "", len(problem["tasks"]), *figures, result.stats.first_schedule_seconds, seconds]

    header = ["Family", "Seed", "Tasks", "Cost", "Bound", "Gap, %", "First schedule, s", "Ended after, s"]
    table(f"Factory shapes: {_SECONDS} s", header, rows())


def luck() -> None:
    problem = FACTORIES["shop-8"](FIRST_SEED)
    costs = [run(problem, 15, seed=seed).result.objective or 0 for seed in range(4)]
    header = [*(f"Seed {seed}" for seed in range(4)), "Spread, %"]
    table("shop-8 in 15 s, by `options.seed`", header, [[*costs, 100 * (max(costs) / min(costs) - 1)]])
