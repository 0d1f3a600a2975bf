"""The very numbers of NumPy's `standard_normal` on SFC64, by Marsaglia and Tsang's (2000) ziggurat.

NumPy calls its generator through a pointer and branches on each sign. Without those, drawing takes
a third of the time, and it is most of a quick estimator's replication.
"""

import math
from typing import Any

import numpy as np
from numba import uint64
from numba.np.random import _constants as tables

from dpdcore.kernels.jit import kernel, part

_INSIDE, _HEIGHTS = tables.ki_double.astype(np.int64), tables.fi_double
# Nine bits pick a layer and a sign.
_WIDTHS = np.concatenate([tables.wi_double, -tables.wi_double])
_TAIL, _TAIL_RATE = tables.ziggurat_nor_r, tables.ziggurat_nor_inv_r


@part
def _advance(state: Any) -> Any:
    """64 random bits, and the next state of Doty-Humphrey's SFC64."""
    a, b, c, count = state
    bits, turned = a + b + count, (c << uint64(24)) | (c >> uint64(40))
    return bits, (b ^ (b >> uint64(11)), c + (c << uint64(3)), turned + bits, count + uint64(1))


@part
def _uniform(state: Any) -> Any:
    bits, state = _advance(state)
    return np.int64(bits >> uint64(11)) * 2.0**-53, state


@part
def _beyond_the_base(state: Any) -> Any:
    while True:
        first, state = _uniform(state)
        second, state = _uniform(state)
        excess = -_TAIL_RATE * math.log1p(-first)
        if -2 * math.log1p(-second) > excess * excess:
            return excess, state


@kernel("void(uint64[::1], float64[::1])")
def fill(words: Any, out: Any) -> None:
    """`words` is the generator's state, and is advanced."""
    state, filled = (words[0], words[1], words[2], words[3]), 0
    while filled < len(out):
        bits, state = _advance(state)
        layer, position = bits & uint64(255), np.int64((bits >> uint64(9)) & uint64(2**52 - 1))
        x = position * _WIDTHS[bits & uint64(511)]
        if position >= _INSIDE[layer]:
            if layer:
                share, state = _uniform(state)
                low, high = _HEIGHTS[layer], _HEIGHTS[layer - uint64(1)]
                if not low + share * (high - low) < math.exp(-0.5 * x * x):
                    continue
            else:
                excess, state = _beyond_the_base(state)
                x = -(_TAIL + excess) if position & 256 else _TAIL + excess
        out[filled] = x
        filled += 1
    words[0], words[1], words[2], words[3] = state
