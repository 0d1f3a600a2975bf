"""Whether the model that a user declared makes an estimate inconsistent."""

import math

from dpdcore.estimators.gmm.usual import gmm_lags, standard_instruments
from dpdcore.estimators.model import Model
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.instrument_faults import nearest_lag
from dpdcore.wording import in_prose


def nearest_lags(estimate: Estimate) -> dict[str, int]:
    """Each variable's nearest lag among the instruments that are not its own regressor's."""
    model, options = estimate.model, estimate.entry.relevant(estimate.options)
    found = {lags.name: lags.first for lags in gmm_lags(model, options)}
    for group in model.groups if "gmm_lags" in estimate.entry.options else ():
        for name, shift in group.columns:
            found[name] = min(nearest_lag(group, shift), found.get(name, 10_000))
    return found


def level_instruments(estimate: Estimate) -> set[str]:
    """The variables that are their own instruments in the estimate's level equations."""
    model, entry = estimate.model, estimate.entry
    equations, options = entry.equations_under(estimate.options), entry.relevant(estimate.options)
    if equations in (None, "difference"):
        return set()
    columns = [c for g in model.groups if g.style == "iv" and g.in_levels for c in g.columns]
    if equations == "level" or options.exogenous_instruments != "difference":
        columns += standard_instruments(model, gmm_lags(model, options))
    return {name for name, _ in columns}


def inconsistency(estimate: Estimate, declared: Model) -> str | None:
    """It completes "because". Of a user's own estimator nothing is known."""
    entry, fitted = estimate.entry, estimate.model
    if entry.own:
        return None
    if declared.y_lags and entry.bracket:
        return entry.bracket.why
    names = [r.name for r in fitted.regressors if declared.delay(r.name) < math.inf]
    if entry.instruments_x:
        names = [name for name in names if fitted.delay(name) > declared.delay(name)]
    if names:
        taken = fitted.kind_of(max(names, key=fitted.delay)) if entry.instruments_x else "exogenous"
        return f"it treats {in_prose(list(dict.fromkeys(names)))} as {taken}"
    for name, lag in nearest_lags(estimate).items() if entry.instruments_x else ():
        if lag < 2 - declared.delay(name):
            return f"lag {lag} of {name} is too recent to be a valid instrument"
    return None
