"""Turns the rows of a price table into quotes in UTC."""

import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise
from zoneinfo import ZoneInfo

from peakless.errors import UnreadableFile
from peakless.factory.clock import clock_shift
from peakless.formats.moments import MomentReader, is_moment, joined, split_range
from peakless.formats.numbers import NumberReader
from peakless.formats.prices.layout import NO_PRICE, Layout, find_prices
from peakless.formats.prices.quotes import Quote, Quotes
from peakless.formats.tables import Cell, Row, text_of
from peakless.schema.prices import PriceOptions

_ZONES_IN_HEADERS = {"CE": "Europe/Berlin", "EE": "Europe/Helsinki", "WE": "Europe/Lisbon"}
_SMARD_COLUMNS = ("datum von", "start date")
_HOUR = timedelta(hours=1)


def read_rows(
    layout: Layout, separator: str | None, options: PriceOptions, currency: str | None, zone: tzinfo | None
) -> Quotes:
    column, unit, rows = find_prices(layout, options.zone, currency)
    time_name = layout.names[layout.start]
    is_smard = time_name.casefold() in _SMARD_COLUMNS and re.search(
        "resolution|auflösung", " ".join(layout.names).casefold()
    )
    ranges = [_range_of(layout, row) for row in rows]
    moments = MomentReader(
        (start for start, _ in ranges), options.date_order, "dmy" if "MTU" in time_name.upper() else None
    )
    numbers = NumberReader((row.at(column) for row in rows), separator, options.decimal)

    quotes = []
    for row, (start, end) in zip(rows, ranges, strict=True):
        place, cell = f"Row {row.number}", row.at(column)
        if any(map(text_of, row.cells[len(layout.names) :])):
            raise UnreadableFile(f"{place} has more cells than the header. Put a number with a comma in quotes.")
        price = None if text_of(cell).casefold() in NO_PRICE else numbers.read(cell, place)
        quotes.append(Quote(moments.read(start, place), moments.read(end, place) if end != "" else None, price, place))
    quotes = _in_utc(quotes, ZoneInfo("Europe/Berlin") if is_smard else _zone_in(time_name) or zone)
    return Quotes(_with_whole_hours(quotes) if is_smard else quotes, unit)


def _range_of(layout: Layout, row: Row) -> tuple[Cell, Cell]:
    start, end = split_range(row.at(layout.start))
    if layout.time_of_day is not None:
        return joined(start, split_range(row.at(layout.time_of_day))[0]), ""
    return start, row.at(layout.end) if layout.end is not None else end if is_moment(end) else ""


def _zone_in(name: str) -> tzinfo | None:
    if stated := re.search(r"(?:UTC|GMT) ?(?:([+-])([01]?[0-9])(?::?([0-5][0-9]))?)?", name.upper()):
        sign, hours, minutes = stated.groups("0")
        return timezone(timedelta(hours=int(sign + hours), minutes=int(sign + minutes)))
    named = re.search(r"(?<![A-Z])([CEW]E)S?T(?![A-Z])", name.upper())
    return ZoneInfo(_ZONES_IN_HEADERS[named[1]]) if named else None


def _in_utc(quotes: Sequence[Quote], zone: tzinfo | None) -> list[Quote]:
    """A local time that comes twice is summer time when it is first met, counting from the oldest row."""
    on_the_wall = [quote.start.replace(tzinfo=None) for quote in quotes]
    is_newest_first = sum((later < earlier) - (later > earlier) for earlier, later in pairwise(on_the_wall)) > 0
    seen: set[datetime] = set()
    resolved = []
    for quote in reversed(quotes) if is_newest_first else quotes:
        start, end = quote.start, quote.end
        if start.tzinfo is None:
            if zone is None:
                raise UnreadableFile(
                    f"{quote.place}: {start} has no time zone. Set the option `timezone`, to Europe/Berlin for example."
                )
            if clock_shift(start, zone) > timedelta():
                if quote.price is None:
                    continue
                raise UnreadableFile(f"{quote.place}: the clocks skip {start} in {zone}. Is `timezone` right?")
            start = start.replace(tzinfo=zone, fold=start in seen)
            seen.add(quote.start)
        in_utc = start.astimezone(UTC)
        if end is not None and (end.tzinfo is None or quote.start.tzinfo is None):
            # By the wall clock. Across a clock change it is off, and the next row's start settles it.
            end = in_utc + (end.replace(tzinfo=None) - start.replace(tzinfo=None))
        resolved.append(quote._replace(start=in_utc, end=end if end is not None and end > in_utc else None))
    resolved.sort(key=lambda quote: quote.start)
    cut = [
        quote._replace(end=following.start)
        if quote.end and quote.start < following.start < quote.end and _near_a_clock_change(quote, zone)
        else quote
        for quote, following in pairwise(resolved)
    ]
    return cut + resolved[-1:]


def _near_a_clock_change(quote: Quote, zone: tzinfo | None) -> bool:
    edges = (quote.start - _HOUR, (quote.end or quote.start) + _HOUR)
    return zone is not None and len({edge.astimezone(zone).utcoffset() for edge in edges}) > 1


def _with_whole_hours(quotes: Sequence[Quote]) -> list[Quote]:
    """SMARD lists a zone that trades by the hour on the full hour, with its other quarters empty."""
    split_hours = {quote.start.replace(minute=0) for quote in quotes if quote.start.minute and quote.price is not None}
    return [
        quote
        if quote.start.replace(minute=0) in split_hours
        else quote._replace(end=max(quote.start + _HOUR, quote.end or quote.start))
        for quote in quotes
        if quote.start.minute == 0 or quote.start.replace(minute=0) in split_hours
    ]
