"""Chooses among the lists of a JSON document, and joins those that continue each other."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from peakless.errors import UnreadableFile
from peakless.formats.series.layout import Layout
from peakless.formats.series.timing import Timing
from peakless.formats.series.values import Quantity
from peakless.formats.series.zones import matching, not_among, zones_in
from peakless.formats.tables.choosing import folded, listed, match_name
from peakless.formats.tables.table import Cell, Row, words_of
from peakless.schema.files import SeriesOptions

_AVERAGES = re.compile(r"average|aggregate|block|summary|statistic|daily|monthly|\b(avg|mean)|hours day$")


class Found(NamedTuple):
    layout: Layout
    timing: Timing
    options: SeriesOptions
    """Those that are still to be used."""
    notes: list[str]

    @property
    def name(self) -> str:
        return self.layout.table.name

    def times(self) -> set[tuple[Cell, Cell]]:
        return {(row.at(self.timing.moment), row.at(self.timing.part)) for row in self.layout.rows}


def choose_list(found: Sequence[Found], quantity: Quantity) -> Found:
    options, names = found[0].options, [each.name for each in found]
    if names == [""]:
        return found[0]
    if options.column is not None:
        having = [each for each in found if match_name(options.column, each.layout.names) is not None]
        named = [each for each in found if folded(options.column) in map(folded, [each.name, *each.name.split(".")])]
        found = (
            having or [each._replace(options=options.model_copy(update={"column": None})) for each in named] or found
        )
    if quantity.zone is not None and len(found) > 1:
        matches = matching(quantity.zone, [each.name for each in found])
        if not matches and all(zones_in(each.name) for each in found):
            raise not_among(quantity.zone, names)
        found = [each for each in found if each.name in matches] or found
    for aside in (_AVERAGES, quantity.aside):
        found = [each for each in found if not aside.search(words_of(each.name))] or found
    found = _joined(found)
    most = max(len(each.times()) for each in found)
    for is_likely in (
        lambda each: 2 * len(each.times()) > most or quantity.name.search(words_of(each.name)),
        lambda each: any(
            quantity.name.search(words_of(name)) for name in [each.name, *each.layout.names] if name != "value"
        ),
    ):
        found = [each for each in found if is_likely(each)] or found
    if len(found) > 1:
        raise UnreadableFile(
            f"The file has several lists: {listed([each.name for each in found])}. Choose one with the option `column`."
        )
    return _noted(found[0], names)


def _noted(chosen: Found, names: Sequence[str]) -> Found:
    taken = chosen.name.split(" + ")
    others = [name for name in names if name not in taken]
    return chosen._replace(
        notes=[f"the list {listed(taken)}" + f" (not {listed(others, 4)})" * bool(others), *chosen.notes]
    )


def _joined(found: Sequence[Found]) -> list[Found]:
    """Lists with the same keys and units, and no time in common."""
    joined: list[tuple[Found, set[tuple[Cell, Cell]]]] = []
    for each in found:
        times, own = each.times(), each.layout
        for index, (other, taken) in enumerate(joined[:50]):
            names, table = other.layout.names, other.layout.table
            is_alike = set(names) == set(own.names) and all(
                table.facts.get(key) == own.table.facts.get(key) for key in ("unit", "currency")
            )
            if is_alike and taken.isdisjoint(times) and zones_in(other.name) == zones_in(each.name):
                order, count = [*map(own.names.index, names)], len(other.layout.rows)
                other.layout.rows.extend(Row(count + row.number, [*map(row.at, order)]) for row in own.rows)
                layout = other.layout._replace(table=table._replace(name=f"{other.name[:500]} + {each.name}"))
                joined[index] = other._replace(layout=layout), taken
                taken |= times
                break
        else:
            joined.append((each, times))
    return [each for each, _ in joined]
