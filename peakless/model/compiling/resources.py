"""Power and resources as rows of integer capacity."""

from collections.abc import Mapping

import numpy as np

from peakless.arrays import Floats, Ints
from peakless.factory.factory import TOLERANCE, Factory
from peakless.model.compiling.fixed import POWER, Fixed, standing_load
from peakless.model.compiling.rows import Row, Rows
from peakless.model.compiling.takings import Takings
from peakless.model.scaling import NOISE, common_unit

MOST_EXACT_UNITS = 10**9
# With no common unit, amounts are rounded down to this share of the capacity. Bounds stay valid, and the
# error, a thousandth of the tolerance, is left to the checker.
FINE_UNIT = 2.0**-40


def room_left(factory: Factory, fixed: Fixed) -> dict[int, Floats]:
    """By resource and slot. It is below zero where no plan can keep the limit."""
    limits = {POWER: factory.site.power_limit} | {index: each.capacity for index, each in enumerate(factory.resources)}
    return {
        index: limit * (1 + TOLERANCE + NOISE) - standing_load(factory, fixed, index)[0]
        for index, limit in limits.items()
    }


def add_resources(rows: Rows, takings: Mapping[int, Takings], room: Mapping[int, Floats], item_of: Ints) -> None:
    """Leaves out the limits that all tasks together could not reach."""
    for resource in sorted(takings):
        if np.isinf(left := room[resource]).all():
            continue
        whole, parts, chores = takings[resource].tables()
        amounts = np.concatenate([whole[:, 1], parts[:, 5], chores[:, 1]])
        users = np.concatenate([whole[:, 0], parts[:, 0]]).astype(int)
        most_by_item = np.zeros(item_of.max(initial=0) + 1)
        np.maximum.at(most_by_item, item_of[users], amounts[: len(users)])
        if left.min() >= (most := most_by_item.sum() + takings[resource].most_by_chores):
            continue
        unit, capacity, units = _as_integers(np.minimum(left, most * (1 + TOLERANCE)), amounts)
        row = rows.add(capacity, Row("power", (), unit) if resource == POWER else Row("resource", (resource,), unit))
        rows.use(row, whole[:, 0], units[: len(whole)])
        rows.use_in_part(row, *parts[:, :5].T, units[len(whole) : len(users)])
        rows.use_in_chores(row, chores[:, 0], units[len(users) :])


def _as_integers(left: Floats, amounts: Floats) -> tuple[float, Ints, Ints]:
    most = left.max()
    fits = amounts <= most
    unit = common_unit(amounts[fits], MOST_EXACT_UNITS)
    exact = unit is not None and most / unit <= 1 / FINE_UNIT
    if unit is None or not exact:
        unit = most * FINE_UNIT
    units = (np.rint if exact else np.floor)(np.minimum(amounts, most) / unit)
    # A speck that rounds to nothing still takes a unit, so that it cannot run where there is no room at all.
    # Wherever there is some, the specks' units come on top.
    specks = fits & (units == 0)
    units[specks] = 1
    capacity = np.floor(left / unit).astype(np.int64) + specks.sum() * (left > 0)
    return unit, capacity, np.where(fits, units, capacity.max() + 1).astype(np.int64)
