"""The experiments of the four papers, with fewer seeds and less time."""

import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from random import Random
from statistics import fmean

from benchmarks import datasets
from benchmarks.common import feasible_problems, instance_of, run, table
from benchmarks.families import Json, choice, narrow, parallel, wide
from peakless.filtering.fixpoint import filters_for, narrowed
from peakless.model.instance import Instance
from peakless.schema.problem import FilterName
from peakless.schema.studies import BoundsRequest, FilterRequest
from peakless.search.budget import Budget
from peakless.search.incumbent import makespan_incumbent
from peakless.search.proving.branching import BranchAndBound, Branching
from peakless.search.proving.destructive import refute_by_filtering, refute_by_search
from peakless.settings import Settings
from peakless.studies.bounding import run_bounds
from peakless.studies.narrowing import run_filters

_METHODS = ["element", "greedy_a", "greedy_b", "flow", "lp1", "lp2", "dlp", "lagrangian"]
_BOUND_SEEDS, _FAMILY_SEEDS = 5, 3
_SECONDS_FOR_OPTIMUM, _SECONDS_A_SEARCH, _NODES_A_STEP = 3, 0.5, 300

Family = Callable[[int], Json]


def _qualities(problem: Json, methods: Sequence[str], best: float) -> list[float]:
    request = BoundsRequest.model_validate({"problem": problem, "methods": methods})
    bounds = {str(name): bound for name, bound in run_bounds(request, Settings(), lambda: False).bounds.items()}
    return [100 * (bounds[method].value or 0) / best for method in methods]


def bound_quality() -> None:
    def row(count: int, util: float) -> list[object]:
        qualities, gaps = [], []
        for problem in feasible_problems(partial(narrow, count, util), _BOUND_SEEDS):
            best = run(problem, _SECONDS_FOR_OPTIMUM).result
            qualities.append(_qualities(problem, _METHODS, best.objective or 0))
            gaps.append(100 * (best.gap or 0))
        return [count, util, *map(fmean, zip(*qualities, strict=True)), fmean(gaps)]

    scenarios = [(100, 0.3), (100, 0.5), (100, 0.7), (100, 0.8), (50, 0.7), (200, 0.7), (400, 0.7)]
    title = f"Each bound as a percentage of the best schedule, mean of {_BOUND_SEEDS} seeds"
    table(title, ["Tasks", "Util", *_METHODS, "Gap left, %"], (row(*each) for each in scenarios))


def reduced_costs() -> None:
    def row(name: str, family: Family) -> list[object]:
        figures = []
        for problem in feasible_problems(family, _FAMILY_SEEDS):
            best = run(problem, _SECONDS_FOR_OPTIMUM).result
            request = {"problem": problem, "filters": ["reduced_cost"], "upper_bound": best.objective}
            removed = run_filters(FilterRequest.model_validate(request), Settings(), lambda: False).removed_share
            figures.append([*_qualities(problem, ["dlp"], best.objective or 0), 100 * removed, 100 * (best.gap or 0)])
        return [name, *map(fmean, zip(*figures, strict=True))]

    cumulative = [(40, 20), (40, 40), (80, 30), (120, 40), (160, 20), (160, 50)]
    families: dict[str, Family] = {
        **{f"Cumulative, {n} tasks, {util}%": partial(wide, n, util / 100) for n, util in cumulative},
        **{
            f"Parallel, {m} machines, {util}%": partial(parallel, m, util / 100)
            for m, util in [(2, 20), (3, 40), (4, 50)]
        },
        "Disjunctive, 40 tasks": partial(parallel, 1, None),
        "Cumulative, 40 tasks, limit 9": lambda seed: wide(40, 1, seed) | {"site": {"power_limit": 9}},
        "Machine choice, 160 tasks, 50%": partial(choice, 160, 0.5),
    }
    header = ["Scenario", "DLP, % of the best", "Starts removed, %", "Gap left, %"]
    table(f"The LP and reduced costs, mean of {_FAMILY_SEEDS} seeds", header, (row(*each) for each in families.items()))


def _projects(data: Path, prefix: str) -> list[datasets.Published]:
    source = datasets.bl(data / "bl") if prefix.startswith("Bl") else datasets.psplib(data / "psplib")
    return [each for each in source if each.name.startswith(prefix)]


def energetic_search(data: Path) -> None:
    def search(instance: Instance, name: FilterName, branching: Branching) -> tuple[int, float] | None:
        began = time.monotonic()
        tree = BranchAndBound(instance, ["overload", name], branching, instance.capacity.shape[1])
        tree.run(Budget(began + _SECONDS_A_SEARCH))
        return (tree.nodes, 1000 * (time.monotonic() - began)) if tree.is_exhausted else None

    def row(prefix: str, branching: Branching) -> list[object]:
        instances = [instance_of(each.problem) for each in _projects(data, prefix)]
        plain = [search(each, "extended_edge_finding", branching) for each in instances]
        energetic = [search(each, "energetic_edge_finding", branching) for each in instances]
        both = [(one, other) for one, other in zip(plain, energetic, strict=True) if one and other]
        solved = f"{sum(map(bool, plain))} / {sum(map(bool, energetic))} of {len(instances)}"
        ratios = [sum(other[part] for _, other in both) / sum(one[part] for one, _ in both) for part in (0, 1)]
        return [prefix.rstrip("/"), branching, solved, *ratios]

    branchings: list[Branching] = ["dynamic", "static"]
    header = ["Set", "Branching", "Solved, extended / energetic", "Nodes, energetic / extended", "Time, likewise"]
    rows = (row(prefix, branching) for branching in branchings for prefix in ("Bl20", "Bl25", "j30/"))
    table(f"The energetic filter against extended edge finding, {_SECONDS_A_SEARCH} s each", header, rows)


def destructive_bounds(data: Path) -> None:
    def bound(instance: Instance, filters: Sequence[FilterName]) -> float:
        incumbent, budget = makespan_incumbent(instance, 0, 0), Budget(time.monotonic() + 60)
        refute_by_filtering(instance, filters, incumbent, budget)
        refute_by_search(instance, filters, incumbent, budget, _NODES_A_STEP)
        return incumbent.bound

    def row(prefix: str) -> list[object]:
        projects = _projects(data, prefix)
        instances = [instance_of(each.problem) for each in projects]
        without = [bound(each, ["timetable"]) for each in instances]
        with_it = [bound(each, ["timetable", "timetable_edge_finding"]) for each in instances]
        known = [float(each.reference["lower_bound"] or each.reference["value"]) for each in projects]
        raised = sum(new > old for old, new in zip(without, with_it, strict=True))
        too_high = sum(new > float(each.reference["value"]) for new, each in zip(with_it, projects, strict=True))
        return [prefix.rstrip("/"), len(projects), fmean(without), fmean(with_it), fmean(known), raised, too_high]

    header = [
        "Set",
        "Instances",
        "Timetable",
        "With edge finding",
        "Best published",
        "Raised",
        "Above a known schedule",
    ]
    table(f"Mean destructive bound, {_NODES_A_STEP} nodes a step", header, map(row, ["j60/", "j90/", "j120/"]))


def edge_finding_growth() -> None:
    def seconds(count: int) -> float:
        """The horizon grows with the tasks, so that their bounds differ. The windows are already a fixpoint."""
        random, slots = Random(count), 4 * count
        starts = [random.randrange(slots - 200) for _ in range(count)]
        tasks = [
            {"id": index, "duration": random.randint(5, 40), "power": random.randint(1, 8)}
            | {"earliest_start": start, "latest_start": start + random.randint(10, 150)}
            for index, start in enumerate(starts)
        ]
        problem = {"horizon": {"start": 0, "end": slots}, "objective": "makespan", "site": {"power_limit": 60}}
        instance = instance_of(problem | {"tasks": tasks})
        filters = filters_for(instance, ["timetable_edge_finding"])
        settled, times = narrowed(instance, filters), []
        assert settled is not None
        for _ in range(9):
            began = time.perf_counter()
            narrowed(settled, filters)
            times.append(time.perf_counter() - began)
        return min(times)

    def rows() -> Iterator[list[object]]:
        before = None
        for count in (250, 500, 1_000, 2_000):
            yield [count, 1000 * (now := seconds(count)), now / before if before else ""]
            before = now

    table("One pass of timetable edge finding, both ends", ["Tasks", "ms", "Growth"], rows())


def everything(data: Path) -> None:
    edge_finding_growth()
    bound_quality()
    reduced_costs()
    energetic_search(data)
    destructive_bounds(data)
