"""A result in plain words, for the report and the command line."""

import math
from datetime import datetime

from peakless.schema.problem import Problem
from peakless.schema.result import Result


def money(amount: float, currency: str | None) -> str:
    return f"{round(amount, 2) + 0.0:,.2f} {currency or ''}".strip()


def moment(time: int | datetime) -> str:
    return (
        str(time)
        if isinstance(time, int)
        else f"{time:%a} {time.day} {time:%b %H:%M}" + f":{time:%S}" * bool(time.second)
    )


def gap_percent(gap: float) -> str:
    """Rounded up, so that it claims no more than is proven."""
    return f"{math.ceil(gap * 10_000) / 100:.2f}%" if gap < 0.01 else f"{math.ceil(gap * 1_000) / 10:.1f}%"


def objective_text(value: float, problem: Problem, result: Result) -> str:
    if problem.objective == "cost":
        return money(value, result.cost.currency if result.cost else None)
    if isinstance(result.horizon.start, int):
        return f"{value:,.0f} slots"
    hours, minutes = divmod(round(value / 60), 60)
    return f"{hours} h {minutes} min"


def proof(problem: Problem, result: Result) -> str:
    """How good the schedule is known to be."""
    better, best = ("cheaper", "cheapest") if problem.objective == "cost" else ("shorter", "shortest")
    if result.conflict is not None:
        return f"There is no schedule. {result.conflict.message}"
    if result.objective is None:
        return "No schedule was found in the time, and none was proven impossible. Raise the time limit."
    if result.status == "optimal":
        return f"Proven best: no schedule is {better}."
    if result.lower_bound is None or result.gap is None:
        return "A valid schedule. The search ended before it could prove how good it is."
    if result.gap == 0:
        return "Proven shortest. A cheaper schedule of the same length is not ruled out."
    room = objective_text(math.ceil((result.objective - result.lower_bound) * 100) / 100, problem, result)
    return f"Proven within {gap_percent(result.gap)} of the {best}: no schedule is more than {room} {better}."


def saving(result: Result) -> str | None:
    if result.baseline is None or result.cost is None:
        return None
    total, saved, currency = result.baseline.total, result.baseline.saving, result.cost.currency
    if round(saved, 2) == 0:
        return "Starting everything as early as it can would cost the same."
    share = f" ({abs(saved) / total:.1%})" if total > 0 else ""
    return (
        f"{money(abs(saved), currency)}{share} {'less' if saved > 0 else 'more'} than starting everything "
        f"as early as it can, which would cost {money(total, currency)}."
    )


def bill_lines(result: Result) -> list[tuple[str, str]]:
    """The parts that are not zero, and the total."""
    if (cost := result.cost) is None:
        return []
    parts = {
        "Energy bought": cost.energy,
        "Export": cost.export,
        "Demand charges": cost.demand,
        "Resources": cost.resources,
        "Lateness": cost.lateness,
        "Modes, switches and changeovers": cost.machines,
        "Waiting": cost.waiting,
    }
    cents = {name: round(100 * amount) for name, amount in parts.items() if amount}
    lines = [(name, money(amount / 100, cost.currency)) for name, amount in cents.items()]
    if rounding := round(100 * cost.total) - sum(cents.values()):
        lines.append(("Rounding", money(rounding / 100, cost.currency)))
    return [*lines, ("Total", money(round(100 * cost.total) / 100, cost.currency))]
