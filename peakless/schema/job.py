"""A job, as its owner reads it."""

from datetime import datetime
from typing import Literal

from peakless.schema.result import Progress, ReplyModel

Kind = Literal["solve", "bounds", "filter"]
State = Literal["queued", "running", "finished", "failed", "cancelled"]
ENDED: tuple[State, ...] = ("finished", "failed", "cancelled")


class Job(ReplyModel):
    id: str
    """For the job's routes."""
    kind: Kind
    """What was asked for, and so the shape of its result."""
    state: State
    """`finished`, `failed` and `cancelled` never change."""
    name: str | None
    """The problem's name, cut to 200 characters."""
    created_at: datetime
    """When it was accepted."""
    started_at: datetime | None
    """When its first attempt began."""
    finished_at: datetime | None
    """When it ended, in any state."""
    attempts: int
    """How often a worker has started it."""
    progress: Progress
    """The best figures so far."""
    error: str | None
    """Why it failed."""


class JobList(ReplyModel):
    jobs: list[Job]
    """Newest first."""
    next_cursor: str | None
    """Send it as `cursor` for the next page. Null on the last."""
