"""A part of a factory: some of its tasks, under some of its limits."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from peakless.factory.factory import Factory, Mode, Tariff


class Limit(NamedTuple):
    kind: Literal["power", "resource", "machine"]
    number: int = 0
    """The index of the resource or the machine."""

    def taken_by(self, mode: Mode) -> float:
        if self.kind == "power":
            return mode.power
        return mode.use_of(self.number) if self.kind == "resource" else float(mode.machine == self.number)


def limits_on(factory: Factory, tasks: Sequence[int]) -> list[Limit]:
    """Later ones are dropped first. Where either would do, a machine is an easier reason to act on than power."""
    modes = [mode for task in tasks for mode in factory.tasks[task].modes]
    machines = sorted({mode.machine for mode in modes if mode.machine is not None})
    resources = sorted({resource for mode in modes for resource, _ in mode.uses})
    limits = [Limit("machine", each) for each in machines] + [Limit("resource", each) for each in resources]
    return limits + [Limit("power")] * bool(np.isfinite(factory.site.power_limit).any())


def part_of(factory: Factory, tasks: Sequence[int], limits: Sequence[Limit]) -> Factory:
    """It keeps the precedences among these tasks, and has no prices. Machines and resources keep their indexes."""
    machines = {limit.number for limit in limits if limit.kind == "machine"}
    resources = {limit.number for limit in limits if limit.kind == "resource"}

    def relaxed(mode: Mode) -> Mode:
        uses = tuple(use for use in mode.uses if use[0] in resources)
        return mode._replace(machine=mode.machine if mode.machine in machines else None, uses=uses)

    position = {task: index for index, task in enumerate(tasks)}
    kept = (factory.tasks[task] for task in tasks)
    nothing, site = np.zeros(factory.grid.slots), factory.site
    return replace(
        factory,
        tariff=Tariff(None, nothing, (), nothing, ()),
        site=site if Limit("power") in limits else site._replace(power_limit=nothing + np.inf),
        resources=[resource._replace(areas=()) for resource in factory.resources],
        tasks=[task._replace(modes=tuple(map(relaxed, task.modes)), late_cost=0.0) for task in kept],
        precedences=[
            arc._replace(before=position[arc.before], after=position[arc.after])
            for arc in factory.precedences
            if arc.before in position and arc.after in position
        ],
    )
