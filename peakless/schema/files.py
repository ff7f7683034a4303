"""How to read a file, and what comes of it. An option is needed only where the file leaves something open."""

from typing import Annotated, Literal

from pydantic import Field

from peakless.schema.base import RequestModel
from peakless.schema.intervals import Steps
from peakless.schema.machines import Machine
from peakless.schema.problem import Order
from peakless.schema.result import ReplyModel
from peakless.schema.tasks import Precedence, Task

Timezone = Annotated[
    str | None,
    Field(description="The IANA zone of local times, in a file that does not say; and of `start` and `end`."),
]
Start = Annotated[str | None, Field(description="Leave out what lies before this time.")]
End = Annotated[str | None, Field(description="Leave out what lies from this time on.")]
DateOrder = Annotated[
    Literal["dmy", "mdy"] | None, Field(description="Whether 01/02/2026 has the day or the month first.")
]
Decimal = Annotated[
    Literal["point", "comma"] | None, Field(description="Whether 1.234 or 1,234 is a little more than one.")
]
Column = Annotated[str | None, Field(description="The column, row, JSON key or list that holds the values.")]
Where = Annotated[
    list[str],
    Field(
        max_length=100, description="NAME=VALUE: only such rows. Repeat it for more columns, or for more values of one."
    ),
]
Stamps = Annotated[
    Literal["start", "end"] | None,
    Field(description="Whether a row's time is the start or the end of its step, if no header says."),
]
SheetName = Annotated[str | None, Field(description="The sheet of a workbook. The first that fits, if absent.")]
Read = Annotated[
    str, Field(description="What was taken from the file, and what was passed over. Show it to whoever sent it.")
]


# It shares no base with LoadOptions: that would reorder its parameters, which generated clients take by position.
class PriceOptions(RequestModel):
    zone: str | None = None
    """The bidding zone or the column, in a file that has several."""
    timezone: Timezone = None
    unit: str | None = None
    """Such as EUR/MWh. It names the unit of a file that has none, picks among currencies, or converts the scale."""
    start: Start = None
    end: End = None
    date_order: DateOrder = None
    decimal: Decimal = None
    column: Column = None
    where: Where = []
    stamps: Stamps = None
    sheet: SheetName = None


class LoadOptions(RequestModel):
    timezone: Timezone = None
    unit: str | None = None
    """The file's: W, kW or MW; or Wh, kWh or MWh a step."""
    start: Start = None
    end: End = None
    date_order: DateOrder = None
    decimal: Decimal = None
    column: Column = None
    where: Where = []
    stamps: Stamps = None
    sheet: SheetName = None


class TaskOptions(RequestModel):
    timezone: str | None = None
    """The IANA zone of times that have no offset."""
    date_order: DateOrder = None
    decimal: Decimal = None
    where: Where = []
    sheet: SheetName = None
    map: list[str] = Field(default=[], max_length=100)
    """FIELD=COLUMN, for a header that is not known, such as duration=Takes. Repeat it for more."""


SeriesOptions = PriceOptions | LoadOptions


class PriceList(ReplyModel):
    """Ready to be a problem's `tariff`."""

    unit: str
    """Such as EUR/MWh."""
    prices: Steps
    """In that unit, from a start in UTC, at the finest step of the file."""
    read: Read


class LoadProfile(ReplyModel):
    load: Steps
    """Mean kW in each step, ready to be `site.base_load` or `site.generation`."""
    read: Read


class TaskList(RequestModel):
    """Parts of a problem."""

    tasks: list[Task]
    """In the table's order, each with only the fields that the table gives."""
    machines: list[Machine]
    """Those that the tasks name."""
    precedences: list[Precedence]
    """From the operations' numbers, and from the column of predecessors."""
    orders: list[Order]
    """Those that the tasks name."""
    read: Read
