"""ENTSO-E's price documents, as the table that their CSV export is."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from typing import Any

from peakless.errors import UnreadableFile
from peakless.formats.tables.table import Cell, Table, rows_of
from peakless.schema.times import parse_duration

_HEADER: list[Cell] = ["start", "end", "area", "contract", "sequence", "unit", "price"]
_CONTRACTS = {"A01": "day-ahead", "A07": "intraday"}


def _text(element: Any, path: str) -> str:
    return str(element.findtext("/".join("{*}" + step for step in path.split("/")), "")).strip()


def entsoe_table(root: Any) -> Table:
    series = [each for each in root.iterfind("{*}TimeSeries") if each.find(".//{*}price.amount") is not None]
    if not series:
        reason = _text(root, "Reason/text")
        raise UnreadableFile("The XML holds no ENTSO-E prices." + (f" It says: {reason[:300]}" if reason else ""))
    rows = [_HEADER]
    for number, each in enumerate(series, 1):
        contract = _text(each, "contract_MarketAgreement.type")
        labels = [
            _text(each, "in_Domain.mRID"),
            _CONTRACTS.get(contract, contract),
            _text(each, "classificationSequence_AttributeInstanceComponent.position"),
            f"{_text(each, 'currency_Unit.name')}/{_text(each, 'price_Measure_Unit.name')}",
        ]
        try:
            for period in each.iterfind("{*}Period"):
                points = _points(period, repeats=_text(each, "curveType") == "A03")
                rows += ([start, end, *labels, price] for start, end, price in points)
        except (ValueError, OverflowError) as error:
            raise UnreadableFile(f"TimeSeries {number} has a period that cannot be read: {error}") from None
    return Table(rows_of(enumerate(rows)))


def _points(period: Any, *, repeats: bool) -> Iterator[tuple[datetime, datetime, float]]:
    """With `repeats`, a position that is left out has the last price given, up to the period's end."""
    start, end = (datetime.fromisoformat(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step = parse_duration(_text(period, "resolution"))
    if not isinstance(step, timedelta) or not step or start.tzinfo is None or end.tzinfo is None:
        raise ValueError("it needs a resolution, and times in UTC.")
    points = sorted(
        (int(each.findtext("{*}position", "")), float(each.findtext("{*}price.amount", "")))
        for each in period.iterfind("{*}Point")
    )
    starts = [start.astimezone(UTC) + (position - 1) * step for position, _ in points]
    if starts and not start <= starts[0] <= starts[-1] < end:
        raise ValueError("a position lies outside it.")
    for begin, following, (_, price) in zip(starts, [*starts[1:], end], points, strict=False):
        # The first step stands alone, so that the series keeps the file's resolution.
        yield begin, begin + step, price
        if repeats and begin + step < following:
            yield begin + step, following, price
