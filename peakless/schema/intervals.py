"""Stretches of time, dated or weekly, and series of values over time."""

from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from peakless.schema.base import Count, Many, Number, RequestModel, fault_at
from peakless.schema.times import Day, Duration, Time, TimeOfDay

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


class Interval(RequestModel):
    """The time from `start` up to, but without, `end`. Or, with `from` and `to`, local hours that repeat weekly."""

    start: Time | None = None
    """A timestamp; in slot style, an integer."""
    end: Time | None = None
    """The first moment that is no longer inside."""
    from_: TimeOfDay | None = Field(default=None, alias="from", examples=["22:00"])
    """Local time in `horizon.timezone`. A time that the clocks skip means the jump; one that comes twice, the first."""
    to: TimeOfDay | None = Field(default=None, examples=["06:00"])
    """At or before `from`, it is on the next day. 24:00 is allowed."""
    days: Many[Annotated[Weekday, BeforeValidator(_lower_case)]] | None = Field(default=None, examples=[["mon", "tue"]])
    """The days on which it begins. All if absent."""
    months: Many[Annotated[Count, Field(ge=1, le=12)]] | None = Field(default=None, examples=[[6, 7]])
    """The months in which it begins; 1 is January. All if absent."""
    except_: Many[Day] | None = Field(default=None, alias="except", examples=[["2026-12-25"]])
    """Dates on which it does not begin."""

    @model_validator(mode="after")
    def _dated_or_weekly(self) -> Self:
        weekly = {"from": self.from_, "to": self.to, "days": self.days, "months": self.months, "except": self.except_}
        given = [name for name, value in weekly.items() if value is not None]
        if given and (self.start is not None or self.end is not None):
            raise fault_at(given[0], "This is for weekly times. Give either `start` and `end`, or `from` and `to`.")
        needed = {"from": self.from_, "to": self.to} if given else {"start": self.start, "end": self.end}
        for name, value in needed.items():
            if value is None:
                raise fault_at(name, "This field is required." + " A whole day is from 00:00 to 24:00." * bool(given))
        return self


class Steps(RequestModel):
    """Values that each hold for one `step`, the first from `start`."""

    start: Time
    """When the first value begins to hold."""
    step: Duration
    """How long each value holds."""
    values: Many[Number] = Field(min_length=1)
    """In the unit of the field that the series is given for."""


_number = TypeAdapter[float](Number)


def _constant_or_steps(value: object, _: ValidatorFunctionWrapHandler) -> float | Steps:
    # A plain union would report each fault twice, under pointers that are not in the request.
    if isinstance(value, list):
        raise ValueError('A list needs its times: write {"start": ..., "step": ..., "values": [...]}.')
    return Steps.model_validate(value) if isinstance(value, dict | Steps) else _number.validate_python(value)


Series = Annotated[float | Steps, WrapValidator(_constant_or_steps)]
