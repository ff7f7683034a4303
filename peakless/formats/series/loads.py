"""From a meter export or a solar forecast to mean powers."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta
from itertools import pairwise

import numpy as np

from peakless.errors import UnreadableFile, quoted
from peakless.formats.series.layout import is_summary
from peakless.formats.series.reader import UNIT_NAME, Reading, read_series
from peakless.formats.series.steps import MOST_VALUES, Span, as_steps, described, spans_of, too_many
from peakless.formats.series.units import LoadUnit, is_unit, load_unit_in
from peakless.formats.series.values import Quantity
from peakless.formats.tables.choosing import as_sentence
from peakless.formats.tables.table import words_of
from peakless.schema.files import LoadOptions, LoadProfile
from peakless.settings import Settings

_NAME = re.compile(
    r"load|power|energy|consum|usage|demand|import|export|generat|produc|solar|\bpv|watt|leistung|verbrauch|bezug|value|wert"
)
_ASIDE = re.compile(r"contract|cumulat|reading|zählerstand|watt hours|(?<![0-9][ -])\b(min|max|peak)\b")
_FOREIGN = re.compile(r"reactive|blind|apparent|\b[km]?va(r|h|rh)?\b|factor|cost|price|preis|temperat")
_COUNTER = re.compile(
    r"cumulat|kumul|(meter|register|counter) reading|stand\b|\bregister\b|\bcounter\b|lifetime|\b[12]\.8\.[0-9]"
    r"|(^|\.)watt hours$"
)
_MAYBE_COUNTER = re.compile(r"index|gesamtertrag|total yield|reading")
_HOUR, _DAY = 3_600, 86_400


def read_load(data: bytes, options: LoadOptions, settings: Settings) -> LoadProfile:
    given = None if options.unit is None else load_unit_in(options.unit)
    if options.unit is not None and (given is None or not is_unit(options.unit)):
        raise UnreadableFile(
            f"The option `unit`: {quoted(options.unit)} is not known. Write W, kW or MW; or Wh, kWh or MWh."
        )
    preferences = [lambda name: given is not None and load_unit_in(name) in (given, None)]
    quantity = Quantity(
        "loads", _NAME, _ASIDE, lambda name: _FOREIGN.search(name.casefold()), load_unit_in, preferences
    )
    reading = read_series(data, options, quantity, settings)
    unit = _settle_unit(reading, given)
    points = [Span(start, start, value, at) for start, _, value, at in reading.quotes if value is not None]
    name = words_of(reading.layout.table.name if reading.name == "value" else reading.name)
    never_falls = all(earlier.value <= later.value for earlier, later in pairwise(points))
    is_counter = unit.is_energy and bool(_COUNTER.search(name) or (never_falls and _MAYBE_COUNTER.search(name)))
    if _is_from_sunrise(reading, points):
        spans, how = (
            _by_the_hour(reading, points, unit, is_counter),
            "joined by straight lines and averaged by the hour",
        )
    elif is_counter:
        spans, how = _mean_powers(_differences(reading)), "as the differences of a counter"
    elif unit.is_energy:
        spans, how = _mean_powers(spans_of(reading.quotes)), "a step"
    else:
        spans, how = spans_of(reading.quotes), ""
    steps = as_steps(spans, unit.kilo, reading.start, reading.end, "load")
    given_as = f"in {unit.name} {how}".strip() + ", given as mean kW" * (unit.name != "kW")
    return LoadProfile(load=steps, read=as_sentence([*reading.notes, given_as, described(steps)]))


def _settle_unit(reading: Reading, given: LoadUnit | None) -> LoadUnit:
    # A title's unit may be that of a figure, such as a year's sum or a plant's size.
    title = [text for text in reading.layout.title if not is_summary(text) and not re.search("(?i)[0-9] ?[km]?w", text)]
    texts = (reading.name, *reading.stated(UNIT_NAME), reading.layout.table.name, " | ".join(title))
    stated = next(filter(None, map(load_unit_in, texts)), None)
    for own in filter(_FOREIGN.search, map(str.casefold, reading.stated(UNIT_NAME))):
        raise UnreadableFile(f"The file's values are in {quoted(own)}, which is no active power. Export kW or kWh.")
    if stated and given and stated != given:
        raise UnreadableFile(f"The file's values are in {stated.name}, not {given.name}. Remove the option `unit`.")
    if (unit := stated or given) is None:
        raise UnreadableFile(
            "The file does not say its unit. Set the option `unit`: W, kW or MW; or Wh, kWh or MWh a step."
        )
    return unit


def _mean_powers(energies: Sequence[Span]) -> list[Span]:
    return [span._replace(value=span.value / ((span.end - span.start) / timedelta(hours=1))) for span in energies]


def _differences(reading: Reading) -> list[Span]:
    readings = {end or start: (value, place) for start, end, value, place in reading.quotes if value is not None}
    spans = [
        Span(start, end, round(then - now, 9), place)
        for (start, (now, _)), (end, (then, place)) in pairwise(readings.items())
    ]
    for span in (span for span in spans if span.value < 0):
        raise UnreadableFile(f"{span.place}: the counter goes back. Export the consumption of each step instead.")
    return spans


def _phase(points: Sequence[Span]) -> int:
    """Seconds past the hour in UTC at which the file's own hours are full."""
    counts = Counter(int(point.start.timestamp()) % _HOUR for point in points)
    return max((0, 1_800, 2_700), key=counts.__getitem__)


def _is_from_sunrise(reading: Reading, points: Sequence[Span]) -> bool:
    """Whether its times are uneven only where the sun rises and sets. A meter's uneven times are gaps."""
    gaps = Counter(later.start - earlier.start for earlier, later in pairwise(points) if later.start > earlier.start)
    if len(gaps) < 2 or any(quote.end for quote in reading.quotes):
        return False
    phase = _phase(points)
    for step in (_HOUR, int(min(gaps.most_common(1)[0][0].total_seconds(), _HOUR)) or 1):
        odd = [at for at, point in enumerate(points) if (point.start.timestamp() - phase) % step]
        dim = max(point.value for point in points) / 10
        if any(points[at].value <= dim for at in odd) and all(
            not points[at].value or _is_at_dusk(points, at) for at in odd
        ):
            return any(point.value for point in points)
    return False


def _is_at_dusk(points: Sequence[Span], at: int) -> bool:
    """Whether it lies beside a night, or at an end of the file."""
    if at in (0, len(points) - 1):
        return True
    return max(later.start - each.start for each, later in pairwise(points[at - 1 : at + 2])) > timedelta(hours=3)


def _by_the_hour(reading: Reading, points: Sequence[Span], unit: LoadUnit, is_counter: bool) -> list[Span]:
    """An energy is that since the time before. The nights before and after are dark, if they are asked for."""
    times, values = np.array([(point.start.timestamp(), point.value) for point in points]).T
    first, last, phase = times[0], times[-1], _phase(points)
    daylight = [times[times < first + _DAY][-1] - first, last - times[times > last - _DAY][0]]
    nights = np.diff(times)[(values[1:] == 0) & (np.diff(times) > 3 * _HOUR)]
    dark = [nights[edge] if len(nights) else _DAY - daylight[edge] for edge in (0, -1)]
    if reading.start is not None and not values[0]:
        first = min(first, max(reading.start.timestamp(), first - dark[0]))
    if reading.end is not None and (unit.is_energy or not values[-1]):
        last = max(last, min(reading.end.timestamp(), last + dark[1]))
    if (last - first) / _HOUR > MOST_VALUES:
        raise too_many(timedelta(hours=1))
    edges = phase + _HOUR * np.arange(math.floor((first - phase) / _HOUR), math.ceil((last - phase) / _HOUR) + 1.0)
    if unit.is_energy:
        totals = np.interp(edges, times, np.cumsum(np.maximum(np.diff(values, prepend=0), 0) if is_counter else values))
    else:
        knots = np.union1d(times, edges.clip(times[0], times[-1]))
        powers = np.interp(knots, times, values)
        totals = np.interp(
            edges, knots, np.append(0, np.cumsum(np.diff(knots) * (powers[1:] + powers[:-1]) / 2 / _HOUR))
        )
    moments = [datetime.fromtimestamp(edge, UTC) for edge in edges]
    return [
        Span(*hour, round(mean, 6), points[0].place)
        for hour, mean in zip(pairwise(moments), np.diff(totals).tolist(), strict=True)
    ]
