"""A result in plain words, for the report and the command line."""

import math
from collections.abc import Sequence
from datetime import datetime, timedelta

from peakless.factory.bill import electricity_of
from peakless.schema.problem import Problem
from peakless.schema.result import MachineEvent, Result

_MOST_LISTED = 12


def money(amount: float, currency: str | None) -> str:
    return f"{round(amount, 2) + 0.0:,.2f} {currency or ''}".strip()


def moment(time: int | datetime) -> str:
    return (
        str(time)
        if isinstance(time, int)
        else f"{time:%a} {time.day} {time:%b %H:%M}" + f":{time:%S}" * bool(time.second)
    )


def event_title(event: MachineEvent) -> str:
    return event.kind.replace("_", "-").capitalize() + f" for {event.task}" * (event.task is not None)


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


def electricity_saving(result: Result) -> tuple[str, str] | None:
    """The amount, and a sentence. A result from an older version knows only the saving on its whole bill."""
    if (baseline := result.baseline) is None or (cost := result.cost) is None:
        return None
    what, saved, before = "The whole bill", baseline.saving, baseline.total
    if baseline.electricity_saving is not None and baseline.cost is not None:
        what, saved, before = "Electricity", baseline.electricity_saving, electricity_of(baseline.cost)
    amount, blind = money(saved, cost.currency), "in a plan that ignores prices"
    if round(saved, 2) == 0:
        return amount, f"{what} costs the same {blind}."
    share = f" ({abs(saved) / before:.1%})" if before > 0 else ""
    difference = f"{money(abs(saved), cost.currency)}{share} {'less' if saved > 0 else 'more'}"
    return amount, f"{what} costs {money(before - saved, cost.currency)}, which is {difference} than {blind}."


def other_saving(result: Result) -> str | None:
    """On lateness, changeovers and all else."""
    baseline, cost = result.baseline, result.cost
    if cost is None or baseline is None or baseline.electricity_saving is None:
        return None
    if round(saved := baseline.saving - baseline.electricity_saving, 2) == 0:
        return None
    return f"All else costs {money(abs(saved), cost.currency)} {'less' if saved > 0 else 'more'} than in that plan."


def length(duration: int | timedelta) -> str:
    if isinstance(duration, int):
        return f"{duration:,} slot{'s' * (duration != 1)}"
    hours, minutes = divmod(math.ceil(duration / timedelta(minutes=1)), 60)
    return " ".join(f"{amount:,} {unit}" for amount, unit in ((hours, "h"), (minutes, "min")) if amount)


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_MOST_LISTED]) + f" and {len(names) - _MOST_LISTED:,} more" * (len(names) > _MOST_LISTED)


def notices(result: Result) -> list[tuple[str, str]]:
    """What a planner must know besides the money: each as a heading and its text."""
    late = sorted(((task.late_by, task.id) for task in result.tasks if task.late_by), reverse=True)
    moved, found = sum(task.moved for task in result.tasks), []
    if late:
        found.append(("Late", _listed([f"{task} by {length(by)}" for by, task in late]) + "."))
    if result.skipped:
        found.append(("Left out", _listed(result.skipped) + "."))
    if moved:
        found.append(("Moved", f"{moved:,} of {len(result.tasks):,} tasks, against the previous plan."))
    found += [("Warning", warning.message) for warning in result.warnings[:_MOST_LISTED]]
    if len(result.warnings) > _MOST_LISTED:
        found.append(("Warning", f"The result has {len(result.warnings) - _MOST_LISTED:,} more."))
    return found


def bill_lines(result: Result) -> list[tuple[str, str]]:
    return [(name, money(amount, result.cost.currency if result.cost else None)) for name, amount in bill_parts(result)]


def bill_parts(result: Result) -> list[tuple[str, float]]:
    """Those that are not zero, and the total, each to the cent."""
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
        "Moves": cost.moves,
        "Orders left out": cost.skipped,
    }
    cents = {name: round(100 * amount) for name, amount in parts.items() if amount}
    if rounding := round(100 * cost.total) - sum(cents.values()):
        cents["Rounding"] = rounding
    return [(name, amount / 100) for name, amount in (cents | {"Total": round(100 * cost.total)}).items()]
