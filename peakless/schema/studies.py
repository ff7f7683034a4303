"""Requests for single bounds and filters, and their results."""

from typing import Literal

from pydantic import Field, ValidationInfo, field_validator

from peakless.schema.base import Many, Number, RequestModel
from peakless.schema.problem import FilterName, Problem
from peakless.schema.result import ReplyModel
from peakless.schema.times import Time

# From the quickest to the slowest, which is the order that they run in.
Method = Literal["element", "greedy_a", "greedy_b", "flow", "lagrangian", "lp1", "lp2", "dlp", "dmip"]


class BoundsRequest(RequestModel):
    problem: Problem
    """Its `options.time_limit` is for all the methods together."""
    methods: Many[Method] | None = None
    """All of them if absent."""


class Bound(ReplyModel):
    value: float | None
    """Money: no schedule costs less. Null if the method does not apply, or did not end in time."""
    seconds: float
    """How long the method ran."""
    reason: str | None = None
    """Why there is no value."""


class BoundsResult(ReplyModel):
    bounds: dict[Method, Bound]
    """By method."""


class FilterRequest(RequestModel):
    problem: Problem
    """Its `options.time_limit` holds for the filters."""
    filters: Many[FilterName] | None = None
    """All of them if absent. Precedences always propagate."""
    upper_bound: Number | None = Field(default=None, validate_default=True)
    """For `reduced_cost`: keep only the starts of schedules whose objective is at most this."""

    @field_validator("upper_bound")
    @classmethod
    def _needed_for_reduced_cost(cls, bound: float | None, others: ValidationInfo) -> float | None:
        if bound is None and "reduced_cost" in (others.data.get("filters") or ()):
            raise ValueError("The reduced_cost filter needs this. Give the objective of a known schedule.")
        return bound


class FilteredTask(ReplyModel):
    id: str
    """As in the request."""
    earliest_start: Time
    """The first start that is left."""
    latest_end: Time
    """The last end that is left."""
    starts: int
    """How many start times are left."""
    placements: int
    """How many pairs of a mode and a start are left."""


class FilterResult(ReplyModel):
    feasible: bool
    """False if the filters prove that there is no schedule. True proves nothing."""
    complete: bool
    """False if time ran out before the fixpoint. The windows are sound either way."""
    removed_share: float
    """Of the placements that the windows and the horizon allowed, from 0 to 1."""
    tasks: list[FilteredTask]
    """In the request's order; empty if `feasible` is false."""
