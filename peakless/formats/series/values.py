"""Which rows and which column hold the wanted values."""

import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.numbers import is_number
from peakless.formats.series.layout import TIME_NAME, Layout
from peakless.formats.series.zones import is_zone, matching, not_among, shown, zones_in
from peakless.formats.tables.choosing import label_of, listed, match_name
from peakless.formats.tables.table import text_of, words_of

_ZONE_NAME = re.compile(
    r"((price|bidding|delivery|market) ?)?(area|zone)( ?(code|name))?|region( ?id)?|country|bzn|map ?code"
)
_PLACE_NAME = re.compile(r"node|hub|location|point|geo ?name|^name$|zone|area")
_MARKET = re.compile(
    r"börse|strom|electric|energ|market|markt|exchange|\b(mcp|smp|pun|rce|epex|nord ?pool|omie|jepx|eex)\b"
)
_COUNTER_NAME = re.compile(
    r"(.* )?(id|ptid|geoid|nr|no|number|index|pos|group|version|version nbr|status|flag|quality|year|month|day|week|#)"
)


class Quantity(NamedTuple):
    noun: str
    name: re.Pattern[str]
    """What its columns and lists are usually called."""
    aside: re.Pattern[str]
    """What stands beside it, and is seldom wanted."""
    is_foreign: Callable[[str], object]
    """Whether a column of this name holds something else."""
    unit_in: Callable[[str], object]
    preferences: Sequence[Callable[[str], object]] = ()
    """Tests of a column's name, which settle a tie in turn."""
    zone: str | None = None


def _name(layout: Layout, column: int) -> str:
    return layout.names[column] or f"column {column + 1}"


def _only(layout: Layout, column: int, text: str) -> Layout:
    return layout._replace(rows=[row for row in layout.rows if text_of(row.at(column)) == text])


def choose_values(
    layout: Layout, times: Collection[int], wanted: str | None, quantity: Quantity, notes: list[str]
) -> tuple[Layout, int]:
    """`wanted` is the option `column`."""
    layout, zone = _in_zone(layout, times, quantity.zone, notes)
    layout = _of_first_auction(layout, notes)
    numeric = [at for at in layout.columns(is_number) if at not in times and at != layout.column("sequence")]
    if wanted is not None:
        layout, column = _named(layout, numeric, wanted)
        columns = [column]
    else:
        columns = _candidates(layout, numeric, times, quantity)
    if zone is not None:
        columns = _of_zone(layout, columns, numeric, zone, quantity, notes)
    columns = _likeliest(layout, columns, quantity)
    if len(columns) > 1:
        also = " or `zone`" * (quantity.noun == "prices")
        names = listed([_shortened(layout, at, columns) for at in columns])
        raise UnreadableFile(
            f"The file has several columns of {quantity.noun}: {names}. Choose one with the option `column`{also}."
        )
    others = [_name(layout, at) for at in numeric if at != columns[0] and wanted is None and zone is None]
    notes.append(
        f"{quantity.noun} from {quoted(_name(layout, columns[0]))}" + f" (not {listed(others, 3)})" * bool(others)
    )
    return layout, columns[0]


def _candidates(layout: Layout, numeric: Sequence[int], times: Collection[int], quantity: Quantity) -> list[int]:
    def is_named(name: str) -> bool:
        return bool(quantity.unit_in(name) or quantity.name.search(words_of(name)))

    columns = [at for at in numeric if not quantity.is_foreign(layout.names[at])]
    columns = [
        at for at in columns if is_named(layout.names[at]) or not _COUNTER_NAME.fullmatch(words_of(layout.names[at]))
    ]
    empty = [name for at, name in enumerate(layout.names) if at not in (*numeric, *times) and is_named(name)]
    if not columns or (empty and not any(is_named(layout.names[at]) for at in columns)):
        has = f" It has numbers in {listed([_name(layout, at) for at in numeric])}; see the option `column`." * bool(
            numeric
        )
        raise UnreadableFile(f"The table has times, but no column of {quantity.noun}.{has}")
    return columns


def _shortened(layout: Layout, column: int, among: Sequence[int]) -> str:
    label = label_of(_name(layout, column))
    is_unique = label and sum(label_of(_name(layout, at)) == label for at in among) == 1
    return label if is_unique else _name(layout, column)


def _named(layout: Layout, numeric: Sequence[int], wanted: str) -> tuple[Layout, int]:
    names = [_name(layout, at) for at in range(len(layout.names))]
    column = match_name(wanted, names)
    if column is None and len(parts := matching(wanted, [names[at] for at in numeric])) == 1:
        column = names.index(parts[0])
    if column is None:
        has = listed([names[at] for at in numeric])
        raise UnreadableFile(
            f"The file has no column {quoted(wanted)}. It has numbers in {has}. Mend the option `column`."
        )
    return layout, column


def _likeliest(layout: Layout, columns: list[int], quantity: Quantity) -> list[int]:
    tests: list[Callable[[str], object]] = [
        lambda name: quantity.unit_in(name) or quantity.name.search(words_of(name)),
        lambda name: (
            quantity.unit_in(name) or not (TIME_NAME.search(words_of(name)) or _COUNTER_NAME.fullmatch(words_of(name)))
        ),
        lambda name: not quantity.aside.search(words_of(name)),
        *quantity.preferences,
    ]
    if any(
        quantity.unit_in(name) and quantity.name.search(words_of(name)) and tests[2](name)
        for name in (layout.names[at] for at in columns)
    ):
        tests.insert(0, quantity.unit_in)
    for is_likely in tests:
        columns = [at for at in columns if is_likely(layout.names[at])] or columns
    return columns


def _in_zone(layout: Layout, times: Collection[int], wanted: str | None, notes: list[str]) -> tuple[Layout, str | None]:
    """The rows of one zone, and the option if they do not settle it."""
    words = {at: words_of(name) for at, name in enumerate(layout.names) if at not in times}
    zoned = [at for at in words if _ZONE_NAME.fullmatch(words[at]) and layout.texts(at) != [""]]
    zoned = zoned or [at for at in layout.columns(lambda cell: is_zone(text_of(cell))) if at in words and wanted]
    placed = (
        [
            at
            for at in words
            if at not in zoned and _PLACE_NAME.search(words[at]) and at not in layout.columns(is_number)
        ]
        if wanted
        else []
    )
    if wanted is None:
        if zoned and len(zones := layout.texts(zoned[0])) > 1:
            has = listed([*map(shown, zones)])
            raise UnreadableFile(
                f"The file has values for several zones: {has}. Choose one with the option `zone`, or with `where`."
            )
        notes += [f"zone {shown(layout.texts(at)[0])}" for at in zoned[:1]]
        return layout, None
    for column in zoned + placed:
        if len(matches := matching(wanted, layout.texts(column))) == 1:
            notes.append(f"zone {shown(matches[0])}")
            return _only(layout, column, matches[0]), None
    named = [
        at
        for at in zoned + placed
        if at in zoned or len(layout.texts(at)) > 1 or (words[at] != "name" and layout.texts(at) != [""])
    ]
    if named and not matching(wanted, layout.names):
        raise not_among(wanted, layout.texts(named[0]))
    return layout, wanted


def _of_zone(
    layout: Layout, columns: list[int], numeric: list[int], wanted: str, quantity: Quantity, notes: list[str]
) -> list[int]:
    labels = {at: label_of(_name(layout, at)).removeprefix("entryPerArea.") for at in numeric}
    matches = matching(wanted, labels.values())
    matches = matches or [labels[at] for at in numeric if matching(wanted, [layout.names[at]])]
    if own := [at for at in columns if labels.get(at) in matches]:
        return own
    facts = [value for key, value in layout.table.facts.items() if _ZONE_NAME.fullmatch(key)]
    around = [name for name in layout.names if name.upper().startswith("BZN|")] + facts
    around = around or [
        zone
        for text in [*layout.title, layout.table.name, layout.table.facts.get("sheet", "")]
        for zone in zones_in(text)
    ]
    likeliest = _likeliest(layout, columns, quantity)
    # A column that is not called a price is called after its zone.
    in_header = [
        labels[at]
        for at in numeric
        if layout.names[at]
        and labels[at]
        and (
            zones_in(layout.names[at])
            or (
                at in likeliest
                and not quantity.name.search(words_of(labels[at]))
                and not quantity.unit_in(labels[at])
                and not _MARKET.search(words_of(labels[at]))
            )
        )
    ]
    if not matches and matching(wanted, [*around, layout.table.name]):
        notes.append(f"zone {wanted}")
    elif matches or in_header or around or len(likeliest) > 1:
        raise not_among(
            wanted,
            [labels.get(at, _name(layout, at)) for at in columns] if matches or in_header or not around else around,
        )
    else:
        notes.append(f"the file names no zone, so that {quoted(wanted)} could not be checked")
    return columns


def _of_first_auction(layout: Layout, notes: list[str]) -> Layout:
    """Day-ahead prices, and of those the first auction's, where the file has others too."""
    for name, later, remark in (
        ("contract( type)?|market( type)?", r"(?i)intraday|^A07$", "only intraday prices, as it has no others"),
        ("sequence", r"\b[2-9]$", "a later auction's prices, as it lacks the first's"),
    ):
        if (column := layout.column(name)) is not None:
            rows = [row for row in layout.rows if not re.search(later, text_of(row.at(column)))]
            if "sequence" in name and len(layout.texts(column)) > 9:
                continue
            notes += [remark] * (not rows)
            layout = layout._replace(rows=rows) if rows else _only(layout, column, min(layout.texts(column)))
    return layout
