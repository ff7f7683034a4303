"""Seeded families of problems, in slot style. docs/benchmarks.md describes them."""

import math
from collections.abc import Callable
from functools import partial
from random import Random
from statistics import fmean
from typing import Any

Json = dict[str, Any]


def modes_of(task: Json) -> list[Json]:
    return list(task.get("modes", [task]))


def assemble(prices: list[float], tasks: list[Json], util: float | None, least_limit: int = 0) -> Json:
    """`util` is the share of the room under the power limit that the tasks' energy fills."""
    machines = sorted({mode["machine"] for task in tasks for mode in modes_of(task) if "machine" in mode})
    problem: Json = {
        "horizon": {"start": 0, "end": len(prices)},
        "tariff": {"prices": {"start": 0, "step": 1, "values": prices}},
        "machines": [{"id": machine} for machine in machines],
        "tasks": [{"id": f"t{index}", **task} for index, task in enumerate(tasks)],
    }
    if util is not None:
        energy = sum(fmean(mode["duration"] * mode["power"] for mode in modes_of(task)) for task in tasks)
        problem["site"] = {"power_limit": max(least_limit, math.ceil(energy / (util * len(prices))))}
    return problem


def narrow(count: int, util: float, seed: int) -> Json:
    """Simonis and Hadzic, A Resource Cost Aware Cumulative, section 7."""
    random = Random(seed)
    prices = [random.randint(0, 100) for _ in range(48)]
    tasks = []
    for _ in range(count):
        duration, power, slack = random.randint(1, 8), random.randint(1, 8), random.randint(0, 10)
        first = random.randint(0, 48 - duration - slack)
        tasks.append({"duration": duration, "power": power, "earliest_start": first, "latest_start": first + slack})
    return assemble([price - min(prices) for price in prices], tasks, util)


def _stepped_prices(random: Random) -> list[float]:
    return [price for price in [random.randint(0, 100) for _ in range(48)] for _ in range(3)]


def _small_mode(random: Random) -> Json:
    return {"duration": random.randint(1, 6), "power": random.randint(1, 8)}


def wide(count: int, util: float, seed: int) -> Json:
    """Simonis and Hadzic, A Family of Resource Constraints for Energy Cost Aware Scheduling, section 4."""
    random = Random(seed)
    return assemble(_stepped_prices(random), [_small_mode(random) for _ in range(count)], util, least_limit=8)


def parallel(machines: int, util: float | None, seed: int, each: int = 40) -> Json:
    random = Random(seed)
    prices = _stepped_prices(random)
    tasks = [{**_small_mode(random), "machine": f"m{machine}"} for machine in range(machines) for _ in range(each)]
    return assemble(prices, tasks, util, least_limit=8)


def choice(count: int, util: float, seed: int) -> Json:
    random = Random(seed)
    prices = _stepped_prices(random)
    tasks = [
        {"modes": [{**_small_mode(random), "machine": f"m{machine}"} for machine in random.sample(range(4), 3)]}
        for _ in range(count)
    ]
    return assemble(prices, tasks, util, least_limit=8)


def plant(count: int, machines: int, days: int, seed: int, chain: int = 1) -> Json:
    """Quarter hours under a price with two daily peaks. Runs of `chain` tasks share a window and an order."""
    random = Random(seed)
    slots = 96 * days
    prices = [
        round(90 + 45 * math.sin(4 * math.pi * t / 96) + 25 * math.sin(2 * math.pi * t / 96) + random.gauss(0, 12), 2)
        for t in range(slots)
    ]
    tasks = []
    for index in range(count):
        if index % chain == 0:
            length = random.randint(96, min(192, slots))
            opens = random.randint(0, slots - length)
        duration, power = random.randint(2, 16), random.randint(20, 200)
        modes = [
            {
                "machine": f"m{machine}",
                "duration": max(1, round(duration * random.uniform(0.8, 1.25))),
                "power": round(power * random.uniform(0.8, 1.25)),
            }
            for machine in random.sample(range(machines), 3)
        ]
        tasks.append({"modes": modes, "earliest_start": opens, "latest_end": opens + length})
    precedences = [{"before": f"t{index - 1}", "after": f"t{index}"} for index in range(count) if index % chain]
    return assemble(prices, tasks, 0.65) | {"precedences": precedences}


PAPER_SUITE: dict[str, Callable[[int], Json]] = {
    "narrow-100-0.7": partial(narrow, 100, 0.7),
    "narrow-100-0.8": partial(narrow, 100, 0.8),
    "narrow-400-0.7": partial(narrow, 400, 0.7),
    "wide-40-0.4": partial(wide, 40, 0.4),
    "wide-160-0.5": partial(wide, 160, 0.5),
    "disjunctive": partial(parallel, 1, None),
    "parallel": partial(parallel, 4, 0.5),
    "choice": partial(choice, 160, 0.5),
}
SCENARIOS: dict[str, Callable[[int], Json]] = PAPER_SUITE | {
    "plant-200": partial(plant, 200, 10, 3),
    "plant-1000": partial(plant, 1_000, 20, 7),
    "plant-10000": partial(plant, 10_000, 200, 7),
    "routes-200": partial(plant, 200, 10, 3, chain=4),
    "routes-1000": partial(plant, 1_000, 20, 7, chain=4),
}
