"""The view that the decomposed bounds share: tasks as amounts of energy, poured into priced areas.

Simonis and Hadzic, A Resource Cost Aware Cumulative, sections 3 and 4. Machines, precedences and the shape of
a task beyond its overlaps are left out, and so are stocks, and all other costs beyond what the fixed tasks incur.
All of that only lowers the bound, as long as no wage is negative.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.errors import PeaklessError
from peakless.factory.bill import bill
from peakless.factory.factory import Area, Factory
from peakless.jit.kernels import helper, kernel
from peakless.model.compiling.compiled import Compiled
from peakless.model.compiling.fixed import idle_power
from peakless.model.instance import ALLOWED_BELOW, Instance
from peakless.model.lines import has_lines

_MOST_OVERLAPS = 3_000_000
_NOT_PLAIN = (
    "It knows no profiles, pauses, switches, changeovers or orders left out. Use `lagrangian`, `dlp` or `dmip`."
)


class NoBound(PeaklessError):
    """A method cannot give a valid number. The message says why."""


class OutOfTime(NoBound):
    def __init__(self, detail: str = "") -> None:
        super().__init__(f"It did not end within its share of the time limit. {detail}".strip())


class Areas(NamedTuple):
    """Areas are numbered from the cheapest. Energy is load x slots."""

    constant: float
    energy: Floats
    """By task."""
    price: Floats
    size: Floats
    most_up_to: Floats
    """By area, the papers' B: the most that the tasks can put into it and the cheaper ones."""
    task: Ints
    """With `area`, the pairs that can overlap, sorted by area. The last two arrays go by pair."""
    area: Ints
    most_in: Floats
    """The papers' f: the most of the task that fits in the area."""
    most_in_cheapest: Floats
    """The papers' b: the most of it that fits in the area and the cheaper ones."""


def require_simple_costs(instance: Instance) -> None:
    if has_lines(instance.lines) or len(instance.draws.row) or instance.modes.is_absence.any():
        raise NoBound(_NOT_PLAIN)


def _worked(compiled: Compiled) -> list[int]:
    numbers = zip(compiled.instance.modes.task.tolist(), compiled.mode_index, strict=True)
    return [compiled.items[task].task.modes[number].duration for task, number in numbers]


def areas_of(compiled: Compiled, keep_going: Callable[[], bool]) -> Areas:
    factory, instance, modes = compiled.factory, compiled.instance, compiled.instance.modes
    require_simple_costs(instance)
    if (
        any(mode.phases for item in compiled.items for mode in item.task.modes)
        or (modes.duration != _worked(compiled)).any()
    ):
        raise NoBound(_NOT_PLAIN)
    if any(area.price < 0 for resource in factory.resources for area in resource.areas):
        raise NoBound("It prices electricity alone, and a resource's negative price could undercut that.")
    fixed_only, tasks = bill(factory, factory.fixed_schedule()), [item.task for item in compiled.items]
    numbers = zip(modes.task.tolist(), compiled.mode_index, strict=True)
    real_modes = (tasks[task].modes[number] for task, number in numbers)
    power = np.array([mode.power - idle_power(factory, mode) for mode in real_modes], float)
    by_mode = power * modes.duration / instance.slot
    energy = np.minimum.reduceat(by_mode, modes.of_task[:-1])

    # No slot holds more than all tasks at once; that makes the top area finite.
    top = np.minimum(factory.site.power_limit * (1 + 1e-9) - factory.site.generation, fixed_only.load + power.sum())
    cheaper, most_so_far = np.zeros(factory.grid.slots), np.zeros(len(tasks))
    rows: list[tuple[float, float, float]] = []
    pairs, count = [], 0
    for area in sorted(_partition(factory), key=lambda area: area.price):
        height = np.zeros(factory.grid.slots)
        floor = np.maximum(area.above, fixed_only.load[area.slots])
        height[area.slots] = np.maximum(np.minimum(area.up_to, top[area.slots]) - floor, 0)
        if not height.any():
            continue
        if not keep_going():
            raise OutOfTime
        cheaper += height
        most_in = most_overlaps(instance, power, height, area.slots, np.zeros(len(tasks)))
        most_overlaps(instance, power, cheaper, area.slots, most_so_far)
        touching = np.flatnonzero(most_in)
        pairs.append((touching, np.full(len(touching), len(rows)), most_in[touching], most_so_far[touching]))
        rows.append((area.price, height.sum(), most_so_far.sum()))
        if (count := count + len(touching)) > _MOST_OVERLAPS:
            raise NoBound(f"Tasks and areas overlap in more than {_MOST_OVERLAPS:,} pairs. Use `lagrangian`.")

    price, size, most_up_to = np.array(rows, float).reshape(-1, 3).T
    if (price < 0).any() and (by_mode > energy[modes.task] * (1 + 1e-12)).any():
        raise NoBound("It takes each task's least energy, and with negative prices a hungrier mode may cost less.")
    nothing = (np.zeros(0, np.int64),) * 2 + (np.zeros(0),) * 2
    task, area_of, most_in, most_in_cheapest = map(np.concatenate, zip(nothing, *pairs, strict=True))
    return Areas(fixed_only.cost.total, energy, price, size, most_up_to, task, area_of, most_in, most_in_cheapest)


def _partition(factory: Factory) -> Iterator[Area]:
    """The tariff's own areas, and runs of equal slots for the levels that they leave, export included."""
    tariff = factory.tariff
    yield from tariff.areas
    covered: dict[int, list[float]] = defaultdict(list)
    for area in sorted(tariff.areas, key=lambda area: area.above):
        for slot in range(area.slots.start, area.slots.stop):
            covered[slot] += [area.above, area.up_to]

    def gaps(slot: int) -> list[tuple[float, float, float]]:
        levels = [0.0, *covered[slot], np.inf]
        return [
            (low, high, tariff.prices[slot]) for low, high in zip(levels[::2], levels[1::2], strict=True) if low < high
        ]

    def export(slot: int) -> list[tuple[float, float, float]]:
        return [(-np.inf, 0.0, tariff.export_prices[slot])]

    for bands in (gaps, export):
        for alike, run in groupby(range(factory.grid.slots), bands):
            slots = list(run)
            yield from (Area(slice(slots[0], slots[-1] + 1), *band) for band in alike)


def most_overlaps(instance: Instance, power: Floats, height: Floats, near: slice, most: Floats) -> Floats:
    """Raises each task's `most` to the energy that it can put under `height`, from starts that touch `near`."""
    _raise_overlaps(instance, power, height, near.start, near.stop, most)
    return most


@helper
def _under(instance: Instance, mode: int, start: int, power: float, height: Floats) -> float:
    last = start + instance.modes.span[mode] - 1
    energy = min(power * instance.modes.tail[mode], height[last])
    for slot in range(start, last):
        energy += min(power, height[slot])
    return float(energy)


@kernel
def _raise_overlaps(instance: Instance, power: Floats, height: Floats, begin: int, end: int, most: Floats) -> None:
    modes, windows = instance.modes, instance.windows
    for mode in range(len(power)):
        first, last = max(windows.first[mode], begin - modes.span[mode] + 1), min(windows.last[mode], end - 1)
        for start in range(first, last + 1 if modes.span[mode] else first):
            if instance.cost[modes.base[mode] + start] < ALLOWED_BELOW:
                most[modes.task[mode]] = max(most[modes.task[mode]], _under(instance, mode, start, power[mode], height))
