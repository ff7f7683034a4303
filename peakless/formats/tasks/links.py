"""Precedences: from the numbers of an order's operations, and from a column of predecessors."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from datetime import timedelta
from itertools import pairwise, product

from peakless.errors import UnreadableFile, quoted, suggestion
from peakless.formats.cells.lengths import LengthReader
from peakless.formats.tasks.fields import Json
from peakless.formats.tasks.identity import Identity

# As project plans write them: 3FS+2 days.
_TYPED = re.compile(r"(?P<id>.+?) ?(?P<type>FS|EA|SS|FF|SF|AA|EE|AE)(?: ?(?P<sign>[+-]) ?(?P<gap>.+))?", re.IGNORECASE)


class Links:
    """`known` are ids from elsewhere, and `gone` those of rows that were filtered out."""

    def __init__(
        self, tasks: Mapping[str, Identity], known: Collection[str], gone: Collection[str], gaps: LengthReader
    ) -> None:
        self._tasks, self._known, self._gone, self._gaps = tasks, known, gone, gaps
        self._routes: dict[str, dict[tuple[int, ...], list[str]]] = defaultdict(lambda: defaultdict(list))
        for task in sorted((task for task in tasks.values() if task.route), key=lambda task: task.number):
            self._routes[task.route][task.number].append(task.id)
        self.dropped = 0

    def of_routes(self) -> Iterator[Json]:
        for route in self._routes.values():
            for earlier, later in pairwise(route.values()):
                yield from ({"before": before, "after": after} for before, after in product(earlier, later))

    def listed(self, text: str, task: Identity, place: str) -> Iterator[Json]:
        parts = (
            [text] if self._find(text, task) is not None else re.split(r"[;\n|]" if ";" in text else r"[,\n|]", text)
        )
        parts = [each for part in parts for each in ([part] if self._is_one(part.strip(), task) else part.split(","))]
        for part in filter(None, map(str.strip, parts)):
            gap: Json = {}
            if (found := self._find(part, task)) is None and (typed := _TYPED.fullmatch(part[:200])):
                found = self._find(typed["id"], task)
                if found and typed["type"].upper() not in ("FS", "EA"):
                    raise UnreadableFile(
                        f"{place}: {quoted(part)} is no link from an end to a start. "
                        "Write it as FS, with a lead or a lag."
                    )
                if found and typed["gap"]:
                    seconds = min(self._gaps.seconds(typed["gap"], place), 1e11)
                    gap = {"min_gap": timedelta(seconds=-seconds if typed["sign"] == "-" else seconds)}
            if found is None:
                raise UnreadableFile(f"{place}: Unknown task {quoted(part)}.{suggestion(part, self._tasks)}")
            self.dropped += not found
            yield from ({"before": before, "after": task.id} | gap for before in found)

    def _is_one(self, part: str, task: Identity) -> bool:
        return self._find(part, task) is not None or _TYPED.fullmatch(part[:200]) is not None

    def _find(self, name: str, task: Identity) -> list[str] | None:
        """A task, an operation of the same order, or an order's last."""
        for own in (name, f"{task.route}/{name}"):
            if own in self._tasks or own in self._known:
                return [own]
            if own in self._gone:
                return []
        if name.isdigit() and name.isascii() and len(name) < 20 and (int(name),) in self._routes.get(task.route, ()):
            return self._routes[task.route][int(name),]
        return list(self._routes[name].values())[-1] if name in self._routes else None
