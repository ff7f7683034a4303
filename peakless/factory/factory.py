"""A request with its references resolved and its units gone: what the checker and the compiler both read.

Times are ticks from the planned start. Prices are money for one unit of load through one whole slot.
Arrays have one value for each slot. Tasks, machines and resources refer to each other by index.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from peakless.arrays import Floats
from peakless.factory.grid import Grid

# A sum may pass a limit by this share of it, so that float noise decides nothing.
TOLERANCE = 1e-9
NEVER = 2**61


class Mode(NamedTuple):
    duration: int
    power: float
    machine: int | None
    uses: tuple[tuple[int, float], ...]

    def use_of(self, resource: int) -> float:
        return sum(amount for used, amount in self.uses if used == resource)


class Placement(NamedTuple):
    mode: int
    start: int


Schedule = Sequence[Placement | None]
"""One entry for each task; None where a schedule under check leaves it out."""


class Task(NamedTuple):
    id: str
    modes: tuple[Mode, ...]
    earliest_start: int = -NEVER
    latest_start: int = NEVER
    latest_end: int = NEVER
    due: int = NEVER
    late_cost: float = 0.0
    """Money per tick."""
    fixed: Placement | None = None
    open_modes: tuple[int, ...] | None = None
    """For a task fixed in time alone: the modes left to choose from. Its window is then its one start."""

    def starts(self, mode: int, grid: Grid) -> range:
        """The slots where the window and the horizon let `mode` start."""
        if self.open_modes is not None and mode not in self.open_modes:
            return range(0)
        latest = min(self.latest_start, min(self.latest_end, grid.end) - self.modes[mode].duration)
        return range(-(-max(self.earliest_start, 0) // grid.slot), latest // grid.slot + 1)


class Precedence(NamedTuple):
    before: int
    after: int
    min_gap: int
    max_gap: int


class Area(NamedTuple):
    slots: slice
    above: float
    up_to: float
    price: float


class Machine(NamedTuple):
    id: str
    closed: tuple[slice, ...]


class Resource(NamedTuple):
    id: str
    capacity: Floats
    areas: tuple[Area, ...]


class DemandCharge(NamedTuple):
    price: float
    """Money per kW."""
    peak_so_far: float
    edges: tuple[int, ...]
    """Metering interval i is the slots from edges[i] up to edges[i + 1]."""


class Site(NamedTuple):
    power_limit: Floats
    base_load: Floats
    generation: Floats


class Tariff(NamedTuple):
    currency: str | None
    prices: Floats
    """The price of the levels that no area covers."""
    areas: tuple[Area, ...]
    export_prices: Floats
    demand_charges: tuple[DemandCharge, ...]


@dataclass(frozen=True)
class Factory:
    grid: Grid
    tariff: Tariff
    site: Site
    machines: Sequence[Machine]
    resources: Sequence[Resource]
    tasks: Sequence[Task]
    precedences: Sequence[Precedence]


def count_placements(tasks: Sequence[Task], grid: Grid) -> int:
    return sum(len(task.starts(mode, grid)) for task in tasks if not task.fixed for mode in range(len(task.modes)))
