"""A study's table of numbers as people read it. Its CSV keeps the names that programs read."""

from collections.abc import Iterable

import pandas as pd

from dpdcore.report import theme
from dpdcore.report.formats import with_error
from dpdcore.simulation.design import column_of
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.written.process import PREFIX

_HEADINGS = {
    **theme.SYMBOLS,
    **{name: measure.label for name, measure in EVERY_MEASURE.items()},
    "ratio": "Variance ratio",
    "reps": "Replications",
    "theory": "Bias by theory",
    "runner_up": "Runner-up",
    "too_close": "Too close to call",
    "nominal": "Nominal size",
    "null": "Value under test",
    "truth": "True value",
    "adjusted_power": "Size-adjusted power",
}
_ESTIMATORS = ("estimator", "winner", "runner_up")


def readable(numbers: pd.DataFrame, axes: Iterable[str] = ()) -> pd.DataFrame:
    """Labels in place of names, and each value with its Monte Carlo error in one cell. `axes` are
    the settings of a design, among which the parameters of equations keep their names."""
    own = {column_of(axis): theme.symbol(axis) for axis in axes if axis.startswith(PREFIX)}
    columns = {}
    for name, values in numbers.items():
        if name.endswith("_mcse"):
            continue
        heading = own.get(name) or _HEADINGS.get(name, name.replace("_", " ").capitalize())
        if f"{name}_mcse" in numbers:
            columns[heading] = list(map(with_error, values, numbers[f"{name}_mcse"]))
        elif name in _ESTIMATORS:
            columns[heading] = [theme.label(one) if pd.notna(one) else "" for one in values]
        elif values.dtype == bool:
            columns[heading] = ["yes" if one else "no" for one in values]
        else:
            columns[heading] = list(values.round(4) if values.dtype == float else values)
    return pd.DataFrame(columns)
