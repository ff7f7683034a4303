"""The planned horizon and its slots. Times from here on are ticks after its start."""

from dataclasses import dataclass
from datetime import datetime

from peakless.factory.clock import Clock


@dataclass(frozen=True)
class Grid:
    clock: Clock
    origin: int
    """The clock's ticks at the planned start."""
    anchor: int
    """Where slots and metering intervals are counted from."""
    slot: int
    slots: int

    @property
    def end(self) -> int:
        return self.slot * self.slots

    @property
    def slot_hours(self) -> float:
        return self.slot / self.clock.hour

    def read(self, time: int | datetime, pointer: str) -> int:
        return self.clock.instant(time, pointer) - self.origin

    def time_at(self, ticks: int) -> int | datetime:
        return self.clock.time_at(self.origin + ticks)

    def touched(self, start: int, end: int) -> slice:
        """The slots that share some time with [start, end)."""
        start, end = max(start, 0), min(end, self.end)
        return slice(start // self.slot, -(-end // self.slot)) if start < end else slice(0, 0)
