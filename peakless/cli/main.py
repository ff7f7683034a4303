"""The commands and their options. Each imports what it needs when it runs, so that --help is quick."""

import json
import sys
from pathlib import Path
from typing import Annotated

import typer

from peakless.cli.files import read_file
from peakless.errors import PeaklessError
from peakless.processes import cores
from peakless.settings import load_settings

_REFUSED = 2

commands = typer.Typer(
    help="The cheapest production schedule under an electricity tariff.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65_535, help="0 takes a free one.")]
AllowNoKeys = Annotated[bool, typer.Option("--allow-no-keys", help="Listen beyond loopback with no PEAKLESS_API_KEYS.")]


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
    file: Annotated[Path, typer.Argument(help="A problem as JSON.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print the whole result as JSON.")] = False,
    time_limit: Annotated[float | None, typer.Option(min=0.001, help="Seconds; overrides the file's.")] = None,
) -> None:
    """Solve a problem. Exits with 0 for a schedule, 2 if refused, 3 if infeasible, 4 if none was found in time."""
    from peakless.cli.solving import solve_file

    raise typer.Exit(solve_file(file, load_settings(), time_limit, as_json))


@commands.command()
def convert(file: Annotated[Path, typer.Argument(help="A PSPLIB .sm or an RCPSP .dzn file.")]) -> None:
    """Print a project-scheduling benchmark as a problem."""
    from peakless.formats.projects import read_project

    print(json.dumps(read_project(read_file(file), file.stem), indent=2))


def main() -> None:
    try:
        commands()
    except PeaklessError as error:
        print(error, file=sys.stderr)
        sys.exit(_REFUSED)
