"""Seeded requests in the shapes that factories bring: slot style, quarter hours, euros."""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from random import Random

from benchmarks.families import Json

_DAY = 96
_OPENS, _CLOSES = 24, 88
_SUNRISE, _SUNSET = 24, 80
_EXPORT_PRICE, _DEMAND_PRICE = 0.004, 3
# Furnace, converter, ladle and caster: slots, kW, whether a heat can be a slot quicker, and the longest wait before it.
_MELT_STAGES = {
    "eaf": (6, 85_000, True, 0),
    "aod": (5, 2_000, False, 4),
    "lf": (3, 2_000, True, 4),
    "cc": (4, 7_000, False, 8),
}
_HEATS_IN_A_CAST = 4
_LONGEST_LINE = 450
_OVEN_POWERS = (120, 200, 320, 450)
# kW, and tonnes in a slot.
_MILLS = {"big": (4_200, 30), "small": (2_600, 17)}


def _by_slot(values: list[float]) -> Json:
    return {"start": 0, "step": 1, "values": values}


def _day_ahead_prices(random: Random) -> list[float]:
    """One day's, hourly: a morning and an evening peak, and a dip at noon that can go below zero."""
    level, dip = random.uniform(70, 130), random.uniform(0, 80)
    humps = ((55, 7.5, 1.8), (90, 19, 2.2), (-dip, 13, 2.8), (-15, 3, 2.5))
    prices = []
    for hour in range(24):
        shape = sum(height * math.exp(-(((hour - at) / width) ** 2)) for height, at, width in humps)
        prices += [round((level + shape + random.gauss(0, 6)) / 4_000, 6)] * 4
    return prices


def _request(random: Random, days: int, machines: list[Json], tasks: list[Json], links: list[Json]) -> Json:
    prices = [price for _ in range(days) for price in _day_ahead_prices(random)]
    return {
        "horizon": {"start": 0, "end": days * _DAY},
        "tariff": {"prices": _by_slot(prices)},
        "machines": machines,
        "tasks": tasks,
        "precedences": links,
    }


def _with_full_bill(random: Random, problem: Json, solar_peak: float, peak_so_far: int) -> Json:
    prices = problem["tariff"]["prices"]["values"]
    generation: list[float] = []
    for _ in range(len(prices) // _DAY):
        noon = solar_peak * random.uniform(0.3, 1)
        daylight = [round(noon * math.sin(t / (_SUNSET - _SUNRISE) * math.pi)) for t in range(_SUNSET - _SUNRISE)]
        generation += [0] * _SUNRISE + daylight + [0] * (_DAY - _SUNSET)
    tariff = problem["tariff"] | {
        "export_prices": _by_slot([min(price, _EXPORT_PRICE) for price in prices]),
        "demand_charges": [{"price": _DEMAND_PRICE, "peak_so_far": peak_so_far}],
    }
    return problem | {"tariff": tariff, "site": {"generation": _by_slot(generation)}}


def _nights(days: int) -> list[Json]:
    return [
        {"start": max(0, _DAY * (day - 1) + _CLOSES), "end": min(_DAY * days, _DAY * day + _OPENS)}
        for day in range(days + 1)
    ]


def _draw_route(random: Random, room: list[float]) -> list[int]:
    """Work centres, the emptier ones likelier. Empty once too few have room."""
    open_centres = [centre for centre, slots in enumerate(room) if slots > 4]
    route: list[int] = []
    for _ in range(min(len(open_centres), random.randint(3, 6)) if len(open_centres) >= 3 else 0):
        route += random.choices(open_centres, [room[centre] for centre in open_centres])
        open_centres.remove(route[-1])
    return route


def shop(centres: int, days: int, load: float, seed: int, *, full_bill: bool = True, is_long: bool = False) -> Json:
    """Work centres of 1 to 3 machines on two shifts, filled to `load` by orders of 3 to 6 operations.

    Long operations pause overnight.
    """
    random, open_slots = Random(seed), (_CLOSES - _OPENS) * days
    machines = [[f"c{centre}m{each}" for each in range(random.randint(1, 3))] for centre in range(centres)]
    rated = [random.choice([15, 25, 40, 60, 90, 150, 300]) for _ in range(centres)]
    room = [len(own) * open_slots * load for own in machines]
    orders: list[list[Json]] = []
    while route := _draw_route(random, room):
        order: list[Json] = []
        for centre in route:
            slots = min(random.randint(2, 40 if is_long else 12), int(room[centre]))
            power = round(rated[centre] * random.uniform(0.6, 1.2))
            room[centre] -= slots
            modes = []
            for age, machine in enumerate(machines[centre]):
                slower = random.randint(0, 1) * (age > 0)
                modes.append({"machine": machine, "duration": slots + slower, "power": round(power * (1 + 0.1 * age))})
            order.append({"id": f"o{len(orders)}s{len(order)}", "modes": modes} | ({"pause": True} if is_long else {}))
        order[-1] |= {"due": _DAY * random.randint(1, days) - 24, "late_cost": random.choice([1, 2, 5])}
        orders.append(order)
    tasks = [task for order in orders for task in order]
    links = [{"before": first["id"], "after": then["id"]} for order in orders for first, then in pairwise(order)]
    closing = [{"id": machine, "unavailable": _nights(days)} for own in machines for machine in own]
    problem, mean_load = _request(random, days, closing, tasks, links), _energy(tasks) / open_slots
    return _with_full_bill(random, problem, mean_load, round(0.8 * mean_load)) if full_bill else problem


def melt(heats: int, days: int, seed: int) -> Json:
    """Two lines of a steel plant. A heat may not wait long, and the heats of a cast follow each other with no gap."""
    random = Random(seed)
    tasks: list[Json] = []
    links: list[Json] = []
    for heat in range(heats):
        for stage, (slots, power, varies, wait) in _MELT_STAGES.items():
            slots += random.randint(-1, 0) * varies
            lines = [(heat // _HEATS_IN_A_CAST + 1) % 2] if stage == "cc" else [0, 1]
            if wait:
                links.append({"before": tasks[-1]["id"], "after": f"h{heat}{stage}", "min_gap": 1, "max_gap": wait})
            modes = [{"machine": f"{stage}{line}", "duration": slots, "power": power} for line in lines]
            tasks.append({"id": f"h{heat}{stage}", "modes": modes})
        if heat % _HEATS_IN_A_CAST:
            links.append({"before": f"h{heat - 1}cc", "after": f"h{heat}cc", "max_gap": 0})
    return _request(random, days, [{"id": f"{stage}{line}"} for stage in _MELT_STAGES for line in (0, 1)], tasks, links)


def ovens(count: int, machines: int, days: int, seed: int) -> Json:
    """A few large loads, with solar and a demand charge."""
    random = Random(seed)
    problem = _batches(random, count, [random.choice(_OVEN_POWERS) for _ in range(machines)], days)
    return _with_full_bill(random, problem, 1.5 * _energy(problem["tasks"]) / (_DAY * days), 0)


def furnaces(count: int, machines: int, days: int, seed: int) -> Json:
    """The ovens' batches at full power for a third of their time, and then at half. A furnace idles at a fifth."""
    random = Random(seed)
    rated = [random.choice(_OVEN_POWERS) for _ in range(machines)]
    problem = _batches(random, count, rated, days)
    for task in problem["tasks"]:
        for mode in task["modes"]:
            slots, heating = mode.pop("duration"), mode.pop("power")
            phases = ((slots // 3, heating), (slots - slots // 3, heating // 2))
            mode["profile"] = [{"duration": length, "power": power} for length, power in phases]
    for furnace, power in zip(problem["machines"], rated, strict=True):
        furnace["start_up"] = {"duration": random.randint(4, 12), "power": power, "cost": 20}
        furnace |= {"idle_power": power // 5, "min_off": 8}
    return problem


def cement(days: int, seed: int) -> Json:
    """Two mills grind, an hour at a time, what trucks take from one silo by day."""
    random = Random(seed)
    trucks: list[float] = [random.randint(30, 50) * (_OPENS <= slot % _DAY < _CLOSES) for slot in range(_DAY * days)]
    hours = math.ceil(sum(trucks) / sum(tonnes for _, tonnes in _MILLS.values()) / 4)
    machines = [
        {"id": mill, "idle_power": kw, "start_up": {"cost": 80}, "min_on": 12} for mill, (kw, _) in _MILLS.items()
    ]
    tasks = [
        {"id": mill, "machine": mill, "duration": 4 * hours, "piece": 4, "gives": {"silo": 4 * hours * tonnes}}
        for mill, (_, tonnes) in _MILLS.items()
    ]
    silo = {"id": "silo", "initial": 1_200, "min": 300, "max": 2_500, "final": 1_200, "demand": _by_slot(trucks)}
    return _request(random, days, machines, tasks, []) | {"stocks": [silo]}


def moulding(presses: int, days: int, seed: int) -> Json:
    """Orders for nearly all of the presses' time, in two moulds for each press. One setter changes them, by day."""
    random, tasks, slots = Random(seed), list[Json](), 0
    moulds = [(random.sample(range(presses), min(3, presses)), random.randint(30, 120)) for _ in range(2 * presses)]
    while slots < 0.95 * presses * _DAY * days:
        mould, length, name = random.randrange(len(moulds)), random.randint(8, 48), f"t{len(tasks)}"
        fitting, power = moulds[mould]
        modes = [
            {"machine": f"p{press}", "duration": length, "power": round(power * (1 + press / 20))} for press in fitting
        ]
        timing = {"due": _DAY * random.randint(1, days), "late_cost": random.choice([1, 2])}
        tasks.append({"id": name, "order": name, "family": f"mould{mould}", "modes": modes} | timing)
        slots += length
    machines = []
    for press in range(presses):
        mounted = random.choice([mould for mould, (fitting, _) in enumerate(moulds) if press in fitting] or [0])
        change = {"duration": random.randint(3, 6), "cost": 60, "uses": {"setter": 1}}
        heat = {"idle_power": 10, "on_at_start": True, "start_up": {"duration": 3, "power": 40}}
        machines.append({"id": f"p{press}", "family": f"mould{mounted}", "changeovers": [change]} | heat)
    setter = {"id": "setter", "capacity": 1, "limits": [night | {"capacity": 0} for night in _nights(days)]}
    orders = [{"id": task["id"], "skip_cost": 25 * task["modes"][0]["duration"]} for task in tasks]
    return _request(random, days, machines, tasks, []) | {"resources": [setter], "orders": orders}


def one_line(count: int, seed: int) -> Json:
    """Orders with a release, a due date and a deadline, and a changeover of its own between any two."""
    random = Random(seed)
    lengths, tasks, orders = [random.randint(1, 20) for _ in range(count)], list[Json](), list[Json]()
    spread, slack = (random.choice([0.1, 0.5, 0.9]) for _ in range(2))
    for name, length in enumerate(lengths):
        release, worth, grace = (
            random.randint(0, round(spread * sum(lengths))),
            random.randint(5, 100),
            1 + round(slack * length),
        )
        share = max(0.0, random.uniform(1 - spread - slack / 2, 1 - spread + slack / 2))
        due = min(release + 10 + max(length, round(share * sum(lengths))), _LONGEST_LINE - grace)
        timing = {
            "earliest_start": release,
            "due": due,
            "latest_end": due + grace,
            "late_cost": round(worth / grace, 2),
        }
        mode = {"machine": "line", "duration": length, "power": random.randint(10, 60)}
        tasks.append({"id": f"t{name}", "order": f"t{name}", "family": f"t{name}", "modes": [mode]} | timing)
        orders.append({"id": f"t{name}", "skip_cost": worth})
    families = [task["family"] for task in tasks]
    changeovers = [
        {"from": last, "to": then, "duration": random.randint(1, 10), "cost": random.randint(0, 3)}
        for last in ["empty", *families]
        for then in families
        if last != then
    ]
    slots, line = (
        max(task["latest_end"] for task in tasks),
        {"id": "line", "family": "empty", "changeovers": changeovers},
    )
    return _request(random, -(-slots // _DAY), [line], tasks, []) | {
        "horizon": {"start": 0, "end": slots},
        "orders": orders,
    }


def _batches(random: Random, count: int, rated: list[int], days: int) -> Json:
    machines = len(rated)
    tasks: list[Json] = []
    for index in range(count):
        opens, slots = _DAY * random.randint(0, max(0, days - 2)), random.randint(6, 24)
        closes = min(_DAY * days, opens + _DAY * random.randint(2, 3))
        modes = [
            {"machine": f"m{oven}", "duration": slots, "power": round(rated[oven] * random.uniform(0.7, 1))}
            for oven in random.sample(range(machines), 2)
        ]
        tasks.append({"id": f"t{index}", "earliest_start": opens, "latest_end": closes, "modes": modes})
    return _request(random, days, [{"id": f"m{oven}"} for oven in range(machines)], tasks, [])


def _energy(tasks: list[Json]) -> int:
    return sum(task["modes"][0]["duration"] * task["modes"][0]["power"] for task in tasks)


FACTORIES: dict[str, Callable[[int], Json]] = {
    "shop-5": partial(shop, 5, 3, 0.7),
    "shop-8-energy": partial(shop, 8, 5, 0.8, full_bill=False),
    "shop-8": partial(shop, 8, 5, 0.8),
    "shop-20": partial(shop, 20, 5, 0.8),
    "shop-80": partial(shop, 80, 5, 0.8),
    "melt-24": partial(melt, 24, 1),
    "melt-100": partial(melt, 100, 5),
    "ovens-30": partial(ovens, 30, 4, 5),
    "ovens-80": partial(ovens, 80, 8, 5),
}
PLANTS: dict[str, Callable[[int], Json]] = {
    "cement-7": partial(cement, 7),
    "cement-28": partial(cement, 28),
    "furnaces-30": partial(furnaces, 30, 4, 5),
    "furnaces-120": partial(furnaces, 120, 12, 7),
    "shop-8-long": partial(shop, 8, 5, 0.8, is_long=True),
}
TEN_TIMES_AS_LARGE: dict[str, Callable[[int], Json]] = {
    "cement-7": partial(cement, 70),
    "furnaces-120": partial(furnaces, 1_200, 120, 7),
    "shop-8-long": partial(shop, 80, 5, 0.8, is_long=True),
}
ORDER_BOOKS: dict[str, Callable[[int], Json]] = {
    "line-10": partial(one_line, 10),
    "line-15": partial(one_line, 15),
    "line-25": partial(one_line, 25),
    "moulding-6": partial(moulding, 6, 5),
    "moulding-20": partial(moulding, 20, 7),
}
