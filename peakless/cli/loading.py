"""The problem that `peakless solve` is given: a plant as JSON, and the files that complete it."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from peakless.cli.brought import Brought
from peakless.cli.files import as_unicode, naming, read_file, tell
from peakless.errors import InvalidRequest, PeaklessError, UnreadableFile, refusal
from peakless.factory.factory import Factory
from peakless.factory.reading.problem import read_problem
from peakless.factory.reading.sizes import require_few_entries
from peakless.formats import json_text
from peakless.formats.cells.moments import DateOrder
from peakless.formats.cells.time_zones import option_zone
from peakless.formats.series.loads import read_load
from peakless.formats.series.prices import read_prices
from peakless.formats.series.reader import read_limit
from peakless.formats.tables.choosing import as_sentence, listed
from peakless.formats.tasks.fields import Json
from peakless.formats.tasks.reader import TaskTable, read_task_table, refuse_near_twins
from peakless.processes import collector_paused
from peakless.schema.base import validate
from peakless.schema.intervals import Steps
from peakless.schema.problem import Previous, Problem
from peakless.settings import Settings

_QUARTER_HOUR_SECONDS = 900


class Sources(NamedTuple):
    file: Path
    files: Mapping[str, Path | None]
    """By role: tasks, prices, base-load and generation."""
    reading: Mapping[str, Sequence[str]] = {}
    """The options for those files."""
    previous: Path | None = None
    start: str | None = None
    end: str | None = None
    slot: str | None = None
    power_limit: float | None = None
    time_limit: float | None = None


def load_problem(sources: Sources, settings: Settings) -> tuple[Problem, Factory]:
    data = read_file(sources.file)
    if is_plant := sources.file.suffix == ".json" or _is_json(data):
        plant, brought = _document(data, settings), Brought(sources.files, sources.reading)
    elif sources.files.get("prices") is None or sources.files.get("tasks") is not None:
        raise PeaklessError(f"{sources.file} is read as a table of tasks, which needs --prices FILE and no --tasks.")
    else:
        plant, brought = (
            {"name": as_unicode(sources.file.stem)},
            Brought({**sources.files, "tasks": sources.file}, sources.reading),
        )
        brought.contents["tasks"] = data
    _add_series(plant, sources, brought, is_plant, settings)
    for part, field in (("site", "power_limit"), ("options", "time_limit"), ("horizon", "slot")):
        if (value := getattr(sources, field)) is not None:
            _part(plant, part)[field] = value
    if sources.previous is not None:
        _part(plant, "previous")["tasks"] = _previous_tasks(sources.previous, settings)
    table = _add_tasks(plant, brought, is_plant, settings) if "tasks" in brought.files else None
    try:
        require_few_entries(plant, settings)
        problem = validate(Problem, plant)
        return problem, read_problem(problem, settings)
    except InvalidRequest as error:
        if table is None:
            raise
        places = {"/horizon/slot": "--slot", "/horizon": "The period of the prices (see --start and --end)"}
        reworded = table._replace(places=table.places | ({} if is_plant else places)).reworded(error)
        text = (
            str(reworded)
            if is_plant
            else str(reworded).replace("horizon.timezone", "--timezone").replace("horizon.slot", "--slot")
        )
        raise PeaklessError(
            "\n".join(
                f"{brought.files['tasks'] if line.startswith('Row') else sources.file}: {line}"
                for line in text.splitlines()
            )
        ) from None


def _is_json(data: bytes) -> bool:
    return data[:200].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith((b"{", b"["))


def _document(data: bytes, settings: Settings) -> Json:
    with collector_paused():
        document = json_text.parse(json_text.decode(data), settings)
    if not isinstance(document, dict):
        raise refusal("", "This must be a JSON object.")
    return document


def _part(plant: Json, name: str, kind: type = dict) -> Any:
    """It is added if it is absent."""
    plant[name] = kind() if plant.get(name) is None else plant[name]
    if not isinstance(plant[name], kind) or (kind is list and not all(isinstance(each, dict) for each in plant[name])):
        raise refusal(f"/{name}", f"This must be a JSON {'object' if kind is dict else 'array of objects'}.")
    return plant[name]


def _add_series(plant: Json, sources: Sources, brought: Brought, is_plant: bool, settings: Settings) -> None:
    """The period is that of the options, or else the plant's, or else that of the prices."""
    horizon = _part(plant, "horizon")
    if zones := [each for each in sources.reading.get("timezone", ()) if ":" not in each]:
        horizon["timezone"] = horizon.get("timezone") or zones[-1]
    zone = None if horizon.get("timezone") is None else str(horizon["timezone"])
    for name in ("start", "end"):
        if (text := getattr(sources, name)) is not None:
            with naming(sources.file):
                is_slot = isinstance(horizon.get(name), int)
                chosen = sources.reading.get("date_order", ())
                order: DateOrder | None = "dmy" if "dmy" in chosen else "mdy" if "mdy" in chosen else None
                local = option_zone(zones[-1] if zones else zone)
                horizon[name] = text if is_slot else read_limit(text, name, order, local)

    def period() -> dict[str, str | None]:
        return {"timezone": zone} | {
            name: None if horizon.get(name) is None else str(horizon[name]) for name in ("start", "end")
        }

    series: list[Steps] = []
    if "prices" in brought.files:
        tariff = _part(plant, "tariff")
        into = tariff["unit"] if isinstance(tariff.get("unit"), str) else None
        prices = brought.read("prices", lambda data, options: read_prices(data, options, settings, into), **period())
        tell(brought.files["prices"], prices.read)
        tariff |= {"unit": prices.unit, "prices": prices.prices}
        series.append(steps := prices.prices)
        assert isinstance(steps.start, datetime) and isinstance(steps.step, timedelta)
        for name, edge in (("start", steps.start), ("end", steps.start + steps.step * len(steps.values))):
            horizon[name] = (is_plant and horizon.get(name)) or edge
    for role in (role for role in ("base-load", "generation") if role in brought.files):
        load = brought.read(role, lambda data, options: read_load(data, options, settings), **period())
        tell(brought.files[role], load.read)
        _part(plant, "site")[role.replace("-", "_")] = load.load
        series.append(load.load)
    if series and horizon.get("slot") is None:
        seconds = (int(each.step.total_seconds()) for each in series if isinstance(each.step, timedelta))
        horizon["slot"] = timedelta(seconds=math.gcd(_QUARTER_HOUR_SECONDS, *seconds))


def _previous_tasks(path: Path, settings: Settings) -> object:
    with naming(path):
        return validate(Previous, {"tasks": _document(read_file(path), settings).get("tasks")}).tasks


def _add_tasks(plant: Json, brought: Brought, is_plant: bool, settings: Settings) -> TaskTable:
    """The table's come first, so that its rows keep their places. The plant's machines and orders win."""
    own = {name: _part(plant, name, list) for name in ("tasks", "machines", "precedences", "orders")}
    ids = {name: {str(each.get("id")): each for each in entries} for name, entries in own.items()}
    # For a table with no plant, these columns come back in each task's metadata too.
    kept = () if is_plant else ("order", "family")

    def read(data: bytes, options: Any) -> TaskTable:
        table = read_task_table(data, options, settings, ids["tasks"], kept)
        new = [each["id"] for each in table.parts["machines"] if each["id"] not in ids["machines"]]
        refuse_near_twins(new, ids["machines"])
        if not table.has_power:
            _require_powers(table, ids["machines"])
        table.notes.extend([f"added the machines {listed(new)}, which the plant lacks"] * bool(new and ids["machines"]))
        return table

    table = brought.read("tasks", read, timezone=plant["horizon"].get("timezone"))
    tell(brought.files["tasks"], as_sentence(table.notes))
    for name in ("tasks", "precedences"):
        plant[name] = table.parts[name] + own[name]
    plant["machines"] = own["machines"] + [
        each for each in table.parts["machines"] if each["id"] not in ids["machines"]
    ]
    plant["orders"] = own["orders"] + [each for each in table.parts["orders"] if each["id"] not in ids["orders"]]
    return table


def _require_powers(table: TaskTable, machines: Mapping[str, Json]) -> None:
    for index, task in enumerate(table.parts["tasks"]):
        for mode in (mode for mode in task["modes"] if machines.get(mode.get("machine"), {}).get("power") is None):
            whose = (
                f"the machine {mode['machine']!r} a `power` in the plant"
                if "machine" in mode
                else "it a machine that has one"
            )
            raise UnreadableFile(
                f"{table.places[f'/tasks/{index}']} has no power. Add a column `power`, or give {whose}."
            )
