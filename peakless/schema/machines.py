"""A machine: when it is open, what it draws, and how it is switched and changed over."""

from typing import Literal

from pydantic import Field

from peakless.schema.base import Amount, Amounts, Id, Many, RequestModel
from peakless.schema.intervals import Interval
from peakless.schema.times import Duration

MachineRule = Literal[
    "machine_overlap", "machine_unavailable", "machine_off", "switch", "min_on", "min_off", "off_at_end", "changeover"
]


class Switch(RequestModel):
    """A start-up or a shut-down. It may happen while the machine is closed."""

    duration: Duration | None = Field(default=None, examples=["PT2H"])
    """It takes whole slots, rounded up. Instant if absent."""
    power: Amount = 0
    """kW for its duration. The machine draws nothing else meanwhile."""
    cost: Amount = 0
    """Money each time, apart from its electricity."""


class Changeover(RequestModel):
    """What a machine needs before a task, in its last open slots. With an end left out, only between two families."""

    from_: Id | None = Field(default=None, alias="from", examples=["dark"])
    """The family that ran last. Any if absent."""
    to: Id | None = Field(default=None, examples=["light"])
    """The family of the task. Any if absent."""
    duration: Duration | None = Field(default=None, examples=["PT45M"])
    """It takes whole slots, rounded up. Instant if absent."""
    power: Amount = 0
    """kW for its duration, the machine's idle power included."""
    cost: Amount = 0
    """Money each time, apart from its electricity."""
    uses: Amounts = Field(default={}, examples=[{"setter": 1}])
    """Units of each resource, by id."""


class Machine(RequestModel):
    """Runs one task at a time. With `start_up` or `shut_down` the solver switches it; otherwise it is always on."""

    id: Id
    """Unique among the machines."""
    available: Many[Interval] | None = Field(default=None, examples=[[{"from": "06:00", "to": "22:00"}]])
    """The machine is closed in every slot that these do not wholly cover. Always open if absent."""
    unavailable: Many[Interval] = []
    """The machine is closed in every slot that these touch."""
    power: Amount | None = None
    """kW of the modes on it that have neither `power` nor `profile`."""
    idle_power: Amount = 0
    """kW whenever it is on. A task's power includes this, and never counts as less."""
    start_up: Switch | None = None
    """Instant and free, if only `shut_down` is given."""
    shut_down: Switch | None = None
    """Instant and free, if only `start_up` is given."""
    min_on: Duration | None = Field(default=None, examples=["PT3H"])
    """From the end of a start-up to the next shut-down."""
    min_off: Duration | None = Field(default=None, examples=["PT2H"])
    """From the end of a shut-down to the next start-up."""
    on_at_start: bool = False
    """It is also on if a task that began before the horizon still runs on it."""
    off_at_end: bool = False
    """The last shut-down ends by the horizon's end."""
    family: Id | None = None
    """What it is set up for at the start, unless a task still runs on it."""
    changeovers: Many[Changeover] = []
    """The first that matches applies, trying `from` and `to`, then `to` alone, then `from` alone, then neither."""
