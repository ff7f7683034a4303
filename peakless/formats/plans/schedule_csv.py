"""A result's schedule as a table that opens in a spreadsheet."""

import csv
import io
import json
from datetime import datetime, timedelta

from peakless.factory.factory import Factory
from peakless.formats.plans.entries import entries_of
from peakless.schema.result import Result


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n")) else text


def _time(time: int | datetime | None) -> int | str:
    return "" if time is None else time if isinstance(time, int) else time.isoformat()


def hours(length: int | timedelta | None) -> float | str:
    return "" if length is None else length if isinstance(length, int) else round(length / timedelta(hours=1), 6)


def schedule_csv(factory: Factory, result: Result) -> bytes:
    table, length = io.StringIO(), "h" if factory.grid.clock.is_calendar else "slots"
    money = factory.tariff.currency or "money"
    table.write(f"id,start,end,machine,mode,energy,metadata,order,due,late_by [{length}],energy_cost [{money}]\r\n")
    # Quoted, so that a spreadsheet which splits at semicolons finds no new cell inside a user's text.
    writer = csv.writer(table, quoting=csv.QUOTE_NONNUMERIC)
    for task, _, due, late_by, energy_cost, _ in entries_of(factory, result):
        metadata = "" if task.metadata is None else json.dumps(task.metadata, ensure_ascii=False)
        where = [_time(task.start), _time(task.end), _as_text(task.machine or ""), task.mode]
        for_whom = [_as_text(task.order or ""), _time(due), hours(late_by)]
        writer.writerow([_as_text(task.id), *where, task.energy, _as_text(metadata), *for_whom, energy_cost])
    # Without the byte-order mark, Excel reads UTF-8 as Windows-1252.
    return table.getvalue().encode("utf-8-sig")
