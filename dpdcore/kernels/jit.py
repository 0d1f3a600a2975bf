"""How every kernel is compiled."""

from collections.abc import Callable
from typing import Any

import numba

# Sums may be reordered and fused, which changes only rounding. NaN and infinity keep their meaning.
_SETTINGS = {"fastmath": {"reassoc", "contract", "nsz"}, "error_model": "numpy", "nogil": True}


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """An entry point. With its one signature it is compiled, or read from disk, on import, so no
    call can start the compiler."""
    return numba.njit(signature, cache=True, **_SETTINGS)


def part(function: Callable[..., Any]) -> Any:
    """A function that only kernels call; it is stored inside them."""
    return numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **_SETTINGS)(function)
