"""Rows that are no steps: summaries, headings and footers."""

from datetime import datetime

from peakless.formats.cells.moments import is_date_alone
from peakless.formats.cells.numbers import is_number
from peakless.formats.series.layout import Layout, has_moment, is_part_of_day, is_summary
from peakless.formats.series.timing import Timing
from peakless.formats.tables.table import Cell, Row, text_of


def _is_meant_as_time(cell: Cell) -> bool:
    """One that is mistyped is then refused, and not passed over."""
    return not is_summary(cell) if text_of(cell)[:1].isdigit() else has_moment(cell)


def with_steps_only(layout: Layout, timing: Timing, notes: list[str]) -> Layout:
    """A date that stands only in its day's first row is carried down."""
    has_times = not is_date_alone(layout.rows[0].at(timing.moment))

    def is_step(row: Row) -> bool:
        moment, part = row.at(timing.moment), row.at(timing.part)
        if timing.part is not None:
            return (is_part_of_day(part) or _is_meant_as_time(part)) and (moment == "" or _is_meant_as_time(moment))
        if isinstance(moment, datetime):
            return True
        is_for_the_day = has_times and len(text_of(moment)) < 12 and any(map(is_summary, row.cells))
        return _is_meant_as_time(moment) and not is_for_the_day

    steps = [*map(is_step, layout.rows)]
    rows: list[Row] = []
    day: Cell = ""
    for row, is_own in zip(
        layout.rows, steps[: max((at + 1 for at, own in enumerate(steps) if own), default=0)], strict=False
    ):
        day = row.at(timing.moment) if row.at(timing.moment) != "" and not is_summary(row.at(timing.moment)) else day
        if is_own and row.at(timing.moment) == "":
            rows.append(Row(row.number, [day if at == timing.moment else cell for at, cell in enumerate(row.cells)]))
        elif is_own or (any(map(is_number, row.cells)) and not any(map(is_summary, row.cells))):
            rows.append(row)
    passed = len(layout.rows) - len(rows)
    notes += [f"passed over {passed:,} row{'s' * (passed > 1)} of summaries or remarks"] * bool(passed)
    return layout._replace(rows=rows)
