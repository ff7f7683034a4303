"""Facts are never at fault. The rules that they break give way, just so far, and each gives a warning."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from peakless.arrays import Floats
from peakless.factory import words
from peakless.factory.factory import TOLERANCE, Factory, Machine, Precedence, Schedule, Stock
from peakless.factory.grid import Grid
from peakless.factory.levels import stock_levels
from peakless.factory.loads import User, power_users, resource_users, use_by_slot
from peakless.factory.rules.capacities import overloads
from peakless.factory.rules.links import broken_links
from peakless.factory.rules.places import outside_window
from peakless.factory.runs import Run, runs_of
from peakless.factory.timeline import Timeline, timeline_of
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
        warnings += _broken_rules(stated, facts)
        factory = replace(
            _with_room_for_facts(factory),
            precedences=[own for arc in stated.precedences for own in _precedence(stated, arc, runs, warnings)],
            machines=[_machine(stated.grid, *each, runs, warnings) for each in enumerate(stated.machines)],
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


def _machine(grid: Grid, index: int, machine: Machine, runs: dict[int, Run], warnings: list[PlanWarning]) -> Machine:
    if (switching := machine.switching) is None or not switching.off_at_end:
        return machine
    latest = grid.end - grid.slots_for(switching.shut_down.duration) * grid.slot
    own = (run for run in runs.values() if run.mode.machine == index and run.mode.duration and run.end > 0)
    if not (late := [run for run in own if any(start < grid.end and end > latest for start, end in run.work)]):
        return machine
    name, tasks = words.named("machine", [machine.id]), words.named("task", [run.task.id for run in late])
    text = f"{name} cannot be off at the end, because of {tasks}"
    warnings.append(_warning("off_at_end", late, text))
    return machine._replace(switching=switching._replace(off_at_end=False))


def _with_room_for_facts(factory: Factory) -> Factory:
    grid, site, timeline = factory.grid, factory.site, timeline_of(factory, factory.fixed_schedule())
    timeline = Timeline(timeline.runs, [path._replace(changeovers=[]) for path in timeline.paths])
    always = site.base_load + sum(each.idle_power for each in factory.machines if each.switching is None)
    idling = np.zeros(grid.slots)
    for machine, path in zip(factory.machines, timeline.paths, strict=True):
        if machine.switching is not None:
            work = (stretch for each in path.stints if each.run.task.is_actual for stretch in each.run.work)
            idling += machine.idle_power * grid.touched_by(work)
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
