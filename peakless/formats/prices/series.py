"""Joins quotes into one unbroken series, at the finest step among them."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise

from peakless.errors import UnreadableFile
from peakless.formats.prices.quotes import Quote
from peakless.schema.intervals import Steps

_MOST_VALUES = 500_000
_LARGEST_PRICE = 1e9
_SECOND = timedelta(seconds=1)
_NARROW = "Narrow the period with the options `start` and `end`"


def as_series(quotes: Sequence[Quote], factor: float, start: datetime | None, end: datetime | None) -> Steps:
    """It keeps each step that touches [start, end)."""
    spans = [span for span in _spans(quotes) if (start is None or span[1] > start) and (end is None or span[0] < end)]
    if not spans:
        raise UnreadableFile(f"The file has no prices{' between `start` and `end`' if start or end else ''}.")
    first, last = spans[0][0], max(span[1] for span in spans)
    step = math.gcd(*((edge - first) // _SECOND for span in spans for edge in span[:2])) * _SECOND
    if not step or (last - first) // step > _MOST_VALUES:
        raise UnreadableFile(
            f"At a step of {step}, the series would have more than {_MOST_VALUES:,} values. {_NARROW}."
        )
    if start is not None and start < first:
        raise _gap(start, first)
    if end is not None and last < end:
        raise _gap(last, end)

    values: list[float] = []
    for begin, finish, price, place in spans:
        at, until = (begin - first) // step, (finish - first) // step
        if not abs(price) < _LARGEST_PRICE:
            raise UnreadableFile(f"{place}: {price} is not a price.")
        value = float(f"{price * factor:.13g}")
        if at > len(values):
            raise _gap(first + len(values) * step, begin)
        if any(earlier != value for earlier in values[at:until]):
            raise UnreadableFile(
                f"{place} gives a second, different price for {begin.isoformat()}. If the file has several zones, "
                "keep one; if it has local times, set the option `timezone`."
            )
        values += [value] * (until - len(values))
    skipped = 0 if start is None else (start - first) // step
    return Steps(
        start=first + skipped * step,
        step=step,
        values=values[skipped : None if end is None else -((first - end) // step)],
    )


def _gap(start: datetime, end: datetime) -> UnreadableFile:
    return UnreadableFile(
        f"There is a gap: no price from {start.isoformat()} to {end.isoformat()}. {_NARROW}, or fill the gap."
    )


def _spans(quotes: Sequence[Quote]) -> list[tuple[datetime, datetime, float, str]]:
    """The priced quotes in order. One with no end of its own lasts the least time between two rows."""
    ordered = sorted(quotes, key=lambda quote: quote.start)
    usual = min(
        (later.start - each.start for each, later in pairwise(ordered) if later.start > each.start), default=None
    )
    spans = []
    for start, end, price, place in ordered:
        if price is not None:
            if end is None and usual is None:
                raise UnreadableFile(
                    f"{place} is the only time in the file, and does not say how long its price holds."
                )
            spans.append((start, end or start + (usual or _SECOND), price, place))
    return spans
