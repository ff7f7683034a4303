"""The rules of machines, pauses, pieces and stocks, read literally, with no code of the product's."""

from datetime import datetime
from fractions import Fraction
from itertools import combinations, pairwise, product
from math import inf

from tests.brute_force import Reference, exact


def ceiling(length, slot):
    return -(-length // slot)


class PlantReference(Reference):
    """Weekly times are in UTC, and lie inside the horizon's one day."""

    def __init__(self, problem):
        super().__init__(problem)
        self.machines = {machine["id"]: machine for machine in problem.get("machines", [])}
        self.resources = {resource["id"]: resource for resource in problem.get("resources", [])}
        self.closed = {name: {t for t in self.slots if self.is_closed(each, t)} for name, each in self.machines.items()}
        self.power_limit = {
            t: self.lowest(self.site.get("power_limit"), self.site.get("limits", []), "power_limit", t)
            - self.value(self.site.get("base_load", 0), t)
            for t in self.slots
        }
        self.capacity = {
            (name, t): self.lowest(each["capacity"], each.get("limits", []), "capacity", t)
            for name, each in self.resources.items()
            for t in self.slots
        }
        self.known_paths = {}
        self.facts = [self.fact(task) for task in self.tasks if "actual" in task]
        self.skip_costs = {each["id"]: each["skip_cost"] for each in problem.get("orders", []) if "skip_cost" in each}

    def length(self, value):
        return -super().length(value[1:]) if str(value).startswith("-P") else super().length(value)

    def field_length(self, holder, field):
        return self.length(holder[field]) if field in holder else 0

    def interval(self, stretch):
        if "from" not in stretch:
            return super().interval(stretch)
        return tuple(self.time(datetime.fromisoformat(f"2026-03-29T{stretch[end]}Z")) for end in ("from", "to"))

    def is_closed(self, machine, t):
        if any(self.overlap(*self.interval(each), t) for each in machine.get("unavailable", [])):
            return True
        hours = [self.interval(each) for each in machine.get("available", [])]
        covered = all(any(start <= at < end for start, end in hours) for at in range(t, t + self.slot))
        return "available" in machine and not covered

    def idle(self, mode):
        return exact(self.machines.get(mode.get("machine"), {}).get("idle_power", 0))

    def powers(self, mode):
        """For each moment of work, above the idle power."""
        default = self.machines.get(mode.get("machine"), {}).get("power", 0)
        phases = mode.get("profile") or [{"duration": mode["duration"], "power": mode.get("power", default)}]
        idle = self.idle(mode)
        return [max(exact(each["power"]) - idle, 0) for each in phases for _ in range(self.length(each["duration"]))]

    def slot_of(self, moment):
        return moment - (moment - self.start) % self.slot

    def stops(self, mode, moment):
        t = self.slot_of(moment)
        lacks = any(self.capacity.get((name, t)) == 0 for name, amount in mode.get("uses", {}).items() if amount)
        return lacks or t in self.closed.get(mode.get("machine"), ())

    def fact(self, task):
        actual, modes = task["actual"], task.get("modes", [task])
        number = next(
            n
            for n, mode in enumerate(modes)
            if actual.get("mode", n) == n and actual.get("machine") in (None, mode.get("machine"))
        )
        start, powers = self.time(actual["start"]), self.powers(modes[number]) or [self.usual_power(modes[number])]
        if "remaining" in actual:
            left, past = self.length(actual["remaining"]), max(0, self.time(self.problem["horizon"]["start"]) - start)
            powers = [0] * past + ([powers[0]] * left + powers)[len(powers) :]
        elif "end" in actual:
            powers = (powers + powers[-1:] * 999)[: self.time(actual["end"]) - start]
        else:
            powers = None
        return self.run(task, number, start, powers=powers)

    def usual_power(self, mode):
        return self.powers(mode | {"duration": "PT1M" if self.calendar else 1})[0]

    def run(self, task, number, start, later_pieces=(), powers=None):
        mode, is_fact = task.get("modes", [task])[number], "actual" in task
        powers, moments, now = self.powers(mode) if powers is None else powers, [], start
        may_pause = task.get("pause") and (not is_fact or "remaining" in task["actual"])
        size = self.length(task["piece"]) if "piece" in task else max(len(powers), 1)
        starts = [start, *later_pieces]
        while len(moments) < len(powers):
            now = starts[len(moments) // size] if len(moments) % size == 0 else now
            moments += [now] * (not (may_pause and (moments or is_fact) and self.stops(mode, now)))
            now += 1
        pieces = [(own[0], own[-1] + 1) for own in (moments[at : at + size] for at in range(0, len(moments), size))]
        run = {"task": task, "number": number, "mode": mode, "start": start, "end": now, "pieces": pieces}
        run |= {"power": dict(zip(moments, powers, strict=True)), "machine": mode.get("machine")}
        run["kept"] = {moment for first, end in pieces for moment in range(first, end)}
        return run | {
            "worked": {self.slot_of(moment) for moment in moments},
            "is_fixed": "fixed" in task or is_fact,
            "is_fact": is_fact,
            "has_begun": start < self.start or is_fact,
        }

    def runs_open_to(self, task):
        if "actual" in task:
            return [run for run in self.facts if run["task"] is task]
        if "piece" not in task:
            return super().runs_open_to(task)
        size = self.length(task["piece"])
        count = max(1, ceiling(self.length(task["duration"]), size))
        spread = (
            own for own in combinations([*self.slots, self.end], count) if all(b - a >= size for a, b in pairwise(own))
        )
        return [run for run in (self.run(task, 0, own[0], own[1:]) for own in spread) if self.in_window(run)]

    def fits_beside(self, run, runs):
        if not run["is_fact"] and run["worked"] & self.closed.get(run["machine"], set()):
            return False
        for other in runs:
            if run["machine"] and run["machine"] == other["machine"] and not (run["is_fact"] and other["is_fact"]):
                in_real_time = run["is_fixed"] and other["is_fixed"]
                ours, theirs = (
                    {at if in_real_time else self.slot_of(at) for at in each["kept"]} for each in (run, other)
                )
                if any(self.start <= at < self.end for at in ours & theirs):
                    return False
        for arc, before, after in self.links([*runs, run]):
            gap = after["start"] - before["end"]
            least, most = self.field_length(arc, "min_gap"), self.length(arc["max_gap"]) if "max_gap" in arc else inf
            if before["is_fact"]:
                soonest = max(self.start, self.slot_of(before["end"] + least + self.slot - 1))
                most = max(most, soonest - before["end"])
            if not least <= gap <= most:
                return False
            if arc.get("same_machine") and before["machine"] != after["machine"]:
                return False
        return True

    def links(self, runs):
        by_id = {run["task"]["id"]: run for run in runs}
        arcs = (arc for arc in self.problem.get("precedences", []) if {arc["before"], arc["after"]} <= by_id.keys())
        return [(arc, by_id[arc["before"]], by_id[arc["after"]]) for arc in arcs if not by_id[arc["after"]]["is_fact"]]

    def choices_of_tasks(self):
        """The tasks that run, for each set of orders that may be left out."""
        arcs, by_id = self.problem.get("precedences", []), {task["id"]: task for task in self.tasks}
        for left_out in (
            each for count in range(len(self.skip_costs) + 1) for each in combinations(self.skip_costs, count)
        ):
            gone = {task["id"] for task in self.tasks if task.get("order") in left_out}
            is_needed = any(
                arc["before"] in gone and arc["after"] not in gone and "actual" not in by_id[arc["after"]]
                for arc in arcs
            )
            if not is_needed and not any({"fixed", "actual"} & by_id[task].keys() for task in gone):
                yield [task for task in self.tasks if task["id"] not in gone]

    def placements(self):
        return (runs for tasks in self.choices_of_tasks() for runs in self.placements_of(tasks))

    def placements_of(self, tasks):
        options = [self.runs_open_to(task) for task in tasks]

        def extend(runs):
            if len(runs) == len(options):
                yield runs
                return
            for run in options[len(runs)]:
                if self.fits_beside(run, runs):
                    yield from extend([*runs, run])

        return extend([])

    def changeovers(self, runs):
        """Each as its machine, entry, slots and run. None if one has no room."""
        found = []
        for name, machine in self.machines.items():
            stints = sorted(
                ((*piece, run) for run in runs if run["machine"] == name for piece in run["pieces"]),
                key=lambda each: (each[1] if each[2]["has_begun"] else 10**9 + each[0], each[0]),
            )
            family, free_from = machine.get("family"), self.start
            for start, end, run in stints:
                own = run["task"].get("family")
                if run["has_begun"]:
                    family = own if end > self.start or "family" not in machine else family
                    free_from = max(free_from, end)
                elif start < self.end:
                    if (entry := self.entry(machine, family, own)) is not None:
                        count = ceiling(self.field_length(entry, "duration"), self.slot)
                        before = [t for t in self.slots if t + self.slot <= start and t not in self.closed[name]]
                        slots = before[max(0, len(before) - count) :]
                        if len(slots) < count or (slots and slots[0] < free_from):
                            return None
                        found.append((name, entry, slots, run))
                    family, free_from = own, end
        return found

    def entry(self, machine, last, then):
        for ends in (("from", "to"), ("to",), ("from",), ()) if last != then else (("from", "to"),):
            for entry in machine.get("changeovers", []):
                given = {end: entry[end] for end in ("from", "to") if end in entry}
                if given == {end: {"from": last, "to": then}[end] for end in ends}:
                    return entry
        return None

    def holds_are_kept(self, runs, changeovers):
        for arc, before, after in self.links(runs):
            held = set(range(max(before["end"], self.start), min(after["start"], self.end)))
            slots = {self.slot_of(moment) for moment in held}
            for run in runs if arc.get("hold") and before["machine"] else ():
                if (
                    run["machine"] == before["machine"]
                    and run is not after
                    and run is not before
                    and not run["is_fact"]
                ):
                    taken = run["kept"] & held if run["is_fixed"] else {self.slot_of(at) for at in run["kept"]} & slots
                    if taken:
                        return False
            for name, _, own, run in changeovers if arc.get("hold") else ():
                if name == before["machine"] and run is not after and slots & set(own):
                    return False
        return True

    def levels(self, stock, runs):
        level, levels = exact(stock.get("initial", 0)), []
        for t in [*self.slots, self.end]:
            for run in runs:
                for start, end in run["pieces"] or [(run["start"], run["end"])]:
                    share = Fraction(end - start, len(run["power"])) if len(run["pieces"]) > 1 else 1
                    for field, moment, sign in (("takes", start, -1), ("gives", end, 1)):
                        if t - self.slot < moment <= t and (not run["has_begun"] or moment > self.start):
                            level += sign * share * exact(run["mode"].get(field, {}).get(stock["id"], 0))
            levels.append(level)
            if t < self.end:
                level -= self.value(stock.get("demand", 0), t) * Fraction(self.slot, self.hour)
        return levels

    def stocks_hold(self, runs):
        for stock in self.problem.get("stocks", []):
            levels, alone = self.levels(stock, runs), self.levels(stock | {"demand": 0}, self.facts)
            least, most = exact(stock.get("min", 0)), exact(stock["max"]) if "max" in stock else inf
            if not all(min(least, own) <= level <= max(most, own) for level, own in zip(levels, alone, strict=True)):
                return False
            if levels[-1] < exact(stock.get("final", least)):
                return False
        return True

    def paths(self, name, is_on):
        """Every way to switch, but for off and on in one instant.

        Each as its switches, the slots that are on, the peaks and the means by slot, and the fees.
        """
        machine = self.machines[name]
        if "start_up" not in machine and "shut_down" not in machine:
            return [self.path(machine, True, [])]

        stopping = ceiling(self.field_length(machine.get("shut_down", {}), "duration"), self.slot) * self.slot
        worked = {
            t for run in self.facts if run["machine"] == name for t in run["worked"] if self.start <= t < self.end
        }
        last = max(
            (run["end"] for run in self.facts if run["machine"] == name and self.end - self.slot in run["worked"]),
            default=0,
        )
        runs_too_long = any(t >= self.end - stopping for t in worked) or (last > self.end and worked)

        if machine.get("shut_down", {}).get("power", 0) > machine.get("idle_power", 0):
            busy = {t for t in self.slots for run in self.facts if t in run["worked"] and t >= self.end - stopping}
            runs_too_long = runs_too_long or any(self.is_kept_on(name, t) for t in busy)
        is_instant = self.field_length(machine.get("start_up", {}), "duration") == 0

        def extend(switches, is_on, earliest):
            if not (is_on and machine.get("off_at_end") and not runs_too_long):
                yield switches
            kind = "shut_down" if is_on else "start_up"
            length = ceiling(self.field_length(machine.get(kind, {}), "duration"), self.slot) * self.slot
            least = self.field_length(machine, "min_off") if is_on else max(1, self.field_length(machine, "min_on"))
            for t in [*self.slots, self.end]:
                if t >= earliest and t + length + (not is_on) <= self.end:
                    yield from extend([*switches, (kind, t, t + length)], not is_on, t + (length + least or is_instant))

        if (name, is_on) not in self.known_paths:
            self.known_paths[name, is_on] = [self.path(machine, is_on, own) for own in extend([], is_on, self.start)]
        return self.known_paths[name, is_on]

    def path(self, machine, on_at_start, switches):
        on, peak, mean = set(), [], []
        for t in self.slots:
            kind, _, end = next((each for each in reversed(switches) if each[1] <= t), (None, 0, -inf))
            power, share = 0, 1
            if t < end:
                power, length = exact(machine[kind].get("power", 0)), self.length(machine[kind]["duration"])
                share = Fraction(length, ceiling(length, self.slot) * self.slot)
            elif kind == "start_up" or (kind is None and on_at_start):
                on.add(t)
                power = exact(machine.get("idle_power", 0))
            peak.append(float(power))
            mean.append(float(power * share))
        return switches, on, peak, mean, sum(machine.get(kind, {}).get("cost", 0) for kind, _, _ in switches)

    def loads(self, runs, changeovers, resource):
        """Peaks and means by slot, of a resource or else of power above idling."""
        peaks, means = [], []
        for t in self.slots:
            own = [run for run in runs if t in run["worked"]]
            drawn = [self.drawn(run, t, resource) for run in own]
            fixed = [each for each, run in zip(drawn, own, strict=True) if run["is_fixed"]]
            peak = max(map(sum, zip(*fixed, strict=True)), default=0)
            peak += sum(max(each) for each, run in zip(drawn, own, strict=True) if not run["is_fixed"])
            mean = sum(map(sum, drawn)) / self.slot
            for name, entry, slots, _ in (each for each in changeovers if t in each[2]):
                above_idle = max(0, entry.get("power", 0) - self.machines[name].get("idle_power", 0))
                amount = entry.get("uses", {}).get(resource, 0) if resource else above_idle
                peak, mean = peak + amount, mean + amount * self.length(entry["duration"]) / (len(slots) * self.slot)
            peaks.append(peak)
            means.append(mean)
        return peaks, means

    def drawn(self, run, t, resource):
        if (t, resource) not in run:
            use = run["mode"].get("uses", {}).get(resource, 0)
            moments = range(t, t + self.slot)
            run[t, resource] = [
                (at in run["power"]) * float(use if resource else run["power"].get(at, 0)) for at in moments
            ]
        return run[t, resource]

    def own_costs(self, runs, changeovers):
        total = sum(entry.get("cost", 0) for _, entry, _, _ in changeovers)
        for run in runs:
            task, total = run["task"], total + run["mode"].get("cost", 0) * (not run["has_begun"])
            late = (run["end"] - self.time(task["due"])) / self.hour if "due" in task else 0
            total += max(late * task.get("late_cost", 0), -late * task.get("early_cost", 0))
        total += sum(
            cost for order, cost in self.skip_costs.items() if all(run["task"].get("order") != order for run in runs)
        )
        previous = self.problem.get("previous", {"tasks": []})
        for was, run in product(previous["tasks"], runs):
            shift = abs(run["start"] - self.time(was["start"]))
            if was["id"] == run["task"]["id"] and not run["is_fixed"] and (shift or was["machine"] != run["machine"]):
                total += previous.get("move_cost", 0) + previous.get("shift_cost", 0) * shift / self.hour
        for arc, before, after in self.links(runs):
            waited = after["start"] - before["end"] - self.field_length(arc, "min_gap")
            total += arc.get("wait_cost", 0) * waited / self.hour
        return total

    def electricity(self, t, load):
        if (t, load) not in self.known_slots:
            net = (
                exact(load)
                + self.value(self.site.get("base_load", 0), t)
                - self.value(self.site.get("generation", 0), t)
            )
            money, covered = self.priced_by_areas(self.tariff.get("areas", []), t, max(net, 0))
            money += (max(net, 0) - covered) * self.value(self.tariff.get("prices", 0), t)
            money += max(net, 0) * self.value(self.tariff.get("surcharge", 0), t)
            money += min(net, 0) * self.value(self.tariff.get("export_prices", 0), t)
            self.known_slots[t, load] = float(money * self.per_kwh * self.slot / self.hour), float(max(net, 0))
        return self.known_slots[t, load]

    def demand_cost(self, charge, bought):
        first, end = (
            self.time(charge[field]) if field in charge else far for field, far in (("start", -inf), ("end", inf))
        )
        intervals = {}
        for t in self.slots:
            in_window = any(self.overlap(*self.interval(each), t) for each in charge.get("windows", []))
            if first <= t < end and (in_window or "windows" not in charge):
                number = (t - self.anchor) // (self.field_length(charge, "interval") or self.slot)
                intervals.setdefault(number, []).append(bought[t])
        peak = max((sum(loads) / len(loads) for loads in intervals.values()), default=0)
        return charge["price"] * max(0, peak - charge.get("peak_so_far", 0))

    def is_kept_on(self, name, t):
        """A switched machine, by its own facts or because facts leave no power for its shut-down."""
        machine, own = self.machines[name], [run for run in self.facts if run["machine"] == name]
        if not {"start_up", "shut_down"} & machine.keys():
            return False
        worked = {at for run in own for at in run["worked"] if self.start <= at < self.end}
        if t in worked or not (machine.get("on_at_start") or worked):
            return t in worked
        shut_down = machine.get("shut_down", {})
        if t < max(worked, default=t):
            lengths = [machine.get("start_up", {}).get("duration"), shut_down.get("duration")]
            return any(each and self.length(each) for each in [*lengths, machine.get("min_on"), machine.get("min_off")])

        def is_barred(at):
            facts = [run for run in self.facts if at in run["worked"]]
            on = {run["machine"] for run in facts}
            idle = [
                (each.get("idle_power", 0), bool({"start_up", "shut_down"} & each.keys()), other in on)
                for other, each in self.machines.items()
            ]
            room = self.power_limit[at] * (1 + 1e-9) - sum(power for power, switched, _ in idle if not switched)
            used = max(map(sum, zip(*(self.drawn(run, at, None) for run in facts), strict=True)), default=0)
            used += sum(power for power, switched, works in idle if switched and works)
            return max(room - used, 0) < shut_down.get("power", 0) <= room

        length = self.length(shut_down["duration"]) if shut_down.get("duration") else 0
        starts = [at for at in self.slots if max(worked, default=self.start - 1) < at <= t]
        return all(any(is_barred(at) for at in self.slots if first <= at < first + length) for first in starts)

    def limit_beside_facts(self, runs, t, limit, resource):
        """Others get the room that is left, and that is never below none."""
        facts = [run for run in self.facts if t in run["worked"]]
        if not facts:
            return float(limit)
        idle = {name: each.get("idle_power", 0) for name, each in self.machines.items() if resource is None}
        always = sum(
            power for name, power in idle.items() if not {"start_up", "shut_down"} & self.machines[name].keys()
        )
        used = sum(power for name, power in idle.items() if self.is_kept_on(name, t))
        by_facts = [
            always + used + sum(each) for each in zip(*(self.drawn(run, t, resource) for run in facts), strict=True)
        ]
        promised = [
            self.drawn(run, t, resource)
            for run in runs
            if run["is_fixed"] and not run["is_fact"] and t in run["worked"]
        ]
        if always > limit or any(
            sum(own) > 0 and sum(own) + level > limit for level, *own in zip(by_facts, *promised, strict=True)
        ):
            return float(limit)
        return max(float(limit), max(by_facts) * (1 + 1e-9))

    def ways(self, runs):
        """For placements that fit beside each other: each valid way to switch, by machine, with its cost."""
        changeovers = self.changeovers(runs)
        if changeovers is None or not self.holds_are_kept(runs, changeovers) or not self.stocks_hold(runs):
            return
        cost = self.own_costs(runs, changeovers)
        for name, resource in self.resources.items():
            for t, peak, mean in zip(self.slots, *self.loads(runs, changeovers, name), strict=True):
                if peak > self.limit_beside_facts(runs, t, self.capacity[name, t], name):
                    return
                cost += float(self.priced_by_areas(resource.get("areas", []), t, mean)[0]) * self.slot / self.hour
        peaks, means = self.loads(runs, changeovers, None)
        choices, limits = [], [self.limit_beside_facts(runs, t, self.power_limit[t], None) for t in self.slots]
        for name, machine in self.machines.items():
            own = [run for run in runs if run["machine"] == name]
            needed = {t for run in own for t in run["worked"] if self.start <= t < self.end}
            needed |= {t for each, _, slots, _ in changeovers if each == name for t in slots}
            is_on = machine.get("on_at_start", False) or any(
                run["has_begun"] and run["end"] > self.start for run in own
            )
            choices.append([path for path in self.paths(name, is_on) if needed <= path[1]])
        for paths in product(*choices):
            if all(sum(own) <= limit for limit, *own in zip(limits, peaks, *(path[2] for path in paths), strict=True)):
                loads = zip(self.slots, means, *(path[3] for path in paths), strict=True)
                bills = {t: self.electricity(t, sum(own)) for t, *own in loads}
                bought = {t: load for t, (_, load) in bills.items()}
                total = cost + sum(money for money, _ in bills.values()) + sum(path[4] for path in paths)
                total += sum(self.demand_cost(charge, bought) for charge in self.tariff.get("demand_charges", []))
                yield dict(zip(self.machines, (path[0] for path in paths), strict=True)), total

    def schedules(self):
        """Each as its runs, its switches and its cost."""
        return ((runs, *way) for runs in self.placements() for way in self.ways(runs))

    def optimum(self):
        by_makespan = self.problem.get("objective") == "makespan"
        scores = ((self.makespan(runs) if by_makespan else cost, cost) for runs, _, cost in self.schedules())
        return min(scores, default=None)

    def cost_of_result(self, result):
        """None if it breaks a rule."""
        runs = []
        tasks = [task for task in self.tasks if task.get("order") not in result.skipped]
        if tasks not in self.choices_of_tasks():
            return None
        for task, planned in zip(tasks, result.tasks, strict=True):
            worked = {at for run in planned.runs for at in range(self.time(run.start), self.time(run.end))}
            place = planned.mode, self.time(planned.start), self.time(planned.end), worked
            own = (
                run
                for run in self.runs_open_to(task)
                if (run["number"], run["start"], run["end"], set(run["power"])) == place
            )
            if (run := next(own, None)) is None or not self.fits_beside(run, runs):
                return None
            runs.append(run)
        switches = {
            machine.id: [
                (each.kind, self.time(each.start), self.time(each.end)) for each in machine.events if each.task is None
            ]
            for machine in result.machines
        }
        return next((cost for way, cost in self.ways(runs) if way == switches), None)
