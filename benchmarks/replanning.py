"""Replanning from a previous plan, and order books that are too full."""

from collections import Counter
from collections.abc import Iterator
from itertools import product

from benchmarks.common import FIRST_SEED, run, table
from benchmarks.factories import FACTORIES, ORDER_BOOKS
from benchmarks.families import Json
from benchmarks.scale import first_schedule_seconds
from peakless.schema.result import Result

_SECONDS, _REPLANNING_SECONDS, _DOWN_SLOTS = 30, 3, 16


def with_breakdown(problem: Json, result: Result) -> Json:
    """For the four hours in which some machine is busiest, the earliest of those, that machine is down."""
    busy = Counter(
        (task.machine, first)
        for task in result.tasks
        if isinstance(task.start, int) and isinstance(task.end, int)
        for slot in range(task.start, task.end)
        for first in range(max(0, slot - _DOWN_SLOTS + 1), slot + 1)
    )
    name, first = min(busy, key=lambda key: (-busy[key], key[1]))
    down = [{"start": first, "end": first + _DOWN_SLOTS}]
    machines = [
        each | {"unavailable": each["unavailable"] + down * (each["id"] == name)} for each in problem["machines"]
    ]
    return problem | {"machines": machines}


def replanning(seeds: int) -> None:
    def rows() -> Iterator[list[object]]:
        for name, seed in product(("shop-5", "shop-20"), range(FIRST_SEED, FIRST_SEED + seeds)):
            first = run(problem := FACTORIES[name](seed), _SECONDS).result
            previous = {"previous": {"tasks": first.model_dump(mode="json")["tasks"], "move_cost": 1}}
            for change, changed in (("none", problem), ("breakdown", with_breakdown(problem, first))):
                done = run(changed | previous, _REPLANNING_SECONDS)
                moved = 100 * sum(task.moved for task in done.result.tasks) / len(first.tasks)
                yield [name, seed, change, first.objective, done.result.objective, moved, first_schedule_seconds(done)]

    header = ["Family", "Seed", "Change", "Previous cost", "New cost", "Tasks moved, %", "First schedule, s"]
    table(f"Replanning in {_REPLANNING_SECONDS} s, with a move_cost of 1", header, rows())


def order_books(seeds: int) -> None:
    def rows() -> Iterator[list[object]]:
        for name, seed in product(ORDER_BOOKS, range(FIRST_SEED, FIRST_SEED + seeds)):
            done = run(problem := ORDER_BOOKS[name](seed), _SECONDS)
            counts, gap = (len(problem["tasks"]), len(done.result.skipped)), 100 * (done.result.gap or 0)
            yield [name, seed, *counts, done.result.objective, gap, done.seconds]

    header = ["Family", "Seed", "Orders", "Left out", "Cost", "Gap, %", "Ended after, s"]
    table(f"Full order books: {_SECONDS} s", header, rows())
