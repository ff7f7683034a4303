"""How a broken rule is told."""

from peakless.factory import words
from peakless.factory.grid import Grid
from peakless.schema.check import Rule, Violation


def violation(
    grid: Grid, rule: Rule, tasks: list[str], time: int, fault: str, subject: str = "the load", **names: str
) -> Violation:
    """The `subject` is blamed if there are no tasks."""
    message = f"{words.named('task', tasks) if tasks else subject} at {words.when(grid, time)}: {fault}"
    return Violation(rule=rule, message=words.sentence(message), tasks=tasks, time=grid.time_at(time), **names)
