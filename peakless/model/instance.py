"""A problem as integer slots and flat arrays: all that filters, bounds and searches see.

A *placement* is a task in one mode at one start. Power, crews and machines are all *resources*. Fixed tasks,
base load and generation are already folded into capacities, windows and costs. Tasks are numbered so that
precedences run from lower to higher.
"""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import helper, inline
from peakless.jit.reference import by_reference
from peakless.model.lines import NO_LINES, NO_PATHS, Lines, free_of_cost, has_lines
from peakless.model.uses import NO_PARTS, Parts, Uses

# The cost of a placement that no schedule uses. Finite, so that sums and differences stay numbers.
FORBIDDEN = 1e200
ALLOWED_BELOW = 1e190
NO_MODE = -1


@by_reference
class Modes(NamedTuple):
    """Task i has the modes from of_task[i] up to of_task[i + 1]. The other arrays go by mode."""

    of_task: Ints
    task: Ints
    duration: Ints
    """In ticks."""
    span: Ints
    """The slots that it touches."""
    tail: Floats
    """The share of the last of them that it really runs."""
    base: Ints
    """Its placement at `start` has the index base + start."""
    first_index: Ints
    """Where its placements begin. They end where the next mode's begin."""
    is_absence: Flags
    """It stands for leaving its task out, at the horizon's end. Its task's successors must then be there too."""


@by_reference
class Windows(NamedTuple):
    """Each mode's first and last start. A mode with first > last is ruled out."""

    first: Ints
    last: Ints


@by_reference
class Arcs(NamedTuple):
    """Precedences, sorted by `before`, with gaps in ticks."""

    before: Ints
    after: Ints
    min_gap: Ints
    max_gap: Ints
    out_of_task: Ints
    """Task i is `before` in the arcs from out_of_task[i] up to out_of_task[i + 1]."""
    into_task: Ints
    """Task i is `after` in the arcs inward[into_task[i] : into_task[i + 1]]."""
    inward: Ints


@by_reference
class Meters(NamedTuple):
    """The costs that are not linear in a load. Meter 0, if there is one, is power.

    Meter k costs the sum over h of kink[k, t, h] * max(0, load - knot[k, t, h]) in slot t, where load is the
    mean draw of the movable tasks. Knots ascend, and unused hinges have a kink of 0.
    """

    draw: Floats
    """By mode and meter."""
    reach: Floats
    """By meter and slot: the load cannot pass it."""
    knot: Floats
    kink: Floats


@by_reference
class Demand(NamedTuple):
    """Demand charges. Charge c has the intervals from of_charge[c] up to of_charge[c + 1]."""

    price: Floats
    paid_peak: Floats
    of_charge: Ints
    interval_at: Ints
    """By charge and slot; -1 where it does not meter."""
    length: Floats
    """Slots in each interval."""
    other_load: Floats
    """By slot: fixed tasks and base load less generation."""


@by_reference
class Instance(NamedTuple):
    slot: int
    """Ticks in a slot."""
    modes: Modes
    windows: Windows
    uses: Uses
    capacity: Ints
    """By resource and slot."""
    cost: Floats
    """By placement: all costs that depend on it alone, or FORBIDDEN."""
    constant: float
    """The cost with no movable task placed, demand charges aside."""
    arcs: Arcs
    meters: Meters
    demand: Demand
    twin: Ints
    """The first task that is interchangeable with each task; often itself."""
    parts: Parts = NO_PARTS
    """Of resources."""
    draws: Parts = NO_PARTS
    """Of meters."""
    lines: Lines = NO_LINES


@by_reference
class Plan(NamedTuple):
    """Each task's mode, numbered as in `Modes`, and its starting slot."""

    mode: Ints
    start: Ints
    on: Flags = NO_PATHS
    """By switched line and slot."""


class Placements(NamedTuple):
    """Any number of placements, of any tasks."""

    mode: Ints
    start: Ints


def is_linear(instance: Instance) -> bool:
    """Whether a plan's cost is the constant plus the costs of its placements and chores."""
    return len(instance.meters.reach) == 0


def is_plain(instance: Instance) -> bool:
    """Whether each task is a rectangle that follows its predecessors, and there is nothing else."""
    has_parts = len(instance.parts.row) or len(instance.draws.row)
    return not (
        has_parts or has_lines(instance.lines) or (instance.arcs.min_gap < 0).any() or instance.modes.is_absence.any()
    )


def window_sizes(windows: Windows) -> Ints:
    return np.maximum(windows.last - windows.first + 1, 0)


def typical_amounts(instance: Instance) -> Floats:
    """By resource: the mean that a mode takes of it, and at least 1."""
    uses, parts, chores = instance.uses, instance.parts, instance.lines.chores.uses
    rows = np.concatenate([uses.resource, parts.row, chores.resource])
    amounts = np.concatenate([uses.amount, parts.amount, chores.amount])
    users = np.maximum(np.bincount(rows, minlength=len(instance.capacity)), 1)
    return np.maximum(np.bincount(rows, amounts, len(instance.capacity)) / users, 1.0)


def typical_draws(instance: Instance) -> Floats:
    """By meter: the mean of the draws on it; 1 if there is none."""
    whole, parts, count = instance.meters.draw, instance.draws, len(instance.meters.reach)
    if has_lines(instance.lines):
        whole = np.vstack([whole, instance.lines.chores.draw])
    users = (whole > 0).sum(axis=0) + np.bincount(parts.row, minlength=count)
    mean = (whole.sum(axis=0) + np.bincount(parts.row, parts.amount, count)) / np.maximum(users, 1)
    return np.where(mean < 1e-100, 1.0, mean)


def with_linear_cost(instance: Instance, cost: Floats) -> Instance:
    """The same rules, with `cost` for each placement as the whole objective."""
    meters, demand = instance.meters, instance.demand
    return instance._replace(
        cost=np.where(instance.cost < ALLOWED_BELOW, cost, FORBIDDEN),
        constant=0.0,
        draws=NO_PARTS,
        lines=free_of_cost(instance.lines),
        meters=Meters(meters.draw[:, :0].copy(), meters.reach[:0], meters.knot[:0], meters.kink[:0]),
        demand=demand._replace(
            price=demand.price[:0],
            paid_peak=demand.paid_peak[:0],
            of_charge=demand.of_charge[:1],
            interval_at=demand.interval_at[:0],
            length=demand.length[:0],
        ),
    )


def with_deadline(instance: Instance, ticks: int) -> Instance:
    last = np.minimum(instance.windows.last, (ticks - instance.modes.duration) // instance.slot)
    return instance._replace(windows=Windows(instance.windows.first.copy(), last))


@inline
def min_lag(instance: Instance, arc: int, mode: int) -> int:
    """The fewest slots from the start of the arc's `before`, in `mode`, to the start of its `after`."""
    lag = -(-(instance.modes.duration[mode] + instance.arcs.min_gap[arc]) // instance.slot)
    return 0 if instance.modes.is_absence[mode] else int(lag)


@inline
def max_lag(instance: Instance, arc: int, mode: int) -> int:
    return int((instance.modes.duration[mode] + instance.arcs.max_gap[arc]) // instance.slot)


@inline
def has_max_gap(instance: Instance, arc: int) -> bool:
    return bool(instance.arcs.max_gap[arc] < instance.capacity.shape[1] * instance.slot)


@inline
def links_of(arcs: Arcs, task: int) -> int:
    return int(arcs.out_of_task[task + 1] - arcs.out_of_task[task] + arcs.into_task[task + 1] - arcs.into_task[task])


@inline
def link_at(arcs: Arcs, task: int, index: int) -> tuple[int, int]:
    """One of the task's `links_of`, outward ones first: its arc, and the task at its other end."""
    arc = arcs.out_of_task[task] + index
    if arc >= arcs.out_of_task[task + 1]:
        arc = arcs.inward[arcs.into_task[task] + arc - arcs.out_of_task[task + 1]]
    return arc, arcs.before[arc] + arcs.after[arc] - task


@inline
def last_clash_of(free: Ints, resources: Ints, amounts: Ints, start: int, span: int) -> int:
    """A slot in which the amounts do not fit, the latest for its resource; -1 if they fit."""
    for use in range(len(resources)):
        resource, amount = np.uint64(resources[use]), amounts[use]
        for t in range(start + span - 1, start - 1, -1):
            if free[resource, np.uint64(t)] < amount:
                return t
    return -1


@helper
def last_clash(instance: Instance, free: Ints, mode: int, start: int) -> int:
    uses = slice(instance.uses.of_mode[mode], instance.uses.of_mode[mode + 1])
    span = instance.modes.span[mode]
    return last_clash_of(free, instance.uses.resource[uses], instance.uses.amount[uses], start, span)
