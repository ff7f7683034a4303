"""Times, lengths and lists as a planner reads them, for messages."""

from collections.abc import Sequence

from peakless.errors import quoted
from peakless.factory.grid import Grid

_MOST_NAMES = 8


def number(value: float) -> str:
    return f"{value:,.10g}"


def when(grid: Grid, ticks: int) -> str:
    time = grid.time_at(ticks)
    return f"time {time}" if isinstance(time, int) else time.isoformat()


def how_long(grid: Grid, ticks: int) -> str:
    if not grid.clock.is_calendar:
        return f"{ticks} slot{'' if ticks == 1 else 's'}"
    minutes, seconds = divmod(ticks / grid.clock.second, 60)
    parts = zip((*divmod(minutes, 60), seconds), ("h", "min", "s"), strict=True)
    return " ".join(f"{number(amount)} {unit}" for amount, unit in parts if amount) or "0 min"


def power(grid: Grid, amount: float) -> str:
    return number(amount) + (" kW" if grid.clock.is_calendar else "")


def series(phrases: Sequence[str]) -> str:
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}" if len(phrases) > 1 else "".join(phrases)


def named(noun: str, ids: Sequence[str]) -> str:
    """Such as: tasks 'a', 'b' and 'c'."""
    names = [quoted(name) for name in ids[:_MOST_NAMES]]
    if len(ids) > _MOST_NAMES:
        names.append(f"{len(ids) - _MOST_NAMES} more")
    return f"{noun}{'' if len(ids) == 1 else 's'} {series(names)}"


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:] + "."
