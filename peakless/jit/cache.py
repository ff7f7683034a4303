"""Where machine code is kept.

Numba's cache notices a change in a kernel's own file only, so an upgrade of a helper in another file would
leave stale machine code in use. Here each module caches under a digest of its source and of all that it
imports from Peakless. Numba also wants to write where it reads, which a read-only image does not allow.
"""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any

from filelock import FileLock
from numba.core import caching

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from peakless\.([\w.]+) import", re.MULTILINE)
_may_compile = True


class NotCompiled(BaseException):
    """A kernel is not in the cache yet. It is no error of a solve, so no handler of errors may take it."""

    def __init__(self, is_there: Callable[[], bool]) -> None:
        self.is_there = is_there


@cache
def _digest(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    parts = [source, *map(_digest, _IMPORT.findall(source))]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def _chosen_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "peakless"  # noqa: PTH111


@cache
def writable_root() -> Path | None:
    """The chosen one; or else a temporary one, which must be ours alone, since what lies in it is run."""
    with suppress(OSError):
        _chosen_root().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=_chosen_root()).close()
        return _chosen_root()
    with suppress(OSError):
        (spare := Path(tempfile.gettempdir()) / f"peakless-kernels-{os.getuid()}").mkdir(mode=0o700, exist_ok=True)
        if spare.lstat().st_uid == os.getuid() and not spare.lstat().st_mode & 0o077:
            return spare
    return None


def compiling_alone() -> AbstractContextManager[object]:
    """Of several processes that start together, one compiles while the others wait to load its work."""
    return nullcontext() if (root := writable_root()) is None else FileLock(root / "compiling.lock")


@contextmanager
def loading_only() -> Iterator[None]:
    """On all threads, a kernel that would have to be compiled raises NotCompiled."""
    global _may_compile
    before, _may_compile = _may_compile, False
    try:
        yield
    finally:
        _may_compile = before


def _cache_in(root: Path, function: Callable[..., Any]) -> Any:
    folder = root / _digest(function.__module__.removeprefix("peakless."))

    class Locator(caching.UserProvidedCacheLocator):
        @classmethod
        def from_function(cls, function: Any, file: str) -> Any:
            return cls(function, file)

        def get_cache_path(self) -> str:
            return str(folder)

        def get_source_stamp(self) -> str:
            return folder.name

    implementation = type("Implementation", (caching.CompileResultCacheImpl,), {"_locator_classes": [Locator]})
    return type("Cache", (caching.FunctionCache,), {"_impl_class": implementation})(function)


class KernelCache(caching.NullCache):
    """It loads from the chosen folder even if that is read-only, and saves where it can."""

    def __init__(self, function: Callable[..., Any]) -> None:
        roots = dict.fromkeys(filter(None, (_chosen_root(), writable_root())))
        self._caches = [_cache_in(root, function) for root in roots]

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (found := self._load(signature, context)) is None and not _may_compile:
            raise NotCompiled(lambda: self._load(signature, context) is not None)
        return found

    def _load(self, signature: Any, context: Any) -> Any:
        for each in self._caches:
            with suppress(OSError):
                if (found := each.load_overload(signature, context)) is not None:
                    return found
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._caches[-1].save_overload(signature, compiled)
