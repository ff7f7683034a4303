"""A result as a workbook: the plan, the bill, what is late or left out, and a dispatch list for each machine."""

import io
import json
import re
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import xlsxwriter

from peakless.factory.factory import Factory
from peakless.formats.plans import summary
from peakless.formats.plans.entries import Entry, Step, dispatch_lists, entries_of, units_of
from peakless.formats.plans.schedule_csv import hours
from peakless.schema.problem import Problem
from peakless.schema.result import Result

MEDIA_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

_MOST_DISPATCH_SHEETS, _MOST_METADATA_COLUMNS = 300, 30
_NARROWEST, _WIDEST, _DATE_WIDTH = 9, 60, 21

Line = Sequence[object]


class _Book:
    def __init__(self, file: io.BytesIO) -> None:
        self.book = xlsxwriter.Workbook(file, {"in_memory": True, "remove_timezone": True})
        self._names = {"history"}
        self._header = self.book.add_format({"bold": True, "bg_color": "#E8EDF2", "bottom": 1})
        kinds: dict[type, dict[str, Any]] = {
            str: {"num_format": "@"},
            int: {},
            float: {"num_format": "#,##0.00"},
            datetime: {"num_format": "ddd yyyy-mm-dd hh:mm", "align": "left"},
        }
        self._styles = {
            (kind, is_late): self.book.add_format(style | ({"font_color": "#B3261E", "bold": True} if is_late else {}))
            for kind, style in kinds.items()
            for is_late in (False, True)
        }

    def add(self, name: str, header: Sequence[str], lines: Sequence[Line], *, late: int | None = None) -> None:
        """Lines with something in the column `late` stand out."""
        sheet, widths = self.book.add_worksheet(self._free_name(name)), [len(each) + 3 for each in header]
        for column, title in enumerate(header):
            sheet.write_string(0, column, title, self._header)
        for row, line in enumerate(lines, 1):
            is_late = late is not None and len(line) > late and line[late] not in ("", None)
            for column, value in enumerate(line):
                if isinstance(value, datetime) and value.year > 1900:
                    sheet.write_datetime(row, column, value, self._styles[datetime, is_late])
                    widths[column] = max(widths[column], _DATE_WIDTH)
                elif isinstance(value, int | float):
                    sheet.write_number(row, column, value, self._styles[type(value), is_late])
                    widths[column] = max(widths[column], len(f"{value:,.2f}") + 2)
                elif value:
                    # Never `write`, which would make a formula or a link of it.
                    _write_text(sheet, row, column, str(value), self._styles[str, is_late])
                    widths[column] = max(widths[column], len(str(value)) + 2)
        for column, width in enumerate(widths):
            sheet.set_column(column, column, min(max(width, _NARROWEST), _WIDEST))
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(lines), len(header) - 1)
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.set_header("&L&B&A&RPage &P of &N")

    def _free_name(self, wanted: str) -> str:
        """Excel allows 31 characters, not all of them, and no two names that differ only in case."""
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f\ufffe\uffff]", "_", wanted).encode("utf-16-le")[:62]
        name = stem_text = stem.decode("utf-16-le", errors="ignore").strip("' ") or "_"
        count = 1
        while name.casefold() in self._names:
            count += 1
            name = f"{stem_text[:12]} ({count})" if len(stem) > 48 else f"{stem_text} ({count})"
        self._names.add(name.casefold())
        return name


def _write_text(sheet: Any, row: int, column: int, text: str, style: Any) -> None:
    # The library takes text in these tags for markup of its own.
    sheet.write_string(row, column, text + " " * (text.startswith("<r>") and text.endswith("</r>")), style)


def result_workbook(problem: Problem, factory: Factory, result: Result) -> bytes:
    book, entries = _Book(file := io.BytesIO()), entries_of(factory, result)
    length, energy, money = units_of(result)
    if result.cost is None:
        book.add("No schedule", ["Status", "Why"], [[result.status, summary.proof(problem, result)]])
    else:
        keys = _metadata_keys(entries)
        header = [
            "Task",
            "Order",
            "Machine",
            "Start",
            "End",
            "Due",
            f"Late by{length}",
            f"Energy{energy}",
            f"Energy cost{money}",
        ]
        in_order = sorted(entries, key=lambda entry: entry.task.start)
        book.add(
            "Plan",
            [*header, *(key or "Metadata" for key in keys)],
            [_plan_line(each, keys) for each in in_order],
            late=6,
        )
        book.add("Bill", ["Part", f"Amount{money}", "Remark"], list(_bill_lines(problem, result)))
        header = ["Order", "Task", "Problem", "Due", "End", f"Late by{length}", f"Cost{money}"]
        book.add("Late and left out", header, list(_problems(factory, result, entries)))
    lists = dispatch_lists(factory, result, entries)
    header = ["Start", "End", "Task", "Order", "Family", "Due", f"Late by{length}", "Remark"]
    for machine, steps in lists[:_MOST_DISPATCH_SHEETS]:
        book.add(machine, header, [*map(_dispatch_line, steps)], late=6)
    if rest := [[*_dispatch_line(step), machine] for machine, steps in lists[_MOST_DISPATCH_SHEETS:] for step in steps]:
        book.add("Other machines", [*header, "Machine"], rest, late=6)
    book.book.close()
    return file.getvalue()


def _metadata_keys(entries: Sequence[Entry]) -> list[str]:
    """'' stands for metadata as a whole, where it has too many keys or none."""
    own = [entry.task.metadata for entry in entries if entry.task.metadata is not None]
    keys = dict.fromkeys(key for each in own for key in (each if isinstance(each, dict) else [""]))
    return [""] if "" in keys or len(keys) > _MOST_METADATA_COLUMNS else list(keys)


def _plan_line(entry: Entry, keys: Sequence[str]) -> Line:
    task = entry.task
    values = [task.metadata.get(key) if key and task.metadata else task.metadata if not key else None for key in keys]
    texts = [each if each is None or isinstance(each, str) else json.dumps(each, ensure_ascii=False) for each in values]
    return [
        task.id,
        task.order,
        task.machine,
        task.start,
        task.end,
        entry.due,
        hours(entry.late_by),
        task.energy,
        entry.energy_cost,
        *texts,
    ]


def _dispatch_line(step: Step) -> Line:
    if (entry := step.entry) is None:
        return [step.start, step.end, step.what, *[None] * 5]
    return [
        step.start,
        step.end,
        step.what,
        entry.task.order,
        entry.family,
        entry.due,
        hours(entry.late_by),
        step.remark,
    ]


def _bill_lines(problem: Problem, result: Result) -> Iterator[Line]:
    yield from summary.bill_parts(result)
    yield []
    if (
        (saving := summary.electricity_saving(result))
        and result.baseline
        and result.baseline.electricity_saving is not None
    ):
        yield ["Electricity saving", round(result.baseline.electricity_saving, 2), saving[1]]
    yield ["Proof", None, summary.proof(problem, result) + " The search is still running." * (not result.final)]
    if isinstance(start := result.horizon.start, datetime):
        yield ["Times", None, f"All times are in {problem.horizon.timezone or start.tzname()}."]
    yield from (["Warning", None, warning.message] for warning in result.warnings)


def _problems(factory: Factory, result: Result, entries: Sequence[Entry]) -> Iterator[Line]:
    tasks = {task.id: task for task in factory.tasks}
    for order in result.skipped:
        yield [order, None, "left out", None, None, None, factory.skip_costs[order]]
    for entry in sorted((each for each in entries if each.late_by), key=lambda each: hours(each.late_by), reverse=True):
        planned, task = entry.task, tasks[entry.task.id]
        cost = task.late_cost * (factory.grid.read(planned.end, "") - task.due)
        yield [planned.order, planned.id, "late", entry.due, planned.end, hours(entry.late_by), cost]
