"""The plan as a workbook and as CSV."""

import csv
import io
from datetime import datetime

import openpyxl

from tests.service import example

FORMULA = '=HYPERLINK("http://example.com")'
PROBLEM = {
    "horizon": {"start": "2026-06-01T06:00", "end": "2026-06-01T09:00", "timezone": "Europe/Berlin"},
    "tariff": {"unit": "EUR/MWh", "prices": {"start": "2026-06-01T06:00", "step": "PT1H", "values": [100, 200, 900]}},
    "site": {"base_load": 7},
    "machines": [{"id": "Plan"}, {"id": "a/b" * 20}],
    "orders": [{"id": "B", "skip_cost": 0.5}],
    "tasks": [
        {
            "id": FORMULA,
            "order": "007",
            "machine": "Plan",
            "duration": "PT1H30M",
            "power": 10,
            "due": "2026-06-01T07:00",
            "late_cost": 4,
        },
        {"id": "\x07", "machine": "a/b" * 20, "duration": "PT20M", "power": 30, "metadata": {"note": "=1"}},
        {"id": "dear", "order": "B", "duration": "PT1H", "power": 100},
    ],
}


def workbook_of(service, problem):
    service.result(job_id := service.submit(problem))
    reply = service.http.get(f"/v1/jobs/{job_id}/result.xlsx")
    return openpyxl.load_workbook(io.BytesIO(reply.content)), reply.headers["peakless-status"], job_id


def test_the_workbook_has_dates_as_dates_and_text_as_text(service):
    book, _, job_id = workbook_of(service, PROBLEM)
    assert book.sheetnames == ["Plan", "Bill", "Late and left out", "Plan (2)", ("a_b" * 20)[:31]]
    times = [datetime(2026, 6, 1, *each) for each in ((6, 0), (7, 30), (7, 0))]
    assert list(book["Plan"].values)[1] == (FORMULA, "007", "Plan", *times, 0.5, 15, 2, None)
    assert list(book["Plan (2)"].values)[1][:4] == (*times[:2], FORMULA, "007")
    assert [(row[0], row[2], row[-1]) for row in book["Late and left out"].values][1:] == [
        ("B", "left out", 0.5),
        ("007", "late", 2),
    ]
    assert ("Total", 13.9, None) in book["Bill"].values
    assert {cell.data_type for sheet in book for row in sheet.rows for cell in row} == {"s", "n", "d"}
    assert {sheet.freeze_panes for sheet in book} == {"A2"} and book["Plan"].column_dimensions["D"].width > 18

    header, late, other = csv.reader(service.http.get(f"/v1/jobs/{job_id}/result.csv").text.splitlines())
    assert header[7:] == ["order", "due", "late_by [h]", "energy_cost [EUR]"]
    assert (late[7:], other[7:]) == (["007", "2026-06-01T07:00:00+02:00", "0.5", "2.0"], ["", "", "", "1.0"])


def test_a_workbook_with_no_schedule_says_why(service):
    book, status, _ = workbook_of(service, example("running-example") | {"site": {"power_limit": 0.5}})
    assert (book.sheetnames, status) == (["No schedule"], "infeasible")
    assert "power limit" in book.active["B2"].value
