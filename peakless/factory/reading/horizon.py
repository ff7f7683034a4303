"""Lays the grid, and puts series and intervals on it."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from peakless.arrays import Flags, Floats
from peakless.errors import Fault, InvalidRequest, refusal
from peakless.factory import words
from peakless.factory.clock import Clock, read_clock
from peakless.factory.grid import Grid
from peakless.factory.reading.intervals import days_of, read_stretches
from peakless.factory.reading.sizes import require_few_weekly_intervals
from peakless.schema.intervals import Interval, Steps
from peakless.schema.problem import Problem, Tariff
from peakless.schema.times import format_duration
from peakless.settings import Settings

_DEFAULT_SLOT = timedelta(minutes=15)


def read_grid(problem: Problem, settings: Settings) -> Grid:
    horizon = problem.horizon
    clock = read_clock(horizon)
    start = clock.writable_instant(horizon.start, "/horizon/start")
    end = clock.writable_instant(horizon.end, "/horizon/end")
    if end <= start:
        raise refusal("/horizon/end", "The horizon must end after it starts.")
    slot = 1
    if clock.is_calendar:
        slot = read_step(clock, _DEFAULT_SLOT if horizon.slot is None else horizon.slot, "/horizon/slot")
    anchor = _anchor(problem.tariff or Tariff(), clock, start)
    origin = start + (anchor - start) % slot
    grid = Grid(clock, origin, anchor - origin, slot, (end - origin) // slot)
    if grid.slots < 1:
        raise refusal("/horizon", "No whole slot lies in the horizon. Lengthen it, or shorten horizon.slot.")
    settings.enforce("max_slots", grid.slots, "slots", "/horizon", "Shorten the horizon, or use longer slots.")
    if clock.is_calendar:
        require_few_weekly_intervals(problem, days_of(grid)[1], settings)
        _require_boundaries_on_grid(problem, grid, range(start - origin + 1, end - origin))
    return grid


def read_step(clock: Clock, step: int | timedelta, pointer: str) -> int:
    ticks = clock.length(step, pointer)
    if ticks == 0:
        raise refusal(pointer, "This must be longer than zero.")
    return ticks


def read_series(series: float | Steps | None, grid: Grid, pointer: str) -> Floats:
    """The value in each slot; NaN where the series has none."""
    if not isinstance(series, Steps):
        return np.full(grid.slots, np.nan if series is None else float(series))
    start = grid.read(series.start, f"{pointer}/start")
    step = read_step(grid.clock, series.step, f"{pointer}/step")
    index = (np.arange(grid.slots) * grid.slot - start) // step
    covered = (index >= 0) & (index < len(series.values))
    return np.where(covered, np.array(series.values)[np.where(covered, index, 0)], np.nan)


def require_values(missing: Flags, grid: Grid, pointer: str, what: str, mend: str) -> None:
    if missing.any():
        first = int(missing.argmax())
        end = first + int(np.append(missing[first:], False).argmin())
        start_words, end_words = words.when(grid, first * grid.slot), words.when(grid, end * grid.slot)
        raise refusal(pointer, f"There is no {what} from {start_words} to {end_words}. {mend}")


def read_lowest_limit(
    overall: float | None, limits: Sequence[tuple[Interval, float]], grid: Grid, pointer: str
) -> Floats:
    lowest = np.full(grid.slots, np.inf if overall is None else overall)
    for index, (interval, limit) in enumerate(limits):
        for stretch in read_stretches(interval, grid, f"{pointer}/{index}"):
            slots = grid.touched(*stretch)
            lowest[slots] = np.minimum(lowest[slots], limit)
    return lowest


def _anchor(tariff: Tariff, clock: Clock, start: int) -> int:
    """The tariff's earliest boundary; local midnight if all that it has are weekly."""
    windows = (window for charge in tariff.demand_charges for window in charge.windows or ())
    if clock.reads_local_times and any(each.from_ is not None for each in (*tariff.areas, *windows)):
        start = clock.local_instant(clock.day_at(start), timedelta())
    return min(_tariff_starts(tariff, clock), default=start)


def _tariff_starts(tariff: Tariff, clock: Clock) -> Iterator[int]:
    if isinstance(tariff.prices, Steps):
        yield clock.instant(tariff.prices.start, "/tariff/prices/start")
    for index, area in enumerate(tariff.areas):
        if area.start is not None:
            yield clock.instant(area.start, f"/tariff/areas/{index}/start")


def _require_boundaries_on_grid(problem: Problem, grid: Grid, asked: range) -> None:
    """A finer slot moves the planned ends outward, so the one offered fits all that was `asked` for."""
    fitting = grid.slot
    missed: dict[str, int] = {}
    for pointer, boundaries in _boundaries(problem, grid):
        fitting = math.gcd(fitting, *_first_two_in(boundaries, asked))
        for boundary in _first_two_in(boundaries, range(1, grid.end)):
            if boundary % grid.slot:
                missed.setdefault(pointer, boundary)
    mend = f"Set horizon.slot to {format_duration(timedelta(microseconds=fitting))}, or move it onto the grid."
    faults = [
        Fault(pointer, f"Its boundary at {words.when(grid, boundary)} lies inside a slot. {mend}")
        for pointer, boundary in missed.items()
    ]
    if faults:
        raise InvalidRequest(*faults)


def _first_two_in(boundaries: range, inside: range) -> list[int]:
    skipped = max(0, -((boundaries.start - inside.start) // boundaries.step))
    return [boundary for boundary in boundaries[skipped : skipped + 2] if boundary in inside]


def _boundaries(problem: Problem, grid: Grid) -> Iterator[tuple[str, range]]:
    tariff = problem.tariff or Tariff()
    all_series = {
        "/tariff/prices": tariff.prices,
        "/tariff/export_prices": tariff.export_prices,
        "/tariff/surcharge": tariff.surcharge,
        "/site/base_load": problem.site.base_load,
        "/site/generation": problem.site.generation,
    }
    all_series |= {f"/stocks/{index}/demand": stock.demand for index, stock in enumerate(problem.stocks)}
    for pointer, series in all_series.items():
        if isinstance(series, Steps):
            start = grid.read(series.start, f"{pointer}/start")
            step = read_step(grid.clock, series.step, f"{pointer}/step")
            yield pointer, range(start, start + step * len(series.values) + 1, step)

    charges = [(f"/tariff/demand_charges/{index}", each) for index, each in enumerate(tariff.demand_charges)]
    lists: dict[str, Sequence[Interval]] = {"/tariff/areas": tariff.areas}
    lists |= {f"/resources/{index}/areas": each.areas for index, each in enumerate(problem.resources)}
    lists |= {f"{pointer}/windows": charge.windows or () for pointer, charge in charges}
    for pointer, intervals in lists.items():
        for index, interval in enumerate(intervals):
            fields = ("start", "end") if interval.from_ is None else ("from", "to")
            for stretch in read_stretches(interval, grid, f"{pointer}/{index}"):
                for field, ticks in zip(fields, stretch, strict=True):
                    yield f"{pointer}/{index}/{field}", range(ticks, ticks + 1)
    for pointer, charge in charges:
        for field, time in (("start", charge.start), ("end", charge.end)):
            if time is not None:
                ticks = grid.read(time, f"{pointer}/{field}")
                yield f"{pointer}/{field}", range(ticks, ticks + 1)
        if charge.interval is not None:
            step = read_step(grid.clock, charge.interval, f"{pointer}/interval")
            yield f"{pointer}/interval", range(grid.anchor % step, grid.end + grid.slot, step)
