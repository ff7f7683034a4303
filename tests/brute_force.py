"""The contract, read literally, in exact arithmetic and with no code of the product's."""

import re
from datetime import UTC, datetime, timedelta
from fractions import Fraction
from functools import cache
from math import inf

TOLERANCE = 1 + Fraction(1, 10**9)


@cache
def exact(number):
    return Fraction(str(number))


class Reference:
    """Times are minutes in calendar style. Timestamps carry offsets, and durations read PT<n>M."""

    def __init__(self, problem):
        self.problem, self.known_slots = problem, {}
        self.calendar = isinstance(problem["horizon"]["start"], str)
        self.tariff, self.site = problem.get("tariff", {}), problem.get("site", {})
        self.tasks = problem["tasks"]
        self.slot = self.length(problem["horizon"].get("slot", "PT15M")) if self.calendar else 1
        self.hour = 60 if self.calendar else 1
        self.per_kwh = Fraction(1, 1000) if self.tariff.get("unit", "").endswith("MWh") else 1
        start, end = self.interval(problem["horizon"])
        prices = self.tariff.get("prices")
        stretches = [*self.tariff.get("areas", []), *([prices] if isinstance(prices, dict) else [])]
        self.anchor = min((self.time(each["start"]) for each in stretches), default=start)
        boundaries = [t for t in range(start, end + 1) if (t - self.anchor) % self.slot == 0]
        self.start, self.end, self.slots = boundaries[0], boundaries[-1], boundaries[:-1]

    def time(self, value):
        if not self.calendar:
            return value
        moment = value if isinstance(value, datetime) else datetime.fromisoformat(value)
        return (moment - datetime(2026, 1, 1, tzinfo=UTC)) // timedelta(minutes=1)

    def length(self, value):
        return int(re.fullmatch(r"PT(\d+)M", value)[1]) if self.calendar else value

    def interval(self, stretch):
        return self.time(stretch["start"]), self.time(stretch["end"])

    def value(self, series, t):
        if not isinstance(series, dict):
            return exact(series)
        return exact(series["values"][(t - self.time(series["start"])) // self.length(series["step"])])

    def overlap(self, start, end, t):
        return max(0, min(end, t + self.slot) - max(start, t))

    def run(self, task, number, start):
        mode = task.get("modes", [task])[number]
        end = start + self.length(mode["duration"])
        return {"task": task, "number": number, "mode": mode, "start": start, "end": end}

    def runs_open_to(self, task):
        numbers = range(len(task.get("modes", [task])))
        if "fixed" in task:
            fixed = task["fixed"]
            runs = [self.run(task, n, self.time(fixed["start"])) for n in numbers if fixed.get("mode", n) == n]
            return [run for run in runs if fixed.get("machine") in (None, run["mode"].get("machine"))]
        runs = [self.run(task, number, start) for number in numbers for start in [*self.slots, self.end]]
        return [run for run in runs if self.in_window(run)]

    def in_window(self, run):
        def bound(field, default):
            return self.time(run["task"][field]) if field in run["task"] else default

        starts_well = bound("earliest_start", -inf) <= run["start"] <= bound("latest_start", inf)
        return starts_well and run["end"] <= min(self.end, bound("latest_end", inf))

    def use(self, runs, t, amount):
        touching = [run for run in runs if self.overlap(run["start"], run["end"], t)]
        fixed = [run for run in touching if "fixed" in run["task"]]
        at_once = max(
            sum(amount(run["mode"]) for run in fixed if run["start"] <= instant < run["end"])
            for instant in (range(t, t + self.slot) if fixed else [t])
        )
        return at_once + sum(amount(run["mode"]) for run in touching if "fixed" not in run["task"])

    def lowest(self, overall, limits, field, t):
        applying = [each[field] for each in limits if self.overlap(*self.interval(each), t)]
        applying += [] if overall is None else [overall]
        return exact(min(applying)) * TOLERANCE if applying else inf

    def slot_holds(self, runs, t):
        load = self.use(runs, t, lambda mode: exact(mode.get("power", 0)))
        limit = self.lowest(self.site.get("power_limit"), self.site.get("limits", []), "power_limit", t)
        if load + self.value(self.site.get("base_load", 0), t) > limit:
            return False
        for machine in self.problem.get("machines", []):
            closed = any(self.overlap(*self.interval(each), t) for each in machine.get("unavailable", []))
            if self.use(runs, t, lambda mode, name=machine["id"]: mode.get("machine") == name) > (not closed):
                return False
        for resource in self.problem.get("resources", []):
            use = self.use(runs, t, lambda mode, name=resource["id"]: exact(mode.get("uses", {}).get(name, 0)))
            if use > self.lowest(resource["capacity"], resource.get("limits", []), "capacity", t):
                return False
        return True

    def holds(self, runs, slots=None):
        by_id = {run["task"]["id"]: run for run in runs}
        for arc in self.problem.get("precedences", []):
            if arc["before"] in by_id and arc["after"] in by_id:
                gap = by_id[arc["after"]]["start"] - by_id[arc["before"]]["end"]
                if gap < (self.length(arc["min_gap"]) if "min_gap" in arc else 0):
                    return False
                if "max_gap" in arc and gap > self.length(arc["max_gap"]):
                    return False
        return all(self.slot_holds(runs, t) for t in (self.slots if slots is None else slots))

    def schedules(self):
        options = [self.runs_open_to(task) for task in self.tasks]

        def extend(runs):
            if len(runs) == len(options):
                yield runs
                return
            for run in options[len(runs)]:
                if self.holds([*runs, run], [t for t in self.slots if self.overlap(run["start"], run["end"], t)]):
                    yield from extend([*runs, run])

        return extend([]) if self.holds([]) else iter([])

    def mean(self, runs, t, amount):
        shares = ((run, self.overlap(run["start"], run["end"], t)) for run in runs)
        return sum(exact(amount(run["mode"])) * Fraction(share, self.slot) for run, share in shares if share)

    def priced_by_areas(self, areas, t, load):
        money = covered = 0
        for area in areas:
            if self.overlap(*self.interval(area), t):
                top = min(load, exact(area["up_to"])) if "up_to" in area else load
                inside = max(0, top - exact(area.get("above", 0)))
                money, covered = money + inside * exact(area["price"]), covered + inside
        return money, covered

    def slot_cost(self, runs, t):
        """What the slot costs, and the load bought in it."""
        hours, load = Fraction(self.slot, self.hour), self.mean(runs, t, lambda mode: mode.get("power", 0))
        load += self.value(self.site.get("base_load", 0), t) - self.value(self.site.get("generation", 0), t)
        money, covered = self.priced_by_areas(self.tariff.get("areas", []), t, max(load, 0))
        money += (max(load, 0) - covered) * self.value(self.tariff.get("prices", 0), t)
        money += min(load, 0) * self.value(self.tariff.get("export_prices", 0), t)
        money *= self.per_kwh
        for resource in self.problem.get("resources", []):
            use = self.mean(runs, t, lambda mode, name=resource["id"]: mode.get("uses", {}).get(name, 0))
            money += self.priced_by_areas(resource.get("areas", []), t, use)[0]
        return money * hours, max(load, 0)

    def cost(self, runs):
        total, bought = 0, {}
        for t in self.slots:
            shares = ((run["task"]["id"], run["number"], self.overlap(run["start"], run["end"], t)) for run in runs)
            key = (t, *(share for share in shares if share[2]))
            if key not in self.known_slots:
                self.known_slots[key] = self.slot_cost(runs, t)
            money, bought[t] = self.known_slots[key]
            total += money
        total += sum(self.demand_cost(charge, bought) for charge in self.tariff.get("demand_charges", []))
        for run in runs:
            if "due" in run["task"]:
                late = max(0, run["end"] - self.time(run["task"]["due"]))
                total += exact(run["task"].get("late_cost", 0)) * Fraction(late, self.hour)
        return total

    def demand_cost(self, charge, bought):
        first = self.time(charge["start"]) if "start" in charge else -inf
        end = self.time(charge["end"]) if "end" in charge else inf
        length = self.length(charge["interval"]) if "interval" in charge else self.slot
        intervals = {}
        for t in self.slots:
            if first <= t < end:
                intervals.setdefault((t - self.anchor) // length, []).append(bought[t])
        peak = max((Fraction(sum(loads)) / len(loads) for loads in intervals.values()), default=0)
        return exact(charge["price"]) * max(0, peak - exact(charge.get("peak_so_far", 0)))

    def makespan(self, runs):
        inside = [run for run in runs if run["start"] < self.end or run["end"] == self.end]
        last = max([self.start, *(min(run["end"], self.end) for run in inside)])
        return (last - self.start) * (60 if self.calendar else 1)

    def optimum(self):
        """(objective, cost), or None if there is no schedule."""
        schedules = list(self.schedules())
        if not schedules:
            return None
        if self.problem.get("objective") != "makespan":
            cheapest = float(min(map(self.cost, schedules)))
            return cheapest, cheapest
        shortest = min(map(self.makespan, schedules))
        return shortest, float(min(self.cost(runs) for runs in schedules if self.makespan(runs) == shortest))

    def runs_of(self, planned):
        pairs = zip(self.tasks, planned, strict=True)
        return [self.run(task, each.mode, self.time(each.start)) for task, each in pairs]


def with_only(problem, ids):
    """The problem without its other tasks and their precedences."""
    arcs = [arc for arc in problem.get("precedences", []) if {arc["before"], arc["after"]} <= set(ids)]
    return problem | {"tasks": [task for task in problem["tasks"] if task["id"] in ids], "precedences": arcs}


def is_feasible(problem):
    return next(Reference(problem).schedules(), None) is not None
