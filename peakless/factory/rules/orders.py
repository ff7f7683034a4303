"""Tasks that are left out, and their orders."""

from collections.abc import Iterator

from peakless.factory import words
from peakless.factory.factory import Factory, Schedule
from peakless.schema.check import Rule, Violation


def wrongly_left_out(factory: Factory, schedule: Schedule) -> Iterator[Violation]:
    tasks, skipped = factory.tasks, set(schedule.skipped)

    def broken(rule: Rule, ids: list[str], fault: str) -> Violation:
        return Violation(rule=rule, message=words.sentence(fault), tasks=ids)

    for order in (order for order in schedule.skipped if order not in factory.skip_costs):
        fault = f"{words.named('order', [order])} has no `skip_cost`, so it must run"
        yield broken("skipped", [task.id for task in tasks if task.order == order], fault)
    for task, placement in zip(tasks, schedule.placements, strict=True):
        name = words.named("task", [task.id])
        if task.order is not None and task.order in skipped:
            if placement is not None or task.open_modes:
                yield broken("skipped", [task.id], f"{words.named('order', [task.order])} is left out, but {name} runs")
        elif placement is None:
            yield broken("missing_task", [task.id], f"{name} is not in the schedule")
    for arc in factory.precedences if skipped else ():
        if (
            tasks[arc.before].order in skipped
            and schedule.placements[arc.before] is None
            and schedule.placements[arc.after]
        ):
            before, after = (words.named("task", [tasks[index].id]) for index in arc[:2])
            yield broken(
                "skipped", [tasks[arc.before].id, tasks[arc.after].id], f"{after} needs {before}, which is left out"
            )
