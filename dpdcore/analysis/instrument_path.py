"""How a GMM estimate of α moves as deeper lags are added to its instruments (Roodman 2009)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from dpdcore.analysis.comparison import Comparison
from dpdcore.analysis.guidance.instrument_limits import to_depth
from dpdcore.data.panel import Panel
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.registry import described, unfolded
from dpdcore.inference.instrument_sets import equations_of
from dpdcore.tasks import Results, Task

COLUMNS = (
    *("collapsed", "lags", "n_instruments", "n_units"),
    *("estimate", "std_error", "hansen_p", "reason"),
)
_MOST_DEPTHS = 12
_SLOWEST_FIT = 20.0


def has_path(estimator: str, options: Options) -> bool:
    """Level equations alone use one lag, however many are allowed."""
    transformed = equations_of(estimator, options) in ("difference", "system")
    return transformed and described(estimator).chooses_lags


@dataclass(frozen=True, eq=False)
class InstrumentPath:
    """A `Plan`. Its result has a row per number of lags, with and without collapsing."""

    panel: Panel
    model: Model
    options: Options
    estimator: str

    def __post_init__(self) -> None:
        # A variant's own lags and collapsing would otherwise prevail over each step's.
        plain = unfolded(self.estimator, self.model, self.options)
        for name, value in zip(("estimator", "model", "options"), plain, strict=True):
            object.__setattr__(self, name, value)

    @cached_property
    def _plans(self) -> dict[tuple[bool, int], Comparison]:
        ranges = gmm_lags(self.model, self.options)
        stated = [group.first for group in self.model.groups if group.style == "gmm"]
        nearest = min((*stated, *(lags.first for lags in ranges)), default=self.panel.n_periods)
        deepest = max(self.panel.n_periods - nearest, 1)
        depths = np.arange(1, deepest + 1)
        if deepest > _MOST_DEPTHS:
            depths = np.unique(np.geomspace(1, deepest, _MOST_DEPTHS).round().astype(int))
        plans = {}
        for collapse in (False, True):
            for depth in depths.tolist():
                model, options = to_depth(self.model, self.options, depth, collapse)
                plans[collapse, depth] = Comparison(self.panel, model, options, (self.estimator,))
        return plans

    def tasks(self, done: Results) -> list[Task]:
        quick = (plan for plan in self._plans.values() if plan.seconds <= _SLOWEST_FIT)
        return [task for plan in quick for task in plan.tasks(done)]

    def assemble(self, done: Results) -> pd.DataFrame:
        rows = []
        for (collapse, depth), plan in self._plans.items():
            result = plan.assemble(done)
            row: dict[str, object] = {"collapsed": collapse, "lags": depth}
            if estimate := result.estimates.get(self.estimator):
                hansen = estimate.tests.get("hansen")
                row["estimate"], row["std_error"] = result.persistence(self.estimator)
                row["n_instruments"] = estimate.fit.n_instruments
                row["n_units"] = estimate.fit.n_units
                row["hansen_p"] = hansen.p_value if hansen else None
            elif plan.seconds > _SLOWEST_FIT:
                row["reason"] = "Not run: so many instruments would take too long."
            else:
                row["reason"] = result.refusals.get(self.estimator, "Not computed yet.")
            rows.append(row)
        kinds = {"n_instruments": "Int64", "n_units": "Int64", "hansen_p": float}
        return pd.DataFrame(rows, columns=list(COLUMNS)).astype(kinds)
