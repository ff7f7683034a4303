"""Reads prices, areas and demand charges, and refuses a load that would have no price."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from peakless.arrays import Floats
from peakless.errors import quoted, refusal
from peakless.factory import words
from peakless.factory.factory import TOLERANCE, Area, DemandCharge, Machine, Site, Tariff, Task
from peakless.factory.grid import Grid, Stretch, joined
from peakless.factory.reach import highest_load, own_power
from peakless.factory.reading.horizon import read_series, read_step, require_values
from peakless.factory.reading.intervals import read_all_stretches, read_stretches
from peakless.schema import problem as schema

_MOST_BANDS = 64
_MOST_DEMAND_CHARGES = 64
_UNIT = re.compile(r"([A-Z]{3}) ?(?:/| PER ) ?([KM])WH")


def read_tariff(
    tariff: schema.Tariff | None, grid: Grid, site: Site, tasks: Sequence[Task], machines: Sequence[Machine]
) -> Tariff:
    if tariff is None:
        return Tariff(None, np.zeros(grid.slots), (), np.zeros(grid.slots), ())
    currency, per_kwh = _read_unit(tariff.unit, grid)
    per_slot = per_kwh * grid.slot_hours
    areas = read_areas(tariff.areas, grid, per_slot, "/tariff/areas")
    prices = read_series(tariff.prices, grid, "/tariff/prices") * per_slot
    if np.isnan(prices).any():
        drawn = highest_load(tasks, grid, lambda mode: mode.power, list(map(own_power, machines))) + site.base_load
        prices = _fill_from_areas(prices, areas, np.minimum(drawn, site.power_limit) - site.generation, grid)

    surcharge = read_series(tariff.surcharge, grid, "/tariff/surcharge") * per_slot
    require_values(np.isnan(surcharge), grid, "/tariff/surcharge", "surcharge", "Extend the series.")
    if surcharge.any():
        prices, areas = prices + surcharge, tuple(part for area in areas for part in _surcharged(area, surcharge))

    export_prices = read_series(tariff.export_prices, grid, "/tariff/export_prices") * per_slot
    unpriced_export = np.isnan(export_prices) & (site.generation > site.base_load)
    require_values(unpriced_export, grid, "/tariff/export_prices", "export price", "Extend the series.")

    if len(tariff.demand_charges) > _MOST_DEMAND_CHARGES:
        raise refusal("/tariff/demand_charges", f"There can be {_MOST_DEMAND_CHARGES} demand charges at most.")
    charges = tuple(
        _read_demand_charge(charge, grid, f"/tariff/demand_charges/{index}")
        for index, charge in enumerate(tariff.demand_charges)
    )
    return Tariff(currency, prices, areas, np.nan_to_num(export_prices), charges)


def read_areas(areas: Sequence[schema.Area], grid: Grid, per_slot: float, pointer: str) -> tuple[Area, ...]:
    """One for each stretch of each area, and at least one."""
    read, times = [], []
    for number, area in enumerate(areas):
        up_to = np.inf if area.up_to is None else area.up_to
        if up_to <= area.above:
            raise refusal(f"{pointer}/{number}/up_to", f"This must be more than `above`, which is {area.above:g}.")
        for time in joined(read_stretches(area, grid, f"{pointer}/{number}")) or [(0, 0)]:
            read.append(Area(grid.touched(*time), area.above, up_to, area.price * per_slot, number))
            times.append(time)
    _require_apart(read, times, pointer)
    return tuple(read)


def _require_apart(areas: Sequence[Area], times: Sequence[Stretch], pointer: str) -> None:
    stacked: list[int] = []
    for index in sorted(range(len(areas)), key=times.__getitem__):
        area, (start, end) = areas[index], times[index]
        if start == end:
            continue
        stacked = [other for other in stacked if times[other][1] > start]
        for other in (areas[each] for each in stacked):
            if other.above < area.up_to and area.above < other.up_to:
                first, second = sorted((area.number, other.number))
                mend = "Part them in time, or with `above` and `up_to`."
                raise refusal(f"{pointer}/{second}", f"This overlaps area {first}. {mend}")
        stacked.append(index)
        if len(stacked) > _MOST_BANDS:
            raise refusal(f"{pointer}/{area.number}", f"More than {_MOST_BANDS} areas share a time. Merge some bands.")


def _surcharged(area: Area, surcharge: Floats) -> Iterator[Area]:
    """Cut where the surcharge changes."""
    first, own = area.slots.start, surcharge[area.slots]
    for begin, end in pairwise([0, *(np.flatnonzero(np.diff(own)) + 1).tolist(), len(own)]):
        yield area._replace(slots=slice(first + begin, first + end), price=area.price + float(own[begin:][:1].sum()))


def _read_unit(unit: str | None, grid: Grid) -> tuple[str | None, float]:
    """The currency, and what a price of 1 is per kWh."""
    if not grid.clock.is_calendar:
        if unit is not None:
            raise refusal("/tariff/unit", "Slot style prices are per unit of power and slot. Remove the unit.")
        return None, 1.0
    match = _UNIT.fullmatch((unit or "").strip().upper().replace("€", "EUR").replace("£", "GBP"))
    # GBp means pence: taken as pounds, the bill would be a hundred times too high.
    if unit is None or match is None or unit.strip().startswith("GBp"):
        fault = "Prices need a unit." if unit is None else f"Unknown unit {quoted(unit)}."
        raise refusal("/tariff/unit", f"{fault} Write a three-letter currency per MWh or kWh, such as EUR/MWh.")
    return match[1], 1.0 if match[2] == "K" else 0.001


def _fill_from_areas(prices: Floats, areas: Sequence[Area], reach: Floats, grid: Grid) -> Floats:
    """Where `prices` has no value, areas must cover each level up to `reach`.

    Higher levels take the top area's price. Only a schedule that breaks a rule gets there, and it is
    billed all the same.
    """
    covered = np.zeros(grid.slots)
    top_price = np.full(grid.slots, np.nan)
    for area in sorted(areas, key=lambda area: area.above):
        joins = area.above <= covered[area.slots] * (1 + TOLERANCE)
        covered[area.slots] = np.where(joins, area.up_to, covered[area.slots])
        top_price[area.slots] = np.where(joins, area.price, top_price[area.slots])
    filled = np.where(np.isnan(prices), top_price, prices)
    pointer = "/tariff/areas" if areas and np.isnan(prices).all() else "/tariff/prices"
    require_values(np.isnan(filled), grid, pointer, "price", "Extend the prices, or shorten the horizon.")
    short = np.isnan(prices) & (reach > covered * (1 + TOLERANCE))
    first = int(short.argmax())
    require_values(
        short,
        grid,
        "/tariff/areas",
        f"price above a load of {words.power(grid, covered[first])}",
        f"The load can reach {words.power(grid, reach[first])}: add an area or `prices`, or set a power limit.",
    )
    return filled


def _read_demand_charge(charge: schema.DemandCharge, grid: Grid, pointer: str) -> DemandCharge:
    start = 0 if charge.start is None else grid.read(charge.start, f"{pointer}/start")
    end = grid.end if charge.end is None else grid.read(charge.end, f"{pointer}/end")
    if charge.start is not None and charge.end is not None and end < start:
        raise refusal(f"{pointer}/end", "This is before its start. Swap them, or mend the date.")
    interval = grid.slot
    if charge.interval is not None:
        interval = read_step(grid.clock, charge.interval, f"{pointer}/interval")
    metered = grid.touched_by([(start, end)])
    if charge.windows is not None:
        metered &= grid.touched_by(read_all_stretches(charge.windows, grid, f"{pointer}/windows"))
    interval_at = np.full(grid.slots, -1)
    counted = (np.flatnonzero(metered) * grid.slot - grid.anchor % interval) // interval
    interval_at[metered] = np.unique(counted, return_inverse=True)[1]
    return DemandCharge(charge.price, charge.peak_so_far, interval_at)
