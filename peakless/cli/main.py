"""The commands and their options. Each imports what it needs when it runs, so that --help is quick."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from peakless.cli.files import naming, read_file
from peakless.errors import PeaklessError, ServiceError
from peakless.processes import cores
from peakless.schema.prices import PriceOptions
from peakless.settings import load_settings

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
    return typer.Option(help=text and text.replace("`", ""), rich_help_panel="Reading tables")


_ABOUT = {name: field.description for name, field in PriceOptions.model_fields.items()}
Zone = Annotated[str | None, _reading(_ABOUT["zone"])]
Timezone = Annotated[str | None, _reading(_ABOUT["timezone"])]
Unit = Annotated[str | None, _reading(_ABOUT["unit"])]
Start = Annotated[str | None, _reading(_ABOUT["start"])]
End = Annotated[str | None, _reading(_ABOUT["end"])]
DateOrder = Annotated[Literal["dmy", "mdy"] | None, _reading(_ABOUT["date_order"])]
Decimal = Annotated[Literal["point", "comma"] | None, _reading(_ABOUT["decimal"])]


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
    file: Annotated[Path, typer.Argument(help="A problem as JSON, or a table of tasks as CSV or xlsx.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    time_limit: Annotated[float | None, typer.Option(help="Seconds; overrides the file's.")] = None,
    report: Annotated[Path | None, typer.Option(help="Also write the report to this HTML file.")] = None,
    url: Annotated[str | None, typer.Option(help="Solve on this service, with the key in PEAKLESS_API_KEY.")] = None,
    power_limit: Annotated[float | None, typer.Option(help="kW; overrides the file's.")] = None,
    prices: Annotated[Path | None, _reading("The price file for a table of tasks. Its period is planned.")] = None,
    slot: Annotated[str | None, _reading("The step that tasks start on, such as PT5M. PT15M if absent.")] = None,
    zone: Zone = None,
    timezone: Timezone = None,
    unit: Unit = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
) -> None:
    """Solve a problem. Exits with 0 for a schedule, 2 if refused, 3 if infeasible, 4 if none was found in time."""
    from peakless.cli.loading import Sources
    from peakless.cli.solving import solve_file

    reading = PriceOptions(
        zone=zone, timezone=timezone, unit=unit, start=start, end=end, date_order=date_order, decimal=decimal
    )
    sources = Sources(file, prices, reading, power_limit, slot, time_limit)
    raise typer.Exit(solve_file(sources, load_settings(), url, as_json, report))


@commands.command()
def prices(
    file: Annotated[Path, typer.Argument(help="A price file, as it was downloaded.")],
    zone: Zone = None,
    timezone: Timezone = None,
    unit: Unit = None,
    start: Start = None,
    end: End = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
) -> None:
    """Print a price file as a tariff."""
    from peakless.formats.prices.reader import read_prices

    reading = PriceOptions(
        zone=zone, timezone=timezone, unit=unit, start=start, end=end, date_order=date_order, decimal=decimal
    )
    with naming(file):
        print(read_prices(read_file(file), reading, load_settings()).model_dump_json())


@commands.command()
def convert(file: Annotated[Path, typer.Argument(help="A PSPLIB .sm or an RCPSP .dzn file.")]) -> None:
    """Print a project-scheduling benchmark as a problem."""
    from peakless.formats.projects import read_project

    with naming(file):
        print(json.dumps(read_project(read_file(file), file.stem), indent=2))


def main() -> None:
    try:
        commands()
    except PeaklessError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED if not isinstance(error, ServiceError) else _SERVICE_FAILED)
