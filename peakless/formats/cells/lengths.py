"""Lengths of time in a table."""

import re
from datetime import time, timedelta

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.numbers import NumberReader, is_number
from peakless.formats.tables.table import Cell, text_of
from peakless.schema.times import parse_duration

_HOUR, _DAY = 3_600, 86_400
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunde", "sekunden"), 1),
    **dict.fromkeys(("m", "min", "mins", "minute", "minutes", "minuten"), 60),
    **dict.fromkeys(("h", "hr", "hrs", "hour", "hours", "std", "stunde", "stunden"), _HOUR),
    **dict.fromkeys(("d", "day", "days", "tag", "tage", "tagen"), _DAY),
}
AMOUNT = r"([0-9][0-9.,]*) ?([a-z]+)\.?"
_WORKING_DAY = re.compile(r"(?:days?|d|tagen?) ?(?:of|zu|à|a|je|=) ?([0-9]{1,2}(?:[.,][0-9]+)?) ?(?:h|std|stunden)")


def pieces_in(unit: str) -> int | None:
    """How many a time is for: 1 in 'min per piece', and 1,000 in 'min/1.000 Stk'."""
    lot = re.search(
        r"(?:/|\b(?:per|pro|je) ) ?(?:([1-9][0-9., ]{0,9})|p(?:ie)?c|part|unit|ea|item|st|teil|einheit)", unit
    )
    return lot and int(re.sub("[^0-9]", "", lot[1] or "1"))


class LengthReader:
    """For one column, whose header may give a `unit`: 'min', 's/piece' or 'days of 8 h'."""

    def __init__(self, numbers: NumberReader, unit: str) -> None:
        self._numbers, self._seconds = numbers, dict(SECONDS)
        self._unit = re.split(r"[^a-z]", unit)[0]
        self._per = pieces_in(unit) or 1
        self.day_hours = float(day[1].replace(",", ".")) if (day := _WORKING_DAY.search(unit)) else 24.0
        self._seconds |= {word: round(self.day_hours * _HOUR) for word, size in SECONDS.items() if size == _DAY}
        self.has_read_days = False

    def seconds(self, cell: Cell, place: str) -> float:
        if isinstance(cell, timedelta):
            return cell.total_seconds()
        # A project plan marks an estimate with a question mark.
        text = (cell.isoformat("seconds") if isinstance(cell, time) else text_of(cell)).casefold().removesuffix("?")
        if is_number(cell):
            if self._unit not in SECONDS:
                raise UnreadableFile(
                    f"{place}: {text} has no unit. Put it in the header: 'duration [min]' or 'duration [h]'."
                )
            return self._amount(cell, self._unit, place) / self._per
        if clock := re.fullmatch(r"([0-9]{1,5}):([0-5][0-9])(?::([0-5][0-9]))?(?: ?h| std)?", text):
            if clock[3] is None and (SECONDS.get(self._unit, _HOUR) != _HOUR or self._unit == "mm"):
                raise UnreadableFile(f"{place}: {text} could be hours or minutes. Write it as a number, or as h:mm:ss.")
            return sum(int(part) * size for part, size in zip(clock.groups("0"), (_HOUR, 60, 1), strict=True))
        parts = re.findall(AMOUNT, text) if re.fullmatch(f"({AMOUNT},? ?){{1,4}}", text[:100]) else []
        if parts and all(word in SECONDS for _, word in parts):
            return sum(self._amount(amount, word, place) for amount, word in parts)
        try:
            if text.startswith("p") and isinstance(length := parse_duration(text), timedelta):
                return length.total_seconds()
        except ValueError as error:
            raise UnreadableFile(f"{place}: {error}") from None
        raise UnreadableFile(f"{place}: {quoted(text_of(cell))} is not a duration. Write 90 min, 1:30 or PT1H30M.")

    def _amount(self, cell: Cell, unit: str, place: str) -> float:
        self.has_read_days |= SECONDS[unit] == _DAY
        return self._numbers.read(cell, place) * self._seconds[unit]
