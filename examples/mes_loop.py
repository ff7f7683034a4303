"""A day of an MES: python examples/mes_loop.py [URL]

It plans at midnight. Then, as things happen, it reports what has begun and replans from its last result.
"""

import json
import sys
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from peakless import Result
from peakless.client import Client

Json = dict[str, Any]
RUSH_ORDER = {"id": "rush-order", "order": "rush", "duration": "PT1H30M", "power": 140, "machine": "press"}
DELAY = timedelta(minutes=20)


def at(time: str) -> datetime:
    return datetime.fromisoformat(f"2026-06-09T{time}+02:00")


def report_progress(problem: Json, last: Result, now: datetime, delay: timedelta = timedelta()) -> None:
    """A real MES has its own bookings. Here tasks began as planned, and those still running are late by `delay`."""
    planned = {task.id: task for task in last.tasks}
    for task in problem["tasks"]:
        was = planned.get(task["id"])
        if was and isinstance(was.start, datetime) and isinstance(was.end, datetime) and was.start <= now:
            task["actual"] = {"start": was.start, "end": was.end + delay * (was.end > now), "mode": was.mode}
    problem["horizon"]["start"] = now
    problem["previous"] = {"tasks": last.model_dump(mode="json")["tasks"], "move_cost": 2}


def plan(client: Client, problem: Json, occasion: str) -> Result:
    result = client.solve(problem | {"options": {"time_limit": 5, "gap": 0.01}})
    if result.cost is None:
        sys.exit(result.conflict.message if result.conflict else "No schedule was found in time.")
    moved, late = sum(task.moved for task in result.tasks), sum(bool(task.late_by) for task in result.tasks)
    print(f"{occasion}: {result.cost.total:.2f} EUR to the end of the day; {moved} moved, {late} late")
    for line in [f"order {order} is left out" for order in result.skipped] + [each.message for each in result.warnings]:
        print(f"  {line}")
    return result


def main(url: str = "http://127.0.0.1:8000") -> None:
    problem = json.loads(Path(__file__).with_name("factory-day.json").read_text())
    for task in problem["tasks"]:
        # On a day with mishaps, a hard deadline could leave no plan at all.
        if "latest_end" in task:
            task |= {"due": task.pop("latest_end"), "late_cost": 50}
    with Client(url) as client:
        result = plan(client, problem, "00:00, the day's plan")

        report_progress(problem, result, at("09:07"), DELAY)
        result = plan(client, problem, "09:07, running tasks are 20 minutes behind")

        report_progress(problem, result, at("11:30"))
        laser = next(machine for machine in problem["machines"] if machine["id"] == "laser-2")
        laser["unavailable"] = [{"start": at("11:30"), "end": at("16:00")}]
        result = plan(client, problem, "11:30, laser-2 is down until 16:00")

        report_progress(problem, result, at("13:40"))
        problem["tasks"].append(RUSH_ORDER | {"latest_end": at("18:00")})
        problem["orders"] = [{"id": "rush", "skip_cost": 400}]
        plan(client, problem, "13:40, a rush order for 18:00")


if __name__ == "__main__":
    main(*sys.argv[1:])
