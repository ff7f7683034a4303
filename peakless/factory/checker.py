"""Every rule that a schedule must keep. Plain code: it shares nothing with the search."""

from collections.abc import Iterator

from peakless.factory.factory import Factory, Schedule
from peakless.factory.rules.capacities import overloads
from peakless.factory.rules.links import broken_links
from peakless.factory.rules.machines import broken_path
from peakless.factory.rules.orders import wrongly_left_out
from peakless.factory.rules.places import misplaced
from peakless.factory.rules.stocks import broken_stocks
from peakless.factory.timeline import timeline_of
from peakless.schema.check import Violation


def violations(factory: Factory, schedule: Schedule) -> Iterator[Violation]:
    grid, timeline = factory.grid, timeline_of(factory, schedule)
    yield from wrongly_left_out(factory, schedule)
    for index, placement in enumerate(schedule.placements):
        if placement is not None:
            yield from misplaced(grid, timeline.runs[index], placement)
    yield from broken_links(factory, timeline)
    yield from overloads(factory, timeline)
    for machine, path in zip(factory.machines, timeline.paths, strict=True):
        yield from broken_path(grid, machine, path)
    yield from broken_stocks(factory, timeline)
