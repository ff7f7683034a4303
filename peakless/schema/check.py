"""A schedule to check, and the verdict."""

from typing import Literal

from peakless.schema.base import Count, Id, Many, Metadata, RequestModel
from peakless.schema.problem import Problem
from peakless.schema.result import Cost, EventKind, ReplyModel
from peakless.schema.times import Time

Rule = Literal[
    "missing_task",
    "grid",
    "horizon",
    "earliest_start",
    "latest_start",
    "latest_end",
    "fixed",
    "min_gap",
    "max_gap",
    "machine_overlap",
    "machine_unavailable",
    "power_limit",
    "resource_capacity",
    "pieces",
    "same_machine",
    "hold",
    "changeover",
    "switch",
    "min_on",
    "min_off",
    "machine_off",
    "off_at_end",
    "stock_min",
    "stock_max",
    "stock_final",
]


class ScheduledRun(RequestModel):
    """An unbroken stretch of work."""

    start: Time
    """When the work begins, or goes on."""
    end: Time
    """When it ends, or stops."""


class ScheduledTask(RequestModel):
    """A task's place. A result's task can be sent as it is."""

    id: Id
    """A task's id."""
    start: Time
    """When it starts."""
    machine: Id | None = None
    """Picks the mode that runs on this machine."""
    mode: Count | None = None
    """An index into the task's `modes`. Needed when `machine` does not settle it."""
    runs: Many[ScheduledRun] = []
    """Read only for a task in pieces. With none, its pieces run back to back."""
    order: Metadata = None
    """Not read."""
    end: Metadata = None
    """Not read: it follows from the start and the mode."""
    energy: Metadata = None
    """Not read."""
    metadata: Metadata = None
    """Not read."""


class ScheduledEvent(RequestModel):
    kind: EventKind
    """Changeovers are not read: they follow from the tasks."""
    start: Time
    """When it begins."""
    end: Metadata = None
    """Not read: it follows from the start."""
    task: Metadata = None
    """Not read."""


class ScheduledMachine(RequestModel):
    """A machine's switches. A result's machine can be sent as it is."""

    id: Id
    """A machine's id."""
    events: Many[ScheduledEvent] = []
    """It has exactly these switches, even none."""


class CheckRequest(RequestModel):
    problem: Problem
    """The rules and the tariff."""
    schedule: Many[ScheduledTask]
    """A fixed task may be left out."""
    machines: Many[ScheduledMachine] = []
    """One that is left out starts just in time for its first work, and shuts down as soon as it may after its last."""


class Violation(ReplyModel):
    rule: Rule
    """The kind of rule that is broken."""
    message: str
    """What is wrong, for a planner."""
    tasks: list[str]
    """Ids of the tasks that take part."""
    time: Time | None = None
    """When the rule is first broken."""
    machine: str | None = None
    """The machine's id, for its rules."""
    resource: str | None = None
    """The resource's id, for its capacity."""
    stock: str | None = None
    """The stock's id, for its levels."""


class Verdict(ReplyModel):
    valid: bool
    """True if no rule is broken."""
    violations: list[Violation]
    """The first 1,000."""
    cost: Cost
    """The bill of the schedule as sent, valid or not."""
