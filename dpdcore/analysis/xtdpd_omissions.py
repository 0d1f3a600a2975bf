"""The regressors and instruments that xtdpd omits, although the estimator could use them.

Unless it has hascons, it omits those whose differences are collinear, with a constant among them if
the model has one. So a trend goes, and so does a variable that is constant within units. Where it
must choose among several, as among a full set of time dummies, its choice changes the estimates.
We cannot tell that choice, and refuse.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from dpdcore.analysis.terms import Terms
from dpdcore.arrays import Bools, Floats
from dpdcore.errors import SpecificationError
from dpdcore.estimators.groups import Group, Lagged
from dpdcore.estimators.linalg import independent_columns
from dpdcore.estimators.model import Model, term_name
from dpdcore.wording import in_prose

_HASCONS = (
    "Add hascons, so that xtdpd checks only the levels for collinearity. To repeat a result from "
    "Stata, also leave out the terms that its log calls dropped or omitted."
)


def _centred(columns: Floats, constant: bool) -> Floats:
    """(K, n) values, less their means if there is a constant. Mere rounding error becomes zero."""
    left = columns - columns.mean(axis=1, keepdims=True) if constant else columns
    varies = np.vecdot(left, left) > 1e-12 * np.vecdot(columns, columns)
    centred: Floats = left * varies[:, None]
    return centred


def _independent(columns: Floats) -> list[int]:
    return independent_columns(columns @ columns.T)


def _omitted(terms: Terms, columns: Lagged, rows: Bools, constant: bool, remedy: str) -> Lagged:
    if not columns:
        return ()
    now = np.array([terms.values(name, lag)[rows] for name, lag in columns])
    changes = now - [terms.values(name, lag + 1)[rows] for name, lag in columns]
    if not (known := ~np.isnan(changes).any(axis=0)).any():
        return ()
    levels = _centred(now[:, ~np.isnan(now).any(axis=0)], constant)
    changes = _centred(changes[:, known], constant)
    steady = np.flatnonzero(levels.any(axis=1) & ~changes.any(axis=1)).tolist()
    moving = [position for position in range(len(columns)) if position not in steady]
    kept = [moving[position] for position in _independent(levels[moving])]
    # If the others span a trend, xtdpd may omit one of those first, and then the trend as well.
    unclear = [one for one in steady if len(_independent(levels[[*kept, one]])) == len(kept)]
    unclear += sorted(set(kept) - {kept[position] for position in _independent(changes[kept])})
    if unclear:
        raise SpecificationError(
            f"The differences of {term_name(*columns[unclear[0]])} are collinear with other terms "
            f"or the constant, and we cannot tell which of them xtdpd would omit. {remedy}"
        )
    return tuple(columns[position] for position in steady)


def _members(model: Model, style: str, equation: str) -> Lagged:
    groups = (g for g in model.groups if (g.style, g.equation) == (style, equation))
    return tuple(dict.fromkeys(column for group in groups for column in group.columns))


def _groups(model: Model, from_gmm: Lagged, from_iv: Lagged) -> Iterator[Group]:
    in_both = set(_members(model, "iv", "both")) - set(from_iv)
    for group in model.groups:
        if group.style == "gmm":
            gone = set(from_gmm)
        elif group.equation == "both":
            gone = set(from_iv)
        else:  # div() and liv() lose what iv() has
            gone = set() if group.passthru else in_both
        if columns := tuple(column for column in group.columns if column not in gone):
            yield replace(group, columns=columns)


def without_omitted(model: Model, terms: Terms, rows: Bools) -> Model:
    """`rows` are the estimation sample."""
    remedy = "Take one of them out of the GMM-style instruments."
    gmm_style = (*_members(model, "gmm", "diff"), *_members(model, "gmm", "both"))
    from_gmm = _omitted(terms, tuple(dict.fromkeys(gmm_style)), rows, False, remedy)
    from_list: Lagged = ()
    from_iv: Lagged = ()
    constant = model.marking == "xtdpd"
    # With differenced equations alone, the estimator omits the same.
    has_levels = constant or any(group.in_levels for group in model.groups)
    if model.marking != "xtdpd, hascons" and has_levels:
        from_list = _omitted(terms, model.lagged, rows, constant, _HASCONS)
        from_iv = _omitted(terms, _members(model, "iv", "both"), rows, constant, _HASCONS)
    places = {"the regressors": from_list, "iv()": from_iv, "the GMM-style instruments": from_gmm}
    for place, columns in places.items():
        if columns:
            names = in_prose([term_name(*column) for column in columns])
            advice = "" if columns is from_gmm else " With hascons it does not."
            terms.notes.append(
                f"Stata omits {names} from {place}, because the first difference is the same in "
                f"every row.{advice}"
            )
    regressors = tuple(
        replace(regressor, lags=lags)
        for regressor in model.regressors
        if (lags := tuple(lag for lag in regressor.lags if (regressor.name, lag) not in from_list))
    )
    return replace(model, regressors=regressors, groups=tuple(_groups(model, from_gmm, from_iv)))
