"""The files that commands are given."""

import sys
from pathlib import Path

from peakless.errors import PeaklessError


def read_file(path: Path) -> bytes:
    """`-` is standard input."""
    try:
        return sys.stdin.buffer.read() if str(path) == "-" else path.read_bytes()
    except OSError as error:
        raise PeaklessError(f"Cannot read {path}: {error.strerror}.") from None
