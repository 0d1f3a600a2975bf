"""The mean group estimator (Pesaran and Smith 1995), and common correlated effects (Pesaran 2006;
Chudik and Pesaran 2015). Their errors come from the spread of the units' own slopes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Assumption, Estimator, Fit, no_failures
from dpdcore.estimators.basis import families
from dpdcore.estimators.linalg import invert
from dpdcore.estimators.long.columns import UnitColumns, unit_columns
from dpdcore.estimators.long.unit_fits import UnitFits, fit_units
from dpdcore.estimators.model import CONSTANT, Model, Options
from dpdcore.messages import MOST_NOTES, Note
from dpdcore.wording import counted, listed

FAMILY = "Long panels"


@dataclass(frozen=True, eq=False)
class UnitSlopes:
    """`Fit.detail`. slopes: (B, K, N), NaN where a unit has none; residuals: (B, R, N)."""

    slopes: Floats
    residuals: Floats
    rows: Bools


def _parts(rows: Bools, jackknife: bool) -> list[tuple[float, Bools]]:
    """Weights and rows. The jackknife is twice the whole less the mean of each unit's halves."""
    early = rows.cumsum(axis=0) <= (rows.sum(axis=0) + 1) // 2
    return [(2, rows), (-0.5, rows & early), (-0.5, rows & ~early)] if jackknife else [(1, rows)]


def _deviations(own: Floats, known: Bools) -> tuple[Floats, Floats]:
    """The mean of each coefficient over the units that know it, and their deviations from it."""
    mean = (own * known).sum(axis=2) / known.sum(axis=2)
    return mean, (own - mean[..., None]) * known


def _pooled(fits: UnitFits, n_units: int) -> tuple[Floats, Floats, Bools]:
    """The slopes, each unit's influence A^-1 A_i (b_i - mean b), and the singular members."""
    count, total = fits.products.shape[-1] - 1, fits.products.sum(axis=1)
    bread, singular = invert(total[:, :-1, :-1])
    deviations = _deviations(fits.coefficients[:, -count:], fits.identified[:, -count:])[1]
    influence = bread @ np.matvec(fits.products[..., :-1, :-1], deviations.mT).mT
    return (
        np.matvec(bread, total[:, :-1, -1]),
        influence * (n_units / (n_units - 1)) ** 0.5,
        singular,
    )


def _notes(columns: UnitColumns, known: Bools, terms: tuple[str, ...]) -> Iterator[str]:
    if columns.n_short:
        yield Note(
            "omitted units",
            "Left out: {units} with fewer than the {least} usable periods that a unit's own "
            "regression needs.",
            units=counted(columns.n_short, "unit"),
            least=columns.least,
        )
    used = int(columns.rows.any(axis=0).sum())
    counts = zip(terms, known.sum(axis=1).tolist(), strict=True)
    partial_terms = {term: count for term, count in counts if count < used}
    subjects = {f"{term} has": f"only {count:,}" for term, count in partial_terms.items()}
    if len(subjects) > MOST_NOTES:
        subjects = {
            f"Each of {listed(partial_terms)} has": f"at most {max(partial_terms.values()):,}"
        }
    for subject, count in subjects.items():
        yield Note(
            "omitted units",
            "{subject} a slope of its own in {count} of {used:,} units. In the other units it is "
            "constant, or collinear with other terms or with the cross-sectional means.",
            subject=subject,
            count=count,
            used=used,
        )


def fit_long(panel: Panel, model: Model, options: Options, common: bool, pooled: bool) -> Fit:
    columns, count = unit_columns(panel, model, options, common), len(model.lagged)
    weights, spans = zip(*_parts(columns.rows, options.jackknife), strict=True)
    polynomials = set[str]().union(*families(model))
    places = [place for place, (name, _) in enumerate(model.lagged) if name in polynomials]
    fits = [fit_units(columns.data, rows, count, places) for rows in spans]
    n_units = int(columns.rows.any(axis=0).sum())
    # Beside the period means, a unit's intercept means nothing.
    reported = [*range(-count, 0), *[0] * (not common)]
    own = np.tensordot(weights, [one.coefficients[:, reported] for one in fits], 1)
    known = np.logical_and.reduce([one.identified[:, reported] for one in fits])
    known[:, :count] &= columns.moves
    counts = known.sum(axis=2, keepdims=True)
    singular = (counts < 2).any(axis=(1, 2))
    if pooled:
        slopes, influences, failures = zip(*(_pooled(one, n_units) for one in fits), strict=True)
        coefficients, influence = (np.tensordot(weights, v, 1) for v in (slopes, influences))
        singular = singular | np.logical_or.reduce(failures)
    else:
        coefficients, influence = _deviations(own, known)
        influence /= np.sqrt(counts * (counts - 1.0))
    return Fit(
        (*model.terms, *[CONSTANT] * (not common)),
        coefficients,
        influence @ influence.mT,
        no_failures(panel.size),
        int(columns.rows.sum()),
        n_units,
        notes=tuple(_notes(columns, known[0, :count], model.terms)) if panel.size == 1 else (),
        detail=UnitSlopes(np.where(known, own, np.nan)[:, :count], fits[0].residuals, columns.rows),
    ).failing(singular)


def _seconds(n: int, t: int, k: int, options: Options, common: bool) -> float:
    slopes = k - t if k > t else k  # time effects cost no columns here
    lags = 3 if options.mean_lags == "auto" else options.mean_lags
    width = 2 + slopes + common * (slopes + 1) * (1 + lags)
    return (1e-5 + 3e-9 * n * t * width * (width + 4)) * (1 + 2 * options.jackknife)


def _entry(
    name: str,
    label: str,
    colour: str,
    explanation: str,
    reference: str,
    *,
    common: bool,
    pooled: bool = False,
) -> Estimator:
    """`common` adds the period means to each unit's fit; `pooled` gives all units one slope."""
    assumed = {Assumption.EQUAL_SLOPES: pooled, Assumption.NO_COMMON_FACTOR: not common}
    return Estimator(
        id=name,
        label=label,
        colour=colour,
        family=FAMILY,
        explanation=explanation,
        reference=reference,
        fit=partial(fit_long, common=common, pooled=pooled),
        options=("jackknife", "trend", *["mean_lags"] * common),
        seconds=partial(_seconds, common=common),
        min_periods=6 if common else 4,
        consistent=False,
        general=True,
        assumes=frozenset(assumption for assumption, holds in assumed.items() if holds),
        unit_by_unit=True,
    )


ESTIMATORS = (
    _entry(
        "mg",
        "Mean group",
        "#4F9A3C",
        "Fits a separate regression to each unit and averages the slopes, so the slopes may differ "
        "between units. Each unit's estimate of α is biased downwards by about (1 + 3α) / T, so it "
        "needs a long panel or the jackknife.",
        "Pesaran and Smith (1995)",
        common=False,
    ),
    _entry(
        "cce-mg",
        "CCE mean group",
        "#0E8FA3",
        "The mean group estimator with the cross-sectional means of y and the regressors added to "
        "each unit's regression. They are proxies for common shocks that affect units with "
        "different strength. It needs a long panel and many units.",
        "Pesaran (2006); Chudik and Pesaran (2015)",
        common=True,
    ),
    _entry(
        "cce-pooled",
        "CCE pooled",
        "#A0715A",
        "Estimates the same slopes for all units, but lets each unit respond differently to the "
        "cross-sectional means of y and the regressors. It allows for common shocks in a long "
        "panel, but not for an α that differs between units.",
        "Pesaran (2006)",
        common=True,
        pooled=True,
    ),
)
