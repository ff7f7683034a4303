"""How kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from peakless.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Kernels hold no NaN or infinity. These flags let a scan for a minimum use vector instructions.
_FAST_MATH = {"nnan", "ninf", "nsz"}


def _compiled(function: Function, **options: Any) -> Function:
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
    dispatcher: Any = numba.njit(**options)(function)
    # Left alone, Numba compiles a function anew for each constant that a caller passes it.
    resolve = dispatcher.get_call_template
    dispatcher.get_call_template = lambda types, named: resolve(tuple(map(numba.types.unliteral, types)), named)
    return cast(Function, dispatcher)


def kernel(function: Function) -> Function:
    """A compiled function that Python calls. It runs without the GIL.

    It cannot allocate: the caller brings its scratch space. That spares it Numba's reference counts, which
    would take most of its time.
    """
    dispatcher: Any = _compiled(function, nogil=True, _nrt=False)
    dispatcher._cache = KernelCache(function)
    return cast(Function, dispatcher)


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
