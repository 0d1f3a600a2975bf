"""Columns as whole numbers, to see which rows they tell apart."""

import numpy as np
import pandas as pd

from dpdcore.arrays import Ints


def codes_of(cells: pd.Series) -> Ints:
    return pd.factorize(cells, use_na_sentinel=False)[0]


def crossed(first: Ints, second: Ints) -> Ints:
    """Codes of the pairs."""
    return pd.factorize(first * (second.max() + 1) + second)[0]


def is_blank(cells: pd.Series) -> np.ndarray:
    return (cells == "" if cells.dtype == "str" else cells.isna()).to_numpy()


def refines(fine: Ints, coarse: Ints) -> bool:
    """Whether rows that share a code of `fine` share one of `coarse`."""
    table = np.zeros(fine.max(initial=0) + 1, dtype=coarse.dtype)
    table[fine] = coarse
    return np.array_equal(table[fine], coarse)
