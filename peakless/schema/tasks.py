"""The work to plan: tasks, their modes, and the precedences between them."""

from typing import Any, Literal

from pydantic import Field

from peakless.schema.base import Amount, Amounts, Count, Id, Many, Metadata, RequestModel
from peakless.schema.times import Duration, SignedDuration, Time

TaskRule = Literal[
    "missing_task", "grid", "horizon", "earliest_start", "latest_start", "latest_end", "fixed", "pieces", "skipped"
]
PrecedenceRule = Literal["min_gap", "max_gap", "same_machine", "hold"]


def _none(**more: Any) -> Any:
    """A default of {} would be deep-copied for each of many thousand modes."""
    return Field(default_factory=dict, **more)


class Phase(RequestModel):
    """A part of a task with a power of its own."""

    duration: Duration
    """It need not be whole slots. Against a limit, a slot counts the highest phase that touches it."""
    power: Amount
    """kW."""


_PROFILE = [{"duration": "PT1H", "power": 300}, {"duration": "PT3H", "power": 120}]


class Mode(RequestModel):
    """One way to run a task. Give either `duration` or `profile`."""

    duration: Duration | None = None
    """It need not be whole slots. Zero makes a milestone."""
    power: Amount = 0
    """kW while it runs. If absent, its machine's `power`."""
    profile: Many[Phase] | None = Field(default=None, min_length=1, examples=[_PROFILE])
    """Phases that run back to back, in place of `duration` and `power`."""
    machine: Id | None = None
    """The id of the machine that it holds, if any."""
    uses: Amounts = _none()
    """Units of each resource, by id."""
    cost: Amount = 0
    """Money paid once for running in this mode, such as wear."""
    takes: Amounts = _none(examples=[{"clinker": 90}])
    """From each stock, by id, at the start."""
    gives: Amounts = _none(examples=[{"silo": 100}])
    """To each stock, by id, at the end."""


class Fixed(RequestModel):
    """Where a promised task stands. It may be off the grid or outside the horizon."""

    start: Time
    """When it started, or will."""
    machine: Id | None = None
    """Picks the mode that runs on this machine."""
    mode: Count | None = None
    """An index into the task's `modes`."""


class Actual(RequestModel):
    """What has really happened to a task. It is never at fault: a rule that it breaks gives a warning."""

    start: Time
    """When it began: at or before the planned start."""
    end: Time | None = None
    """When it ended, or is expected to. It works unbroken until then; by default, for its duration."""
    remaining: Duration | None = Field(default=None, examples=["PT45M"])
    """How much of its work is left at `horizon.start`. It goes on from there, and pauses if it may."""
    machine: Id | None = None
    """Picks the mode that runs on this machine."""
    mode: Count | None = None
    """An index into the task's `modes`."""


class Task(RequestModel):
    """Work that runs once. Give either `modes`, or the fields of its one mode."""

    id: Id
    """Unique among the tasks."""
    metadata: Metadata = None
    """Any JSON; handed back untouched."""
    order: Id | None = None
    """The order that it belongs to; handed back. It needs no entry in `orders`."""
    duration: Duration | None = None
    """It need not be whole slots. Zero makes a milestone."""
    power: Amount | None = None
    """kW while it runs. If absent, its machine's `power`, or else 0."""
    profile: Many[Phase] | None = Field(default=None, min_length=1, examples=[_PROFILE])
    """Phases that run back to back, in place of `duration` and `power`."""
    machine: Id | None = None
    """The id of the machine that it holds, if any."""
    uses: Amounts | None = None
    """Units of each resource, by id."""
    cost: Amount | None = None
    """Money paid once for running it."""
    takes: Amounts | None = Field(default=None, examples=[{"clinker": 90}])
    """From each stock, by id, at the start."""
    gives: Amounts | None = Field(default=None, examples=[{"silo": 100}])
    """To each stock, by id, at the end."""
    modes: Many[Mode] | None = Field(default=None, min_length=1)
    """The ways to run it; the solver picks one."""
    family: Id | None = None
    """Its mould, colour or recipe, for changeovers. Having none counts as a family."""
    pause: bool = False
    """It stops while its machine is closed, or a resource that it uses has no capacity, and keeps its machine."""
    piece: Duration | None = Field(default=None, examples=["PT1H"])
    """It runs in pieces of this many whole slots, the last being what is left. Other tasks may come between."""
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
    early_cost: Amount = 0
    """Money per hour (slot style: per slot) that the task ends before `due`."""
    fixed: Fixed | None = None
    """Holds the task in place; its own window is then ignored."""
    actual: Actual | None = None
    """For a task that has begun or is done. It wins over `fixed`."""


class Precedence(RequestModel):
    """`after` starts between `min_gap` and `max_gap` from the end of `before`."""

    before: Id
    """A task's id."""
    after: Id
    """A task's id."""
    min_gap: SignedDuration | None = Field(default=None, examples=["-PT30M"])
    """0 if absent. A negative one lets the two overlap."""
    max_gap: Duration | None = None
    """No limit if absent."""
    same_machine: bool = False
    """Both run on one machine."""
    hold: bool = False
    """Until `after` starts, the machine of `before` takes nothing but `after` and its changeover."""
    wait_cost: Amount = 0
    """Money per hour (slot style: per slot) of gap beyond `min_gap`."""
