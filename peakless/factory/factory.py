"""A request with its references resolved and its units gone: what the checker and the compiler both read.

Times are ticks from the planned start. Prices are money for one unit of load through one whole slot.
Arrays have one value for each slot. Tasks, machines and resources refer to each other by index.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from peakless.arrays import Flags, Floats, Ints
from peakless.factory.grid import Grid, Stretch
from peakless.schema.result import PlanWarning

# A sum may pass a limit by this share of it, so that float noise decides nothing.
TOLERANCE = 1e-9
NEVER = 2**61
NO_FAMILY = ""

Amounts = tuple[tuple[int, float], ...]
"""Pairs of an index and an amount above zero, sorted."""


def amount_of(amounts: Amounts, index: int) -> float:
    return sum(amount for each, amount in amounts if each == index)


class Phase(NamedTuple):
    duration: int
    power: float


class Mode(NamedTuple):
    duration: int
    power: float
    """The highest. Like the phases' power, it is never below the machine's idle power."""
    machine: int | None
    uses: Amounts
    phases: tuple[Phase, ...] = ()
    """None, if the power never changes."""
    cost: float = 0.0
    takes: Amounts = ()
    gives: Amounts = ()

    def use_of(self, resource: int) -> float:
        return amount_of(self.uses, resource)


class Placement(NamedTuple):
    mode: int
    start: int
    pieces: tuple[Stretch, ...] = ()
    """For a task in pieces. With none, they run back to back."""


class Switch(NamedTuple):
    kind: Literal["start_up", "shut_down"]
    start: int


class Schedule(NamedTuple):
    placements: Sequence[Placement | None]
    """One entry for each task; None where it is left out."""
    switches: Mapping[int, Sequence[Switch]] | None = None
    """By machine. One that is not listed is switched just in time."""
    skipped: Collection[str] = ()
    """Ids of orders."""


class Former(NamedTuple):
    """A task's place in the previous plan."""

    start: int
    modes: tuple[int, ...]
    """Those that are on its machine of then, the likeliest first."""
    work: tuple[Stretch, ...] = ()
    """For a task in pieces."""


class Task(NamedTuple):
    id: str
    modes: tuple[Mode, ...]
    earliest_start: int = -NEVER
    latest_start: int = NEVER
    latest_end: int = NEVER
    due: int = NEVER
    late_cost: float = 0.0
    """Money per tick, as is `early_cost`."""
    early_cost: float = 0.0
    family: str = NO_FAMILY
    pause: bool = False
    piece: int = NEVER
    fixed: Placement | None = None
    open_modes: tuple[int, ...] | None = None
    """For a task fixed in time alone: the modes left to choose from. Its window is then its one start."""
    is_actual: bool = False
    """It is then fixed, in a mode that is cut or stretched to the facts."""
    order: str | None = None
    former: Former | None = None
    """Never for a fixed task."""

    def is_moved(self, mode: int, start: int) -> bool:
        return self.former is not None and (start != self.former.start or mode not in self.former.modes)

    @property
    def piece_count(self) -> int:
        return max(1, -(-self.modes[0].duration // self.piece))

    def starts(self, mode: int, grid: Grid) -> range:
        """The slots where the window and the horizon let `mode` start, if it runs unbroken."""
        if self.open_modes is not None and mode not in self.open_modes:
            return range(0)
        latest = min(self.latest_start, min(self.latest_end, grid.end) - self.modes[mode].duration)
        return range(-(-max(self.earliest_start, 0) // grid.slot), latest // grid.slot + 1)


class Precedence(NamedTuple):
    before: int
    after: int
    min_gap: int
    max_gap: int
    same_machine: bool = False
    hold: bool = False
    wait_cost: float = 0.0
    """Money per tick."""


class Area(NamedTuple):
    slots: slice
    above: float
    up_to: float
    price: float
    number: int = 0
    """Its index in the request, where a weekly area stands for many."""


class Chore(NamedTuple):
    """A switch or a changeover."""

    duration: int = 0
    power: float = 0.0
    """A changeover's is never below the machine's idle power."""
    cost: float = 0.0
    uses: Amounts = ()


class Switching(NamedTuple):
    start_up: Chore
    shut_down: Chore
    min_on: int
    min_off: int
    on_at_start: bool
    off_at_end: bool


class Machine(NamedTuple):
    id: str
    closed: Flags
    idle_power: float = 0.0
    switching: Switching | None = None
    """None if it is always on."""
    family: str = NO_FAMILY
    changeovers: Mapping[tuple[str | None, str | None], Chore] | None = None
    """By the families from and to; None stands for any."""

    @property
    def chores(self) -> list[Chore]:
        return [*(self.switching[:2] if self.switching else ()), *(self.changeovers or {}).values()]


class Stock(NamedTuple):
    """Arrays have one value for each slot boundary."""

    id: str
    untouched: Floats
    """The level if no task took or gave."""
    lowest: Floats
    highest: Floats
    tolerance: float
    min: float
    max: float
    final: float
    """These three are as in the request, where the limits give way to facts."""


class Resource(NamedTuple):
    id: str
    capacity: Floats
    areas: tuple[Area, ...]


class DemandCharge(NamedTuple):
    price: float
    """Money per kW."""
    peak_so_far: float
    interval_at: Ints
    """Each slot's metering interval, counted from 0; -1 where it does not meter."""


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
    stocks: Sequence[Stock] = ()
    skip_costs: Mapping[str, float] = field(default_factory=dict)
    """By the id of an order."""
    move_cost: float = 0.0
    shift_cost: float = 0.0
    """Money per tick."""
    warnings: Sequence[PlanWarning] = ()
    stated: "Factory | None" = None
    """As the request has it, if rules have given way to facts."""
    _pauses: dict[object, list[Stretch]] = field(default_factory=dict, init=False, repr=False)

    def pauses(self, mode: Mode) -> list[Stretch]:
        """When its machine is closed, or a resource that it uses has no capacity at all."""
        key = mode.machine, *(resource for resource, _ in mode.uses)
        if key not in self._pauses:
            stops = np.zeros(self.grid.slots, bool) if mode.machine is None else self.machines[mode.machine].closed
            for resource, _ in mode.uses:
                stops = stops | ((self.stated or self).resources[resource].capacity == 0)
            self._pauses[key] = self.grid.stretches(stops)
        return self._pauses[key]

    def optional_orders(self) -> set[str]:
        """Those with a price that nothing needs: no fixed task of their own, and no successor that must run."""
        optional = set(self.skip_costs) - {task.order for task in self.tasks if task.fixed or task.open_modes}
        needs = defaultdict(set)
        for arc in self.precedences if optional else ():
            needs[self.tasks[arc.after].order].add(self.tasks[arc.before].order)
        pending = [order for order in needs if order not in optional]
        while pending:
            pending += (needed := needs[pending.pop()] & optional)
            optional -= needed
        return optional

    def is_voidable(self, arc: Precedence, optional: Collection[str]) -> bool:
        """Whether its `after` may be left out while its `before` runs."""
        return self.tasks[arc.after].order in optional and self.tasks[arc.before].order != self.tasks[arc.after].order

    def fixed_schedule(self) -> Schedule:
        return Schedule([task.fixed for task in self.tasks])


def count_placements(tasks: Sequence[Task], grid: Grid) -> int:
    movable = (task for task in tasks if not task.fixed)
    return sum(len(task.starts(mode, grid)) for task in movable for mode in range(len(task.modes)))
