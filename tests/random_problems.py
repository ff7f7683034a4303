"""Seeded problems small enough for brute force."""

from datetime import datetime, timedelta
from random import Random

KINDS = ("cumulative", "disjunctive", "parallel", "choice")
POWERS = ([1, 2, 3, 4], [0.1, 0.2, 0.3, 0.4], [10 / 3, 20 / 3, 10, 40 / 3], [2**0.5, 2.0, 3.14159265358979, 4.1])


class Maker:
    """Takes times in thirds of a slot. Slot style rounds them down to whole slots."""

    def __init__(self, seed, calendar):
        self.random, self.calendar = Random(seed), calendar
        self.slots = self.random.randint(5, 8)
        self.powers = self.random.choice(POWERS)

    def chance(self, share):
        return self.random.random() < share

    def time(self, thirds):
        if not self.calendar:
            return 3 + thirds // 3
        return (datetime.fromisoformat("2026-03-29T01:00:00+01:00") + timedelta(minutes=5 * thirds)).isoformat()

    def length(self, thirds):
        return f"PT{5 * thirds}M" if self.calendar else (thirds + 1) // 3

    def moment(self):
        return self.random.randint(0, 3 * self.slots)

    def stretch(self, step=1):
        start = self.random.randrange(0, 3 * self.slots, step)
        return {"start": self.time(start), "end": self.time(start + self.random.randrange(step, 10, step))}

    def series(self, draw):
        step = self.random.choice([3, 3, 6])
        values = [draw() for _ in range(self.slots + 2)]
        return {"start": self.time(-3), "step": self.length(step), "values": values}

    def price(self):
        return self.random.choice([self.random.randint(-20, 90), round(self.random.uniform(-20, 90), 2)])

    def bands(self, rising):
        areas, cut = [], self.random.randint(1, self.slots - 1)
        for first, end in ((0, cut), (cut, self.slots)):
            levels = sorted(self.random.sample([*self.powers, 2 * self.powers[2]], 2))
            prices = [self.price() + (100 if rising else 0) for _ in levels]
            prices = sorted(prices) if rising else prices
            when = {"start": self.time(3 * first), "end": self.time(3 * end)}
            areas.append(when | {"above": levels[0], "up_to": levels[1], "price": prices[0]})
            areas += [when | {"above": levels[1], "price": prices[1]}] * self.chance(0.7)
        return areas

    def mode(self, machine):
        mode = {"duration": self.length(self.random.randint(2, 7)), "power": self.random.choice(self.powers)}
        return mode | ({"machine": machine} if machine else {})

    def task(self, index, kind):
        if kind == "choice":
            modes = [self.mode(machine) for machine in ("m0", "m1")]
            task = {"modes": [modes[0], modes[0] | {"machine": "m1"}] if self.chance(0.5) else modes}
        else:
            task = self.mode({"cumulative": None, "disjunctive": "m0", "parallel": f"m{index % 2}"}[kind])
        if self.chance(0.3):
            task["earliest_start"] = self.time(self.moment() // 2)
        if self.chance(0.3):
            field = self.random.choice(["latest_start", "latest_end"])
            task[field] = self.time(3 * self.slots - self.moment() // 2)
        return {"id": f"t{index}", **task}


def _core(maker, kind):
    tasks = []
    for index in range(maker.random.randint(2, 3 if kind == "choice" else 4)):
        twin = tasks and maker.chance(0.25)
        tasks.append(tasks[-1] | {"id": f"t{index}"} if twin else maker.task(index, kind))
    tariff = {"prices": maker.series(maker.price)} | ({"unit": "EUR/MWh"} if maker.calendar else {})
    if maker.chance(0.5):
        tariff["areas"] = maker.bands(rising=maker.chance(0.6))
    limit = maker.powers[3] + maker.random.choice([0, *maker.powers])
    return {
        "horizon": {"start": maker.time(-maker.chance(0.3) * maker.calendar), "end": maker.time(3 * maker.slots)},
        "tariff": tariff,
        "site": {"power_limit": limit} if maker.chance(0.85) else {},
        "machines": [{"id": "m0"}, {"id": "m1"}],
        "tasks": tasks,
        "options": {"gap": 0},
    }


def core_problem(seed):
    """One of the four constraints of the family, with bands and negative prices."""
    return _core(Maker(seed, calendar=seed // 4 % 2 == 1), KINDS[seed % 4])


def floor_problem(seed):
    """Any mix of every feature."""
    maker = Maker(seed, calendar=seed % 2 == 1)
    problem = _core(maker, maker.random.choice(KINDS))
    _add_bill(maker, problem)
    _add_limits(maker, problem)
    problem["tasks"] = [_with_floor_fields(maker, task, "resources" in problem) for task in problem["tasks"]]
    _add_precedences(maker, problem)
    if maker.chance(0.25):
        problem["objective"] = "makespan"
    return problem


def peak_problem(seed):
    """Any mix of features, but always with solar, a demand charge and some negative prices."""
    problem, maker = floor_problem(20_000 + seed) | {"objective": "cost"}, Maker(20_000 + seed, seed % 2 == 1)
    random, tariff = maker.random, problem["tariff"]
    problem["site"]["generation"] = maker.series(lambda: random.choice([0, *maker.powers, 1.5 * maker.powers[3]]))
    tariff["export_prices"] = maker.series(lambda: random.randint(-20, 30))
    tariff["prices"]["values"][random.randint(1, 3)] = -random.randint(1, 40)
    charge = {"price": random.randint(20, 200) / (4000 if maker.calendar else 1)}
    charge |= {"interval": maker.length(6)} if maker.chance(0.25) else {}
    charge |= {"peak_so_far": random.choice(maker.powers) / 2} if maker.chance(0.4) else {}
    tariff.setdefault("demand_charges", []).append(charge)
    return problem


def _add_bill(maker, problem):
    random, site, tariff = maker.random, problem["site"], problem["tariff"]
    if maker.chance(0.3):
        site["base_load"] = maker.series(lambda: random.choice([0, maker.powers[0] / 2, maker.powers[0]]))
    if maker.chance(0.35):
        site["generation"] = maker.series(lambda: random.choice([0, *maker.powers]))
        tariff["export_prices"] = maker.series(maker.price) if maker.chance(0.6) else maker.price()
    for _ in range(random.choice([0, 0, 0, 1, 1, 2])):
        charge = {"price": random.randint(1, 60) / (4000 if maker.calendar else 1)}
        charge |= maker.stretch(step=3) if maker.chance(0.4) else {}
        charge |= {"interval": maker.length(random.choice([6, 9]))} if maker.chance(0.5) else {}
        charge |= {"peak_so_far": random.choice(maker.powers)} if maker.chance(0.4) else {}
        tariff.setdefault("demand_charges", []).append(charge)


def _add_limits(maker, problem):
    random = maker.random
    if maker.chance(0.25):
        problem["site"]["limits"] = [maker.stretch() | {"power_limit": random.choice(maker.powers)}]
    for machine in problem["machines"]:
        if maker.chance(0.2):
            machine["unavailable"] = [maker.stretch()]
    if maker.chance(0.4):
        crew = {"id": "crew", "capacity": random.choice([2, 2.5, 3])}
        crew |= {"limits": [maker.stretch() | {"capacity": 1}]} if maker.chance(0.4) else {}
        if maker.chance(0.6):
            wage = random.randint(-10, 40) / (1000 if maker.calendar else 1)
            crew["areas"] = [maker.stretch(step=3) | {"price": wage, "above": random.choice([0, 1])}]
        problem["resources"] = [crew]


def _with_floor_fields(maker, task, has_crew):
    random, task = maker.random, dict(task)
    modes = task["modes"] = [dict(mode) for mode in task.get("modes", [])]
    if not modes:
        del task["modes"]
    uses = {"uses": {"crew": random.choice([0.5, 1, 2])}} if has_crew and maker.chance(0.7) else {}
    for mode in modes or [task]:
        mode |= uses | ({"duration": maker.length(0)} if maker.chance(0.07) else {})
    if maker.chance(0.25):
        task |= {"due": maker.time(maker.moment()), "late_cost": random.randint(1, 50) / (500 if maker.calendar else 1)}
    if maker.chance(0.15):
        task["fixed"] = {"start": maker.time(maker.moment() - 3)}
        if modes:
            task["fixed"] |= random.choice([{"mode": 1}, {"machine": "m0"}])
    return task


def _add_precedences(maker, problem):
    ids = [task["id"] for task in problem["tasks"]]
    maker.random.shuffle(ids)
    share = maker.random.choice([0, 0.3, 0.6])
    for index, before in enumerate(ids):
        for after in ids[index + 1 :]:
            if maker.chance(share):
                arc = {"before": before, "after": after}
                arc |= {"min_gap": maker.length(maker.random.randint(0, 3))} if maker.chance(0.3) else {}
                arc |= {"max_gap": maker.length(maker.random.randint(1, 9))} if maker.chance(0.3) else {}
                problem.setdefault("precedences", []).append(arc)
