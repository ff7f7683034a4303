"""The fields of a Result that describe its schedule."""

from typing import Any

from peakless.arrays import Floats
from peakless.factory.bill import Bill, bill, energy_of, tidy
from peakless.factory.factory import Factory, Schedule
from peakless.factory.grid import Grid
from peakless.factory.levels import stock_levels
from peakless.factory.timeline import Event, timeline_of
from peakless.schema.problem import Problem
from peakless.schema.result import MachineEvent, PlannedMachine, PlannedRun, PlannedTask, ProfileSlot, StockLevels


def describe(problem: Problem, factory: Factory, schedule: Schedule, baseline: Bill | None) -> dict[str, Any]:
    grid, billed, (runs, paths) = factory.grid, bill(factory, schedule), timeline_of(factory, schedule)
    tasks = []
    for (index, run), placement in zip(runs.items(), filter(None, schedule.placements), strict=True):
        task, late = problem.tasks[index], run.end - run.task.due
        work = [PlannedRun(start=grid.time_at(start), end=grid.time_at(end)) for start, end in run.work]
        planned = PlannedTask(
            id=task.id,
            start=work[0].start if run.start == run.work[0][0] else grid.time_at(run.start),
            end=work[-1].end,
            machine=None if run.mode.machine is None else factory.machines[run.mode.machine].id,
            mode=placement.mode,
            energy=energy_of(run, grid),
            metadata=task.metadata,
            order=task.order,
            runs=work,
            late_by=grid.clock.duration_of(late) if late > 0 else None,
            moved=run.task.is_moved(placement.mode, run.start),
        )
        tasks.append(planned)
    machines = [
        PlannedMachine(id=machine.id, events=[_event(grid, event) for event in path.events])
        for machine, path in zip(factory.machines, paths, strict=True)
    ]
    stocks = [
        StockLevels(id=stock.id, levels=_tidy_levels(own))
        for stock, own in zip(factory.stocks, stock_levels(factory, runs.values()), strict=True)
    ]
    early = [None] * grid.slots if baseline is None else list(map(tidy, baseline.load.tolist()))
    slots = enumerate(zip(billed.load.tolist(), billed.slot_costs.tolist(), early, strict=True))
    profile = [
        ProfileSlot(start=grid.time_at(slot * grid.slot), load=tidy(load), cost=tidy(cost), baseline_load=blind)
        for slot, (load, cost, blind) in slots
    ]
    return {
        "cost": billed.cost,
        "tasks": tasks,
        "skipped": list(schedule.skipped),
        "machines": machines,
        "stocks": stocks,
        "profile": profile,
        "areas": billed.areas,
    }


def _tidy_levels(levels: Floats) -> list[float]:
    highest = float(abs(levels).max())
    return [tidy(level, beside=10 * highest) for level in levels.tolist()]


def _event(grid: Grid, event: Event) -> MachineEvent:
    task = None if event.stint is None else event.stint.run.task.id
    return MachineEvent(kind=event.kind, start=grid.time_at(event.start), end=grid.time_at(event.end), task=task)
