"""What a sensible planner would do without looking at electricity prices."""

import time

import numpy as np

from peakless.arrays import Ints
from peakless.factory.bill import Bill, bill, electricity_of
from peakless.factory.checker import violations
from peakless.factory.factory import NEVER, Schedule
from peakless.model.compiling.compiled import Compiled
from peakless.model.instance import Instance, Plan
from peakless.search.budget import Budget
from peakless.search.planning.admitting import leaving_out
from peakless.search.planning.earliest import brought_forward, earliest_in_order, earliest_plan

_SECONDS = 0.3


class Baselines:
    """There is one for each set of orders that is left out. It keeps the last."""

    def __init__(self, compiled: Compiled, instance: Instance) -> None:
        self._compiled, self._instance = compiled, instance
        self._skipped: tuple[str, ...] | None = None
        self._bill: Bill | None = None

    def first_plans(self, budget: Budget) -> list[Plan]:
        """First come, and earliest due date first. They are the baseline of plans that leave out no order."""
        plans = self._candidates(self._instance, budget)
        if plans and not any(map(self._compiled.skipped_in, plans)):
            self._skipped, self._bill = (), self._most_sensible(plans)
        return plans

    def beside(self, plan: Plan) -> Bill | None:
        """Where no plan that ignores prices is found in time, this one is made into one."""
        if (skipped := self._compiled.skipped_in(plan)) != self._skipped:
            instance, modes, plans = self._instance, self._instance.modes, list[Plan]()
            if modes.is_absence.any():
                instance = leaving_out(instance, modes.is_absence[plan.mode])
                plans = self._candidates(instance, Budget(time.monotonic() + _SECONDS))
            plans = plans or [brought_forward(instance, plan, Budget(time.monotonic() + _SECONDS))]
            self._skipped, self._bill = skipped, self._most_sensible(plans)
        return self._bill

    def _candidates(self, instance: Instance, budget: Budget) -> list[Plan]:
        plans = [earliest_plan(instance, budget)]
        if any(item.task.due < NEVER for item in self._compiled.items):
            plans.append(earliest_in_order(instance, self._by_due_date(), budget))
        return [plan for plan in plans if plan is not None]

    def _by_due_date(self) -> Ints:
        """A task is due when the first of those that wait for it is. A deadline counts as a due date."""
        items, arcs = self._compiled.items, self._instance.arcs
        tasks = self._compiled.factory.tasks
        due = [min(tasks[item.origin].due, item.task.latest_end, item.task.latest_start) for item in items]
        for before, after in zip(arcs.before[::-1].tolist(), arcs.after[::-1].tolist(), strict=True):
            due[before] = min(due[before], due[after])
        return np.argsort(due, kind="stable")

    def _most_sensible(self, plans: list[Plan]) -> Bill | None:
        """The one that costs least apart from electricity."""
        bills = [each for plan in plans if (each := self._billed(self._compiled.schedule_of(plan))) is not None]
        return min(bills, key=lambda each: round(each.cost.total - electricity_of(each.cost), 6), default=None)

    def _billed(self, schedule: Schedule) -> Bill | None:
        """Machines are switched just in time, unless that breaks a rule."""
        factory = self._compiled.factory
        for each in [schedule._replace(switches=None), schedule] if schedule.switches else [schedule]:
            if next(violations(factory, each), None) is None:
                return bill(factory, each)
        return None
