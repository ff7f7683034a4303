"""Seeded problems with machines, pauses, pieces and stocks, small enough for brute force."""

from random import Random

from tests.random_problems import Maker, floor_problem

FAMILIES = ("a", "b", "c")


def plant_problem(seed):
    """Any mix of these fields with all others."""
    problem, maker = floor_problem(30_000 + seed), Maker(30_000 + seed, calendar=seed % 2 == 1)
    maker.random.seed(seed)
    kept = {task["id"] for task in problem["tasks"][:3]}
    problem["tasks"] = problem["tasks"][:3]
    problem["precedences"] = [arc for arc in problem.get("precedences", []) if {arc["before"], arc["after"]} <= kept]
    if maker.calendar:
        problem["horizon"]["timezone"] = "UTC"
    if "power_limit" in problem["site"] and maker.chance(0.7):
        problem["site"]["power_limit"] += maker.powers[2]
    _add_tariff(maker, problem)
    for machine, share in zip(problem["machines"], (0.5, 0.3 * (maker.slots < 7)), strict=True):
        _add_to_machine(maker, machine, share, "resources" in problem)
    if "resources" in problem and maker.chance(0.3):
        problem["resources"][0]["limits"] = [_stretch(maker, longest=3) | {"capacity": 0}]
    for task in problem["tasks"]:
        _add_to_task(maker, task)
    if maker.chance(0.35):
        _add_stock(maker, problem)
    _add_to_links(maker, problem)
    return problem


def _money(maker):
    return maker.random.randint(1, 80) / (2000 if maker.calendar else 1)


def _stretch(maker, longest, step=1, start=None):
    start = maker.random.randrange(0, 3 * maker.slots, step) if start is None else start
    end = start + maker.random.randrange(3, max(longest, 3) + 1, step)
    if maker.calendar and maker.chance(0.5):
        return {field: f"{5 * at // 60:02}:{5 * at % 60:02}" for field, at in (("from", start), ("to", end))}
    return {"start": maker.time(start), "end": maker.time(end)}


def _add_tariff(maker, problem):
    if maker.chance(0.2):
        problem["tariff"]["surcharge"] = maker.series(maker.price) if maker.chance(0.5) else 7
    for charge in problem["tariff"].get("demand_charges", []):
        if "interval" not in charge and maker.chance(0.5):
            charge["windows"] = [_stretch(maker, longest=6, step=3) for _ in range(2)]


def _chore(maker):
    chore = {"duration": maker.length(maker.random.randint(1, 5))} if maker.chance(0.6) else {}
    chore |= {"power": maker.random.choice(maker.powers)} if maker.chance(0.6) else {}
    return chore | ({"cost": _money(maker)} if maker.chance(0.6) else {})


def _add_to_machine(maker, machine, switching_share, has_crew):
    random = maker.random
    if maker.chance(0.3):
        cut = random.randint(3, 3 * maker.slots - 6)
        morning = {"start": maker.time(-3), "end": maker.time(cut)}
        machine["available"] = [morning, {"start": maker.time(cut + random.randint(0, 3)), "end": maker.time(40)}]
        machine["available"] += [_stretch(maker, longest=6)] * maker.chance(0.3)
    if maker.chance(0.5):
        machine["idle_power"] = random.choice(maker.powers[:2]) / 2
    if maker.chance(0.3):
        machine["power"] = random.choice(maker.powers)
    if maker.chance(switching_share):
        machine |= {
            kind: _chore(maker) for kind in random.choice([["start_up"], ["shut_down"], ["start_up", "shut_down"]])
        }
        machine |= {field: maker.length(random.randint(2, 10)) for field in ("min_on", "min_off") if maker.chance(0.5)}
        machine |= {field: True for field in ("on_at_start", "off_at_end") if maker.chance(0.35)}
    if maker.chance(0.4):
        ends = {(random.choice([None, *FAMILIES]), random.choice([None, None, *FAMILIES])) for _ in range(4)}
        machine["changeovers"] = [
            {end: family for end, family in zip(("from", "to"), pair, strict=True) if family}
            | _chore(maker)
            | ({"uses": {"crew": random.choice([1, 2])}} if has_crew and maker.chance(0.5) else {})
            for pair in sorted(ends, key=str)
        ]
        machine |= {"family": random.choice(FAMILIES)} if maker.chance(0.6) else {}


def _add_to_task(maker, task):
    random, modes = maker.random, task.get("modes", [task])
    if "modes" not in task and "machine" not in task and maker.chance(0.5):
        task["machine"] = "m0"
    if maker.chance(0.75):
        task["family"] = random.choice(FAMILIES)
    if "modes" not in task and "fixed" not in task and maker.chance(0.25):
        task |= {"duration": maker.length(random.randint(4, 9)), "piece": maker.length(random.choice([3, 3, 6]))}
    elif maker.chance(0.35):
        task["pause"] = True
    for mode in modes:
        if "piece" not in task and maker.chance(0.25):
            del mode["duration"], mode["power"]
            phases = range(random.randint(1, 3))
            mode["profile"] = [
                {"duration": maker.length(random.randint(2, 4)), "power": random.choice([0, *maker.powers])}
                for _ in phases
            ]
        elif maker.chance(0.15):
            del mode["power"]
        if maker.chance(0.2):
            mode["cost"] = _money(maker)
    if maker.chance(0.2):
        task |= {"due": task.get("due", maker.time(maker.moment())), "early_cost": _money(maker)}


def _add_stock(maker, problem):
    random = maker.random
    stock = {"id": "silo", "initial": random.randint(0, 6)}
    stock |= {"max": random.randint(5, 10)} if maker.chance(0.6) else {}
    stock |= {field: random.randint(0, 3) for field in ("min", "final") if maker.chance(0.3)}
    if maker.chance(0.5):
        stock["demand"] = maker.series(lambda: random.choice([-1, 0, 0, 0.5, 1]) * (4 if maker.calendar else 1))
    problem["stocks"] = [stock]
    for mode in (mode for task in problem["tasks"] for mode in task.get("modes", [task])):
        mode |= {
            field: {"silo": random.choice([1, 2, 2.5, 4])}
            for field, share in (("takes", 0.4), ("gives", 0.6))
            if maker.chance(share)
        }


def _add_to_links(maker, problem):
    tasks, arcs = {task["id"]: task for task in problem["tasks"]}, problem["precedences"]
    if not arcs and maker.chance(0.3):
        arcs.append(dict(zip(("before", "after"), maker.random.sample(sorted(tasks), 2), strict=True)))
    for arc in arcs:
        modes = [mode for end in ("before", "after") for mode in tasks[arc[end]].get("modes", [tasks[arc[end]]])]
        if maker.chance(0.25):
            overlap = maker.length(maker.random.randint(2, 7))
            arc["min_gap"] = f"-{overlap}" if maker.calendar else -overlap
        if maker.chance(0.3):
            arc["wait_cost"] = _money(maker)
        if all("machine" in mode for mode in modes):
            arc |= {field: True for field, share in (("same_machine", 0.25), ("hold", 0.45)) if maker.chance(share)}


def replan_problem(seed):
    """A plant with facts, orders that may be left out, and a previous plan."""
    problem, maker = plant_problem(5_000 + seed), Maker(35_000 + seed, calendar=seed % 2 == 1)
    random, tasks = maker.random, problem["tasks"]
    random.seed(seed)
    for task in (task for task in tasks if "piece" not in task and maker.chance(0.3)):
        task.pop("fixed", None)
        began = -random.choice([0, 0, 1, 3, 4, 6, 9])
        task["actual"] = {"start": maker.time(began)} | ({"mode": random.randint(0, 1)} if "modes" in task else {})
        ends = [{"end": maker.time(began + random.randint(0, 14))}, {"remaining": maker.length(random.randint(0, 8))}]
        task["actual"] |= random.choice([{}, *ends])
    if problem.get("objective") != "makespan":
        for task in (task for task in tasks if maker.chance(0.8)):
            task["order"] = random.choice("pqr")
        named = sorted({task["order"] for task in tasks if "order" in task})
        problem["orders"] = [{"id": name, "skip_cost": 8 * _money(maker)} for name in named if maker.chance(0.8)]
    if maker.chance(0.5):
        former = [_former(maker, task) for task in [*tasks, {"id": "gone"}] if maker.chance(0.8)]
        costs = {field: _money(maker) for field in ("move_cost", "shift_cost") if maker.chance(0.6)}
        problem["previous"] = {"tasks": former} | costs
    return problem


def _former(maker, task):
    number, mode = maker.random.choice(list(enumerate(task.get("modes", [task]))))
    start = maker.time(maker.moment() // 3 * 3 + maker.chance(0.1))
    return {
        "id": task["id"],
        "start": start,
        "mode": number,
        "machine": "scrapped" if maker.chance(0.1) else mode.get("machine"),
    }


def changeover_problem(seed):
    """Four orders for two presses, with a changeover of its own between any two families, and one setter."""
    random, tasks = Random(seed), []
    for name in range(4):
        modes = [
            {"machine": press, "duration": random.randint(1, 2), "power": 2}
            for press in random.choice(["m", "n", "mn"])
        ]
        timing = {"due": random.randint(1, 7), "late_cost": random.randint(0, 4), "family": random.choice(FAMILIES)}
        tasks.append(
            tasks[-1] | {"id": str(name), "order": str(name)}
            if name and seed % 4 == 0
            else {"id": str(name), "order": str(name), "modes": modes} | timing
        )
    machines = []
    for press in "mn":
        chores = (
            {"duration": random.randint(0, 2), "power": 1, "cost": random.randint(1, 9), "uses": {"setter": 1}}
            for _ in range(12)
        )
        pairs = [
            (last, then) for last in ("z", *FAMILIES) for then in FAMILIES if last != then or random.random() < 0.2
        ]
        changeovers = [{"from": last, "to": then} | next(chores) for last, then in pairs]
        closed = [{"start": (start := random.randint(1, 5)), "end": start + 1}] * (random.random() < 0.4)
        machines.append({"id": press, "family": "z", "changeovers": changeovers, "unavailable": closed})
    away = {"start": (start := random.randint(0, 6)), "end": start + 1, "capacity": 0}
    return {
        "horizon": {"start": 0, "end": 7},
        "tariff": {"prices": {"start": 0, "step": 1, "values": [random.randint(-2, 5) for _ in range(7)]}},
        "machines": machines,
        "resources": [{"id": "setter", "capacity": 1, "limits": [away]}],
        "orders": [{"id": str(name), "skip_cost": 40} for name in range(4)],
        "tasks": tasks,
    }
