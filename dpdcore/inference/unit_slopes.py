"""Each unit's own slopes behind a mean group or CCE estimate."""

import pandas as pd

from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.long.mean_group import UnitSlopes
from dpdcore.inference.estimate import Estimate


def unit_slopes(estimate: Estimate, panel: Panel) -> pd.DataFrame:
    """A row per unit that was fitted and a column per term; NaN where a regressor does not move."""
    detail = fit(estimate.base, panel, estimate.model, estimate.options).detail
    if not isinstance(detail, UnitSlopes):
        raise NotApplicableError(
            f"{estimate.estimator} assumes the same slopes in all units. Use mg or cce-mg."
        )
    units = pd.Index(panel.units or range(panel.n_units), name=panel.unit_name)
    table = pd.DataFrame(detail.slopes[0].T, units, list(estimate.model.terms))
    return table[detail.rows.any(axis=0)]
