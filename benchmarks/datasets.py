"""Public data sets as problems, with their published values. docs/benchmarks.md credits them."""

import ast
import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.families import Json
from peakless.formats.projects import read_project


class Published(NamedTuple):
    name: str
    problem: Json
    reference: dict[str, str]
    constant: float = 0.0
    """What the authors' cost has that the bill has not."""


def _table(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines()))


def _series(values: list[float]) -> Json:
    return {"start": 0, "step": 1, "values": values}


def _any_job_on_any_machine(durations: list[float], powers: list[float], prices: list[float]) -> Json:
    def modes(duration: float) -> list[Json]:
        return [{"machine": machine, "duration": duration, "power": power} for machine, power in enumerate(powers)]

    return {
        "horizon": {"start": 0, "end": len(prices)},
        "tariff": {"prices": _series(prices)},
        "machines": [{"id": machine} for machine in range(len(powers))],
        "tasks": [{"id": job, "modes": modes(duration)} for job, duration in enumerate(durations)],
    }


def bpmstp(folder: Path) -> Iterator[Published]:
    for row in _table(folder / "reference.csv"):
        durations, powers, prices = (
            [float(word) for word in (folder / f"instances/Data_{part}{row['instance']}.txt").read_text().split()]
            for part in "pec"
        )
        yield Published(row["instance"], _any_job_on_any_machine(durations, powers, prices), row)


def unimore(folder: Path) -> Iterator[Published]:
    for row in _table(folder / "reference.csv"):
        lines = (folder / f"instances/instance_{row['instance']}.txt").read_text().splitlines()
        data = {name: ast.literal_eval(value.strip()) for name, _, value in (x.partition(":") for x in lines) if value}
        problem = _any_job_on_any_machine(data["Processing time"], data["Average consumption"], data["Cost of energy"])
        problem["horizon"]["end"] = data["Time horizon"]
        problem["tariff"]["export_prices"] = _series(data["Revenue of energy"])
        problem["site"] = {"power_limit": data["Energy budget"], "generation": _series(data["Energy from panels"])}
        yield Published(row["instance"], problem, row)


def fjsp(folder: Path) -> Iterator[Published]:
    """Fattahi's instances."""
    day = [float(row["price"]) for row in _table(folder / "prices_24h.csv")]
    downtimes = _table(folder / "downtime.csv")
    for row in (row for row in _table(folder / "reference.csv") if "fjs" in row["instance"]):
        text = re.sub("//.*", "", (folder / f"instances/{row['instance']}.dat").read_text())
        arrays: dict[str, Any] = {
            name: ast.literal_eval(value.strip())
            for name, value in re.findall(r"(\w+)\s*=\s*([^;]*)", text)
            if name in ("x", "ptime", "power1", "pidle")
        }
        tasks, precedences = _operations(arrays)
        closed = [each for each in downtimes if each["instance"] == row["instance"]]
        # Room for one operation at a time, so that the horizon says nothing of the makespan.
        end = sum(max(mode["duration"] for mode in task["modes"]) for task in tasks)
        end += max(int(each["end"]) for each in closed) if closed else 0
        prices = [day[hour % 24] for hour in range(end)]
        machines = [
            {
                "id": machine,
                "unavailable": [
                    {"start": each["start"], "end": each["end"]}
                    for each in closed
                    if int(each["machine"]) == machine + 1
                ],
            }
            for machine in range(len(arrays["x"]))
        ]
        problem = {
            "horizon": {"start": 0, "end": end},
            "tariff": {"prices": _series(prices)},
            "machines": machines,
            "tasks": tasks,
            "precedences": precedences,
            "objective": "makespan",
        }
        idle = (10 + sum(arrays["pidle"][: len(machines)])) * sum(prices[: int(row["makespan"])]) / 10
        yield Published(row["instance"], problem, row, idle)


def _operations(arrays: dict[str, Any]) -> tuple[list[Json], list[Json]]:
    tasks, precedences = [], []
    for job, steps in enumerate(arrays["x"][0]):
        for step in range(len(steps)):
            modes = [
                {
                    "machine": machine,
                    "duration": int(arrays["ptime"][machine][job][step] / 10 + 0.5),
                    "power": arrays["power1"][machine][job][step] - arrays["pidle"][machine] / 10,
                }
                for machine, allowed in enumerate(arrays["x"])
                if allowed[job][step]
            ]
            if modes:
                tasks.append({"id": f"{job}.{step}", "modes": modes})
                precedences += [{"before": f"{job}.{step - 1}", "after": f"{job}.{step}"}] if step else []
    return tasks, precedences


def psplib(folder: Path) -> Iterator[Published]:
    for row in _table(folder / "reference.csv"):
        yield Published(row["instance"], read_project((folder / row["instance"]).read_bytes(), row["instance"]), row)


def bl(folder: Path) -> Iterator[Published]:
    for path in sorted(folder.glob("*.dzn")):
        yield Published(path.stem, read_project(path.read_bytes(), path.stem), {})
