"""The Result of a solve."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from peakless.schema.times import Duration, Time

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
EventKind = Literal["start_up", "shut_down", "changeover"]
StopReason = Literal["proven", "gap", "time_limit", "stopped"]


class ReplyModel(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


class Cost(ReplyModel):
    """The bill, in money."""

    total: float
    """The sum of all parts."""
    energy: float
    """For the electricity bought, that of idling, switches and changeovers included."""
    export: float
    """Negative when it earns."""
    demand: float
    """The demand charges."""
    resources: float
    """The resources' areas, such as wages."""
    lateness: float
    """For tasks that end after they are due."""
    machines: float = 0.0
    """The `cost` of modes, switches and changeovers."""
    waiting: float = 0.0
    """For `wait_cost` and `early_cost`."""
    moves: float = 0.0
    """For `previous.move_cost` and `shift_cost`."""
    skipped: float = 0.0
    """For the orders that are left out."""
    currency: str | None
    """From `tariff.unit`; null in slot style."""


class Baseline(ReplyModel):
    """A plan that ignores electricity prices: the same orders, as early as they can run."""

    total: float
    """Its bill, in money."""
    saving: float
    """Its total less this schedule's. That includes lateness and all other parts."""
    electricity_saving: float | None = None
    """Its energy, export and demand, less this schedule's. Null only in a result stored by an older version."""
    cost: Cost | None = None
    """Its bill in parts. Null only in a result stored by an older version."""


class PlannedHorizon(ReplyModel):
    """The horizon, rounded inward to the grid."""

    start: Time
    """The start of the first slot."""
    end: Time
    """The end of the last slot."""


class PlannedRun(ReplyModel):
    """An unbroken stretch of work."""

    start: Time
    """When the work begins, or goes on."""
    end: Time
    """When it ends, or stops."""


class PlannedTask(ReplyModel):
    id: str
    """As in the request."""
    start: Time
    """On the grid, unless the task is fixed."""
    end: Time
    """The real end, which may lie inside a slot."""
    machine: str | None
    """Null if its mode has none."""
    mode: int
    """An index into the task's `modes`; 0 for a task with one mode."""
    energy: float
    """kWh (slot style: power x slots) inside the horizon."""
    metadata: Any
    """As in the request."""
    order: str | None = None
    """As in the request."""
    runs: list[PlannedRun] = []
    """More than one if the task pauses, or runs in pieces."""
    late_by: Duration | None = None
    """How long after `due` it ends; null if it is not late."""
    moved: bool = False
    """Whether its start or machine differs from that in `previous`. Never for a fixed or actual task."""


class MachineEvent(ReplyModel):
    kind: EventKind
    """What the machine does."""
    start: Time
    """The start of its first slot."""
    end: Time
    """The end of its last slot; `start` if it is instant."""
    task: str | None = None
    """For a changeover, the id of the task that follows."""


class PlannedMachine(ReplyModel):
    id: str
    """As in the request."""
    events: list[MachineEvent]
    """Its switches and changeovers, in order of time."""


class StockLevels(ReplyModel):
    id: str
    """As in the request."""
    levels: list[float]
    """One for each slot boundary, with all that is taken and given there."""


class PlanWarning(ReplyModel):
    """A rule that the facts of the request break, and that no schedule is blamed for."""

    rule: str
    """As in a violation."""
    message: str
    """What is wrong, for a planner."""
    tasks: list[str]
    """Ids of the tasks that take part."""


class ProfileSlot(ReplyModel):
    start: Time
    """When the slot begins."""
    load: float
    """Mean kW: tasks, machines and base load, less generation."""
    cost: float
    """The slot's share of `cost.energy` and `cost.export`."""
    baseline_load: float | None = None
    """The load under the baseline, if there is one."""


class AreaUse(ReplyModel):
    energy: float
    """kWh (slot style: power x slots) bought in the area."""
    cost: float
    """Money for that energy."""


class Conflict(ReplyModel):
    """What cannot hold together."""

    message: str
    """The reason, for a planner."""
    tasks: list[str]
    """Ids of tasks that have no schedule together."""
    machines: list[str]
    """Ids of the machines that take part."""
    resources: list[str]
    """Ids of the resources that take part."""
    stocks: list[str] = []
    """Ids of the stocks that take part. Tasks that are not named are taken to help them as best they can."""
    minimal: bool
    """True if the named tasks have a schedule without any one of them. False if time ran out first."""


class StrategyStats(ReplyModel):
    name: str
    """For the curious: strategies come and go between releases."""
    turns: int
    """How often it ran."""
    seconds: float
    """Summed over threads."""
    halvings: float
    """How many times its plans and bounds halved the distance between the two."""


class Stats(ReplyModel):
    seconds: float
    """How long the solve has run."""
    first_schedule_seconds: float | None
    """When it had its first schedule; null if it has none."""
    stop_reason: StopReason | None
    """Null while the search runs."""
    cost_lower_bound: float | None = None
    """For the makespan objective: no schedule as short as this one costs less."""
    strategies: list[StrategyStats] = []
    """In a final result: what each part of the search for the cheapest schedule took, and what it earned."""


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
    """As in the request."""
    metadata: Any = None
    """As in the request."""
    cost: Cost | None = None
    """Null if there is no schedule."""
    baseline: Baseline | None = None
    """Null if there is no schedule."""
    horizon: PlannedHorizon
    """What was planned."""
    tasks: list[PlannedTask] = []
    """In the request's order, without those that are left out."""
    skipped: list[str] = []
    """Ids of the orders that are left out."""
    machines: list[PlannedMachine] = []
    """In the request's order."""
    stocks: list[StockLevels] = []
    """In the request's order."""
    warnings: list[PlanWarning] = []
    """What is amiss whatever is planned."""
    profile: list[ProfileSlot] = []
    """One for each slot."""
    areas: list[AreaUse] = []
    """One for each of `tariff.areas`."""
    conflict: Conflict | None = None
    """Why there is no schedule, if the status is `infeasible`."""
    stats: Stats
    """About the search."""
