"""What the tables of a plan list: its tasks with their due dates and costs, and each machine's work in order."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from peakless.factory.bill import tidy
from peakless.factory.factory import NEVER, Factory
from peakless.factory.runs import Run
from peakless.formats.plans.summary import event_title
from peakless.schema.result import PlannedRun, PlannedTask, Result
from peakless.schema.times import Duration, Time

NO_MACHINE = "No machine"


class Entry(NamedTuple):
    task: PlannedTask
    family: str
    due: Time | None
    late_by: Duration | None
    energy_cost: float
    is_cut: bool
    """Whether other work may come between its runs."""

    @property
    def runs(self) -> list[PlannedRun]:
        """A result from an older version lists none."""
        return self.task.runs or [PlannedRun(start=self.task.start, end=self.task.end)]


class Step(NamedTuple):
    """A line of a dispatch list."""

    start: Time
    end: Time
    what: str
    entry: Entry | None = None
    """None for a switch or a changeover."""
    remark: str = ""


def entries_of(factory: Factory, result: Result) -> list[Entry]:
    """A task bears each slot's cost of bought energy by its share of all that is drawn there."""
    if not result.tasks:
        return []
    grid, tasks = factory.grid, {task.id: task for task in factory.tasks}
    load, cost = np.array([(slot.load, slot.cost) for slot in result.profile]).T
    rates = np.divide(cost, load + factory.site.generation, out=np.zeros(grid.slots), where=load > 0)
    paid = np.append(0, np.cumsum(rates)).tolist()

    def paid_until(ticks: int) -> float:
        slot, rest = divmod(min(max(ticks, 0), grid.end), grid.slot)
        return float(paid[slot] + (rates[slot] * rest / grid.slot if rest else 0))

    entries = []
    for planned in result.tasks:
        task = tasks[planned.id]
        due = None if task.due == NEVER else grid.time_at(task.due)
        entry = Entry(planned, task.family, due, None, 0.0, task.piece < NEVER)
        work = [(grid.read(run.start, ""), grid.read(run.end, "")) for run in entry.runs]
        run = Run(task, task.modes[planned.mode], work[0][0], work[-1][1], work, work)
        money = sum(power * (paid_until(end) - paid_until(start)) for start, end, power in run.power())
        late_by = grid.clock.duration_of(run.end - task.due) if run.end > task.due else None
        entries.append(entry._replace(late_by=late_by, energy_cost=tidy(round(money, 6))))
    return entries


def dispatch_lists(factory: Factory, result: Result, entries: Sequence[Entry]) -> list[tuple[str, list[Step]]]:
    """For each machine that has something to do, and then for the tasks that need none."""
    steps: dict[str | None, list[Step]] = defaultdict(list)
    for machine in result.machines:
        steps[machine.id] += [Step(event.start, event.end, event_title(event)) for event in machine.events]
    for entry in entries:
        task, count = entry.task, len(entry.runs)
        if entry.is_cut and count > 1:
            parts = enumerate(entry.runs, 1)
            steps[task.machine] += [
                Step(run.start, run.end, task.id, entry, f"part {at} of {count}") for at, run in parts
            ]
        else:
            remark = f"pauses {'once' if count == 2 else f'{count - 1} times'}" * (count > 1)
            steps[task.machine].append(Step(task.start, task.end, task.id, entry, remark))
    names = [*(machine.id for machine in factory.machines), None]
    return [(name or NO_MACHINE, sorted(steps[name], key=lambda step: step[:2])) for name in names if steps[name]]


def units_of(result: Result) -> tuple[str, str, str]:
    """Of lengths of time, energy and money, each ready to follow a header."""
    if isinstance(result.horizon.start, int):
        return " [slots]", "", ""
    currency = result.cost.currency if result.cost else None
    return " [h]", " [kWh]", f" [{currency}]" * bool(currency)
