"""Lays out the Gantt chart: the whole horizon, and parts of it where names would not fit."""

import math
import unicodedata
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from peakless.formats.plans.summary import moment
from peakless.formats.report.axes import LEFT, Mark, TimeAxis, widths_of
from peakless.formats.report.bars import Bar, Track

_TALLEST_ROW, _LOWEST_LABELLED_ROW, _LOWEST_ROW = 30, 14, 4
_COMFORTABLE_HEIGHT, _PAGE_HEIGHT = 420, 660
_LETTER_WIDTH, _PADDING = 6.2, 5
_LEAST_SHARE_NAMED, _MOST_PARTS, _MOST_LANES_IN_PARTS = 0.9, 28, 3_000


class Box(NamedTuple):
    x: float
    width: float
    label: str
    bar: Bar


class Lane(NamedTuple):
    y: float
    height: float
    name: str
    label: str
    boxes: list[Box]


class Gantt(NamedTuple):
    title: str
    marks: list[Mark]
    narrow: list[tuple[float, float]]
    lanes: list[Lane]


def _size(text: str) -> float:
    wide = sum(unicodedata.east_asian_width(letter) in "WF" or letter in "MW@%mw" for letter in text)
    return _LETTER_WIDTH * (len(text) + 0.8 * wide + 0.2 * sum(map(str.isupper, text)))


def _fitted(text: str, width: float) -> str:
    """As much as fits, from both ends, since names often differ in their last letters. Or nothing, if too little."""
    if len(text) * _LETTER_WIDTH <= width and _size(text) <= width:
        return text
    for kept in range(min(len(text) - 1, int(width / _LETTER_WIDTH)), 3, -1):
        if _size(short := f"{text[: kept - kept // 2]}…{text[-(kept // 2) :]}") <= width:
            return short
    return ""


def _box(axis: TimeAxis, bar: Bar, *, has_room: bool) -> Box:
    left = axis.x_of(bar.start)
    width = max(round(axis.x_of(bar.end) - left, 2), 1.5)
    return Box(left, width, _fitted(bar.name, width - _PADDING) if has_room else "", bar)


def _lanes(axis: TimeAxis, tracks: Sequence[Track], least_height: int) -> list[Lane]:
    lanes, y = [], 0.0
    fair = min(_TALLEST_ROW, _COMFORTABLE_HEIGHT // max(len(tracks), 1))
    for name, bars in tracks:
        height = max(fair, _LOWEST_LABELLED_ROW if name else least_height)
        # What takes no time is shown on an edge too.
        shown = (
            bar
            for bar in bars
            if axis.start - (bar.start == bar.end) < bar.end and bar.start - (bar.start == bar.end) < axis.end
        )
        boxes = [_box(axis, bar, has_room=height >= _LOWEST_LABELLED_ROW) for bar in shown]
        lanes.append(Lane(y, height, name, _fitted(name, LEFT - 10), boxes))
        y += height
    return lanes


def overview(axis: TimeAxis, tracks: Sequence[Track]) -> Gantt:
    return Gantt("Schedule", axis.marks(), axis.spans(axis.narrow), _lanes(axis, tracks, _LOWEST_ROW))


def in_parts(axis: TimeAxis, tracks: Sequence[Track], whole: Gantt) -> list[Gantt]:
    """So many that most bars can carry their names. Each fits a page."""
    named = [box for lane in whole.lanes for box in lane.boxes if box.bar.name and box.bar.start < box.bar.end]
    if sum(bool(box.label) for box in named) >= _LEAST_SHARE_NAMED * len(named):
        return []
    zooms = [(min(_size(box.bar.name[:40]), 100) + _PADDING) / box.width for box in named]
    count = min(math.ceil(np.quantile(zooms, _LEAST_SHARE_NAMED)), _MOST_PARTS, _MOST_LANES_IN_PARTS // len(tracks))
    parts, grid, rows = [], axis.grid, _PAGE_HEIGHT // _LOWEST_LABELLED_ROW
    for first, end in pairwise(_cuts(axis, count) if count else ()):
        own = TimeAxis(grid, axis.narrow, first, end)
        busy = [
            each
            for each in tracks
            if any(bar.name and own.start <= bar.end and bar.start < own.end for bar in each.bars)
        ]
        title = f"{moment(grid.time_at(own.start))} to {moment(grid.time_at(own.end))}"
        pages = (_lanes(own, busy[at : at + rows], _LOWEST_LABELLED_ROW) for at in range(0, len(busy), rows))
        parts += [Gantt(title, own.marks(), own.spans(own.narrow), lanes) for lanes in pages]
    return parts


def _cuts(axis: TimeAxis, count: int) -> list[int]:
    """Slots that part the horizon about evenly. A part is a day, or an even share of one, where that comes near."""
    grid, widths = axis.grid, widths_of(axis.narrow)
    moments = [grid.time_at(slot * grid.slot) for slot in range(grid.slots)]
    days = [each.date() if isinstance(each, datetime) else None for each in moments]
    midnights = [slot for slot in range(1, grid.slots) if days[slot] != days[slot - 1]]
    cuts, room = [0], widths.sum() / count
    for first, end in pairwise([0, *midnights * (len(midnights) < 2 * count), grid.slots]):
        reach = np.cumsum(widths[first:end])
        shares = np.linspace(0, reach[-1], math.ceil(reach[-1] / room - 0.2) + 1)[1:-1]
        cuts += [*(first + 1 + np.searchsorted(reach, shares - 1e-9)).tolist(), end]
    return sorted(set(cuts))
