"""Says in a planner's words why a part of a factory has no schedule."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from peakless.arrays import Floats
from peakless.factory import words
from peakless.factory.factory import NEVER, TOLERANCE, Factory, Precedence, Task, amount_of
from peakless.factory.runs import run_of
from peakless.search.conflict.parts import Limit
from peakless.search.conflict.timing import mistimed, softer

_MOST_DETAILED = 4


def describe(part: Factory, limits: Sequence[Limit]) -> str:
    if not part.tasks:
        return _base_load_too_high(part) or _no_path(part, limits)
    if fault := mistimed(part):
        return fault
    if not limits or any(limit.kind == "stock" for limit in limits):
        return _no_arrangement(part, limits)
    return _too_large(part, limits) or _too_much_work(part, limits) or _no_arrangement(part, limits)


def _window(part: Factory, task: Task) -> tuple[int, int]:
    if task.fixed:
        return task.fixed.start, run_of(part, task, task.fixed).end
    longest = NEVER if task.pause or task.piece < NEVER else max(mode.duration for mode in task.modes)
    end = min(task.latest_end, task.latest_start + longest, part.grid.end)
    return min(max(task.earliest_start, 0), part.grid.end), max(end, 0)


def _span(part: Factory) -> tuple[int, int]:
    starts, ends = zip(*(_window(part, task) for task in part.tasks), strict=True)
    return min(starts), max(ends)


def _between(part: Factory) -> str:
    start, end = _span(part)
    return f"between {words.when(part.grid, start)} and {words.when(part.grid, end)}"


def _tasks(part: Factory) -> str:
    return words.named("task", [task.id for task in part.tasks])


def _need(part: Factory) -> str:
    return f"{_tasks(part)} {'needs' if len(part.tasks) == 1 else 'need'}"


def _shortest(task: Task) -> int:
    return task.modes[task.fixed.mode].duration if task.fixed else min(mode.duration for mode in task.modes)


def _names(part: Factory, limits: Sequence[Limit]) -> str:
    machines = [part.machines[limit.number].id for limit in limits if limit.kind == "machine"]
    resources = [part.resources[limit.number].id for limit in limits if limit.kind == "resource"]
    stocks = [part.stocks[limit.number].id for limit in limits if limit.kind == "stock"]
    kinds = (("machine", machines), ("resource", resources), ("stock", stocks))
    names = [words.named(noun, ids) for noun, ids in kinds if ids]
    return words.series(names + ["the power limit"] * (Limit("power") in limits))


def _room(part: Factory, limit: Limit) -> Floats:
    if limit.kind == "power":
        return part.site.power_limit - part.site.base_load
    if limit.kind == "resource":
        return part.resources[limit.number].capacity
    return np.where(part.machines[limit.number].closed, 0.0, 1.0)


def _no_path(part: Factory, limits: Sequence[Limit]) -> str:
    if any(limit.kind == "stock" for limit in limits):
        return words.sentence(f"{_names(part, limits)} cannot be kept within its limits. Widen them, or add tasks")
    return words.sentence(
        f"even with no task, the switches that are asked for cannot be made with {_names(part, limits)}. "
        "Check `on_at_start`, `off_at_end` and the length and power of the shut-down"
    )


def _base_load_too_high(part: Factory) -> str | None:
    grid, site = part.grid, part.site
    idling = sum(machine.idle_power for machine in part.machines if machine.switching is None)
    if not (too_high := site.base_load + idling > site.power_limit * (1 + TOLERANCE)).any():
        return None
    slot, subject = int(too_high.argmax()), "The base load" + " with the idling machines" * bool(idling)
    return (
        f"{subject} of {words.power(grid, site.base_load[slot] + idling)} is above the power limit of "
        f"{words.power(grid, site.power_limit[slot])} at {words.when(grid, slot * grid.slot)}. "
        f"Raise the limit by {words.power(grid, site.base_load[slot] + idling - site.power_limit[slot])}."
    )


def _too_large(part: Factory, limits: Sequence[Limit]) -> str | None:
    if len(part.tasks) > 1 or len(limits) > 1 or limits[0].kind == "machine":
        return None
    grid, limit = part.grid, limits[0]
    needed = min(map(limit.taken_by, part.tasks[0].modes))
    most = _room(part, limit)[grid.touched(*_span(part))].max(initial=0)
    if needed <= most * (1 + TOLERANCE):
        return None
    short = words.power(grid, needed - most) if limit.kind == "power" else words.number(needed - most)
    if limit.kind == "power":
        fault = f"draws {words.power(grid, needed)}, but the power limit leaves at most {words.power(grid, most)}"
    else:
        fault = f"takes {words.number(needed)} of {_names(part, limits)}, which has at most {words.number(most)}"
    return words.sentence(
        f"{_tasks(part)} {fault} {_between(part)}. Raise that by {short}, or give the task a smaller mode"
    )


def _too_much_work(part: Factory, limits: Sequence[Limit]) -> str | None:
    """Whether the tasks need more of one resource, or of some machines together, than their time holds."""
    grid, kind = part.grid, limits[0].kind
    is_rough = kind == "power" and any(mode.phases for task in part.tasks for mode in task.modes)
    if (
        is_rough
        or any(task.fixed for task in part.tasks)
        or (len(limits) > 1 and any(each.kind != "machine" for each in limits))
    ):
        return None
    start, end = _span(part)
    slots = grid.touched(-(-start // grid.slot) * grid.slot, end)
    available = sum(_room(part, limit)[slots].sum() for limit in limits)
    needed = sum(
        min(-(-mode.duration // grid.slot) * sum(limit.taken_by(mode) for limit in limits) for mode in task.modes)
        for task in part.tasks
    )
    if needed <= available * (1 + TOLERANCE):
        return None

    def amount(slots: float) -> str:
        if kind == "machine":
            return words.how_long(grid, round(slots) * grid.slot)
        unit = ("kWh" if kind == "power" else "unit-hours") if grid.clock.is_calendar else "unit-slots"
        return f"{words.number(slots * grid.slot_hours)} {unit}"

    rounded = any(mode.duration % grid.slot for task in part.tasks for mode in task.modes)
    source = f"{'under' if kind == 'power' else 'of'} {_names(part, limits)}"
    return words.sentence(
        f"{_need(part)} {amount(needed)}{' in whole slots' * rounded} {source} {_between(part)}, which "
        f"{'have' if len(limits) > 1 else 'has'} {amount(available)}. "
        f"That is {amount(needed - available)} too little. Allow more time, or add capacity"
    ) + softer(part)


def _no_arrangement(part: Factory, limits: Sequence[Limit]) -> str:
    """No one figure is at fault, so it lists those that meet."""
    fault = "finds no place" if len(part.tasks) == 1 else "cannot all fit"
    where = f" with {_names(part, limits)}" if limits else " on the grid"
    facts = [_needs(part, task, limits) for task in part.tasks[:_MOST_DETAILED]]
    facts += [_gap(part, arc) for arc in (part.stated or part).precedences[:_MOST_DETAILED]]
    facts += [_offers(part, limit) for limit in limits[:_MOST_DETAILED]]
    parts = [
        f"{_tasks(part)} {fault}{where} {_between(part)}",
        *facts,
        "Allow more time, add capacity, or move a task",
    ]
    return " ".join(map(words.sentence, parts)) + softer(part)


def _needs(part: Factory, task: Task, limits: Sequence[Limit]) -> str:
    grid, (start, end) = part.grid, _window(part, task)
    modes = [task.modes[task.fixed.mode]] if task.fixed else task.modes
    amounts = [
        words.power(grid, least) if limit.kind == "power" else f"{words.number(least)} of {_names(part, [limit])}"
        for limit in limits
        if limit.kind in ("power", "resource") and (least := min(map(limit.taken_by, modes)))
    ]
    for limit in (limit for limit in limits if limit.kind == "stock"):
        moved = {"takes": amount_of(modes[0].takes, limit.number), "gives": amount_of(modes[0].gives, limit.number)}
        amounts += [f"{verb} {words.number(amount)}" for verb, amount in moved.items() if amount]
    name, span = (
        words.named("task", [task.id]),
        f"{words.when(grid, start)} {'to' if task.fixed else 'and'} {words.when(grid, end)}",
    )
    unbroken = " unbroken" * (not task.pause and task.piece_count == 1)
    when = (
        f"{'runs' if task.is_actual else 'is fixed'} from {span}"
        if task.fixed
        else f"needs {words.how_long(grid, _shortest(task))}{unbroken} between {span}"
    )
    return f"{name} {when}" + f" ({', '.join(amounts)})" * bool(amounts)


def _gap(part: Factory, arc: Precedence) -> str:
    before, after = (words.named("task", [part.tasks[index].id]) for index in arc[:2])
    terms = [f"`min_gap` {'-' * (arc.min_gap < 0)}{words.how_long(part.grid, abs(arc.min_gap))}"] * bool(arc.min_gap)
    terms += [f"`max_gap` {words.how_long(part.grid, arc.max_gap)}"] if arc.max_gap < NEVER else []
    terms += ["`same_machine`"] * arc.same_machine + ["`hold`"] * arc.hold
    return f"{after} follows {before}" + f", with {words.series(terms)}" * bool(terms)


def _offers(part: Factory, limit: Limit) -> str:
    grid, name = part.grid, _names(part, [limit])
    if limit.kind == "stock":
        stock = part.stocks[limit.number]
        most = f", at most {words.number(stock.max)}" * bool(np.isfinite(stock.max))
        levels = f"at least {words.number(stock.min)}{most}, and {words.number(max(stock.min, stock.final))} at the end"
        return f"{name} starts at {words.number(stock.untouched[0])}, and must hold {levels}"
    room = _room(part, limit)[grid.touched(*_span(part))]
    if limit.kind != "machine":
        write = partial(words.power, grid) if limit.kind == "power" else words.number
        least, most = (write(each) for each in (room.min(initial=np.inf), room.max(initial=0)))
        if len(room) and np.isinf(room.max()):
            return f"{name} leaves {least} where it is lowest"
        return f"{name} leaves {most if least == most or len(room) == 0 else f'{least} to {most}'}"
    machine, longest = (
        part.machines[limit.number],
        max((end - start for start, end in grid.stretches(room > 0)), default=0),
    )
    lengths = {"a changeover": max((chore.duration for chore in (machine.changeovers or {}).values()), default=0)}
    if switching := machine.switching:
        lengths |= {"its `start_up`": switching.start_up.duration, "its `shut_down`": switching.shut_down.duration}
        lengths |= {"`min_on`": switching.min_on, "`min_off`": switching.min_off}
    terms = [f"{words.how_long(grid, length)} for {what}" for what, length in lengths.items() if length]
    is_open = f"{name} is open for {words.how_long(grid, int(room.sum()) * grid.slot)} of that"
    is_open += f", and for {words.how_long(grid, longest)} at a stretch" * (longest < int(room.sum()) * grid.slot)
    return is_open + f", and needs up to {words.series(terms)}" * bool(terms)
