"""Reads small files that the tests make."""

import io
import json
from datetime import UTC, datetime, timedelta

import openpyxl

from peakless.formats.series.loads import read_load
from peakless.formats.series.prices import read_prices
from peakless.schema.files import LoadOptions, PriceOptions
from tests.instances import SETTINGS

BERLIN = {"timezone": "Europe/Berlin"}


def as_bytes(content):
    if isinstance(content, bytes):
        return content
    return (content if isinstance(content, str) else json.dumps(content)).encode()


def prices(content, **options):
    return read_prices(as_bytes(content), PriceOptions(**options), SETTINGS)


def load(content, **options):
    return read_load(as_bytes(content), LoadOptions(**options), SETTINGS)


def plain(steps):
    """Its start in UTC without the year, its step in minutes, and its values."""
    assert isinstance(steps.start, datetime)
    return f"{steps.start.astimezone(UTC):%m-%d %H:%M}", steps.step / timedelta(minutes=1), steps.values


def lines(header, *rows):
    return "\n".join([header, *(row for each in rows for row in ([each] if isinstance(each, str) else each))]) + "\n"


def workbook(*sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()
