"""A schedule to check, and the verdict."""

from typing import Literal

from peakless.schema.base import Id, Many, RequestModel
from peakless.schema.machines import MachineRule
from peakless.schema.problem import LimitRule, Problem
from peakless.schema.result import Cost, PlanWarning, ReplyModel
from peakless.schema.scheduled import ScheduledMachine, ScheduledTask
from peakless.schema.tasks import PrecedenceRule, TaskRule
from peakless.schema.times import Time

Rule = Literal[TaskRule, PrecedenceRule, MachineRule, LimitRule]


class CheckRequest(RequestModel):
    problem: Problem
    """The rules and the tariff."""
    schedule: Many[ScheduledTask]
    """A fixed or actual task may be left out."""
    machines: Many[ScheduledMachine] = []
    """One that is left out starts just in time for its first work, and shuts down as soon as it may after its last."""
    skipped: Many[Id] = []
    """The orders that are left out."""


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
    warnings: list[PlanWarning] = []
    """As in a result."""
