"""The rules of an instance as CP-SAT intervals: the model for a first plan, a shortest one, or proof of none."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from ortools.sat.python import cp_model
from ortools.util.python.sorted_interval_list import Domain

from peakless.arrays import Floats, Ints
from peakless.model.instance import ALLOWED_BELOW, Instance, Plan
from peakless.model.uses import ENDLESS
from peakless.search.budget import Budget
from peakless.search.incumbent import Incumbent
from peakless.search.proving.cpsat import run_cpsat

_Demand = tuple[cp_model.IntervalVar, int]


class IntervalModel:
    """For a filtered instance: each task has a start left. It leaves out the lines, so their plans may not hold."""

    def __init__(self, instance: Instance, add_paths: Callable[[Plan], Plan] = lambda plan: plan) -> None:
        self._instance, self._add_paths = instance, add_paths
        self._model = cp_model.CpModel()
        self._starts: list[cp_model.IntVar] = []
        self._choices: list[dict[int, cp_model.IntVar]] = []
        self._demands: dict[int, list[_Demand]] = defaultdict(list)
        for task in range(len(instance.twin)):
            self._add_task(task)
        for resource, demands in self._demands.items():
            self._add_resource(instance.capacity[resource], demands, has_parts=resource in instance.parts.row)
        for arc in range(len(instance.arcs.before)):
            self._add_precedence(arc)

    def find_plan(self, incumbent: Incumbent, budget: Budget) -> None:
        outcome = run_cpsat(self._model, budget, lambda values: self._offer(values, incumbent), lambda _: None)
        if outcome.bound == np.inf:
            incumbent.prove(np.inf)

    def shorten(self, incumbent: Incumbent, budget: Budget) -> None:
        """Minimises the makespan, which is `incumbent`'s objective."""
        instance, model, unit = self._instance, self._model, int(incumbent.unit or 1)
        latest = min(incumbent.objective, instance.capacity.shape[1] * instance.slot)
        makespan = model.new_int_var(round(incumbent.bound / unit), round(latest / unit), "")
        followed = set(instance.arcs.before[instance.arcs.min_gap >= 0].tolist())
        for task, start in enumerate(self._starts):
            if task not in followed:
                model.add(
                    makespan >= start * (instance.slot // unit) + self._by_mode(task, instance.modes.duration // unit)
                )
        model.minimize(makespan)
        if (plan := incumbent.plan) is not None:
            self._hint(plan)

        def prove(bound: float) -> None:
            incumbent.prove(bound * unit)

        prove(run_cpsat(model, budget, lambda values: self._offer(values, incumbent), prove).bound)

    def _hint(self, plan: Plan) -> None:
        for task, choices in enumerate(self._choices):
            self._model.add_hint(self._starts[task], int(plan.start[task]))
            for mode, chosen in choices.items() if len(choices) > 1 else ():
                self._model.add_hint(chosen, bool(mode == plan.mode[task]))

    def _offer(self, values: Floats, incumbent: Incumbent) -> None:
        incumbent.offer(self._add_paths(self._plan_of(values)))

    def _plan_of(self, values: Floats) -> Plan:
        modes = [next(mode for mode, chosen in each.items() if values[chosen.index]) for each in self._choices]
        starts = values[[start.index for start in self._starts]]
        return Plan(np.array(modes, np.int64), starts.astype(np.int64))

    def _add_task(self, task: int) -> None:
        model, modes, uses = self._model, self._instance.modes, self._instance.uses
        allowed = {mode: self._allowed_starts(mode) for mode in range(modes.of_task[task], modes.of_task[task + 1])}
        allowed = {mode: runs for mode, runs in allowed.items() if runs}
        start = model.new_int_var_from_domain(
            Domain.from_intervals([run for runs in allowed.values() for run in runs]), ""
        )
        choices = {mode: model.new_bool_var("") if len(allowed) > 1 else model.new_constant(1) for mode in allowed}
        for mode, chosen in choices.items():
            span = int(modes.span[mode])
            if len(choices) == 1:
                interval = model.new_fixed_size_interval_var(start, span, "")
            else:
                interval = model.new_optional_fixed_size_interval_var(start, span, chosen, "")
                model.add_linear_expression_in_domain(start, Domain.from_intervals(allowed[mode])).only_enforce_if(
                    chosen
                )
            for use in range(uses.of_mode[mode], uses.of_mode[mode + 1]) if span else ():
                self._demands[int(uses.resource[use])].append((interval, int(uses.amount[use])))
            self._add_parts(mode, start, chosen)
        if len(choices) > 1:
            model.add_exactly_one(choices.values())
        self._starts.append(start)
        self._choices.append(choices)

    def _add_parts(self, mode: int, start: cp_model.IntVar, chosen: cp_model.IntVar) -> None:
        model, parts, (first, last) = self._model, self._instance.parts, self._instance.windows

        def edge(shift: int, low: int, high: int) -> cp_model.LinearExprT:
            least, most = (min(max(int(each[mode]) + shift, low), high) for each in (first, last))
            if least == most:
                return least
            if most - least == last[mode] - first[mode]:
                return start + shift
            raised, kept = model.new_int_var(low, ENDLESS, ""), model.new_int_var(low, high, "")
            model.add_max_equality(raised, [start + shift, low])
            model.add_min_equality(kept, [raised, high])
            return kept

        for part in range(*parts.of_mode[mode : mode + 2]) if len(parts.row) else ():
            row, begin, end, low, high, amount = (int(column[part]) for column in parts[1:])
            opens, closes = edge(begin, low, high), edge(end, low, high)
            size = model.new_int_var(0, min(end - begin, high - low), "")
            self._demands[row].append((model.new_optional_interval_var(opens, size, closes, chosen, ""), amount))

    def _allowed_starts(self, mode: int) -> list[list[int]]:
        """Runs of starts, each as its first and its last."""
        instance = self._instance
        first, last, base = (instance.windows.first[mode], instance.windows.last[mode], instance.modes.base[mode])
        allowed = instance.cost[base + first : base + max(first, last + 1)] < ALLOWED_BELOW
        edges = np.flatnonzero(np.diff(allowed, prepend=False, append=False)).reshape(-1, 2)
        return list((edges + np.array([first, first - 1])).tolist())

    def _add_resource(self, capacity: Ints, demands: Sequence[_Demand], *, has_parts: bool) -> None:
        model, most = self._model, int(capacity.max())
        edges = [0, *(np.flatnonzero(np.diff(capacity)) + 1).tolist(), len(capacity)]
        shortfalls = [
            (model.new_fixed_size_interval_var(first, end - first, ""), most - int(capacity[first]))
            for first, end in pairwise(edges)
            if capacity[first] < most
        ]
        intervals, amounts = zip(*demands, *shortfalls, strict=True)
        # A part may be empty, which would still keep others apart under `no_overlap`.
        if most == 1 and not has_parts:
            model.add_no_overlap(intervals)
        else:
            model.add_cumulative(intervals, amounts, most)

    def _add_precedence(self, arc: int) -> None:
        instance, arcs = self._instance, self._instance.arcs
        before, after = self._starts[arcs.before[arc]], self._starts[arcs.after[arc]]
        task = int(arcs.before[arc])
        own = {mode: int(instance.modes.duration[mode]) for mode in self._choices[task]}
        least = {mode: -(-(length + int(arcs.min_gap[arc])) // instance.slot) for mode, length in own.items()}
        least |= {mode: 0 for mode in own if instance.modes.is_absence[mode]}
        self._model.add(after >= before + self._by_mode(task, least))
        if arcs.max_gap[arc] < instance.capacity.shape[1] * instance.slot:
            most = {mode: (length + int(arcs.max_gap[arc])) // instance.slot for mode, length in own.items()}
            self._model.add(after <= before + self._by_mode(task, most))

    def _by_mode(self, task: int, amounts: Ints | dict[int, int]) -> cp_model.IntVar | int:
        """The amount for the task's chosen mode."""
        choices = self._choices[task]
        values = [int(amounts[mode]) for mode in choices]
        if len(set(values)) == 1:
            return values[0]
        amount = self._model.new_int_var_from_domain(Domain.from_values(values), "")
        self._model.add(amount == cp_model.LinearExpr.weighted_sum(list(choices.values()), values))
        return amount
