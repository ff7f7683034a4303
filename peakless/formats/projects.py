"""Project-scheduling benchmarks as Problems: PSPLIB's single-mode .sm files, and MiniZinc's RCPSP .dzn files."""

import re
from collections.abc import Sequence
from typing import Any

from peakless.errors import UnreadableFile, quoted
from peakless.formats.json_text import decode

Json = dict[str, Any]


def read_project(data: bytes, name: str) -> Json:
    """The format is told from the text."""
    text = re.sub(r"\r\n?", "\n", decode(data))
    if re.search(r"PRECEDENCE\s+RELATIONS", text, re.IGNORECASE):
        return _read_psplib(text, name)
    if re.search(r"\bn_tasks\s*=", text):
        return _read_dzn(text, name)
    raise UnreadableFile(
        f"{name} is neither a PSPLIB .sm file (no PRECEDENCE RELATIONS) nor an RCPSP .dzn file (no n_tasks)."
    )


def _problem(
    name: str,
    capacities: Sequence[int],
    durations: Sequence[int],
    uses: Sequence[Sequence[int]],
    successors: Sequence[Sequence[int]],
) -> Json:
    for task, following in enumerate(successors, 1):
        if unknown := [each for each in following if not 1 <= each <= len(durations)]:
            raise UnreadableFile(
                f"Task {task} has the successor {unknown[0]}, but tasks run from 1 to {len(durations)}."
            )
    return {
        "name": name,
        "objective": "makespan",
        # One task after another always fits.
        "horizon": {"start": 0, "end": max(1, sum(durations))},
        "resources": [{"id": f"R{number}", "capacity": capacity} for number, capacity in enumerate(capacities, 1)],
        "tasks": [
            {"id": str(task), "duration": duration, "uses": {f"R{r}": use for r, use in enumerate(own, 1) if use}}
            for task, (duration, own) in enumerate(zip(durations, uses, strict=True), 1)
        ],
        "precedences": [
            {"before": str(task), "after": str(each)}
            for task, following in enumerate(successors, 1)
            for each in following
        ],
    }


def _integers(text: str, place: str) -> list[int]:
    words = re.findall(r"[^\s,]+", text)
    if wrong := [word for word in words if not re.fullmatch("[0-9]{1,12}", word)]:
        raise UnreadableFile(f"{place} has {quoted(wrong[0])} where a whole number belongs.")
    return [int(word) for word in words]


def _require(count: int, expected: int, place: str, what: str) -> None:
    if count != expected:
        raise UnreadableFile(f"{place} has {count} {what}, and should have {expected}. Is the file whole?")


def _section(lines: Sequence[str], title: str) -> list[tuple[str, list[int]]]:
    """The rows of numbers under a title, each with its place."""
    folded = [re.sub(r"\s", "", line).upper() for line in lines]
    first = next((at for at, line in enumerate(folded) if line.startswith(title.replace(" ", ""))), None)
    if first is None:
        raise UnreadableFile(f"The section {title} is missing. Is the file whole?")
    rows: list[tuple[str, list[int]]] = []
    for at in range(first + 1, len(lines)):
        if folded[at].startswith("*") or folded[at].endswith(":"):
            break
        if folded[at][:1].isdigit() or (rows and folded[at]):
            rows.append((f"Line {at + 1}", _integers(lines[at], f"Line {at + 1}")))
    return rows


def _read_psplib(text: str, name: str) -> Json:
    lines = text.split("\n")
    if re.search(r"(nonrenewable|doubly\s+constrained)\s*:\s*[1-9]", text, re.IGNORECASE):
        raise UnreadableFile("The file has non-renewable resources, which a Problem cannot state.")
    relations, requests = _section(lines, "PRECEDENCE RELATIONS"), _section(lines, "REQUESTS/DURATIONS")
    capacities = [number for _, row in _section(lines, "RESOURCE AVAILABILITIES") for number in row]
    for task, (place, row) in enumerate(relations, 1):
        _require(len(row), 3 + sum(row[2:3]), place, "numbers")
        if row[:2] != [task, 1]:
            raise UnreadableFile(f"{place} should be job {task} with one mode. Multi-mode files are not read.")
    if stated := re.search(r"jobs\s*\(incl[^:]*:\s*([0-9]{1,12})", text, re.IGNORECASE):
        _require(len(relations), int(stated[1]), "PRECEDENCE RELATIONS", "jobs")
    _require(len(requests), len(relations), "REQUESTS/DURATIONS", "jobs")
    for task, (place, row) in enumerate(requests, 1):
        _require(len(row), 3 + len(capacities), place, f"numbers for {len(capacities)} resources")
        if row[0] != task:
            raise UnreadableFile(f"{place} should be job {task}, as under PRECEDENCE RELATIONS.")
    durations, uses = [row[2] for _, row in requests], [row[3:] for _, row in requests]
    return _problem(name, capacities, durations, uses, [row[3:] for _, row in relations])


def _read_dzn(text: str, name: str) -> Json:
    text = re.sub(r"%[^\n]*|/\*.*?\*/", "", text, flags=re.DOTALL)
    values = dict(re.findall(r"(\w+)\s*=\s*([^;]*)", text))

    def value(key: str) -> str:
        if key not in values:
            raise UnreadableFile(f"`{key}` is missing. An RCPSP file sets n_res, rc, n_tasks, d, rr and suc.")
        return re.sub(r"^array\dd\s*\([^\[]*|\)$", "", values[key].strip())

    def numbers(key: str, count: int) -> list[int]:
        found = _integers(re.sub(r"[][|]", " ", value(key)), f"`{key}`")
        _require(len(found), count, f"`{key}`", "numbers")
        return found

    (resources,), (tasks,) = numbers("n_res", 1), numbers("n_tasks", 1)
    capacities, durations, uses = numbers("rc", resources), numbers("d", tasks), numbers("rr", resources * tasks)
    sets = re.findall(r"\{([^}]*)\}|([0-9]{1,6})\s*\.\.\s*([0-9]{1,6})", value("suc"))
    _require(len(sets), tasks, "`suc`", "sets")
    successors = [range(int(low), int(high) + 1) if low else _integers(listed, "`suc`") for listed, low, high in sets]
    return _problem(name, capacities, durations, [uses[task::tasks] for task in range(tasks)], successors)
