"""A row's value with its time, and how local times become UTC."""

from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo
from itertools import pairwise
from typing import NamedTuple

from peakless.errors import UnreadableFile
from peakless.factory.clock import clock_shift

_HOUR = timedelta(hours=1)


class Quote(NamedTuple):
    start: datetime
    end: datetime | None
    """None if the file does not say."""
    value: float | None
    """None where none is published."""
    place: str


def no_time_zone(quote: Quote) -> UnreadableFile:
    return UnreadableFile(
        f"{quote.place}: {quote.start} has no time zone. Set the option `timezone`, to Europe/Berlin for example."
    )


def least_step(quotes: Sequence[Quote]) -> timedelta | None:
    starts = sorted({quote.start for quote in quotes})
    return min((later - earlier for earlier, later in pairwise(starts)), default=None)


def in_utc(quotes: Sequence[Quote], zone: tzinfo | None, notes: list[str]) -> list[Quote]:
    """In order. A local time that comes twice is summer time when it is first met, counting from the oldest row."""
    local = [quote.start for quote in quotes if quote.start.tzinfo is None]
    is_newest_first = sum((later < earlier) - (later > earlier) for earlier, later in pairwise(local)) > 0
    if local and zone is None:
        raise no_time_zone(next(quote for quote in quotes if quote.start.tzinfo is None))
    changing = {
        day
        for day in {each.date() for each in local}
        if _changes_near(datetime(day.year, day.month, day.day, 12, tzinfo=UTC), 28, zone)
    }
    seen: set[datetime] = set()
    resolved = []
    for given, end, value, place in reversed(quotes) if is_newest_first else quotes:
        start = given
        if given.tzinfo is None:
            if given.date() in changing and clock_shift(given, zone) > timedelta():
                if value:
                    raise UnreadableFile(f"{place}: the clocks skip {given} in {zone}. Is `timezone` right?")
                notes.append("passed over the filler in the hour that the clocks skip")
                continue
            start = given.replace(tzinfo=zone, fold=given in seen)
            seen.add(given)
        start = start.astimezone(UTC)
        if end is not None and (end.tzinfo is None or given.tzinfo is None):
            # By the wall clock. Across a clock change it is off, and the next row's start settles it.
            end = start + (end.replace(tzinfo=None) - given.replace(tzinfo=None))
        # An end at 59 minutes, or seconds, is the last that belongs to the step.
        if end is not None and (end.second == 59 or (end.minute % 15 == 14 and not start.minute % 15)):
            end = end.replace(second=0, microsecond=0) + timedelta(minutes=1)
        resolved.append(Quote(start, end if end is not None and end > start else None, value, place))
    resolved.sort(key=lambda quote: quote.start)
    cut = [
        quote._replace(end=following.start)
        if quote.end and quote.start < following.start < quote.end and _changes_near(following.start, 2, zone)
        else quote
        for quote, following in pairwise(resolved)
    ]
    return cut + resolved[-1:]


def _changes_near(moment: datetime, hours: int, zone: tzinfo | None) -> bool:
    edges = (moment - hours * _HOUR, moment + hours * _HOUR)
    return zone is not None and len({edge.astimezone(zone).utcoffset() for edge in edges}) > 1


def from_end_stamps(stamped: Sequence[Quote], zone: tzinfo | None, notes: list[str]) -> list[Quote]:
    """Markets add a step to the start by the wall clock. Meters write what the clock shows when the step ends."""
    if (
        step := least_step(
            [each._replace(start=each.start.replace(tzinfo=each.start.tzinfo or UTC)) for each in stamped]
        )
    ) is None:
        raise UnreadableFile(f"{stamped[0].place} is the only time in the file, and does not say when its step begins.")
    counts = Counter(quote.start for quote in stamped if quote.start.tzinfo is None)

    def shows_the_clock(stamp: datetime) -> bool:
        skipped, own = clock_shift(stamp - step, zone), clock_shift(stamp, zone)
        if skipped > timedelta() and not own:
            return stamp - skipped not in counts
        return counts[stamp] > 1 and own < timedelta() and not skipped

    if not counts or any(shows_the_clock(stamp) for stamp in counts if stamp.hour < 5):
        return [each._replace(start=each.start - step, end=each.start) for each in in_utc(stamped, zone, notes)]
    return in_utc([each._replace(start=each.start - step, end=each.start) for each in stamped], zone, notes)
