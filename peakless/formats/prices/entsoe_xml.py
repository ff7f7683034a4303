"""ENTSO-E's day-ahead price documents."""

from datetime import UTC, datetime, timedelta
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from peakless.errors import UnreadableFile, quoted
from peakless.formats.prices.quotes import Quote, Quotes, pick_zone, unit_in
from peakless.schema.times import parse_duration

_SEQUENCE = "classificationSequence_AttributeInstanceComponent.position"


def _text(element: Element, path: str) -> str:
    return element.findtext("/".join("{*}" + step for step in path.split("/")), "").strip()


def read_entsoe_xml(text: str, zone: str | None) -> Quotes:
    try:
        root = fromstring(text.lstrip())
    except DefusedXmlException:
        raise UnreadableFile("The XML declares entities, which no price file needs. Download it again.") from None
    except (ParseError, ValueError) as error:
        raise UnreadableFile(f"The XML is broken: {error}. Download it again.") from None
    series = [each for each in root.iterfind("{*}TimeSeries") if each.find(".//{*}price.amount") is not None]
    if not series:
        reason = _text(root, "Reason/text")
        raise UnreadableFile("The XML holds no ENTSO-E prices." + (f" It says: {reason[:300]}" if reason else ""))
    chosen = pick_zone(dict.fromkeys(_text(each, "in_Domain.mRID") for each in series), zone)
    series = [each for each in series if _text(each, "in_Domain.mRID") == chosen]
    # Where two auctions cover one day, the first is the day-ahead one.
    series = [each for each in series if _text(each, _SEQUENCE) in ("", "1")] or series
    units = {f"{_text(each, 'currency_Unit.name')}/{_text(each, 'price_Measure_Unit.name')}" for each in series}
    if len(units) > 1:
        raise UnreadableFile(f"The file mixes the units {', '.join(map(quoted, sorted(units)))}. Download one.")
    quotes = []
    for number, each in enumerate(series, 1):
        for period in each.iterfind("{*}Period"):
            try:
                quotes += _period(period, _text(each, "curveType") == "A03", f"TimeSeries {number}")
            except (ValueError, OverflowError) as error:
                raise UnreadableFile(f"TimeSeries {number} has a period that cannot be read: {error}") from None
    return Quotes(quotes, unit_in(units.pop()))


def _period(period: Element, repeats: bool, place: str) -> list[Quote]:
    """With `repeats`, a position that is left out has the last price given, up to the period's end."""
    start, end = (datetime.fromisoformat(_text(period, f"timeInterval/{edge}")) for edge in ("start", "end"))
    step = parse_duration(_text(period, "resolution"))
    if not isinstance(step, timedelta) or not step or start.tzinfo is None or end.tzinfo is None:
        raise ValueError("it needs a resolution, and times in UTC.")
    points = sorted(
        (int(_text(each, "position")), float(_text(each, "price.amount"))) for each in period.iterfind("{*}Point")
    )
    starts = [start.astimezone(UTC) + (position - 1) * step for position, _ in points]
    if starts and not start <= starts[0] <= starts[-1] < end:
        raise ValueError("a position lies outside it.")
    quotes = []
    for begin, following, (position, price) in zip(starts, [*starts[1:], end], points, strict=False):
        # The first step stands alone, so that the series keeps the file's resolution.
        quotes.append(Quote(begin, begin + step, price, f"{place}, position {position}"))
        if repeats and begin + step < following:
            quotes.append(quotes[-1]._replace(start=begin + step, end=following))
    return quotes
