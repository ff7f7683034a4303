"""How long large files take to read, and how soon one past a limit is refused."""

import gzip
import io
import json
import random
import time
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import xlsxwriter

from benchmarks.common import FIRST_SEED, table
from peakless.errors import PeaklessError
from peakless.formats.series.prices import read_prices
from peakless.formats.tasks.reader import read_tasks
from peakless.schema.files import PriceOptions, TaskOptions
from peakless.settings import Settings

_ZONE, _QUARTERS, _TASKS = "Europe/Berlin", 365 * 96, 20_000

Rows = Sequence[Sequence[object]]


def _csv(rows: Rows) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def _xlsx(rows: Rows) -> bytes:
    with xlsxwriter.Workbook(file := io.BytesIO(), {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
    return file.getvalue()


def _json(rows: Rows) -> bytes:
    return json.dumps([dict(zip(rows[0], row, strict=True)) for row in rows[1:]], default=str).encode()


def _html(rows: Rows) -> bytes:
    return ("<table>" + "".join("<tr>" + "".join(f"<td>{cell}</td>" for cell in row) for row in rows)).encode()


def _seconds(read: Callable[[bytes], object], data: bytes, *, is_refused: bool = False) -> float:
    began = time.perf_counter()
    try:
        read(data)
    except PeaklessError:
        assert is_refused
    else:
        assert not is_refused
    return time.perf_counter() - began


def files() -> None:
    dice, first = random.Random(FIRST_SEED), datetime(2025, 1, 1, tzinfo=UTC)
    times = [
        (first + at * timedelta(minutes=15)).astimezone(ZoneInfo(_ZONE)).replace(tzinfo=None) for at in range(_QUARTERS)
    ]
    year: Rows = [["time", "price [EUR/MWh]"], *([each, round(dice.uniform(-20, 200), 2)] for each in times)]
    book: Rows = [
        ["order", "operation", "machine", "duration [min]", "power [kW]", "due", "late cost", "customer"],
        *(
            [
                f"A{at // 4}",
                at % 4,
                f"m{at % 40}",
                dice.randint(10, 300),
                dice.randint(5, 200),
                times[at // 4],
                5,
                f"c{at % 99}",
            ]
            for at in range(_TASKS)
        ),
    ]

    def prices(data: bytes) -> object:
        return read_prices(data, PriceOptions(timezone=_ZONE), Settings())

    def tasks(data: bytes) -> object:
        return read_tasks(data, TaskOptions(timezone=_ZONE), Settings())

    def reading() -> Iterator[list[object]]:
        for name, read, rows in (("A year of quarter hours", prices, year), ("20,000 tasks", tasks, book)):
            yield [name, *(_seconds(read, write(rows)) for write in (_csv, _xlsx, _json, _html))]

    table("Reading, s", ["File", "CSV", "xlsx", "JSON", "HTML"], reading())
    too_large = {
        "Unpacked size": gzip.compress(bytes(10**9), 1),
        "Cells": b"1,2," * 4_000_000,
        "Rows": b"1\n" * 600_000,
        "Depth": b"[" * 500_000,
    }
    table(
        "Refused after, s", list(too_large), [[_seconds(prices, data, is_refused=True) for data in too_large.values()]]
    )
