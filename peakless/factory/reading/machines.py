"""Reads a machine: its calendar, its switches and its changeovers."""

from datetime import timedelta

import numpy as np

from peakless.arrays import Flags
from peakless.errors import refusal
from peakless.factory.factory import NO_FAMILY, Chore, Machine, Switching
from peakless.factory.grid import Grid, joined
from peakless.factory.reading.intervals import read_all_stretches
from peakless.factory.reading.names import Names
from peakless.schema import machines as schema


def read_machine(machine: schema.Machine, grid: Grid, resources: Names, pointer: str) -> Machine:
    changeovers: dict[tuple[str | None, str | None], Chore] = {}
    for index, entry in enumerate(machine.changeovers):
        at = f"{pointer}/changeovers/{index}"
        duration, uses = _length(entry.duration, grid, f"{at}/duration"), resources.amounts(entry.uses, at, "uses")
        chore = Chore(duration, max(entry.power, machine.idle_power), entry.cost, uses)
        changeovers.setdefault((entry.from_, entry.to), chore)
    closed, switching = read_closed(machine, grid, pointer), _switching(machine, grid, pointer)
    return Machine(machine.id, closed, machine.idle_power, switching, machine.family or NO_FAMILY, changeovers)


def _length(duration: int | timedelta | None, grid: Grid, pointer: str) -> int:
    # Zero needs no unit, and is the default written out.
    return grid.clock.length(duration, pointer) if duration else 0


def read_closed(machine: schema.Machine, grid: Grid, pointer: str) -> Flags:
    is_open = np.full(grid.slots, machine.available is None)
    for start, end in joined(read_all_stretches(machine.available or (), grid, f"{pointer}/available")):
        is_open[grid.touched(grid.slots_for(start) * grid.slot, end - end % grid.slot)] = True
    is_open &= ~grid.touched_by(read_all_stretches(machine.unavailable, grid, f"{pointer}/unavailable"))
    return ~is_open


def _switching(machine: schema.Machine, grid: Grid, pointer: str) -> Switching | None:
    if machine.start_up is None and machine.shut_down is None:
        for field in ("min_on", "min_off", "on_at_start", "off_at_end"):
            if getattr(machine, field):
                mend = "Add `start_up` or `shut_down` ({} is instant and free), or remove this."
                raise refusal(f"{pointer}/{field}", f"A machine with no switch is always on. {mend}")
        return None

    def chore(switch: schema.Switch | None, field: str) -> Chore:
        switch = switch or schema.Switch()
        return Chore(_length(switch.duration, grid, f"{pointer}/{field}/duration"), switch.power, switch.cost)

    return Switching(
        chore(machine.start_up, "start_up"),
        chore(machine.shut_down, "shut_down"),
        _length(machine.min_on, grid, f"{pointer}/min_on"),
        _length(machine.min_off, grid, f"{pointer}/min_off"),
        machine.on_at_start,
        machine.off_at_end,
    )
