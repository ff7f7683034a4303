"""The planned horizon and its slots. Times from here on are ticks after its start."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from peakless.arrays import Flags
from peakless.factory.clock import Clock

Stretch = tuple[int, int]
"""A start and an end."""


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

    def read_writable(self, time: int | datetime, pointer: str) -> int:
        return self.clock.writable_instant(time, pointer) - self.origin

    def time_at(self, ticks: int) -> int | datetime:
        return self.clock.time_at(self.origin + ticks)

    def touched(self, start: int, end: int) -> slice:
        """The slots that share some time with [start, end)."""
        start, end = max(start, 0), min(end, self.end)
        return slice(start // self.slot, -(-end // self.slot)) if start < end else slice(0, 0)

    def slots_for(self, ticks: int) -> int:
        """Rounded up."""
        return -(-ticks // self.slot)

    def touched_by(self, stretches: Iterable[Stretch]) -> Flags:
        touched = np.zeros(self.slots, bool)
        for stretch in stretches:
            touched[self.touched(*stretch)] = True
        return touched

    def stretches(self, slots: Flags) -> list[Stretch]:
        """The runs of marked slots."""
        edges = np.flatnonzero(np.diff(slots, prepend=False, append=False)) * self.slot
        return list(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def joined(stretches: Iterable[Stretch]) -> list[Stretch]:
    """Sorted, with those that meet or overlap made one."""
    whole: list[Stretch] = []
    for start, end in sorted(stretches):
        if whole and start <= whole[-1][1]:
            whole[-1] = whole[-1][0], max(whole[-1][1], end)
        else:
            whole.append((start, end))
    return whole
