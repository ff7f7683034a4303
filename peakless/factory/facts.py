"""Facts are never at fault. The rules that they break give way, just so far, and each gives a warning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from peakless.arrays import Flags, Floats
from peakless.factory import words
from peakless.factory.factory import TOLERANCE, Factory, Machine, Precedence, Schedule, Stock
from peakless.factory.grid import Grid
from peakless.factory.levels import stock_levels
from peakless.factory.loads import User, power_users, resource_users, use_by_slot
from peakless.factory.rules.capacities import overloads
from peakless.factory.rules.links import broken_links
from peakless.factory.rules.places import outside_window
from peakless.factory.runs import Run, runs_of
from peakless.factory.timeline import Timeline, slots_in_use, timeline_of
from peakless.schema.result import PlanWarning

_MOST_WARNINGS = 1_000


def yielding_to_facts(stated: Factory) -> Factory:
    facts = Schedule([task.fixed if task.is_actual else None for task in stated.tasks])
    runs, warnings = runs_of(stated, facts), list[PlanWarning]()
    if not runs and not stated.stocks:
        return stated
    levels = zip(stated.stocks, stock_levels(stated, runs.values()), strict=True)
    factory = replace(stated, stocks=[_stock(stated.grid, *each, runs, warnings) for each in levels], stated=stated)
    if runs:
        kept_on = _kept_on(stated, timeline := timeline_of(stated, facts, runs))
        waiting = [
            on & ~slots_in_use(stated.grid, path.stints, []) for on, path in zip(kept_on, timeline.paths, strict=True)
        ]
        site = stated.site._replace(base_load=stated.site.base_load + _idling(stated, waiting))
        warnings += _broken_rules(replace(stated, site=site), facts)
        factory = replace(
            _with_room_for_facts(factory, kept_on),
            precedences=[own for arc in stated.precedences for own in _precedence(stated, arc, runs, warnings)],
            machines=[
                _machine(stated.grid, index, machine, runs, kept_on[index], warnings)
                for index, machine in enumerate(stated.machines)
            ],
        )
    return replace(factory, warnings=warnings[:_MOST_WARNINGS])


def _warning(rule: str, runs: Sequence[Run], text: str) -> PlanWarning:
    return PlanWarning(rule=rule, message=words.sentence(text), tasks=[run.task.id for run in runs])


def _broken_rules(stated: Factory, facts: Schedule) -> Iterator[PlanWarning]:
    """What the checker would say if they were promises, on machines that need no switch or changeover."""
    machines = [Machine(each.id, each.closed, 0.0 if each.switching else each.idle_power) for each in stated.machines]
    promised = replace(stated, tasks=[task._replace(is_actual=False) for task in stated.tasks], machines=machines)
    runs = {index: run._replace(task=promised.tasks[index]) for index, run in runs_of(stated, facts).items()}
    timeline = timeline_of(promised, facts, runs)
    found = [each for run in runs.values() for each in outside_window(stated.grid, run)]
    for each in (*found, *broken_links(promised, timeline), *overloads(promised, timeline)):
        if each.tasks:
            yield PlanWarning(rule=each.rule, message=each.message, tasks=each.tasks)


def _stock(grid: Grid, stock: Stock, levels: Floats, runs: dict[int, Run], warnings: list[PlanWarning]) -> Stock:
    """`levels` has the demand in it, which is no fact."""
    alone = stock.untouched[0] + (levels - stock.untouched)
    for side, field, limit, sign in (("below", "min", stock.min, -1), ("above", "max", stock.max, 1)):
        if (outside := np.flatnonzero(sign * (alone - limit) > stock.tolerance)).size:
            at = int(outside[0])
            givers = [run for run in runs.values() if run.mode.gives and run.end > 0 and grid.slots_for(run.end) == at]
            what = f"holds {words.number(alone[at])} at {words.when(grid, at * grid.slot)}"
            text = f"{what}, {side} its `{field}` of {words.number(limit)}, so that level is its limit"
            if sign < 0 and stock.final > alone[-1]:
                text += f". It must still end with its `final` of {words.number(stock.final)}, which is `min` if absent"
            warnings.append(_warning(f"stock_{field}", givers, f"{words.named('stock', [stock.id])} {text}"))
    lowest = np.minimum(stock.lowest, alone)
    lowest[-1] = max(min(stock.min, alone[-1]), stock.final)
    return stock._replace(lowest=lowest, highest=np.maximum(stock.highest, alone))


def _precedence(
    stated: Factory, arc: Precedence, runs: dict[int, Run], warnings: list[PlanWarning]
) -> Iterator[Precedence]:
    grid, before, after = stated.grid, runs.get(arc.before), runs.get(arc.after)
    if after is not None:
        if before is None:
            first, second = (words.named("task", [stated.tasks[index].id]) for index in arc[:2])
            text = f"{second} has begun, but {first}, which comes before it, is not booked. The precedence is dropped"
            warnings.append(
                PlanWarning(
                    rule="min_gap", message=words.sentence(text), tasks=[stated.tasks[index].id for index in arc[:2]]
                )
            )
        return
    if before is not None:
        soonest = max(0, grid.slots_for(before.end + arc.min_gap) * grid.slot)
        if soonest - before.end > arc.max_gap:
            ids = [stated.tasks[index].id for index in arc[:2]]
            text = (
                f"{words.named('task', ids[1:])} cannot start before {words.when(grid, soonest)}, which is "
                f"{words.how_long(grid, soonest - before.end - arc.max_gap)} past its `max_gap` "
                f"after {words.named('task', ids[:1])}"
            )
            warnings.append(PlanWarning(rule="max_gap", message=words.sentence(text), tasks=ids))
            arc = arc._replace(max_gap=soonest - before.end)
    yield arc


def _kept_on(factory: Factory, facts: Timeline) -> list[Flags]:
    """For each switched machine, the slots in which it works for a fact, or in which facts leave no power to switch."""
    grid, site, users = factory.grid, factory.site, power_users(factory, facts)
    working = [
        slots_in_use(grid, path.stints, []) & (machine.switching is not None)
        for machine, path in zip(factory.machines, facts.paths, strict=True)
    ]
    by_facts = use_by_slot(grid, users) + _idling(factory, working)
    room = site.power_limit * (1 + TOLERANCE) - _always(factory)

    def kept(machine: Machine, is_on: bool, works: Flags) -> Flags:
        if machine.switching is None or not is_on:
            return works
        start_up, shut_down = machine.switching[:2]
        slots, last = grid.slots_for(shut_down.duration), int(np.flatnonzero(works).max(initial=-1))
        is_barred = (shut_down.power <= room) & (np.maximum(room - by_facts, 0) < shut_down.power)
        free = next(at for at in range(last + 1, grid.slots + 1) if not is_barred[at : at + slots].any())
        is_instant = not (start_up.duration or slots or machine.switching.min_off or machine.switching.min_on)
        return works | ((np.arange(grid.slots) >= is_instant * (last + 1)) & (np.arange(grid.slots) < free))

    each = zip(factory.machines, facts.paths, working, strict=True)
    is_busy = grid.touched_by(stretch for run in facts.runs.values() for stretch in run.work)
    return [kept(machine, path.on_at_start, works) & is_busy for machine, path, works in each]


def _always(factory: Factory) -> Floats:
    return factory.site.base_load + sum(each.idle_power for each in factory.machines if each.switching is None)


def _idling(factory: Factory, on: Sequence[Flags]) -> Floats:
    power = np.zeros(factory.grid.slots)
    for machine, slots in zip(factory.machines, on, strict=True):
        power[slots] += machine.idle_power
    return power


def _machine(
    grid: Grid, index: int, machine: Machine, runs: dict[int, Run], kept_on: Flags, warnings: list[PlanWarning]
) -> Machine:
    if (switching := machine.switching) is None or not switching.off_at_end:
        return machine
    latest = grid.end - grid.slots_for(switching.shut_down.duration) * grid.slot
    late = [run for run in runs.values() if any(a < grid.end and b > max(latest, a, 0) for a, b in run.work)]
    own = [run for run in late if run.mode.machine == index]
    has_no_room = switching.shut_down.power > machine.idle_power and kept_on[grid.touched(latest, grid.end)].any()
    if not (late := own or late * bool(has_no_room)):
        return machine
    name, tasks = words.named("machine", [machine.id]), words.named("task", [run.task.id for run in late])
    text = f"{name} cannot be off at the end, because of {tasks}"
    warnings.append(_warning("off_at_end", late, text))
    return machine._replace(switching=switching._replace(off_at_end=False))


def _with_room_for_facts(factory: Factory, kept_on: Sequence[Flags]) -> Factory:
    grid, site, timeline = factory.grid, factory.site, timeline_of(factory, factory.fixed_schedule())
    timeline = Timeline(timeline.runs, [path._replace(changeovers=[]) for path in timeline.paths])
    always, idling = _always(factory), _idling(factory, kept_on)
    raised = _raised(grid, site.power_limit, always + idling, power_users(factory, timeline))
    # A base load above the limit is no fact, but a fault of the request.
    limit = np.where(always > site.power_limit * (1 + TOLERANCE), site.power_limit, raised)
    users = resource_users(grid, timeline)
    resources = [
        each._replace(capacity=_raised(grid, each.capacity, np.zeros(grid.slots), users[index]))
        for index, each in enumerate(factory.resources)
    ]
    return replace(factory, site=site._replace(power_limit=limit), resources=resources)


def _raised(grid: Grid, limit: Floats, base: Floats, users: Sequence[User]) -> Floats:
    """To what the actual tasks use, but not where that would make room for a promise beside or after them."""
    raised = np.maximum(limit, base + use_by_slot(grid, [user for user in users if user.task.is_actual]))
    for user in (user for user in users if not user.task.is_actual) if (raised > limit).any() else ():
        for start, end, _ in (draw for draw in user.draws if draw[2]):
            if not (raised > limit)[grid.touched(start, end)].any():
                continue
            during = [
                each._replace(draws=[(max(a, start), min(b, end), amount) for a, b, amount in each.draws])
                for each in users
            ]
            slots = grid.touched(start, end)
            over = (base + use_by_slot(grid, during))[slots] > limit[slots] * (1 + TOLERANCE)
            raised[slots][over] = limit[slots][over]
    return raised
