"""`peakless solve`: here or on a service, with live progress, and Ctrl-C to keep the best so far."""

import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from rich.console import Console
from rich.table import Table
from rich.text import Text

from peakless.cli.loading import Sources, load_problem
from peakless.client import Client, ServiceError
from peakless.errors import PeaklessError
from peakless.factory.factory import Factory
from peakless.formats.plans import summary
from peakless.formats.plans.schedule_csv import schedule_csv
from peakless.formats.plans.workbook import result_workbook
from peakless.formats.report.page import render_report
from peakless.schema.job import ENDED
from peakless.schema.problem import Problem
from peakless.schema.result import Progress, Result
from peakless.settings import Settings

_EXIT_CODES = {"optimal": 0, "feasible": 0, "infeasible": 3, "unknown": 4}
_MOST_ROWS = 60
_POLL_SECONDS = 0.25

Show = Callable[[Progress], None]
Writer = Callable[[Problem, Factory, Result], bytes]

_WRITERS: dict[str, Writer] = {
    ".xlsx": result_workbook,
    ".csv": lambda _, factory, result: schedule_csv(factory, result),
    ".json": lambda _, __, result: result.model_dump_json(indent=2).encode(),
}


class Outputs(NamedTuple):
    as_json: bool
    report: Path | None
    plans: Sequence[Path]

    def writers(self, sources: Sources) -> list[tuple[Path, Writer]]:
        """Faults are found out now, not after the search."""
        for path in (path for path in self.plans if path.suffix.lower() not in _WRITERS):
            raise PeaklessError(f"--out takes a .xlsx, .csv or .json file, not {path}. For the page, use --report.")
        writers = [(path, _WRITERS[path.suffix.lower()]) for path in self.plans]
        writers += [(self.report, lambda *each: render_report(*each).encode())] if self.report else []
        inputs = [each.resolve() for each in (sources.file, *sources.files.values()) if each is not None]
        for path, _ in writers:
            flag = "--report" if path is self.report else "--out"
            if path.is_dir() or not os.access(path if path.exists() else path.parent, os.W_OK):
                raise PeaklessError(f"Cannot write {path}. Give {flag} a file in a folder that exists.")
            if path.resolve() in inputs:
                raise PeaklessError(f"{flag} would overwrite {path}, which is read. Give another name.")
        return writers


def solve_file(sources: Sources, settings: Settings, url: str | None, outputs: Outputs) -> int:
    """Returns the exit code."""
    writers = outputs.writers(sources)
    problem, factory = load_problem(sources, settings)
    with Console(stderr=True).status("Starting. The first run on a machine compiles the solver.") as status:

        def show(progress: Progress) -> None:
            figures = [
                ("Best", progress.objective, ",.2f"),
                ("bound", progress.lower_bound, ",.2f"),
                ("gap", progress.gap, ".2%"),
            ]
            known = [f"{name} {value:{form}}" for name, value, form in figures if value is not None]
            status.update(f"{', '.join(known) or 'Searching'}. Ctrl-C keeps the best.")

        result = _solve_here(problem, settings, show) if url is None else _solve_at(url, problem, show)
    faults = []
    for path, write in writers:
        try:
            path.write_bytes(write(problem, factory, result))
        except OSError as error:
            faults.append(f"Cannot write {path}: {error.strerror}.")
    if outputs.as_json:
        print(result.model_dump_json(indent=2))
    else:
        _print_summary(problem, result)
    if faults:
        raise PeaklessError("\n".join(faults))
    return _EXIT_CODES[result.status]


@contextmanager
def _first_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C sets the event. A second ends the program as usual."""
    asked = threading.Event()

    def ask(*_: object) -> None:
        asked.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)

    earlier = signal.signal(signal.SIGINT, ask)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, earlier)


def _solve_here(problem: Problem, settings: Settings, show: Show) -> Result:
    # Imported here so that --url works without loading a solver.
    from peakless.solving.solver import solve
    from peakless.solving.warm_up import warm_up

    warm_up()
    with _first_interrupt() as stop:
        return solve(problem, settings, show, stop.is_set)


def _solve_at(url: str, problem: Problem, show: Show) -> Result:
    with Client(url, os.environ.get("PEAKLESS_API_KEY"), retry_seconds=5) as client:
        job_id = client.submit(problem).id
    with Client(url, os.environ.get("PEAKLESS_API_KEY")) as client, _first_interrupt() as stop:
        while (job := client.wait(job_id, _POLL_SECONDS)).state not in ENDED:
            show(job.progress)
            if stop.is_set():
                client.stop(job_id)
        if job.state != "finished":
            raise ServiceError(f"Job {job.id} is {job.state}. {job.error or ''}".strip())
        return client.result(job_id)


def _plain(text: str) -> Text:
    """Control characters in an id would drive the terminal."""
    return Text(text if text.isprintable() else repr(text))


def _print_summary(problem: Problem, result: Result) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    has_late = any(task.late_by for task in result.tasks)
    if result.tasks:
        schedule = Table("Task", "Machine", "Start", "End", *["Late by"] * has_late, box=None, pad_edge=False)
        for task in sorted(result.tasks, key=lambda task: task.start)[:_MOST_ROWS]:
            schedule.add_row(
                _plain(task.id),
                _plain(task.machine or ""),
                summary.moment(task.start),
                summary.moment(task.end),
                *([summary.length(task.late_by)] if task.late_by else []),
            )
        console.print(schedule)
        if len(result.tasks) > _MOST_ROWS:
            rest = "For all of them, add --out plan.xlsx, --out plan.csv, --report plan.html or --json."
            console.print(f"... and {len(result.tasks) - _MOST_ROWS:,} more. {rest}", soft_wrap=True)
        console.print()
    if saving := summary.electricity_saving(result):
        console.print(" ".join(filter(None, (saving[1], summary.other_saving(result)))) + "\n", soft_wrap=True)
    lines = summary.bill_lines(result)
    if problem.objective == "makespan" and result.objective is not None:
        lines.append(("Makespan", summary.objective_text(result.objective, problem, result)))
    for name, amount in lines:
        console.print(f"{name:<32}{amount:>20}")
    console.print(summary.proof(problem, result), soft_wrap=True)
    for heading, text in summary.notices(result):
        console.print(_plain(f"{heading}: {text}"), soft_wrap=True)
