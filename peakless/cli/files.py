"""The files that commands are given."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from peakless.errors import PeaklessError, UnreadableFile


def read_file(path: Path) -> bytes:
    """`-` is standard input."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise PeaklessError(f"Cannot read {path}: {error.strerror}.") from None


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Says which file a fault is in, and names options as the command line has them."""
    try:
        yield
    except UnreadableFile as error:
        flagged = re.sub(r"`(zone|timezone|unit|start|end|date_order|decimal)`", _as_flag, str(error))
        raise UnreadableFile(f"{path}: {flagged}") from None


def _as_flag(match: re.Match[str]) -> str:
    return "--" + match[1].replace("_", "-")
