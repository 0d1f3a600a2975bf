"""Every formula over a grid of designs, as long tables."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict, dataclass, fields
from itertools import product
from math import prod
from typing import Any

import pandas as pd

from dpdcore.errors import LimitError, NotApplicableError, raise_together, unknown
from dpdcore.theory.efficiency import WEIGHTS, Efficiency, kantorovich
from dpdcore.theory.formulas import FORMULAS, Case
from dpdcore.theory.hayakawa import Decomposition, decompose
from dpdcore.theory.process import START_SHIFT, Ar1, design_problems
from dpdcore.theory.variances import VARIANCES

MAX_DESIGNS = 100_000
DESIGN_COLUMNS = ("alpha", "n", "t", "ratio")
Row = dict[str, Any]


def _bias(name: str, case: Case) -> Row:
    bias, caution = FORMULAS[name].evaluate(case)
    return {"bias": bias, "note": caution}


@dataclass(frozen=True)
class Theory:
    """Each table is computed on request. An undefined cell is missing, and its note says why."""

    cases: tuple[Case, ...]
    names: tuple[str, ...]

    def tidy(self) -> pd.DataFrame:
        """name, alpha, n, t, ratio, bias, note. A note beside a value is a caution."""
        return self._table(self.names, ["bias"], _bias)

    def decomposition(self) -> pd.DataFrame:
        """γ, and the system bias split into its weighted sum and correlation term."""
        return self._table(
            ["hayakawa-sys"],
            [field.name for field in fields(Decomposition)],
            lambda _, case: asdict(decompose(case.process, case.n, case.h, case.constant)),
        )

    def bounds(self) -> pd.DataFrame:
        """The Kantorovich bound and the true loss of lev1, olev1, sys1 and ssys1, at h = 2."""
        return self._table(
            WEIGHTS,
            [field.name for field in fields(Efficiency)],
            lambda name, case: asdict(kantorovich(case.process, name)),
        )

    def variances(self) -> pd.DataFrame:
        """The variance of the estimate that each limit implies at this N and T."""
        return self._table(
            VARIANCES,
            ["variance"],
            lambda name, case: {"variance": VARIANCES[name].variance(case.process, case.n)},
        )

    def _rows(self, names: Iterable[str], compute: Callable[[str, Case], Row]) -> Iterator[Row]:
        for case, name in product(self.cases, names):
            try:
                values = compute(name, case)
            except (NotApplicableError, LimitError) as error:
                values = {"note": str(error)}
            yield {"name": name, "n": case.n, **vars(case.process), **values}

    def _table(
        self, names: Iterable[str], values: list[str], compute: Callable[[str, Case], Row]
    ) -> pd.DataFrame:
        columns = ["name", *DESIGN_COLUMNS, *values, "note"]
        return pd.DataFrame(self._rows(names, compute), columns=columns)


TABLES = {
    "bias": Theory.tidy,
    "split": Theory.decomposition,
    "bounds": Theory.bounds,
    "variances": Theory.variances,
}


def _listed(values: float | Iterable[float]) -> list[float]:
    return [float(value) for value in (values if isinstance(values, Iterable) else [values])]


def theory(
    alpha: float | Iterable[float],
    n: float | Iterable[float],
    t: float | Iterable[float],
    ratio: float | Iterable[float] = 1.0,
    *,
    names: Iterable[str] = FORMULAS,
    h: int = 1,
    constant: bool = False,
    start: str = "stationary",
    start_shift: float = START_SHIFT,
    burn_in: int = 10,
) -> Theory:
    """The formulas at every combination of the values. h and constant default to Hayakawa's."""
    axes, names = [_listed(values) for values in (alpha, n, t, ratio)], tuple(names)
    size = prod(len(axis) for axis in axes)
    if size > MAX_DESIGNS:
        raise LimitError(
            f"That is {size:,} designs, and the limit is {MAX_DESIGNS:,}. Give fewer values."
        )
    designs = list(product(*axes))
    problems = [text for a, units, p, r in designs for text in design_problems(a, p, r, units)]
    problems += [unknown("formula", name, FORMULAS) for name in names if name not in FORMULAS]
    if not designs:
        problems.append("Give at least one value each of α, N, T and the variance ratio.")
    if h not in (1, 2, 3):
        problems.append(unknown("one-step weight h", h, (1, 2, 3)))
    raise_together(dict.fromkeys(problems))
    cases = (
        Case(Ar1(a, int(periods), r, start, start_shift, burn_in), int(units), h, constant)
        for a, units, periods, r in designs
    )
    return Theory(tuple(cases), names)
