"""A machine's path: room for its changeovers, and its switches."""

from collections.abc import Iterator

from peakless.factory import words
from peakless.factory.factory import Machine, Switching
from peakless.factory.grid import Grid
from peakless.factory.rules.wording import violation
from peakless.factory.timeline import Event, Path, slots_in_use
from peakless.schema.check import Rule, Violation

_Fault = tuple[Rule, list[str], int, str]


def broken_path(grid: Grid, machine: Machine, path: Path) -> Iterator[Violation]:
    name = words.named("machine", [machine.id])
    faults = list(_changeover_faults(grid, name, path))
    if machine.switching is not None:
        faults += [*_switch_faults(grid, machine.switching, path), *_work_while_off(grid, name, path)]
    for rule, tasks, time, fault in faults:
        yield violation(grid, rule, tasks, time, fault, name, machine=machine.id)


def _changeover_faults(grid: Grid, name: str, path: Path) -> Iterator[_Fault]:
    for event in path.changeovers:
        assert event.stint is not None
        slots, task, time = grid.slots_for(event.chore.duration), event.stint.run.task.id, event.stint.start
        need = f"{name} needs {words.how_long(grid, slots * grid.slot)} of open time to change over"
        if len(event.slots) < slots:
            yield "changeover", [task], time, f"{need} before it, inside the horizon"
        elif slots and event.previous and event.start < event.previous.end:
            yield "changeover", [event.previous.run.task.id, task], time, f"{need} between them"


def _switch_faults(grid: Grid, switching: Switching, path: Path) -> Iterator[_Fault]:
    is_on = path.on_at_start
    last: Event | None = None
    for event in path.switches:
        starts, what = event.kind == "start_up", event.kind.replace("_", "-")
        least = switching.min_off if starts else max(switching.min_on, grid.slot)
        if event.start % grid.slot:
            yield "switch", [], event.start, f"its {what} does not begin on a slot boundary"
        if event.start < 0 or event.end > grid.end - starts * grid.slot:
            after = ", with a slot after it" * starts
            yield "switch", [], event.start, f"its {what} does not lie inside the horizon{after}"
        if starts == is_on:
            yield "switch", [], event.start, f"it has a {what}, but is already {'on' if is_on else 'off'}"
        elif last is not None and event.start < last.end + least:
            early = words.how_long(grid, last.end + least - event.start)
            yield "min_off" if starts else "min_on", [], event.start, f"its {what} comes {early} too soon"
        is_on, last = starts, event
    if is_on and switching.off_at_end:
        yield "off_at_end", [], grid.end, "it is still on"


def _work_while_off(grid: Grid, name: str, path: Path) -> Iterator[_Fault]:
    for first, end in grid.stretches(slots_in_use(grid, path.stints, path.changeovers) & ~path.on):
        working = [stint for stint in path.stints if stint.start < end and stint.end > first]
        changing = [each.stint for each in path.changeovers if each.stint and each.start < end and each.end > first]
        tasks = dict.fromkeys(stint.run.task.id for stint in working + changing)
        yield "machine_off", list(tasks), first, f"{name} is not on"
