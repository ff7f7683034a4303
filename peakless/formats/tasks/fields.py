"""Reads the cells of a task's rows."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, tzinfo
from typing import Any

from peakless.errors import UnreadableFile, quoted
from peakless.factory.clock import clock_shift
from peakless.formats.cells.lengths import AMOUNT, LengthReader, pieces_in
from peakless.formats.cells.moments import MomentReader, is_date_alone
from peakless.formats.cells.numbers import NumberReader, is_number
from peakless.formats.cells.time_zones import option_zone, zone_named_in
from peakless.formats.tables.table import Cell, Row, text_of
from peakless.formats.tasks.columns import KILOWATTS, TIMES, Column
from peakless.schema.files import TaskOptions

Json = dict[str, Any]

_LENGTHS = ("duration", "run_time", "setup_time", "time_per_piece")
_MONEY = ("late_cost", "early_cost", "skip_cost")
_FLAGS = {
    **dict.fromkeys(("yes", "y", "true", "1", "x", "ja", "j", "wahr"), True),
    **dict.fromkeys(("no", "n", "false", "0", "-", "nein", "falsch"), False),
}
_NOTHING = ("", "-", "\u2013", "NA", "N/A", "n/a", "#N/A", "NULL")


def usable(by_field: dict[str, list[Column]]) -> dict[str, Column]:
    """Without those that name the task. A `duration` is the whole of it, so that its parts are then of no use."""
    columns = {field: own[0] for field, own in by_field.items() if field not in ("id", "order", "operation")}
    whole = next((field for field in ("duration", "run_time") if field in columns), None)
    if whole and pieces_in(columns[whole].unit):
        columns["time_per_piece"], unused = columns.pop(whole), ["run_time"]
    else:
        unused = ["time_per_piece", "quantity"] * bool(whole) + ["run_time", "setup_time"] * (whole == "duration")
    if "time_per_piece" in columns.keys() - unused and "quantity" not in columns:
        raise UnreadableFile(
            f"{quoted(columns['time_per_piece'].name)} needs a `quantity`. Name its column with the option `map`."
        )
    return {field: column for field, column in columns.items() if field not in unused}


class FieldReader:
    def __init__(
        self, columns: dict[str, Column], rows: Sequence[Row], separator: str | None, options: TaskOptions
    ) -> None:
        self._columns = columns

        def cells(fields: Sequence[str]) -> list[Cell]:
            return [
                cell
                for field in fields
                if field in columns
                for cell in dict.fromkeys(row.at(columns[field].at) for row in rows)
            ]

        texts = (cell for cell in cells([*_LENGTHS, *_MONEY, "power", "quantity"]) if isinstance(cell, str))
        self.numbers = NumberReader(
            (part for text in texts for part in re.split("[a-zA-Z ]+", text)), separator, options.decimal
        )
        self._moments = MomentReader(cells(TIMES), options.date_order)
        self._lengths = {
            field: LengthReader(self.numbers, columns[field].unit) for field in _LENGTHS if field in columns
        }
        zone = option_zone(options.timezone)
        self._zones = {field: zone_named_in(columns[field].name) or zone for field in TIMES if field in columns}
        self._shared = [
            (field, columns[field].at) for field in (*TIMES, *_MONEY, "after", "family", "pause") if field in columns
        ]
        self._notes: dict[str, None] = {}
        self._known: dict[tuple[str, Cell], Any] = {}

    @property
    def notes(self) -> list[str]:
        days = {each.day_hours for each in self._lengths.values() if each.has_read_days}
        hint = " (for working days, write a header such as 'duration [days of 8 h]')"
        return [*self._notes, *(f"a day as {hours:g} hours" + hint * (hours == 24) for hours in days)]

    def cell(self, row: Row, field: str) -> Cell:
        return row.at(self._columns[field].at) if field in self._columns else ""

    def mode(self, row: Row) -> Json:
        mode: Json = {"duration": timedelta(seconds=round(max(-1, min(self._seconds(row), 1e11)), 3))}
        if (power := self.cell(row, "power")) != "":
            mode["power"] = self._power(power, f"Row {row.number}, power")
        if (machine := text_of(self.cell(row, "machine"))) not in ("", "-", "\u2013"):
            # A project plan adds the share of a resource that is booked.
            mode["machine"] = re.sub(r"\[[0-9]+ ?%]$", "", machine) if machine.endswith("]") else machine
        return mode

    def _seconds(self, row: Row) -> float:
        total = 0.0
        for field, reader in self._lengths.items():
            cell = self.cell(row, field)
            if cell in _NOTHING and field == "setup_time":
                continue
            if (seconds := self._known.get((field, cell))) is None:
                seconds = self._known[field, cell] = reader.seconds(cell, f"Row {row.number}, {field}")
            pieces = (
                self.numbers.read(self.cell(row, "quantity"), f"Row {row.number}, quantity")
                if field == "time_per_piece"
                else 1
            )
            if min(seconds, pieces) < 0:
                raise UnreadableFile(f"Row {row.number}, {field}: a duration cannot be negative.")
            total += seconds * pieces
        return total

    def _power(self, cell: Cell, place: str) -> float:
        unit = self._columns["power"].unit.partition(" ")[0]
        if isinstance(cell, str) and not is_number(cell) and (own := re.fullmatch(AMOUNT, cell.casefold())):
            cell, unit = own.groups()
        if unit not in KILOWATTS:
            raise UnreadableFile(f"{place}: {quoted(unit)} is not a unit of power. Use kW, W or MW.")
        return self.numbers.read(cell, place) * KILOWATTS[unit]

    def shared(self, rows: Sequence[Row]) -> Json:
        """The fields of the task, which any one of its rows may give."""
        fields: Json = {}
        for row in rows:
            for field, at in self._shared:
                if (cell := row.at(at)) not in _NOTHING:
                    place = f"Row {row.number}, {field}"
                    if field == "due" and (hour := self.cell(row, "due_time")) != "" and is_date_alone(cell):
                        cell = f"{text_of(cell)} {text_of(hour)}"
                    if (value := self._known.get((field, cell))) is None:
                        value = self._known[field, cell] = self._value(field, cell, place)
                    if fields.setdefault(field, value) != value:
                        raise UnreadableFile(
                            f"{place}: an earlier row of this task has another value. Keep one; or if the rows are "
                            "operations and no modes, number them in a column `operation`."
                        )
        return fields

    def _value(self, field: str, cell: Cell, place: str) -> datetime | float | str:
        if field in TIMES:
            return self._time(field, cell, place, self._zones[field])
        if field == "pause" and text_of(cell).casefold() not in _FLAGS:
            raise UnreadableFile(
                f"{place}: {quoted(text_of(cell))} is neither yes nor no. This says whether the task may pause."
            )
        if field == "pause":
            return _FLAGS[text_of(cell).casefold()]
        if field in ("late_cost", "early_cost") and re.search(
            r"(/|per |pro ) ?(d|day|tag|min)\b", self._columns[field].unit
        ):
            return self.numbers.read(cell, place) * (60 if "min" in self._columns[field].unit else 1 / 24)
        return self.numbers.read(cell, place) if field in _MONEY else text_of(cell)

    def _time(self, field: str, cell: Cell, place: str, zone: tzinfo | None) -> datetime:
        moment = self._moments.read(cell, place)
        if field != "earliest_start" and is_date_alone(cell):
            if field == "latest_start":
                raise UnreadableFile(
                    f"{place}: {quoted(text_of(cell))} could mean the start or the end of that day. Add the time."
                )
            self._notes[f"a date with no time under {quoted(self._columns[field].name)} as the end of that day"] = None
            moment += timedelta(days=1)
        if moment.tzinfo is not None:
            return moment
        if zone is None:
            raise UnreadableFile(f"{place}: {moment} has no offset. Add one, or set `timezone`.")
        if clock_shift(moment, zone) and not is_date_alone(cell):
            raise UnreadableFile(f"{place}: the clocks change at {moment} in {zone}. Add the offset, as in +01:00.")
        self._notes[f"local times in {zone}"] = None
        return datetime.fromisoformat(moment.replace(tzinfo=zone).isoformat())
