"""Everything that Peakless raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

MOST_FAULTS = 20


class PeaklessError(Exception):
    """The root of the exception tree."""


class Fault(NamedTuple):
    """What is wrong with a request and how to mend it; `pointer` is a JSON pointer to the place."""

    pointer: str
    detail: str

    def __str__(self) -> str:
        return f"{self.pointer}: {self.detail}" if self.pointer else self.detail


class InvalidRequest(PeaklessError, ValueError):
    """A request that cannot be taken as it stands. `errors` lists its faults."""

    def __init__(self, *errors: Fault) -> None:
        super().__init__(*errors[:MOST_FAULTS])
        self.errors = list(errors[:MOST_FAULTS])

    def __str__(self) -> str:
        return "\n".join(map(str, self.errors))

    def under(self, prefix: str) -> "InvalidRequest":
        """The same faults, for a document that is nested at `prefix`."""
        return InvalidRequest(*(Fault(prefix + pointer, detail) for pointer, detail in self.errors))


class UnreadableFile(PeaklessError):
    """A file that cannot be read without guessing."""


class ServiceError(PeaklessError):
    """The service could not do what was asked. `status` is None if it was not reached, or if a job failed."""

    def __init__(self, message: str, status: int | None = None) -> None:
        super().__init__(message)
        self.status = status


def refusal(pointer: str, detail: str) -> InvalidRequest:
    return InvalidRequest(Fault(pointer, detail))


def pointer_to(*path: str | int) -> str:
    escaped = (str(step).replace("~", "~0").replace("/", "~1") for step in path)
    return "".join("/" + step.encode(errors="replace").decode() for step in escaped)


def quoted(value: object) -> str:
    """A caller's value, short enough to repeat in a message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or nothing."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    nearest = get_close_matches(name[:100].casefold(), by_folded, n=1, cutoff=0.5)
    return f" Did you mean {quoted(by_folded[nearest[0]])}?" if nearest else ""
