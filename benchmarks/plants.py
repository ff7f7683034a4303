"""Plants with switched machines, profiles, pauses, pieces and stocks: generated, and from public data."""

import csv
import gzip
import json
import time
from collections.abc import Iterator
from itertools import product
from pathlib import Path

from benchmarks.common import FIRST_SEED, run, table
from benchmarks.factories import PLANTS, TEN_TIMES_AS_LARGE
from benchmarks.families import Json
from benchmarks.scale import first_schedule_seconds, fresh_processes, peak_megabytes
from peakless.factory.verdict import check
from peakless.formats.requests import read_request
from peakless.schema.check import CheckRequest
from peakless.settings import Settings
from peakless.solving.warm_up import warm_up

_SECONDS = 30
_PUBLIC_SECONDS = {"states": 30, "stock": 30, "profiles": 60}


def _measure(name: str, seed: int, is_large: bool) -> list[object]:
    warm_up()
    done = run((TEN_TIMES_AS_LARGE if is_large else PLANTS)[name](seed), _SECONDS)
    cost, bound, gap = done.result.objective, done.result.lower_bound, 100 * (done.result.gap or 0)
    return [name + ", ten times" * is_large, seed, cost, bound, gap, first_schedule_seconds(done), peak_megabytes()]


def plants(seeds: int) -> None:
    def rows() -> Iterator[list[object]]:
        with fresh_processes() as pool:
            for name, seed in product(PLANTS, range(FIRST_SEED, FIRST_SEED + seeds)):
                yield pool.submit(_measure, name, seed, False).result()
            for name in TEN_TIMES_AS_LARGE:
                yield pool.submit(_measure, name, FIRST_SEED, True).result()

    header = ["Family", "Seed", "Cost", "Bound", "Gap, %", "First schedule, s", "Peak memory, MB"]
    table(f"Plants: {_SECONDS} s", header, rows())


def _requests(folder: Path) -> Iterator[tuple[Json, dict[str, str]]]:
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        text = (folder / row["file"]).read_bytes()
        yield json.loads(gzip.decompress(text) if row["file"].endswith(".gz") else text), row


def public_plants(data: Path) -> None:
    def row(name: str, seconds: float) -> list[object]:
        solved = [(run(problem, seconds, 0), float(known["reference"])) for problem, known in _requests(data / name)]
        above = [100 * ((done.result.objective or float("inf")) / best - 1) for done, best in solved]
        return [
            *(name, seconds, len(solved), sum(each < 1e-5 for each in above), f"{max(above):+.3f}"),
            sum(done.result.status == "optimal" for done, _ in solved),
            # The references are rounded to three decimals.
            sum((done.result.lower_bound or 0) > best + 1e-3 for done, best in solved),
            max(first_schedule_seconds(done) for done, _ in solved),
            max(done.seconds for done, _ in solved),
        ]

    header = ["Set", "Limit, s", "Instances", "At or below the reference", "Worst above it, %", "Proven optimal"]
    header += ["Bounds above it", "Latest first schedule, s", "Slowest, s"]
    table("Public plants", header, (row(*each) for each in _PUBLIC_SECONDS.items()))


def annual_bills(data: Path) -> None:
    def rows() -> Iterator[list[object]]:
        for problem, known in _requests(data / "urdb"):
            body = json.dumps(
                {"problem": problem, "schedule": [{"id": "nothing", "start": problem["horizon"]["start"]}]}
            )
            began = time.monotonic()
            total = check(read_request(CheckRequest, body.encode(), Settings()), Settings()).cost.total
            yield [known["file"].split(".")[0], total, float(known["reference"]), time.monotonic() - began]

    table("Annual bills", ["Tariff and site", "Our bill", "REopt's", "Seconds"], rows())
