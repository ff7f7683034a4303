"""A result's tasks and machines, as a request may hand them back."""

from peakless.schema.base import Count, Id, Many, Metadata, RequestModel
from peakless.schema.result import EventKind
from peakless.schema.times import Time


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
    late_by: Metadata = None
    """Not read."""
    moved: Metadata = None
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
