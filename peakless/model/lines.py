"""Machines with a path of their own, called *lines*: those that are switched, and those that change over."""

from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.jit.kernels import inline
from peakless.jit.reference import by_reference
from peakless.model.uses import NO_INTS, NO_USES, Uses

NO_LINE = NO_CHORE = -1
IDLE, START_UP, SHUT_DOWN = range(3)


@by_reference
class Chores(NamedTuple):
    """What a line does besides tasks: a slot of idling, a switch, a changeover. It takes the same in each slot."""

    slots: Ints
    fee: Floats
    """Paid once."""
    rate: Floats
    """By chore and tariff. Its linear cost in a slot is the sum of each rate times that tariff's `slope`."""
    slope: Floats
    """By tariff and slot."""
    uses: Uses
    draw: Floats
    """By chore and meter."""


@by_reference
class Switches(NamedTuple):
    """By switched line. A start-up ends where a run of slots that are on begins, and a shut-down follows the run."""

    row: Ints
    """The resource of which it takes 1 in each slot in which it is not on."""
    chores: Ints
    """By line, and IDLE, START_UP or SHUT_DOWN."""
    least_on: Ints
    least_off: Ints
    """Slots between two runs, both switches included. Like `least_on`, at least 1."""
    on_at_start: Flags
    off_at_end: Flags
    line: Ints
    """By mode: the line that must be on for it, or NO_LINE."""


@by_reference
class Changeovers(NamedTuple):
    """By line that changes over. Each line numbers its own families, and starts in number 0."""

    families: Ints
    """How many it has."""
    offset: Ints
    chore: Ints
    """At offset + families * last + next: a chore, or NO_CHORE."""
    open_before: Ints
    """By line and slot boundary: how many open slots lie before it."""
    open_slots: Ints
    """By line: those slots, in order."""
    line: Ints
    """By mode, as is the rest; NO_LINE if it takes no part."""
    kin: Ints
    """A number for its family that is the same on all lines."""
    enters: Ints
    leaves: Ints
    """The family in which it leaves the line. Only a stand-in for several fixed tasks enters in another."""
    blocks: Uses
    """What the changeover before it takes of its machine."""


@by_reference
class Lines(NamedTuple):
    chores: Chores
    switches: Switches
    changeovers: Changeovers


_NO_TABLE, _NO_FLAGS, _NO_FLOATS = np.zeros((0, 0), np.int64), np.zeros(0, bool), np.zeros((0, 0))
NO_PATHS = np.zeros((0, 0), bool)
NO_LINES = Lines(
    Chores(NO_INTS, np.zeros(0), _NO_FLOATS, _NO_FLOATS, NO_USES, _NO_FLOATS),
    Switches(NO_INTS, _NO_TABLE, NO_INTS, NO_INTS, _NO_FLAGS, _NO_FLAGS, NO_INTS),
    Changeovers(NO_INTS, NO_INTS, NO_INTS, _NO_TABLE, _NO_TABLE, NO_INTS, NO_INTS, NO_INTS, NO_INTS, NO_USES),
)


def has_lines(lines: Lines) -> bool:
    return len(lines.chores.fee) > 0


def free_of_cost(lines: Lines) -> Lines:
    chores = lines.chores
    return lines._replace(
        chores=chores._replace(fee=0 * chores.fee, rate=0 * chores.rate, draw=chores.draw[:, :0].copy())
    )


@inline
def line_of(line_by_mode: Ints, mode: int) -> int:
    return int(line_by_mode[mode]) if len(line_by_mode) else NO_LINE


@inline
def changeover_of(changeovers: Changeovers, line: int, last: int, then: int) -> int:
    """From one family to the next."""
    return int(changeovers.chore[changeovers.offset[line] + changeovers.families[line] * last + then])


@inline
def linear_cost(chores: Chores, chore: int, slot: int) -> float:
    cost = 0.0
    for tariff in range(len(chores.slope)):
        cost += chores.rate[chore, tariff] * chores.slope[tariff, slot]
    return cost
