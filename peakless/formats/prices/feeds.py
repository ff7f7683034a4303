"""The JSON of Nord Pool, aWATTar, Octopus and Energinet, laid out as the table that each could have been."""

from typing import Any

from peakless.errors import UnreadableFile
from peakless.formats.tables import Cell, Row, Table


def feed_as_table(document: Any) -> Table:
    try:
        records = _records(document)
        header = list(records[0])
        rows: list[list[Cell]] = [[*header], *([_cell(record.get(name)) for name in header] for record in records)]
    except (KeyError, TypeError, IndexError, AttributeError, OverflowError):
        raise UnreadableFile(
            "This JSON has no prices in a known layout: Nord Pool, aWATTar, Octopus, Energinet, "
            "or a list of objects that each have a time and a price."
        ) from None
    return Table([Row(number, cells) for number, cells in enumerate(rows)], ",")


def _cell(value: Any) -> Cell:
    return "" if value is None else float(value) if type(value) in (int, float) else str(value).strip()


def _records(document: Any) -> list[dict[str, Any]]:
    if isinstance(document, list):
        return [dict(record.items()) for record in document]
    if "multiAreaEntries" in document:
        unit = f"{document['currency']}/MWh"
        return [
            {"from": entry["deliveryStart"], "to": entry["deliveryEnd"], "area": area, "price": price, "unit": unit}
            for entry in document["multiAreaEntries"]
            for area, price in entry["entryPerArea"].items()
        ]
    return _records(document.get("data") or document.get("results") or document["records"])
