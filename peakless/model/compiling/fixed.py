"""What fixed tasks do and take, whatever the others do."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats
from peakless.factory.factory import Factory, Machine, Mode, Task
from peakless.factory.grid import Grid
from peakless.factory.runs import Draw, Run, runs_of
from peakless.factory.timeline import Stint, changeover_between, stints_by_machine

POWER = -1
"""In place of a resource's index."""


class Anchor(NamedTuple):
    """Stands in, on a machine that changes over, for fixed tasks that follow each other with no slot between."""

    origin: int
    """The first one's index."""
    task: Task
    """It has one start, and uses nothing."""
    machine: int
    leaves: str
    """The last one's family."""


class Fixed(NamedTuple):
    runs: dict[int, Run]
    stints: dict[int, list[Stint]]
    """By machine."""
    anchors: list[Anchor]
    cost: float
    """All that they cost but for what they draw and use."""


def fixed_part(factory: Factory) -> Fixed | None:
    """None if two of them leave no room for the changeover between them."""
    grid, runs = factory.grid, runs_of(factory, factory.fixed_schedule())
    stints, origin = stints_by_machine(list(runs.values())), {id(run): index for index, run in runs.items()}
    cost = sum(
        run.task.late_cost * max(0, run.end - run.task.due)
        + run.task.early_cost * max(0, run.task.due - run.end)
        + run.mode.cost * (not run.has_begun)
        for run in runs.values()
    )
    anchors = []
    for index, machine in enumerate(factory.machines):
        for group in _sharing_slots(stints[index], grid) if machine.changeovers else ():
            if (fees := _fees_within(machine, group)) is None:
                return None
            first, start, cost = group[0].run, group[0].start // grid.slot * grid.slot, cost + fees
            mode = Mode(min(group[-1].end, grid.end) - start, 0.0, None, ())
            task = Task(first.task.id, (mode,), start, start, family=first.task.family)
            anchors.append(Anchor(origin[id(first)], task, index, group[-1].run.task.family))
    return Fixed(runs, stints, anchors, cost)


def _sharing_slots(stints: Sequence[Stint], grid: Grid) -> list[list[Stint]]:
    """Of those that start inside the horizon."""
    groups: list[list[Stint]] = []
    for stint in (stint for stint in stints if not stint.has_begun and stint.start < grid.end):
        if not groups or groups[-1][-1].end <= stint.start // grid.slot * grid.slot:
            groups.append([])
        groups[-1].append(stint)
    return groups


def _fees_within(machine: Machine, group: Sequence[Stint]) -> float | None:
    families = pairwise(stint.run.task.family for stint in group)
    chores = [chore for pair in families if (chore := changeover_between(machine, *pair)) is not None]
    return None if any(chore.duration for chore in chores) else sum(chore.cost for chore in chores)


def idle_power(factory: Factory, mode: Mode) -> float:
    return 0.0 if mode.machine is None else factory.machines[mode.machine].idle_power


def standing_load(factory: Factory, fixed: Fixed, resource: int) -> tuple[Floats, Floats]:
    """The peak and the mean, in each slot, of what no plan changes: fixed tasks, base load, machines always on."""
    runs = fixed.runs.values()
    if resource != POWER:
        draws = [draw for run in runs for draw in run.using(run.mode.use_of(resource))]
        return peak_and_mean(draws, factory.grid)
    draws = [draw for run in runs for draw in run.power(less=idle_power(factory, run.mode))]
    peak, mean = peak_and_mean(draws, factory.grid)
    base = factory.site.base_load + sum(each.idle_power for each in factory.machines if each.switching is None)
    return peak + base, mean + base


def peak_and_mean(draws: Sequence[Draw], grid: Grid) -> tuple[Floats, Floats]:
    """In each slot, of their sum in real time."""
    peak, mean = np.zeros(grid.slots), np.zeros(grid.slots)
    if not (draws := [draw for draw in draws if draw[2]]):
        return peak, mean
    starts, ends, amounts = map(np.array, zip(*draws, strict=True))
    changes = np.unique(np.clip(np.concatenate([starts, ends]), 0, grid.end)).tolist()
    for start, end in pairwise(changes):
        level = amounts[(starts <= start) & (start < ends)].sum()
        slots = grid.touched(start, end)
        peak[slots] = np.maximum(peak[slots], level)
        edges = np.clip(np.arange(slots.start, slots.stop + 1) * grid.slot, start, end)
        mean[slots] += level * (np.diff(edges) / grid.slot)
    return peak, mean
