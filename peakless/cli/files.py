"""The files that commands are given, and their text in any locale."""

import io
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from peakless.errors import InvalidRequest, PeaklessError, UnreadableFile

_OPTION = re.compile(r"`(zone|timezone|unit|start|end|date_order|decimal|column|where|stamps|sheet|map)`")


def read_file(path: Path) -> bytes:
    """`-` is standard input."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise PeaklessError(f"Cannot read {path}: {error.strerror}.") from None


def flagged(text: str, role: str = "") -> str:
    """Names options as the command line has them. Some must be told the `role` of the file that they are for."""

    def flag(match: re.Match[str]) -> str:
        needs_role = role and match[1] in ("unit", "column", "stamps", "date_order", "decimal")
        return "--" + match[1].replace("_", "-") + f" {role}:VALUE" * bool(needs_role)

    return _OPTION.sub(flag, text)


@contextmanager
def naming(path: Path, role: str = "") -> Iterator[None]:
    """Says which file a fault is in."""
    try:
        yield
    except (UnreadableFile, InvalidRequest) as error:
        raise UnreadableFile(f"{path}: {flagged(str(error), role)}") from None


def tell(path: Path, read: str) -> None:
    print(f"{path}: {flagged(read)}", file=sys.stderr)


def as_unicode(text: str) -> str:
    """Under an ASCII locale, other letters in an argument arrive as escaped bytes."""
    return text.encode(errors="surrogateescape").decode(errors="replace")


def write_unicode() -> None:
    """Standard output is JSON or a table of users' names, so it is UTF-8 whatever the locale."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
