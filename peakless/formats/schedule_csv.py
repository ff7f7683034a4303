"""A result's schedule as a table that opens in a spreadsheet."""

import csv
import io
import json
from datetime import datetime, timedelta

from peakless.schema.result import Result


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that begins like a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r", "\n")) else text


def _time(time: int | datetime) -> int | str:
    return time if isinstance(time, int) else time.isoformat()


def _hours(length: int | timedelta | None) -> float | str:
    return "" if length is None else length if isinstance(length, int) else round(length / timedelta(hours=1), 6)


def schedule_csv(result: Result) -> bytes:
    table, is_in_slots = io.StringIO(), isinstance(result.horizon.start, int)
    table.write("id,start,end,machine,mode,energy,metadata,late_by [" + ("slots" if is_in_slots else "h") + "]\r\n")
    # Quoted, so that a spreadsheet which splits at semicolons finds no new cell inside a user's text.
    writer = csv.writer(table, quoting=csv.QUOTE_NONNUMERIC)
    for task in result.tasks:
        metadata = "" if task.metadata is None else json.dumps(task.metadata, ensure_ascii=False)
        where = [_time(task.start), _time(task.end), _as_text(task.machine or ""), task.mode]
        writer.writerow([_as_text(task.id), *where, task.energy, _as_text(metadata), _hours(task.late_by)])
    # Without the byte-order mark, Excel reads UTF-8 as Windows-1252.
    return table.getvalue().encode("utf-8-sig")
