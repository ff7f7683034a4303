"""A request's times as integer ticks, and back. A tick is a slot in slot style, else a microsecond."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from peakless.errors import quoted, refusal, suggestion
from peakless.schema.problem import Horizon

_TICK = timedelta(microseconds=1)
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_WRITABLE_YEARS = range(1900, 9001)


@dataclass(frozen=True)
class Clock:
    zone: tzinfo | None
    """The zone of the result; None in slot style."""
    reads_local_times: bool = False

    @property
    def is_calendar(self) -> bool:
        return self.zone is not None

    @property
    def hour(self) -> int:
        """Ticks in the time that rates are given for: an hour, or in slot style a slot."""
        return 3_600_000_000 if self.is_calendar else 1

    @property
    def second(self) -> int:
        """Ticks in the unit of a makespan: a second, or in slot style a slot."""
        return 1_000_000 if self.is_calendar else 1

    def instant(self, time: int | datetime, pointer: str) -> int:
        if isinstance(time, int):
            if self.is_calendar:
                raise refusal(pointer, "horizon.start is a timestamp, so this must be one too, not a number.")
            return time
        if not self.is_calendar:
            raise refusal(pointer, "horizon.start is an integer, so this must be one too, not a timestamp.")
        if time.utcoffset() is None:
            time = self._in_zone(time, pointer)
        return (time - _EPOCH) // _TICK

    def writable_instant(self, time: int | datetime, pointer: str) -> int:
        """An instant that a result repeats. Others may be far off: 9999-12-31 often means 'no deadline'."""
        if isinstance(time, datetime) and time.year not in _WRITABLE_YEARS:
            raise refusal(pointer, f"The year must be from {_WRITABLE_YEARS[0]} to {_WRITABLE_YEARS[-1]}.")
        return self.instant(time, pointer)

    def length(self, duration: int | timedelta, pointer: str) -> int:
        if isinstance(duration, int):
            if self.is_calendar:
                raise refusal(
                    pointer,
                    f"{duration} has no unit. With timestamps, write a duration in ISO 8601, "
                    f"such as PT{duration}M for minutes or PT{duration}H for hours.",
                )
            return duration
        if not self.is_calendar:
            raise refusal(pointer, "horizon.start is an integer, so this must be a whole number of slots.")
        return duration // _TICK

    def time_at(self, ticks: int) -> int | datetime:
        if not self.is_calendar:
            return ticks
        local = (_EPOCH + ticks * _TICK).astimezone(self.zone)
        # Python subtracts and compares times of one named zone by wall clock; a fixed offset stays true.
        return local.replace(tzinfo=timezone(local.utcoffset() or timedelta()))

    def duration_of(self, ticks: int) -> int | timedelta:
        return ticks * _TICK if self.is_calendar else ticks

    def day_at(self, ticks: int) -> date:
        return (_EPOCH + ticks * _TICK).astimezone(self.zone).date()

    def local_instant(self, day: date, since_midnight: timedelta) -> int:
        """By the wall clock. A time that is skipped means the jump, and one that comes twice the first."""
        local = datetime(day.year, day.month, day.day, tzinfo=self.zone) + since_midnight
        ticks, skipped = (local - _EPOCH) // _TICK, clock_shift(local, self.zone) // _TICK
        if skipped <= 0:
            return ticks
        old = local.utcoffset()

        def has_jumped(at: int) -> bool:
            return (_EPOCH + at * _TICK).astimezone(self.zone).utcoffset() != old

        return ticks - skipped + bisect_left(range(ticks - skipped, ticks + 1), True, key=has_jumped)

    def _in_zone(self, time: datetime, pointer: str) -> datetime:
        if not self.reads_local_times:
            raise refusal(pointer, f"{time.isoformat()} has no offset. Add one, or set horizon.timezone.")
        early, late = (time.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        shift = clock_shift(time, self.zone)
        if shift > timedelta():
            raise refusal(pointer, f"The clocks skip {time.isoformat()} in {self.zone}. Give a time that exists.")
        if shift < timedelta():
            raise refusal(
                pointer,
                f"{time.isoformat()} comes twice in {self.zone}. Write {early.isoformat()} or {late.isoformat()}.",
            )
        return early


def clock_shift(local: datetime, zone: tzinfo | None) -> timedelta:
    """Positive if the clocks skip this time in the zone, negative if it comes twice, and otherwise zero."""
    early, late = (local.replace(tzinfo=zone, fold=fold).utcoffset() or timedelta() for fold in (0, 1))
    return late - early


def read_zone(name: str, pointer: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        mend = suggestion(name, available_timezones()) or " Use a name such as Europe/Berlin."
        raise refusal(pointer, f"Unknown time zone {quoted(name)}.{mend}") from None


def read_clock(horizon: Horizon) -> Clock:
    if isinstance(horizon.start, int):
        for field in ("slot", "timezone"):
            if getattr(horizon, field) is not None:
                raise refusal(f"/horizon/{field}", "This is for calendar style. Remove it, or use timestamps.")
        return Clock(None)
    if horizon.timezone is None:
        return Clock(timezone(horizon.start.utcoffset() or timedelta()))
    return Clock(read_zone(horizon.timezone, "/horizon/timezone"), reads_local_times=True)
