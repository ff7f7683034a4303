"""How kernels are compiled and cached.

Numba's cache notices a change in a kernel's own file only, so an upgrade of a helper in another file would
leave stale machine code in use. Here each module caches under a digest of its source and of all that it
imports from Peakless.
"""

import hashlib
import os
import re
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock

Function = TypeVar("Function", bound=Callable[..., Any])

_ROOT = Path(__file__).parents[1]
_IMPORT = re.compile(r"^from peakless\.([\w.]+) import", re.MULTILINE)
# Kernels hold no NaN or infinity. These flags let a scan for a minimum use vector instructions.
_FAST_MATH = {"nnan", "ninf", "nsz"}


@cache
def _digest(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    source = path.read_text(encoding="utf-8") if path.exists() else ""
    parts = [source, *map(_digest, _IMPORT.findall(source))]
    return hashlib.sha256("".join(parts).encode()).hexdigest()[:16]


def _cache_root() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "peakless"


def _cache_dir(module: str) -> Path:
    return _cache_root() / _digest(module.removeprefix("peakless."))


def is_cached(module: str) -> bool:
    return any(_cache_dir(module).glob("*/*.nbi"))


def compiling_alone() -> AbstractContextManager[object]:
    """Of several processes that start together, one compiles while the others wait to load its work."""
    with suppress(OSError):
        _cache_root().mkdir(parents=True, exist_ok=True)
    return FileLock(_cache_root() / "compiling.lock") if os.access(_cache_root(), os.W_OK) else nullcontext()


def _compiled(function: Function, **options: Any) -> Function:
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    dispatcher: Any = numba.njit(**options)(function)
    # Left alone, Numba compiles a function anew for each constant that a caller passes it.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)
    return cast(Function, dispatcher)


def _cached(function: Function, **options: Any) -> Function:
    config = cast(Any, numba.config)
    callers_own = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_dir(function.__module__))
    try:
        return _compiled(function, cache=True, nogil=True, **options)
    finally:
        config.CACHE_DIR = callers_own


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It runs without the GIL.

    It cannot allocate: the caller brings its scratch space. That spares it Numba's reference counts, which
    would take most of its time.
    """
    return _cached(function, _nrt=False)


def helper(function: Function) -> Function:
    """Compiled code that only kernels call."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=False)


def inline(function: Function) -> Function:
    """A helper so short that the call would cost more than its work."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, forceinline=True)


def summing(function: Function) -> Function:
    """A helper that may add in any order, so that its sums use vector instructions."""
    return _compiled(function, _nrt=False, no_cpython_wrapper=True, fastmath=_FAST_MATH | {"reassoc", "contract"})


def view(function: Function) -> Function:
    """A helper that returns part of an array, which Numba allows only once it is pasted into its caller."""
    return _compiled(function, inline="always")
