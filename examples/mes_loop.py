"""An MES that replans as the day goes on: python examples/mes_loop.py [URL]

Each round plans from "now". Tasks that have started are sent as fixed, so they stay where they are.
"""

import json
import sys
from datetime import datetime
from pathlib import Path

from peakless.client import Client

RUSH_ORDER = {"id": "rush-order", "duration": "PT1H30M", "power": 140, "machine": "press"}
ROUNDS = ["2026-06-09T00:00:00+02:00", "2026-06-09T10:07:00+02:00", "2026-06-09T13:40:00+02:00"]


def main(url: str = "http://127.0.0.1:8000") -> None:
    problem = json.loads(Path(__file__).with_name("factory-day.json").read_text())
    planned = {}
    with Client(url) as client:
        for round_number, now in enumerate(map(datetime.fromisoformat, ROUNDS)):
            for task in problem["tasks"]:
                if (last := planned.get(task["id"])) and last.start <= now:
                    task["fixed"] = {"start": last.start, "mode": last.mode}
            if round_number == 1:
                problem["tasks"].append(RUSH_ORDER)
            problem["horizon"]["start"] = now

            result = client.solve(problem | {"options": {"time_limit": 5, "gap": 0.01}})
            if result.cost is None:
                sys.exit(result.conflict.message if result.conflict else "No schedule was found in time.")
            planned = {task.id: task for task in result.tasks}
            started = sum("fixed" in task for task in problem["tasks"])
            print(
                f"{now:%H:%M}: {started} of {len(planned)} started; {result.cost.total:.2f} EUR to the end of the day"
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
