"""With nothing but a tree of links, the dynamic program is exact for every placement."""

from itertools import product
from random import Random

import numpy as np
import pytest

from peakless.model.instance import ALLOWED_BELOW
from peakless.relaxation.lagrangian import Lagrangian
from tests.instances import compiled

SLOTS = 40


def tree_problem(seed):
    random, tasks, links = Random(seed), [], []
    for index in range(3):
        modes = [{"duration": random.randint(0, 5), "power": random.randint(1, 9)} for _ in range(random.randint(1, 2))]
        window = {"earliest_start": random.randint(0, 15), "latest_end": random.randint(22, SLOTS)}
        tasks.append({"id": index, "modes": modes, **window})
        if index:
            before, after = random.sample([index, random.randrange(index)], 2)
            least = random.choice([0, 0, 3])
            most = random.choice([{}, {"max_gap": least + random.choice([0, 4, 17, 25])}])
            links.append({"before": before, "after": after, "min_gap": least, **most})
    prices = {"start": 0, "step": 1, "values": [random.randint(-20, 90) for _ in range(SLOTS)]}
    return {"horizon": {"start": 0, "end": SLOTS}, "tariff": {"prices": prices}, "tasks": tasks, "precedences": links}


def cheapest_by_placement(problem):
    prices, least = problem["tariff"]["prices"]["values"], {}
    options = [
        [
            (number, start, start + mode["duration"], mode["power"] * sum(prices[start : start + mode["duration"]]))
            for number, mode in enumerate(task["modes"])
            for start in range(task["earliest_start"], task["latest_end"] - mode["duration"] + 1)
        ]
        for task in problem["tasks"]
    ]
    links = [(arc["before"], arc["after"], arc["min_gap"], arc.get("max_gap", SLOTS)) for arc in problem["precedences"]]
    for runs in product(*options):
        if all(low <= runs[after][1] - runs[before][2] <= high for before, after, low, high in links):
            cost = sum(run[3] for run in runs)
            for task, (number, start, *_) in enumerate(runs):
                least[task, number, start] = min(cost, least.get((task, number, start), cost))
    return least


@pytest.mark.parametrize("seed", range(40))
def test_each_reduced_cost_is_that_of_brute_force(seed):
    model = compiled(problem := tree_problem(seed))
    instance, prices = model.instance, Lagrangian(model.instance).prices()
    found = {}
    for mode, task in enumerate(instance.modes.task):
        for start in np.arange(instance.windows.first[mode], instance.windows.last[mode] + 1):
            if (reduced := prices.reduced[instance.modes.base[mode] + start]) < ALLOWED_BELOW:
                found[model.items[task].origin, model.mode_index[mode], start] = prices.bound + reduced
    assert found == pytest.approx(cheapest_by_placement(problem), abs=1e-6)
