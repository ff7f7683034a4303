"""Tables whose time runs across: a day in each row, or a series in each row."""

import re
from collections.abc import Sequence
from itertools import groupby, pairwise

from peakless.errors import UnreadableFile, quoted
from peakless.formats.cells.moments import is_date_alone
from peakless.formats.cells.numbers import is_number
from peakless.formats.series.layout import HEAD_ROWS, SUMMARY, Layout, day_in, has_moment, is_part_of_day, title_of
from peakless.formats.series.periods import clock_range, period_number
from peakless.formats.tables.choosing import match_name, rows_where
from peakless.formats.tables.table import Cell, Row, Table, text_of, words_of
from peakless.schema.files import SeriesOptions

_FEWEST_STEPS = 4


def _is_day(cell: Cell) -> bool:
    return has_moment(cell) or is_date_alone(cell)


def _steps_in(row: Row) -> list[int]:
    """The columns of its longest run of rising times or periods."""
    cells = row.cells
    for fits in (has_moment, clock_range, is_part_of_day):
        runs = [[*run] for is_step, run in groupby(range(len(cells)), lambda at: bool(fits(cells[at]))) if is_step]  # noqa: B023
        if len(run := max(runs, key=len, default=[])) < _FEWEST_STEPS:
            continue
        if fits is not is_part_of_day:
            # A row of values has its start and end at most twice over, in UTC and in local time.
            return (
                run
                if not any(map(is_number, cells[run[-1] + 1 :])) and len({cells[at] for at in run}) >= _FEWEST_STEPS
                else []
            )
        numbers = [period_number(cells[at]) or 0 for at in run]
        rises = [later - earlier for earlier, later in pairwise(numbers)]
        is_labelled = not any(has_moment(cell) or is_number(cell) for cell in cells[: run[0]]) or len(run) >= 23
        return run if is_labelled and numbers[0] <= 1 and 4 * rises.count(1) >= 3 * len(rises) else []
    return []


def find_across(table: Table, options: SeriesOptions, notes: list[str]) -> tuple[Layout, SeriesOptions] | None:
    """It comes with the options that are still to be used."""
    for at, header in enumerate(table.rows[:HEAD_ROWS]):
        if len(header.cells) >= _FEWEST_STEPS and (steps := _steps_in(header)):
            below = [row for row in table.rows[at + 1 :] if any(is_number(row.at(step)) for step in steps)]
            if rows := [row for row in below if row.cells != header.cells]:
                names = [*map(text_of, header.cells)]
                rows, options = rows_where(names, rows, options.where, notes), options.model_copy(update={"where": []})
                layout = Layout(names, title_of(table.rows[:at]), rows, table)
                days = [each for each in layout.columns(_is_day) if each < steps[0]]
                if days and not has_moment(header.cells[steps[0]]):
                    return _by_day(layout, header, steps, days[0], options, notes)
                return _by_series(layout, header, steps), options
        if any(map(has_moment, header.cells)) and sum(map(is_number, header.cells)) > 1:
            break
    return None


def _step_name(layout: Layout, steps: Sequence[int]) -> str:
    """What the header and the title say about the steps."""
    said = words_of(" ".join([*layout.title, layout.names[0]]))
    ending = " ending" * bool(re.search(r"(hour|interval|period) end", said))
    label = (
        ""
        if has_moment(layout.names[steps[0]])
        else re.sub(r"[^A-Za-z ]|(?<=[0-9])[^0-9]+", "", layout.names[steps[0]])
    )
    return (label.strip() or "period") + ending


def _by_day(
    layout: Layout, header: Row, steps: Sequence[int], day: int, options: SeriesOptions, notes: list[str]
) -> tuple[Layout, SeriesOptions]:
    numeric, rows = layout.columns(is_number), layout.rows
    labels = [at for at in range(len(layout.names)) if at not in steps and (at == day or at not in numeric)]
    name = "value"
    if options.column is not None:
        own = [(at, texts) for at in labels if match_name(options.column, texts := layout.texts(at)) is not None]
        if not own:
            raise UnreadableFile(
                f"The table has its hours across, and no rows named {quoted(options.column)}. Mend the option `column`."
            )
        at, texts = own[0]
        name = texts[match_name(options.column, texts) or 0]
        rows, options = (
            [row for row in rows if text_of(row.at(at)) == name],
            options.model_copy(update={"column": None}),
        )
    days = [row for row in rows if not SUMMARY.fullmatch(text_of(row.at(day)))]
    notes.append("a day in each row, with its steps across")
    unrolled = [
        Row(row.number, [*map(row.at, labels), header.cells[step], row.at(step)]) for row in days for step in steps
    ]
    names = [*(layout.names[at] for at in labels), _step_name(layout, steps), name]
    # The unit may stand over the days, or over their mean.
    return Layout(
        names,
        [*layout.title, *(each for at, each in enumerate(layout.names) if at not in steps)],
        unrolled,
        layout.table,
    ), options


def _by_series(layout: Layout, header: Row, steps: Sequence[int]) -> Layout:
    corner = layout.names[: steps[0]]
    names = [" ".join(filter(None, map(text_of, row.cells[: steps[0]]))) for row in layout.rows]
    times = [[header.cells[step]] for step in steps]
    lead = [" ".join([*corner, _step_name(layout, steps)]).strip()]
    if not has_moment(header.cells[steps[0]]):
        if (day := day_in([*layout.title, *corner])) is None:
            raise UnreadableFile("The table has hours across, but no day. Put the date in a column, or in a title.")
        times, lead = [[day, *each] for each in times], ["date", *lead]
    rows = [
        Row(header.number, [*time, *(row.at(step) for row in layout.rows)])
        for time, step in zip(times, steps, strict=True)
    ]
    return Layout([*lead, *names], [*layout.title, *corner], rows, layout.table)
