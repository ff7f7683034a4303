"""What each machine does under a schedule: its tasks in order, its changeovers, and when it is on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from peakless.arrays import Flags
from peakless.factory.factory import NO_FAMILY, Chore, Factory, Machine, Schedule, Switch
from peakless.factory.grid import Grid
from peakless.factory.runs import Run, runs_of
from peakless.schema.result import EventKind


class Stint(NamedTuple):
    """A task, or a piece of one, on a machine."""

    start: int
    end: int
    run: Run

    @property
    def has_begun(self) -> bool:
        return self.start < 0 or self.run.task.is_actual


def one_fact_at_a_time(stints: Sequence[Stint]) -> list[Stint]:
    """Of one machine. Actual tasks may overlap there, and the one that ends last stands for them all."""
    facts = [stint for stint in stints if stint.run.task.is_actual]
    return sorted(facts, key=lambda stint: stint.end)[-1:] + [each for each in stints if not each.run.task.is_actual]


class Event(NamedTuple):
    kind: EventKind
    chore: Chore
    start: int
    end: int
    slots: Sequence[int]
    """Those inside the horizon."""
    stint: Stint | None = None
    """For a changeover, what follows it; likewise `previous`."""
    previous: Stint | None = None


class Path(NamedTuple):
    stints: list[Stint]
    """By start."""
    changeovers: list[Event]
    switches: list[Event]
    on_at_start: bool
    on: Flags

    @property
    def events(self) -> list[Event]:
        # An instant start-up comes before a changeover at its time, and a shut-down after what ends there.
        return sorted([*self.switches, *self.changeovers], key=lambda event: event.start)


class Timeline(NamedTuple):
    runs: dict[int, Run]
    paths: list[Path]
    """By machine."""


def timeline_of(factory: Factory, schedule: Schedule, runs: dict[int, Run] | None = None) -> Timeline:
    runs, given = runs or runs_of(factory, schedule), schedule.switches or {}
    stints = stints_by_machine(list(runs.values()))
    machines = enumerate(factory.machines)
    return Timeline(runs, [_path(factory.grid, each, stints[index], given.get(index)) for index, each in machines])


def stints_by_machine(runs: Sequence[Run]) -> dict[int, list[Stint]]:
    """Milestones take no part."""
    stints: dict[int, list[Stint]] = defaultdict(list)
    for run in runs:
        if run.mode.machine is not None and run.mode.duration:
            stints[run.mode.machine] += [Stint(start, end, run) for start, end in run.pieces]
    for own in stints.values():
        own.sort(key=lambda stint: stint.start)
    return stints


def changeover_between(machine: Machine, last: str, then: str) -> Chore | None:
    entries = machine.changeovers or {}
    keys = [(last, then)] + [(None, then), (last, None), (None, None)] * (last != then)
    return next((entries[key] for key in keys if key in entries), None)


def _last_begun(stints: Sequence[Stint]) -> Stint | None:
    """Reported times may overlap. Of those that end together, the machine was set up last for the last to start."""
    return max((stint for stint in reversed(stints) if stint.has_begun), key=lambda stint: stint.end, default=None)


def still_running(stints: Sequence[Stint]) -> Stint | None:
    last = _last_begun(stints)
    return last if last and last.end > 0 else None


def family_at_start(machine: Machine, stints: Sequence[Stint]) -> str:
    if running := still_running(stints):
        return running.run.task.family
    last = _last_begun(stints)
    return machine.family or (last.run.task.family if last else NO_FAMILY)


def slots_in_use(grid: Grid, stints: Sequence[Stint], changeovers: Sequence[Event]) -> Flags:
    """Those in which the machine works or changes over."""
    runs = {id(stint.run): stint.run for stint in stints}
    used = grid.touched_by(stretch for run in runs.values() for stretch in run.work)
    used[[slot for event in changeovers for slot in event.slots]] = True
    return used


def _path(grid: Grid, machine: Machine, stints: list[Stint], given: Sequence[Switch] | None) -> Path:
    changeovers = list(_changeovers(grid, machine, stints)) if machine.changeovers else []
    if (switching := machine.switching) is None:
        return Path(stints, changeovers, [], True, np.ones(grid.slots, bool))
    on_at_start = switching.on_at_start or still_running(stints) is not None
    if given is None:
        outlasts = any(stint.start < grid.end < stint.end for stint in stints)
        given = _just_in_time(grid, machine, on_at_start, slots_in_use(grid, stints, changeovers), outlasts)
    on, switches = np.full(grid.slots, on_at_start), []
    for kind, start in sorted(given, key=lambda switch: switch.start):
        chore = switching.start_up if kind == "start_up" else switching.shut_down
        end = start + grid.slots_for(chore.duration) * grid.slot
        switches.append(Event(kind, chore, start, end, range(grid.slots)[grid.touched(start, end)]))
        on[grid.touched(start, grid.end)] = False
        on[grid.touched(end, grid.end)] = kind == "start_up"
    return Path(stints, changeovers, switches, on_at_start, on)


def _changeovers(grid: Grid, machine: Machine, stints: Sequence[Stint]) -> Iterator[Event]:
    family, previous = family_at_start(machine, stints), still_running(stints)
    open_slots = np.flatnonzero(~machine.closed)
    for stint in stints:
        if stint.has_begun or stint.start >= grid.end:
            continue
        if (chore := changeover_between(machine, family, stint.run.task.family)) is not None:
            count = int(np.searchsorted(open_slots, stint.start // grid.slot))
            slots = open_slots[max(0, count - grid.slots_for(chore.duration)) : count].tolist()
            start, end = (slots[0] * grid.slot, (slots[-1] + 1) * grid.slot) if slots else (stint.start,) * 2
            yield Event("changeover", chore, start, end, slots, stint, previous)
        family, previous = stint.run.task.family, stint


def _just_in_time(grid: Grid, machine: Machine, is_on: bool, in_use: Flags, outlasts: bool) -> list[Switch]:
    """It starts for its first work, and shuts down after its last, once `min_on` is served."""
    switching, used = machine.switching, grid.stretches(in_use)
    assert switching is not None
    switches, stop = [], used[-1][1] if used else 0
    if used and not is_on:
        switches.append(Switch("start_up", used[0][0] - grid.slots_for(switching.start_up.duration) * grid.slot))
        stop = max(stop, used[0][0] + grid.slots_for(switching.min_on) * grid.slot)
    fits = stop + switching.shut_down.duration <= grid.end and (switching.off_at_end or not outlasts)
    return switches + [Switch("shut_down", stop)] * ((is_on or bool(used)) and fits)
