"""Joins quotes into one unbroken series, at the finest step among them."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from typing import NamedTuple

from peakless.errors import UnreadableFile
from peakless.formats.series.quotes import Quote, least_step
from peakless.schema.intervals import Steps
from peakless.schema.times import format_duration

MOST_VALUES = 500_000
_LARGEST = 1e9
_SECOND = timedelta(seconds=1)
_NARROW = "Narrow the period with the options `start` and `end`"


class Span(NamedTuple):
    start: datetime
    end: datetime
    value: float
    place: str


def spans_of(quotes: Sequence[Quote]) -> list[Span]:
    """Those with a value. One with no end of its own lasts the least time between two rows."""
    usual, spans = least_step(quotes), []
    for start, end, value, place in quotes:
        if value is not None:
            if end is None and usual is None:
                raise UnreadableFile(
                    f"{place} is the only time in the file, and does not say how long its value holds."
                )
            spans.append(Span(start, end or start + (usual or _SECOND), value, place))
    return spans


def too_many(step: timedelta) -> UnreadableFile:
    return UnreadableFile(f"At a step of {step}, the series would have more than {MOST_VALUES:,} values. {_NARROW}.")


def as_steps(spans: Sequence[Span], factor: float, start: datetime | None, end: datetime | None, noun: str) -> Steps:
    """It keeps each step that touches [start, end)."""

    def gap(start: datetime, end: datetime) -> UnreadableFile:
        period = f"from {start.isoformat()} to {end.isoformat()}"
        return UnreadableFile(f"There is a gap: no {noun} {period}. {_NARROW}, or fill the gap.")

    if not (
        inside := [span for span in spans if (start is None or span.end > start) and (end is None or span.start < end)]
    ):
        has = (
            f" between `start` and `end`. It runs from {spans[0].start.isoformat()} to {spans[-1].end.isoformat()}"
            if spans
            else ""
        )
        raise UnreadableFile(f"The file has no {noun}s{has}.")
    first, last = inside[0].start, max(span.end for span in inside)
    step = math.gcd(*((edge - first) // _SECOND for span in inside for edge in span[:2])) * _SECOND
    if not step or (last - first) // step > MOST_VALUES:
        raise too_many(step)
    if start is not None and start < first:
        raise gap(start, first)
    if end is not None and last < end:
        raise gap(last, end)

    values: list[float] = []
    for begin, finish, given, place in dict.fromkeys(inside):
        at, until = (begin - first) // step, (finish - first) // step
        if not abs(given) < _LARGEST:
            raise UnreadableFile(f"{place}: {given} is not a {noun}.")
        value = float(f"{given * factor:.13g}")
        if at > len(values):
            raise gap(first + len(values) * step, begin)
        if values[at:until].count(value) < min(until, len(values)) - at:
            raise UnreadableFile(
                f"{place} gives a second, different {noun} for {begin.isoformat()}. If the file has several series, "
                "choose one with the option `where`; if it has local times, set the option `timezone`."
            )
        values += [value] * (until - len(values))
    skipped = 0 if start is None else (start - first) // step
    return Steps(
        start=first + skipped * step,
        step=step,
        values=values[skipped : None if end is None else -((first - end) // step)],
    )


def described(steps: Steps) -> str:
    assert isinstance(steps.start, datetime) and isinstance(steps.step, timedelta)
    period = f"from {steps.start:%Y-%m-%d %H:%M} to {steps.start + steps.step * len(steps.values):%Y-%m-%d %H:%M} UTC"
    return f"{len(steps.values):,} step{'s' * (len(steps.values) > 1)} of {format_duration(steps.step)} {period}"
