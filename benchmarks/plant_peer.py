"""The direct model with what the generated plants add: profiles, pauses, pieces, switched machines and stocks."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from benchmarks.families import Json, modes_of
from benchmarks.peers import Direct


class PlantModel(Direct):
    """A switched machine has a binary for being on in each slot, and one for being on after a start-up."""

    def _add_whole_columns(self) -> None:
        problem = self.problem
        self._prices = problem["tariff"]["prices"]["values"]
        self._machines = {machine["id"]: machine for machine in problem["machines"]}
        self._stock_row = {stock["id"]: self._rows(self._balances(stock)) for stock in problem.get("stocks", [])}
        self._on: dict[int, tuple[str, int]] = {}
        for index, task in enumerate(problem["tasks"]):
            pieces = task["duration"] // task["piece"] if "piece" in task else 1
            self.limits[index] = pieces, pieces
            for number, mode in enumerate(modes_of(task)):
                self._add_mode(index, task, number, mode, pieces)
        for machine in problem["machines"]:
            if "start_up" in machine:
                self._add_switching(machine)

    def _works(self, task: Json, mode: Json, length: int) -> Iterator[list[int]]:
        """The slots in which it works, for each start."""
        stops = self._machines[mode["machine"]].get("unavailable", [])
        closed = {t for stop in stops for t in range(stop["start"], stop["end"])}
        window = range(task.get("earliest_start", 0), task.get("latest_end", len(self._prices)))
        slots = [t for t in window if t not in closed]
        for first in range(len(slots) - length + 1):
            if task.get("pause") or slots[first + length - 1] - slots[first] < length:
                yield slots[first : first + length]

    def _add_mode(self, index: int, task: Json, number: int, mode: Json, pieces: int) -> None:
        idle, machine_row = self._machines[mode["machine"]].get("idle_power", 0), self.machine_row[mode["machine"]]
        phases = mode.get("profile", [mode])
        powers = [max(0, each.get("power", 0) - idle) for each in phases for _ in range(each["duration"] // pieces)]
        for slots in self._works(task, mode, len(powers)):
            start, end, drawn = slots[0], slots[-1] + 1, list(zip(slots, powers, strict=True))
            entries = [(index, 1), *((machine_row + t, 1) for t in range(start, end))]
            entries += [(row + t, power) for row in self.power_rows for t, power in drawn]
            entries += [(row, start) for row in self.entering[index] if start]
            entries += [(row, -end) for row in self.leaving[index]]
            for stock, amount in mode.get("gives", {}).items():
                entries.append((self._stock_row[stock] + end - 1, -amount // pieces))
            late = task.get("late_cost", 0) * max(0, end - task.get("due", 0))
            self.choices.append((index, number, start))
            self._column(late + sum(power * self._prices[t] for t, power in drawn), entries)

    def _add_switching(self, machine: Json) -> None:
        slots, start_up, working = len(self._prices), machine["start_up"], self.machine_row[machine["id"]]
        heating, least_on = start_up.get("duration", 0), machine.get("min_on", 1)
        self.limits[working : working + slots] = [(-np.inf, 0)] * slots
        rising, staying, resting = (self._rows([(-np.inf, most)] * slots) for most in (0, 0, 1))
        for t, price in enumerate(self._prices):
            self._on[len(self.costs)] = machine["id"], t
            entries = [(working + t, -1), (rising + t, 1), (staying + t, -1), (resting + t, 1)]
            self._column(machine["idle_power"] * price, entries + [(rising + t + 1, -1)] * (t + 1 < slots))
            if t >= heating:
                entries = [(rising + t, -1), *((staying + each, 1) for each in range(t, min(slots, t + least_on)))]
                entries += [(resting + each, 1) for each in range(max(0, t - heating - machine.get("min_off", 0)), t)]
                self._column(start_up["cost"] + start_up.get("power", 0) * sum(self._prices[t - heating : t]), entries)

    @staticmethod
    def _balances(stock: Json) -> list[tuple[float, float]]:
        """By slot: the level after it - the level before - what is given = -demand."""
        changes = [stock["initial"] * (t == 0) - demand for t, demand in enumerate(stock["demand"]["values"])]
        return [(change, change) for change in changes]

    def _add_real_columns(self) -> None:
        super()._add_real_columns()
        slots = len(self._prices)
        for stock in self.problem.get("stocks", []):
            balance = self._stock_row[stock["id"]]
            limits = self._rows([(stock["min"], stock["max"])] * (slots - 1) + [(stock["final"], stock["max"])])
            for t in range(slots):
                self._column(0, [(balance + t, 1), (limits + t, 1)] + [(balance + t + 1, -1)] * (t + 1 < slots))

    def plan_of(self, used: list[int]) -> Json:
        chosen = defaultdict(list)
        for task, mode, start in (self.choices[index] for index in used if index < len(self.choices)):
            chosen[task].append((start, mode))
        schedule = []
        for index, own in chosen.items():
            task = self.problem["tasks"][index]
            runs = [{"start": start, "end": start + task["piece"]} for start, _ in own if "piece" in task]
            schedule.append({"id": task["id"], "start": own[0][0], "mode": own[0][1], "runs": runs})
        on = {self._on[index] for index in used if index in self._on}
        switched = (machine for machine in self.problem["machines"] if "start_up" in machine)
        return {
            "schedule": schedule,
            "machines": [{"id": each["id"], "events": self._events(each, on)} for each in switched],
        }

    def _events(self, machine: Json, on: set[tuple[str, int]]) -> list[Json]:
        states = [(machine["id"], t) in on for t in range(-1, len(self._prices))]
        heating = machine["start_up"].get("duration", 0)
        return [
            {"kind": "start_up", "start": t - heating} if now else {"kind": "shut_down", "start": t}
            for t, (before, now) in enumerate(pairwise(states))
            if before != now
        ]
