"""The Result of a solve."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from peakless.schema.times import Time

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
StopReason = Literal["proven", "gap", "time_limit", "stopped"]


class ReplyModel(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


class Cost(ReplyModel):
    """The bill, in money."""

    total: float
    """The sum of the five parts."""
    energy: float
    export: float
    """Negative when it earns."""
    demand: float
    resources: float
    lateness: float
    currency: str | None


class Baseline(ReplyModel):
    """A feasible, price-blind plan that starts everything as early as it can."""

    total: float
    saving: float
    """Its total less this schedule's."""


class PlannedHorizon(ReplyModel):
    """The horizon, rounded inward to the grid."""

    start: Time
    end: Time


class PlannedTask(ReplyModel):
    id: str
    start: Time
    end: Time
    machine: str | None
    mode: int
    """An index into the task's `modes`; 0 for a task with one mode."""
    energy: float
    """kWh (slot style: power x slots) inside the horizon."""
    metadata: Any


class ProfileSlot(ReplyModel):
    start: Time
    load: float
    """Mean kW: tasks plus base load less generation."""
    cost: float
    """The slot's share of `cost.energy` and `cost.export`."""


class AreaUse(ReplyModel):
    energy: float
    cost: float


class Conflict(ReplyModel):
    """What cannot hold together."""

    message: str
    tasks: list[str]
    machines: list[str]
    resources: list[str]
    minimal: bool
    """True if the named tasks have a schedule without any one of them. False if time ran out first."""


class Stats(ReplyModel):
    seconds: float
    first_schedule_seconds: float | None
    stop_reason: StopReason | None
    """Null while the search runs."""
    cost_lower_bound: float | None = None
    """For the makespan objective: no schedule as short as this one costs less."""


class Progress(ReplyModel):
    objective: float | None = None
    """Money; for makespan, seconds (slot style: slots) from the planned start."""
    lower_bound: float | None = None
    """No schedule on the grid has a lower objective."""
    gap: float | None = None
    """(objective - lower_bound) / max(|objective|, |lower_bound|)."""


class Outcome(ReplyModel):
    status: Status
    """`optimal` and `infeasible` are proven. `unknown`: no schedule was found in the time, and no proof."""
    final: bool
    """False for the best schedule so far of a job that still runs."""


class Result(Progress, Outcome):
    """The best schedule found, its bill, and how close to the best it is proven to be."""

    name: str | None = None
    metadata: Any = None
    cost: Cost | None = None
    baseline: Baseline | None = None
    horizon: PlannedHorizon
    tasks: list[PlannedTask] = []
    """In the request's order."""
    profile: list[ProfileSlot] = []
    """One for each slot."""
    areas: list[AreaUse] = []
    """One for each of `tariff.areas`."""
    conflict: Conflict | None = None
    stats: Stats
