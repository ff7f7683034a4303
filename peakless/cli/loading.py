"""The problem that `peakless solve` is given: JSON, or a table of tasks with a file of prices."""

import math
from datetime import datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from peakless.cli.files import naming, read_file
from peakless.errors import InvalidRequest, PeaklessError
from peakless.factory.factory import Factory
from peakless.factory.reading.problem import read_problem
from peakless.formats.json_text import decode
from peakless.formats.prices.reader import read_prices
from peakless.formats.requests import read_request
from peakless.formats.tables import is_workbook
from peakless.formats.task_table import read_task_table
from peakless.schema.base import validate
from peakless.schema.prices import PriceOptions
from peakless.schema.problem import Problem, Tariff
from peakless.settings import Settings

_QUARTER_HOUR_SECONDS = 900


class Sources(NamedTuple):
    file: Path
    prices: Path | None
    reading: PriceOptions
    power_limit: float | None
    slot: str | None
    time_limit: float | None


def load_problem(sources: Sources, settings: Settings) -> tuple[Problem, Factory]:
    data = read_file(sources.file)
    if not is_workbook(data) and (sources.file.suffix == ".json" or decode(data).lstrip().startswith(("{", "["))):
        for_tables = {"prices": sources.prices, "slot": sources.slot, **sources.reading.model_dump()}
        if given := [name for name, value in for_tables.items() if value is not None]:
            option = "--" + given[0].replace("_", "-")
            raise PeaklessError(f"{option} is for a table of tasks. A JSON problem has its own tariff and horizon.")
        return _completed(read_request(Problem, data, settings), sources, settings)

    if sources.prices is None:
        raise PeaklessError(f"{sources.file} is read as a table of tasks, which needs --prices FILE.")
    with naming(sources.prices):
        tariff = read_prices(read_file(sources.prices), sources.reading, settings)
    start, step = tariff.prices.start, tariff.prices.step
    assert isinstance(start, datetime) and isinstance(step, timedelta)
    horizon = {
        "start": start,
        "end": start + step * len(tariff.prices.values),
        "slot": sources.slot or timedelta(seconds=math.gcd(_QUARTER_HOUR_SECONDS, int(step.total_seconds()))),
        "timezone": sources.reading.timezone,
    }
    with naming(sources.file):
        table = read_task_table(data, sources.reading)
        fields = {
            "name": sources.file.stem,
            "horizon": horizon,
            "tariff": Tariff(unit=tariff.unit, prices=tariff.prices),
        }
        try:
            return _completed(validate(Problem, fields | table.fields), sources, settings)
        except InvalidRequest as error:
            places = {"/horizon/slot": "--slot", "/horizon": "The period of the prices (see --start and --end)"}
            raise table._replace(places=table.places | places).reworded(error) from None


def _completed(problem: Problem, sources: Sources, settings: Settings) -> tuple[Problem, Factory]:
    """With the command line's overrides, checked as if the file had held them."""
    for part, field in (("site", "power_limit"), ("options", "time_limit")):
        if (value := getattr(sources, field)) is not None:
            own = getattr(problem, part)
            setattr(problem, part, validate(type(own), own.model_dump(exclude_unset=True) | {field: value}))
    return problem, read_problem(problem, settings)
