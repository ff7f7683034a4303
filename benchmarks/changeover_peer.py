"""A hand-built CP-SAT model for plants with changeovers and orders of one task each, in slot style.

Each machine is a circuit through the tasks that it takes. A machine that is switched stays on until its last task.
"""

from itertools import accumulate, product

from ortools.sat.python import cp_model

from benchmarks.common import THREADS
from benchmarks.families import Json
from peakless.factory.verdict import check
from peakless.schema.check import CheckRequest
from peakless.settings import Settings

_UNITS = 1_000


def _changeover(machine: Json, last: str, then: str) -> Json:
    fitting = (
        each for each in machine["changeovers"] if (each.get("from", last), each.get("to", then)) == (last, then)
    )
    return next(fitting, {}) if last != then else {}


class _Model:
    def __init__(self, problem: Json) -> None:
        self.model, self.problem, self.costs = cp_model.CpModel(), problem, list[cp_model.LinearExprT]()
        self.slots, self.paid = problem["horizon"]["end"], [0.0, *accumulate(problem["tariff"]["prices"]["values"])]
        self.starts = [self.model.new_int_var(0, self.slots, "") for _ in problem["tasks"]]
        self.chosen = [
            {mode["machine"]: self.model.new_bool_var("") for mode in task["modes"]} for task in problem["tasks"]
        ]
        self.crew: list[cp_model.IntervalVar] = []
        skip_costs = {order["id"]: order["skip_cost"] for order in problem["orders"]}
        for task, chosen in zip(problem["tasks"], self.chosen, strict=True):
            self.model.add_at_most_one(chosen.values())
            self.costs.append(round(_UNITS * skip_costs[task["order"]]) * (1 - sum(chosen.values())))
        for machine in problem["machines"]:
            self._add_machine(machine)
        for away in (limit for resource in problem.get("resources", []) for limit in resource["limits"]):
            self.crew.append(self.model.new_fixed_size_interval_var(away["start"], away["end"] - away["start"], ""))
        self.model.add_no_overlap(self.crew)
        self.model.minimize(sum(self.costs))

    def _add_mode(self, index: int, mode: Json, idle: float) -> cp_model.IntervalVar:
        model, task, start, length = self.model, self.problem["tasks"][index], self.starts[index], mode["duration"]
        chosen, last = self.chosen[index][mode["machine"]], task.get("latest_end", self.slots) - length
        model.add_linear_constraint(start, task.get("earliest_start", 0), last).only_enforce_if(chosen)
        table = [
            (mode["power"] - idle) * (self.paid[min(at + length, self.slots)] - self.paid[at])
            + task["late_cost"] * max(0, at + length - task["due"])
            for at in range(self.slots + 1)
        ]
        units = [round(_UNITS * cost) for cost in table]
        looked_up, cost = (model.new_int_var(min(0, *units), max(0, *units), "") for _ in range(2))
        model.add_element(start, units, looked_up)
        model.add(cost == looked_up).only_enforce_if(chosen)
        model.add(cost == 0).only_enforce_if(~chosen)
        self.costs.append(cost)
        return model.new_optional_fixed_size_interval_var(start, length, chosen, "")

    def _add_machine(self, machine: Json) -> None:
        model, tasks, name = self.model, self.problem["tasks"], machine["id"]
        own = {index: mode for index, task in enumerate(tasks) for mode in task["modes"] if mode["machine"] == name}
        model.add_no_overlap([self._add_mode(index, mode, machine.get("idle_power", 0)) for index, mode in own.items()])
        home = len(tasks)
        arcs: list[tuple[int, int, cp_model.LiteralT]] = [(home, home, model.new_bool_var(""))]
        arcs += [
            arc
            for index in own
            for arc in ((index, index, ~self.chosen[index][name]), (index, home, model.new_bool_var("")))
        ]
        needs_crew: dict[tuple[int, int], list[cp_model.IntVar]] = {}
        for last, then in ((last, then) for last, then in product([home, *own], own) if last != then):
            entry = _changeover(
                machine, machine["family"] if last == home else tasks[last]["family"], tasks[then]["family"]
            )
            follows, free = model.new_bool_var(""), 0 if last == home else self.starts[last] + own[last]["duration"]
            model.add(self.starts[then] >= free + entry.get("duration", 0)).only_enforce_if(follows)
            arcs.append((last, then, follows))
            self.costs.append(round(_UNITS * entry.get("cost", 0)) * follows)
            if "uses" in entry:
                needs_crew.setdefault((then, entry["duration"]), []).append(follows)
        model.add_circuit(arcs)
        for (then, length), ways in needs_crew.items():
            model.add(sum(ways) == (is_needed := model.new_bool_var("")))
            self.crew.append(
                model.new_optional_fixed_size_interval_var(self.starts[then] - length, length, is_needed, "")
            )


def cost_by_cpsat(problem: Json, seconds: float) -> float:
    """Of its best plan, by our checker and bill. It gets the time that it takes to build the model on top."""
    built, solver = _Model(problem), cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, THREADS
    if solver.solve(built.model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return float("inf")
    schedule = [
        {"id": task["id"], "start": solver.value(start), "machine": machine}
        for task, start, chosen in zip(problem["tasks"], built.starts, built.chosen, strict=True)
        for machine, literal in chosen.items()
        if solver.value(literal)
    ]
    planned = {entry["id"] for entry in schedule}
    skipped = [task["order"] for task in problem["tasks"] if task["id"] not in planned]
    verdict = check(
        CheckRequest.model_validate({"problem": problem, "schedule": schedule, "skipped": skipped}), Settings()
    )
    assert verdict.valid, verdict.violations
    return verdict.cost.total
