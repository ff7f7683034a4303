"""Times and durations in both styles: integers for slots, RFC 3339 and ISO 8601 for the calendar."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from numbers import Real
from typing import Annotated

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from peakless.errors import quoted

_MOST_SLOTS = 10**15
_LONGEST_DAYS = 36_500

_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_TIMESTAMP = re.compile(
    r"([0-9]{4}[-/][0-9]{2}[-/][0-9]{2})[T ]([0-9]{2}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?)"
    r" ?(Z|UTC|[+-][0-9]{2}(?::?[0-5][0-9])?)?"
)
_AMOUNT = r"([0-9]{1,15}(?:[.,][0-9]{1,20})?)"
_DURATION = re.compile(rf"P(?=.)(?:{_AMOUNT}W)?(?:{_AMOUNT}D)?(?:T(?=.)(?:{_AMOUNT}H)?(?:{_AMOUNT}M)?(?:{_AMOUNT}S)?)?")
_TIME_OF_DAY = re.compile(r"([0-9]{1,2}):([0-5][0-9])(?::([0-5][0-9]))?")
_SECONDS_IN = (604_800, 86_400, 3_600, 60, 1)


def _whole_number(value: object) -> int | None:
    if isinstance(value, str):
        value = int(value) if _INTEGER.fullmatch(value.strip()) else None
    if isinstance(value, bool) or not isinstance(value, int | Real):
        return None
    if not -_MOST_SLOTS <= value <= _MOST_SLOTS:  # type: ignore[operator]
        raise ValueError(f"A number of slots must be finite and at most {_MOST_SLOTS:.0e}.")
    return int(float(value)) if float(value).is_integer() else None


def parse_time(value: object) -> int | datetime:
    if isinstance(value, datetime):
        return value
    if (slot := _whole_number(value)) is not None:
        return slot
    if isinstance(value, str) and (match := _TIMESTAMP.fullmatch(value.strip().upper())):
        day, hour, offset = match.groups("")
        try:
            return datetime.fromisoformat(f"{day.replace('/', '-')}T{hour}{offset.replace('UTC', 'Z')}")
        except ValueError as error:
            raise ValueError(f"{quoted(value)} is not a real time: {error}.") from None
    raise ValueError(
        f"{quoted(value)} is not a time. Write year-month-day and the time of day, such as "
        "2026-06-01T08:00:00+02:00, or in slot style a whole number."
    )


def parse_day(value: object) -> date:
    if isinstance(value, date) and not isinstance(value, datetime):
        return value
    if isinstance(value, str) and re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}", value.strip()):
        try:
            return date.fromisoformat(value.strip())
        except ValueError as error:
            raise ValueError(f"{quoted(value)} is not a real date: {error}.") from None
    raise ValueError(f"{quoted(value)} is not a date. Write year-month-day, such as 2026-12-25.")


def parse_time_of_day(value: object) -> timedelta:
    """From midnight, by the wall clock."""
    text = format_time_of_day(value) if isinstance(value, timedelta) else value
    text = text.isoformat() if isinstance(text, time) else text
    if isinstance(text, str) and (match := _TIME_OF_DAY.fullmatch(text.strip())):
        hours, minutes, seconds = map(int, match.groups("0"))
        if (since := timedelta(hours=hours, minutes=minutes, seconds=seconds)) <= timedelta(days=1):
            return since
    raise ValueError(f"{quoted(value)} is not a time of day. Write hours and minutes, from 00:00 to 24:00.")


def format_time_of_day(since_midnight: timedelta) -> str:
    minutes, seconds = divmod(since_midnight // timedelta(seconds=1), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}" + f":{seconds:02}" * bool(seconds)


def parse_signed_duration(value: object) -> int | timedelta:
    length = value if isinstance(value, timedelta) else _whole_number(value)
    if length is None:
        length = _parse_iso_duration(value)
    if isinstance(length, timedelta) and abs(length).days > _LONGEST_DAYS:
        raise ValueError(f"A duration can be {_LONGEST_DAYS:,} days at most.")
    return length


def parse_duration(value: object) -> int | timedelta:
    length = parse_signed_duration(value)
    if (length.days if isinstance(length, timedelta) else length) < 0:
        raise ValueError("A duration cannot be negative.")
    return length


def _parse_iso_duration(value: object) -> timedelta:
    text = value.strip().upper() if isinstance(value, str) else ""
    if match := _DURATION.fullmatch(text.removeprefix("-")):
        amounts = (Decimal(amount.replace(",", ".")) for amount in match.groups("0"))
        seconds = sum(amount * unit for amount, unit in zip(amounts, _SECONDS_IN, strict=True))
        length = timedelta(microseconds=round(min(seconds, 10**12) * 1_000_000))
        return -length if text.startswith("-") else length
    if re.match(r"P[^T]*[YM]", text):
        raise ValueError(
            f"{quoted(value)} counts months or years, which have no fixed length. "
            "Write days (P30D); minutes come after a T (PT30M)."
        )
    raise ValueError(
        f"{quoted(value)} is not a duration. Write ISO 8601, such as PT1H30M, or in slot style a whole number."
    )


def format_duration(length: timedelta) -> str:
    """ISO 8601 with no unit above the hour. Pydantic's own form has years, which a request may not."""
    minutes, micros = divmod(abs(length) // timedelta(microseconds=1), 60_000_000)
    hours, minutes = divmod(minutes, 60)
    parts = ((Decimal(hours), "H"), (Decimal(minutes), "M"), (Decimal(micros) / 1_000_000, "S"))
    return "-" * (length.days < 0) + "PT" + ("".join(f"{amount:f}{unit}" for amount, unit in parts if amount) or "0S")


def _time_as_json(time: int | datetime) -> int | str:
    return time if isinstance(time, int) else re.sub(r"\+00:00$", "Z", time.isoformat())


def _duration_as_json(length: int | timedelta) -> int | str:
    return length if isinstance(length, int) else format_duration(length)


Time = Annotated[
    int | datetime,
    PlainValidator(parse_time),
    PlainSerializer(_time_as_json, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "date-time"}, {"type": "integer"}]}),
]
Duration = Annotated[
    int | timedelta,
    PlainValidator(parse_duration),
    PlainSerializer(_duration_as_json, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "string", "format": "duration"}, {"type": "integer", "minimum": 0}]}),
]
SignedDuration = Annotated[
    int | timedelta,
    PlainValidator(parse_signed_duration),
    PlainSerializer(_duration_as_json, when_used="json"),
    WithJsonSchema({"anyOf": [{"type": "string", "pattern": "^-?P"}, {"type": "integer"}]}),
]
TimeOfDay = Annotated[
    timedelta,
    PlainValidator(parse_time_of_day),
    PlainSerializer(format_time_of_day),
    WithJsonSchema({"type": "string", "pattern": f"^{_TIME_OF_DAY.pattern}$"}),
]
Day = Annotated[
    date,
    PlainValidator(parse_day),
    PlainSerializer(date.isoformat, return_type=str, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date"}),
]
