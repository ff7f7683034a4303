"""A part of a factory: some of its tasks, under some of its limits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from peakless.factory.factory import Factory, Machine, Mode, Phase, Stock, Tariff, Task, amount_of
from peakless.factory.facts import yielding_to_facts


class Limit(NamedTuple):
    kind: Literal["power", "resource", "machine", "stock"]
    number: int = 0
    """The index of the resource, the machine or the stock."""

    def taken_by(self, mode: Mode) -> float:
        if self.kind == "power":
            return mode.power
        return mode.use_of(self.number) if self.kind == "resource" else float(mode.machine == self.number)


def limits_on(factory: Factory, tasks: Sequence[int]) -> list[Limit]:
    """Later ones are dropped first. Where either would do, a machine is an easier reason to act on than power."""
    modes = [mode for task in tasks for mode in factory.tasks[task].modes]
    machines = {mode.machine for mode in modes if mode.machine is not None}
    chores = [chore for machine in machines for chore in factory.machines[machine].chores]
    machines |= {index for index, machine in enumerate(factory.machines) if machine.switching}
    resources = {
        resource for uses in [mode.uses for mode in modes] + [chore.uses for chore in chores] for resource, _ in uses
    }
    limits = [Limit("machine", each) for each in sorted(machines)] + [
        Limit("resource", each) for each in sorted(resources)
    ]
    limits += [Limit("power")] * bool(np.isfinite(factory.site.power_limit).any())
    return limits + [Limit("stock", index) for index in range(len(factory.stocks))]


def shaping_limits(factory: Factory, tasks: Sequence[int]) -> set[Limit]:
    """Those without which the tasks would not be freer but different: they make them pause, or share a machine."""
    kept = set(tasks)
    pausing = [mode for task in tasks if factory.tasks[task].pause for mode in factory.tasks[task].modes]
    pausing = [mode for mode in pausing if factory.pauses(mode)]
    sharing = {task for arc in factory.precedences if arc.same_machine and kept >= {*arc[:2]} for task in arc[:2]}
    modes = pausing + [mode for task in sharing for mode in factory.tasks[task].modes]
    machines = {Limit("machine", mode.machine) for mode in modes if mode.machine is not None}
    return machines | {Limit("resource", resource) for mode in pausing for resource, _ in mode.uses}


def _eased(stock: Stock, index: int, absent: Sequence[Task]) -> Stock:
    """By all that the absent tasks could give, and take."""
    gives = sum(max(amount_of(mode.gives, index) for mode in task.modes) for task in absent)
    takes = sum(max(amount_of(mode.takes, index) for mode in task.modes) for task in absent)
    return stock._replace(lowest=stock.lowest - gives, highest=stock.highest + takes)


def part_of(factory: Factory, tasks: Sequence[int], limits: Sequence[Limit]) -> Factory:
    """It keeps the precedences among these tasks, and has no prices. All but tasks keep their indexes."""
    factory = factory.stated or factory
    machines, resources, stocks = (
        {limit.number for limit in limits if limit.kind == kind} for kind in ("machine", "resource", "stock")
    )

    def relaxed(mode: Mode) -> Mode:
        mode = mode._replace(uses=tuple(use for use in mode.uses if use[0] in resources), cost=0.0)
        if mode.machine is None or mode.machine in machines:
            return mode
        idle = factory.machines[mode.machine].idle_power
        phases = tuple(Phase(duration, power - idle) for duration, power in mode.phases)
        return mode._replace(machine=None, power=mode.power - idle, phases=phases)

    def free_of_cost(index: int, machine: Machine) -> Machine:
        if index not in machines:
            return Machine(machine.id, machine.closed, 0.0 if machine.switching else machine.idle_power)
        if switching := machine.switching:
            switching = switching._replace(
                start_up=switching.start_up._replace(cost=0.0), shut_down=switching.shut_down._replace(cost=0.0)
            )
        changeovers = {
            families: chore._replace(cost=0.0, uses=tuple(use for use in chore.uses if use[0] in resources))
            for families, chore in (machine.changeovers or {}).items()
        }
        return machine._replace(switching=switching, changeovers=changeovers)

    def limited(index: int, stock: Stock) -> Stock:
        if index in stocks:
            return _eased(stock, index, [task for at, task in enumerate(factory.tasks) if at not in position])
        return stock._replace(lowest=stock.lowest - np.inf, highest=stock.highest + np.inf)

    position = {task: index for index, task in enumerate(tasks)}
    kept = (factory.tasks[task] for task in tasks)
    nothing, site = np.zeros(factory.grid.slots), factory.site
    part = replace(
        factory,
        skip_costs=dict.fromkeys(factory.skip_costs, 0.0),
        tariff=Tariff(None, nothing, (), nothing, ()),
        site=site if Limit("power") in limits else site._replace(power_limit=nothing + np.inf),
        resources=[resource._replace(areas=()) for resource in factory.resources],
        tasks=[
            task._replace(modes=tuple(map(relaxed, task.modes)), late_cost=0.0, early_cost=0.0, former=None)
            for task in kept
        ],
        machines=[free_of_cost(*each) for each in enumerate(factory.machines)],
        precedences=[
            arc._replace(before=position[arc.before], after=position[arc.after], wait_cost=0.0)
            for arc in factory.precedences
            if arc.before in position and arc.after in position
        ],
    )
    part = yielding_to_facts(part)
    return replace(part, stocks=[limited(*each) for each in enumerate(part.stocks)])
