"""The Problem. Each field is checked alone here; `peakless.factory.reading` checks them against each other."""

from typing import Annotated, Literal

from pydantic import Field, TypeAdapter, ValidatorFunctionWrapHandler, WrapValidator

from peakless.schema.base import Amount, Amounts, Count, Id, Many, Metadata, Number, RequestModel, Text
from peakless.schema.times import Duration, Time

FilterName = Literal[
    "timetable",
    "overload",
    "edge_finding",
    "extended_edge_finding",
    "timetable_edge_finding",
    "energetic_edge_finding",
    "energetic_reasoning",
    "reduced_cost",
]


class Interval(RequestModel):
    """The time from `start` up to, but without, `end`."""

    start: Time
    """A timestamp; in slot style, an integer."""
    end: Time
    """The first moment that is no longer inside."""


class Horizon(Interval):
    """The time to plan. Timestamps here choose calendar style for the request; integers choose slot style."""

    slot: Duration | None = None
    """Calendar style: tasks start on a grid of this step. PT15M if absent."""
    timezone: Text | None = None
    """Calendar style: the IANA zone, such as Europe/Berlin, of the result and of timestamps with no offset."""


class Steps(RequestModel):
    """Values that each hold for one `step`, the first from `start`."""

    start: Time
    """When the first value begins to hold."""
    step: Duration
    """How long each value holds."""
    values: Many[Number] = Field(min_length=1)
    """In the unit of the field that the series is given for."""


_number = TypeAdapter[float](Number)


def _constant_or_steps(value: object, _: ValidatorFunctionWrapHandler) -> float | Steps:
    # A plain union would report each fault twice, under pointers that are not in the request.
    if isinstance(value, list):
        raise ValueError('A list needs its times: write {"start": ..., "step": ..., "values": [...]}.')
    return Steps.model_validate(value) if isinstance(value, dict | Steps) else _number.validate_python(value)


Series = Annotated[float | Steps, WrapValidator(_constant_or_steps)]


class Area(Interval):
    """The price of the load between two levels, for a stretch of time."""

    price: Number
    """For power, in the tariff's unit. For a resource, money per unit and hour (slot style: per slot)."""
    above: Amount = 0
    """The level where the area begins: kW, or units of the resource."""
    up_to: Amount | None = None
    """The level where it ends. No limit if absent."""


class DemandCharge(RequestModel):
    """A charge on the highest mean load of any metering interval."""

    price: Amount
    """Money per kW of the peak above `peak_so_far`."""
    start: Time | None = None
    """Load before this time is not metered."""
    end: Time | None = None
    """Load from this time on is not metered."""
    interval: Duration | None = None
    """The metering interval, counted from the grid's anchor. One slot if absent."""
    peak_so_far: Amount = 0
    """The kW already paid for in this billing period."""


class Tariff(RequestModel):
    """What electricity costs. Every slot, and every load that can be reached, needs a price."""

    unit: Text | None = None
    """Calendar style, required: a three-letter currency per MWh or kWh, such as EUR/MWh."""
    prices: Series | None = None
    """The price of the load that no area covers."""
    areas: Many[Area] = []
    """Prices by time and level of load. They may not overlap."""
    export_prices: Series = 0
    """What a negative load earns."""
    demand_charges: Many[DemandCharge] = []
    """Each has its own peak."""


class PowerLimit(Interval):
    power_limit: Amount
    """kW, in every slot that the interval touches."""


class Site(RequestModel):
    """The connection to the grid, and what else draws from it or feeds it."""

    power_limit: Amount | None = None
    """kW that tasks and base load may draw together. Generation does not raise it."""
    limits: Many[PowerLimit] = []
    """Limits for parts of the horizon. The lowest that applies holds."""
    base_load: Series = 0
    """kW drawn whatever is planned."""
    generation: Series = 0
    """kW made on site."""


class Machine(RequestModel):
    """Runs one task at a time."""

    id: Id
    """Unique among the machines."""
    unavailable: Many[Interval] = []
    """The machine is closed in every slot that these touch."""


class CapacityLimit(Interval):
    capacity: Amount
    """Units, in every slot that the interval touches."""


class Resource(RequestModel):
    """Something that tasks share, such as a crew."""

    id: Id
    """Unique among the resources."""
    capacity: Amount
    """Units that can be in use at once."""
    limits: Many[CapacityLimit] = []
    """Capacities for parts of the horizon. The lowest that applies holds."""
    areas: Many[Area] = []
    """Prices of its mean use, such as wages. What none covers is free."""


class Mode(RequestModel):
    """One way to run a task."""

    duration: Duration
    """It need not be whole slots. Zero makes a milestone."""
    power: Amount = 0
    """kW while it runs."""
    machine: Id | None = None
    """The id of the machine that it holds, if any."""
    uses: Amounts = {}
    """Units of each resource, by id."""


class Fixed(RequestModel):
    """Where a running or promised task stands. It may be off the grid or outside the horizon."""

    start: Time
    """When it started, or will."""
    machine: Id | None = None
    """Picks the mode that runs on this machine."""
    mode: Count | None = None
    """An index into the task's `modes`."""


class Task(RequestModel):
    """Work that runs once, unbroken. Give either `modes`, or the fields of its one mode."""

    id: Id
    """Unique among the tasks."""
    metadata: Metadata = None
    """Any JSON; handed back untouched."""
    duration: Duration | None = None
    """It need not be whole slots. Zero makes a milestone."""
    power: Amount | None = None
    """kW while it runs. 0 if absent."""
    machine: Id | None = None
    """The id of the machine that it holds, if any."""
    uses: Amounts | None = None
    """Units of each resource, by id."""
    modes: Many[Mode] | None = Field(default=None, min_length=1)
    """The ways to run it; the solver picks one."""
    earliest_start: Time | None = None
    """It starts at or after this time."""
    latest_start: Time | None = None
    """It starts at or before this time."""
    latest_end: Time | None = None
    """It ends at or before this time."""
    due: Time | None = None
    """Ending later is allowed, at `late_cost`. For a hard deadline use `latest_end`."""
    late_cost: Amount = 0
    """Money per hour (slot style: per slot) that the task ends after `due`."""
    fixed: Fixed | None = None
    """Holds the task in place; its own window is then ignored."""


class Precedence(RequestModel):
    """`after` starts between `min_gap` and `max_gap` from the end of `before`."""

    before: Id
    """A task's id."""
    after: Id
    """A task's id."""
    min_gap: Duration | None = None
    """0 if absent."""
    max_gap: Duration | None = None
    """No limit if absent."""


class Options(RequestModel):
    time_limit: Amount = Field(default=30, gt=0)
    """Seconds to search."""
    gap: Amount = 0.0001
    """Stop once the proven gap is this small: 0.01 is 1%."""
    seed: Count = 0
    """Seeds the random choices of the search."""
    threads: Count | None = Field(default=None, ge=1)
    """At most this many threads. Every core if absent."""
    filters: Many[FilterName] | None = None
    """The filters that narrow the windows before the search. The solver's own choice if absent."""


class Problem(RequestModel):
    """A factory's tasks and tariff."""

    name: Text | None = None
    """Free text; handed back untouched."""
    metadata: Metadata = None
    """Any JSON; handed back untouched."""
    horizon: Horizon
    """The time to plan."""
    tariff: Tariff | None = None
    """Required for the cost objective."""
    site: Site = Field(default_factory=Site)
    """The power limit, the base load and generation."""
    machines: Many[Machine] = []
    """Each runs one task at a time."""
    resources: Many[Resource] = []
    """What tasks share besides power and machines."""
    tasks: list[Task]
    """The work to plan."""
    precedences: Many[Precedence] = []
    """The order of tasks. There may be no cycle."""
    objective: Literal["cost", "makespan"] = "cost"
    """`cost` needs a tariff. `makespan` finds the shortest schedule, and the cheapest among those."""
    options: Options = Field(default_factory=Options)
    """How long and how hard to search."""
