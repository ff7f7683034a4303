"""How to read a price file, and what comes of it."""

from typing import Literal

from peakless.schema.base import RequestModel
from peakless.schema.intervals import Steps
from peakless.schema.result import ReplyModel


class PriceOptions(RequestModel):
    """Each is needed only where the file leaves it open, and the refusal then names it."""

    zone: str | None = None
    """The bidding zone or the column, in a file that has several."""
    timezone: str | None = None
    """The IANA zone of local times, in a file that does not say; and of `start` and `end`."""
    unit: str | None = None
    """Such as EUR/MWh. It names the unit of a file that has none, picks among currencies, or converts the scale."""
    start: str | None = None
    """Leave out the prices before this time."""
    end: str | None = None
    """Leave out the prices from this time on."""
    date_order: Literal["dmy", "mdy"] | None = None
    """Whether 01/02/2026 has the day or the month first."""
    decimal: Literal["point", "comma"] | None = None
    """Whether 1.234 or 1,234 is a little more than one."""


class PriceList(ReplyModel):
    """Ready to be a problem's `tariff`."""

    unit: str
    """Such as EUR/MWh."""
    prices: Steps
    """In that unit, from a start in UTC, at the finest step of the file."""
