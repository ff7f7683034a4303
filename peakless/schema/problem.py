"""The Problem. Each field is checked alone here; `peakless.factory.reading` checks them against each other."""

from typing import Literal

from pydantic import Field

from peakless.schema.base import Amount, Count, Id, Many, Metadata, Number, Priority, RequestModel, Text
from peakless.schema.intervals import Interval, Series
from peakless.schema.machines import Machine
from peakless.schema.scheduled import ScheduledTask
from peakless.schema.tasks import Precedence, Task
from peakless.schema.times import Duration, Time

LimitRule = Literal["power_limit", "resource_capacity", "stock_min", "stock_max", "stock_final"]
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


class Horizon(RequestModel):
    """The time to plan. Timestamps here choose calendar style for the request; integers choose slot style."""

    start: Time
    """A timestamp; in slot style, an integer."""
    end: Time
    """The first moment that is no longer inside."""
    slot: Duration | None = None
    """Calendar style: tasks start on a grid of this step. PT15M if absent."""
    timezone: Text | None = None
    """Calendar style: the IANA zone, such as Europe/Berlin, of the result, weekly times and times with no offset."""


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
    windows: Many[Interval] | None = Field(default=None, examples=[[{"from": "16:00", "to": "21:00"}]])
    """Only load in these is metered, with one peak over all of them."""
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
    surcharge: Series = 0
    """Grid fees and levies, added to the price of all energy bought."""
    export_prices: Series = 0
    """What a negative load earns."""
    demand_charges: Many[DemandCharge] = []
    """Each has its own peak."""
    read: Text | None = None
    """Has no effect. It lets the answer of `/v1/prices` be a tariff as it is."""


class PowerLimit(Interval):
    power_limit: Amount
    """kW, in every slot that the interval touches."""


class Site(RequestModel):
    """The connection to the grid, and what else draws from it or feeds it."""

    power_limit: Amount | None = None
    """kW that tasks, machines and base load may draw together. Generation does not raise it."""
    limits: Many[PowerLimit] = []
    """Limits for parts of the horizon. The lowest that applies holds."""
    base_load: Series = 0
    """kW drawn whatever is planned."""
    generation: Series = 0
    """kW made on site."""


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


class Stock(RequestModel):
    """A silo, a tank or a shelf. Its level is checked at each slot boundary."""

    id: Id
    """Unique among the stocks."""
    initial: Number = 0
    """The level at the planned start. If it is outside `min` or `max`, it is the limit, with a warning."""
    min: Number = 0
    """The lowest level."""
    max: Number | None = None
    """The highest level. No limit if absent."""
    final: Number | None = None
    """The lowest level at the horizon's end. `min` if absent."""
    demand: Series = 0
    """What leaves per hour (slot style: per slot). Negative for deliveries."""


class Order(RequestModel):
    """The tasks that name it. It runs whole or not at all."""

    id: Id
    """What its tasks give as their `order`."""
    skip_cost: Amount | None = None
    """Money for leaving it out. If absent, it must run."""


class Previous(RequestModel):
    """The last plan. The search starts from it, and keeps it if it is still valid and none is cheaper."""

    tasks: Many[ScheduledTask]
    """A result's tasks, as they are. Tasks, machines and modes that are gone are no fault."""
    move_cost: Amount = 0
    """Money for each task whose start or machine changes."""
    shift_cost: Amount = 0
    """Money per hour (slot style: per slot) by which a task's start changes."""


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
    priority: Priority = 0
    """Of waiting jobs, a higher one starts first. It ends no job that runs."""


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
    stocks: Many[Stock] = []
    """What tasks take from and give to."""
    orders: Many[Order] = []
    """Those that may be left out, at a price."""
    tasks: list[Task]
    """The work to plan."""
    precedences: Many[Precedence] = []
    """The order of tasks. There may be no cycle."""
    previous: Previous | None = None
    """For replanning."""
    objective: Literal["cost", "makespan"] = "cost"
    """`cost` needs a tariff. `makespan` finds the shortest schedule, and the cheapest among those."""
    options: Options = Field(default_factory=Options)
    """How long and how hard to search."""
