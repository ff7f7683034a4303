"""Puts the report together."""

import math
from collections.abc import Sequence
from datetime import datetime
from importlib.resources import files
from itertools import groupby, pairwise
from typing import NamedTuple

import jinja2

from peakless.factory.factory import Factory, Stock
from peakless.formats.plans import summary
from peakless.formats.plans.entries import dispatch_lists, entries_of
from peakless.formats.report import axes
from peakless.formats.report.axes import Mark, TimeAxis, ValueAxis
from peakless.formats.report.bars import closed_slots, colours_of, tracks_of
from peakless.formats.report.gantt import in_parts, overview
from peakless.formats.series.units import price_unit_in
from peakless.schema.problem import Problem
from peakless.schema.result import Result, StockLevels

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:"

_TEMPLATE = jinja2.Environment(
    autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
).from_string(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
_TOP = 8


class _Line(NamedTuple):
    kind: str
    legend: str
    path: str


class _Chart(NamedTuple):
    title: str
    height: int
    marks: list[Mark]
    lines: list[_Line]
    hovers: list[tuple[float, float, str]]


def render_report(problem: Problem, factory: Factory, result: Result) -> str:
    grid, start, has_plan = factory.grid, result.horizon.start, result.cost is not None
    zone = f", {start.year} ({problem.horizon.timezone or start.tzname()})" if isinstance(start, datetime) else ""
    entries = entries_of(factory, result)
    tracks = tracks_of(factory, result, entries) if has_plan else []
    time = TimeAxis(grid, closed_slots(factory, tracks))
    gantt = overview(time, tracks)
    charts = [_price_chart(time, problem, factory)] if problem.tariff else []
    if any(slot.load for slot in result.profile):
        charts.append(_load_chart(time, factory, result))
    charts += [_stock_chart(time, *each) for each in zip(factory.stocks, result.stocks, strict=False)]
    return _TEMPLATE.render(
        policy=CONTENT_POLICY,
        axes=axes,
        result=result,
        period=f"{summary.moment(start)} to {summary.moment(result.horizon.end)}{zone}",
        task_count=len(factory.tasks),
        cost=result.cost and summary.money(result.cost.total, result.cost.currency),
        makespan=problem.objective == "makespan"
        and has_plan
        and summary.objective_text(result.objective or 0, problem, result),
        other_saving=summary.other_saving(result),
        notices=summary.notices(result),
        gap="none" if result.status == "optimal" or result.gap == 0 else result.gap and summary.gap_percent(result.gap),
        saving=summary.electricity_saving(result),
        proof=summary.proof(problem, result),
        bill=summary.bill_lines(result),
        gantt=gantt,
        parts=in_parts(time, tracks, gantt),
        kinds={bar.kind for track in tracks for bar in track.bars},
        colours=colours_of(entries),
        dispatch=dispatch_lists(factory, result, entries),
        moment=summary.moment,
        length=summary.length,
        charts=charts,
    )


def _steps(time: TimeAxis, axis: ValueAxis, values: Sequence[float], *, filled: bool = False) -> str:
    """A path through each slot's value. It breaks where a value is infinite."""
    grid = time.grid
    parts, slot, is_drawing = [f"M{axes.LEFT} {axis.y_of(0)}"] * filled, 0, filled
    for value, run in groupby(values):
        left, slot = time.x_of(slot * grid.slot), slot + len(list(run))
        if math.isfinite(value):
            parts.append(f"{'V' if is_drawing else f'M{left} '}{axis.y_of(value)}H{time.x_of(slot * grid.slot)}")
        is_drawing = math.isfinite(value)
    return "".join(parts) + f"V{axis.y_of(0)}Z" * filled


def _hovers(time: TimeAxis, texts: Sequence[str]) -> list[tuple[float, float, str]]:
    grid, hovers, slot = time.grid, [], 0
    for text, run in groupby(texts):
        start, slot = slot * grid.slot, slot + len(list(run))
        left, right = time.x_of(start), time.x_of(slot * grid.slot)
        when = f"{summary.moment(grid.time_at(start))} to {summary.moment(grid.time_at(slot * grid.slot))}"
        hovers.append((left, round(right - left, 2), f"{when}\n{text}"))
    return hovers


def _price_chart(time: TimeAxis, problem: Problem, factory: Factory) -> _Chart:
    grid, tariff, height = factory.grid, factory.tariff, 130
    unit = price_unit_in(problem.tariff.unit or "") if problem.tariff else None
    lowest = tariff.prices.copy()
    for area in tariff.areas:
        if area.above == 0:
            lowest[area.slots] = area.price
    prices = (lowest / grid.slot_hours * (1_000 if unit and unit.per == "MWh" else 1)).tolist()
    axis, unit_name = ValueAxis(prices, _TOP, height - _TOP), f"{tariff.currency}/{unit.per}" if unit else ""
    title = "Price of the lowest band" if any(area.above for area in tariff.areas) else "Price"
    lines = [_Line("price", "", _steps(time, axis, prices))]
    hovers = _hovers(time, [f"{price:,.6g} {unit_name}" for price in prices])
    return _Chart(f"{title}, {unit_name}".rstrip(", "), height, axis.marks(), lines, hovers)


def _load_chart(time: TimeAxis, factory: Factory, result: Result) -> _Chart:
    grid, site, height = factory.grid, factory.site, 180
    load = [slot.load for slot in result.profile]
    early = [slot.baseline_load for slot in result.profile if slot.baseline_load is not None]
    # The limit holds before generation, and the load is shown after it.
    limit = (site.power_limit - site.generation).tolist()
    highest = max(load + early)
    # A limit far above the load would flatten all else.
    limit = [each if each <= 3 * highest else math.inf for each in limit]
    axis = ValueAxis([*load, *early, *filter(math.isfinite, limit)], _TOP, height - _TOP)
    lines = [_Line("load", "This schedule", _steps(time, axis, load, filled=True))]
    lines += [_Line("baseline", "A plan that ignores prices", _steps(time, axis, early))] if early else []
    if any(map(math.isfinite, limit)):
        lines.append(
            _Line("limit", "Power limit" + ", less generation" * bool(site.generation.any()), _steps(time, axis, limit))
        )
    unit, currency = " kW" * grid.clock.is_calendar, result.cost.currency if result.cost else None
    texts = [f"load {slot.load:,.6g}{unit}, {summary.money(slot.cost, currency)} a slot" for slot in result.profile]
    return _Chart("Load" + ", kW" * grid.clock.is_calendar, height, axis.marks(), lines, _hovers(time, texts))


def _stock_chart(time: TimeAxis, stock: Stock, planned: StockLevels) -> _Chart:
    grid, levels, height = time.grid, planned.levels, 130
    limits = {"Most": stock.max, "Least": stock.min}
    # A limit far above the level would flatten all else.
    limits = {name: each for name, each in limits.items() if each and each <= 3 * max(*levels, stock.min)}
    axis = ValueAxis([*levels, *limits.values()], _TOP, height - _TOP)
    points = (f"{time.x_of(at * grid.slot)} {axis.y_of(level)}" for at, level in enumerate(levels))
    lines = [_Line("level", "", "M" + "L".join(points))]
    lines += [
        _Line("limit", f"{name}: {each:,.6g}", _steps(time, axis, [each] * grid.slots)) for name, each in limits.items()
    ]
    texts = [f"level {before:,.6g}" + f", then {after:,.6g}" * (after != before) for before, after in pairwise(levels)]
    return _Chart(f"Stock {stock.id}", height, axis.marks(), lines, _hovers(time, texts))
