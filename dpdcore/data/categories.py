"""The levels of a categorical column."""

import pandas as pd

from dpdcore.arrays import Ints
from dpdcore.data.frame import require_columns
from dpdcore.errors import DataError
from dpdcore.wording import counted

MAX_CATEGORIES = 200


def categories(frame: pd.DataFrame, name: str) -> tuple[Ints, list[str]]:
    """Each row's place among the sorted levels, -1 if it has none, and the levels as text."""
    require_columns(frame, [name])
    codes, levels = pd.factorize(frame[name], sort=True)
    if not 2 <= len(levels) <= MAX_CATEGORIES:
        raise DataError(
            f"'{name}' has {counted(len(levels), 'level')}; a categorical regressor needs from 2 "
            f"to {MAX_CATEGORIES}. Group its values, or leave it out."
        )
    return codes, [f"{level:.15g}" if isinstance(level, float) else str(level) for level in levels]
