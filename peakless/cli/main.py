"""The commands and their options. Each imports what it needs when it runs, so that --help is quick."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from peakless.cli.files import as_unicode, naming, read_file, tell, write_unicode
from peakless.errors import PeaklessError, ServiceError
from peakless.processes import cores
from peakless.schema.base import Request, validate
from peakless.schema.files import LoadOptions, PriceOptions, TaskOptions
from peakless.settings import Settings, load_settings

_SERVICE_FAILED, _REFUSED = 1, 2

commands = typer.Typer(
    help="The cheapest production schedule under an electricity tariff.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65_535, help="0 takes a free one.")]
AllowNoKeys = Annotated[bool, typer.Option("--allow-no-keys", help="Listen beyond loopback with no PEAKLESS_API_KEYS.")]


def _reading(text: str | None) -> Any:
    return typer.Option(help=text and text.replace("`", ""), rich_help_panel="Reading files")


def _file(text: str) -> Any:
    return typer.Option(help=text, rich_help_panel="Files")


_ABOUT = {name: field.description for name, field in (TaskOptions.model_fields | PriceOptions.model_fields).items()}
Zone = Annotated[str | None, _reading(_ABOUT["zone"])]
Timezone = Annotated[str | None, _reading(_ABOUT["timezone"])]
Start = Annotated[str | None, _reading(_ABOUT["start"])]
End = Annotated[str | None, _reading(_ABOUT["end"])]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, _reading(_ABOUT["date_order"])]
Decimal = Annotated[Literal["point", "comma"] | None, _reading(_ABOUT["decimal"])]
Column = Annotated[str | None, _reading(_ABOUT["column"])]
Where = Annotated[list[str] | None, _reading(_ABOUT["where"])]
Stamps = Annotated[Literal["start", "end"] | None, _reading(_ABOUT["stamps"])]
Sheet = Annotated[str | None, _reading(_ABOUT["sheet"])]
Map = Annotated[list[str] | None, _reading(_ABOUT["map"])]


def _given(context: typer.Context) -> dict[str, Any]:
    """The options that say how to read a file."""
    given = {name: value for name, value in context.params.items() if name in _ABOUT and value not in (None, (), [])}
    return {
        name: as_unicode(each) if isinstance(each, str) else [*map(as_unicode, each)] for name, each in given.items()
    }


def _print_read(
    file: Path, context: typer.Context, model: type[Request], read: Callable[[bytes, Request, Settings], Any]
) -> None:
    data = read_file(file)
    with naming(file):
        content = read(data, validate(model, _given(context)), load_settings())
    tell(file, content.read)
    print(content.model_dump_json(exclude_unset=True))


@commands.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    workers: Annotated[int | None, typer.Option(min=0, help="Jobs at once.", show_default="half the cores")] = None,
    data_dir: Annotated[
        Path | None, typer.Option(help="Where jobs are kept.", show_default="PEAKLESS_DATA_DIR")
    ] = None,
    allow_no_keys: AllowNoKeys = False,
) -> None:
    """Run the store, the workers and the gateway. Ctrl-C stops them."""
    from peakless.cli import serving

    settings = load_settings()
    settings.data_dir = data_dir or settings.data_dir
    serving.serve(settings, host, port, max(1, cores() // 2) if workers is None else workers, allow_no_keys)


@commands.command()
def gateway(host: Host = "127.0.0.1", port: Port = 8000, allow_no_keys: AllowNoKeys = False) -> None:
    """Run one gateway on PEAKLESS_REDIS_URL."""
    from peakless.cli import serving

    serving.become_gateway(load_settings(), host, port, allow_no_keys)


@commands.command()
def worker() -> None:
    """Run one worker on PEAKLESS_REDIS_URL."""
    from peakless.cli import serving

    serving.become_worker(load_settings())


@commands.command()
def solve(
    context: typer.Context,
    file: Annotated[
        Path, typer.Argument(help="A problem as JSON, which may lack what other files bring; or a table of tasks.")
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Seconds; overrides the file's.")] = None,
    url: Annotated[str | None, typer.Option(help="Solve on this service, with the key in PEAKLESS_API_KEY.")] = None,
    power_limit: Annotated[float | None, typer.Option(help="kW; overrides the file's.")] = None,
    start: Annotated[
        str | None, typer.Option(help="Plan from this time.", show_default="the file's, or the prices'")
    ] = None,
    end: Annotated[
        str | None, typer.Option(help="Plan up to this time.", show_default="the file's, or the prices'")
    ] = None,
    slot: Annotated[
        str | None, typer.Option(help="The step that tasks start on, such as PT5M.", show_default="PT15M")
    ] = None,
    tasks: Annotated[Path | None, _file("A table of tasks, or of orders and their operations.")] = None,
    prices: Annotated[Path | None, _file("A price file, as it was downloaded.")] = None,
    base_load: Annotated[Path | None, _file("What the site draws whatever is planned.")] = None,
    generation: Annotated[Path | None, _file("A solar forecast.")] = None,
    previous: Annotated[Path | None, _file("The last result, as JSON, to stay near.")] = None,
    out: Annotated[
        list[Path] | None, _file("Write the plan to this .xlsx, .csv or .json file. Repeat it for more.")
    ] = None,
    report: Annotated[Path | None, _file("Write the report to this HTML file.")] = None,
    zone: Zone = None,
    timezone: Annotated[list[str] | None, _reading("The IANA zone of local times. The plant's, if absent.")] = None,
    unit: Annotated[list[str] | None, _reading(_ABOUT["unit"])] = None,
    date_order: Annotated[list[str] | None, _reading(f"dmy or mdy. {_ABOUT['date_order']}")] = None,
    decimal: Annotated[list[str] | None, _reading(f"point or comma. {_ABOUT['decimal']}")] = None,
    column: Annotated[list[str] | None, _reading(_ABOUT["column"])] = None,
    where: Where = None,
    stamps: Annotated[list[str] | None, _reading(f"start or end. {_ABOUT['stamps']}")] = None,
    sheet: Annotated[list[str] | None, _reading(_ABOUT["sheet"])] = None,
    map: Map = None,
) -> None:
    """Solve a problem. Exits with 0 for a schedule, 2 if refused, 3 if infeasible, 4 if none was found in time.

    To aim an option at one file, put its role before the value, as in --unit generation:kW or --sheet tasks:Week.
    """
    from peakless.cli.loading import Sources
    from peakless.cli.solving import Outputs, solve_file

    given = {name: each for name, each in _given(context).items() if name not in ("start", "end")}
    reading = {name: [each] if isinstance(each, str) else each for name, each in given.items()}
    files = {"tasks": tasks, "prices": prices, "base-load": base_load, "generation": generation}
    sources = Sources(file, files, reading, previous, start, end, slot, power_limit, time_limit)
    raise typer.Exit(solve_file(sources, load_settings(), url, Outputs(as_json, report, out or [])))


@commands.command()
def prices(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A price file, as it was downloaded.")],
    zone: Zone = None,
    timezone: Timezone = None,
    unit: Annotated[str | None, _reading(_ABOUT["unit"])] = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    column: Column = None,
    where: Where = None,
    stamps: Stamps = None,
    sheet: Sheet = None,
) -> None:
    """Print a price file as a tariff."""
    from peakless.formats.series.prices import read_prices

    _print_read(file, context, PriceOptions, read_prices)


@commands.command()
def load(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A meter export or a solar forecast, in power or in energy.")],
    timezone: Timezone = None,
    unit: Annotated[str | None, _reading(LoadOptions.model_fields["unit"].description)] = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    column: Column = None,
    where: Where = None,
    stamps: Stamps = None,
    sheet: Sheet = None,
) -> None:
    """Print a load as a series in kW."""
    from peakless.formats.series.loads import read_load

    _print_read(file, context, LoadOptions, read_load)


@commands.command()
def tasks(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="A table of tasks, or of orders and their operations.")],
    timezone: Annotated[str | None, _reading(TaskOptions.model_fields["timezone"].description)] = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    where: Where = None,
    sheet: Sheet = None,
    map: Map = None,
) -> None:
    """Print a table of tasks as parts of a problem."""
    from peakless.formats.tasks.reader import read_tasks

    _print_read(file, context, TaskOptions, read_tasks)


@commands.command()
def convert(file: Annotated[Path, typer.Argument(help="A PSPLIB .sm or an RCPSP .dzn file.")]) -> None:
    """Print a project-scheduling benchmark as a problem."""
    from peakless.formats.projects import read_project

    with naming(file):
        print(json.dumps(read_project(read_file(file), as_unicode(file.stem)), indent=2))


def main() -> None:
    write_unicode()
    try:
        commands()
    except PeaklessError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED if not isinstance(error, ServiceError) else _SERVICE_FAILED)
