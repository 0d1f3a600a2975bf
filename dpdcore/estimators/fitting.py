"""Run a registered estimator: check that it applies, cut the batch to size, mark the failures."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Failure, Fit, Kernel, Shortcut, joined
from dpdcore.estimators.basis import net_polynomials, with_slopes
from dpdcore.estimators.linalg import diagonal
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.registry import ESTIMATORS, base_of, lookup, unfolded, variant_of
from dpdcore.estimators.regression import constant_within_units, observed_rows, usable_rows
from dpdcore.messages import Message, named

# A piece this long has arrays that stay in the processor's cache, and bounds the memory in use.
_PIECE_SECONDS = 0.004
# A search goes over one member's arrays again and again, so only its set-up gains from company.
_SEARCH_SECONDS = 0.5
# A kernel's input has a copy of the shared variables for each member, so that is bounded too.
_KERNEL_CELLS, _KERNEL_MEMBERS = 2_000_000, 8
_FALLBACKS = ("lsdvc", "dif1", "within", "pooled")
# Further (B,) results from a fit's detail, or None if only the general route keeps enough of it.
Examiner = Callable[[Fit], Mapping[str, Floats] | None]


def is_balanced(panel: Panel, model: Model) -> bool:
    """Every unit with a row has the same unbroken run of rows."""
    if model.max_lag >= panel.n_periods:
        return True
    rows = usable_rows(panel, model)
    periods = np.flatnonzero(rows.any(axis=1))
    return not periods.size or bool(rows[periods[0] : periods[-1] + 1, rows.any(axis=0)].all())


def _unmet_need(estimator: Estimator, model: Model, n_periods: int, balanced: bool) -> str | None:
    least = estimator.min_periods + model.max_lag - 1
    if n_periods < least:
        return f"at least T = {least} periods, and there are {n_periods}"
    if not estimator.general and (feature := model.unlike_an_autoregression):
        return f"a standard autoregressive model, and this model has {feature}"
    if estimator.single_lag and model.y_lags > 1:
        return "a model with one lag of y" + ", and so no lag of growth" * bool(model.growth)
    if estimator.exogenous and not model.exogenous:
        return "strictly exogenous regressors"
    if estimator.balanced and not balanced:
        return "a balanced panel"
    return None


def refusal(estimator: str, model: Model, n_periods: int, balanced: bool) -> str | None:
    """Why an estimator cannot take this model and shape of panel, naming one that can."""
    variant = variant_of(estimator)
    if need := variant and next(variant.objections(model), None):
        return Message(
            "{estimator} needs {need}. Change the model, or use {base} alone.",
            estimator=named(estimator),
            need=need,
            base=named(base_of(estimator)),
        )
    need = _unmet_need(lookup(estimator), model, n_periods, balanced)
    if need is None:
        return None
    able = (
        Message("Use {other} instead.", other=named(other))
        for other in _FALLBACKS
        if other in ESTIMATORS and not _unmet_need(ESTIMATORS[other], model, n_periods, balanced)
    )
    remedy = next(able, "Use fewer lags or more periods.")
    return Message("{name} needs {need}. {remedy}", name=named(estimator), need=need, remedy=remedy)


def check_applicable(estimator: str, panel: Panel, model: Model) -> None:
    balanced = not lookup(estimator).balanced or is_balanced(panel, model)
    if message := refusal(estimator, model, panel.n_periods, balanced):
        raise NotApplicableError(message)


def _shortcut(
    entry: Estimator, model: Model, options: Options, n: int, t: int, complete: bool, tests: bool
) -> Shortcut | None:
    usable = complete and entry.shortcut and entry.shortcut.takes(model, options, n, t, tests)
    return entry.shortcut if usable else None


def _seconds(route: Estimator | Shortcut, model: Model, options: Options, n: int, t: int) -> float:
    return route.seconds(n, t, len(model.lagged) + t * model.time_effects, options)


def fit_seconds(
    estimator: str,
    model: Model,
    options: Options,
    n: int,
    t: int,
    complete: bool = False,
    tests: bool = False,
) -> float:
    """Rough time of one fit on one core; `complete` means in a batch with no cell missing.
    `tests` chooses a route that serves them, but does not add their own time."""
    estimator, model, options = unfolded(estimator, model, options)
    entry = lookup(estimator)
    route = _shortcut(entry, model, entry.relevant(options), n, t, complete, tests) or entry
    return _seconds(route, model, options, n, t)


def _sound(fit: Fit) -> Bools:
    """(B,): the members that no check of `settled` would fail."""
    variances = diagonal(fit.covariance)
    return np.asarray((np.isfinite(fit.coefficients + variances) & (variances >= 0)).all(axis=1))


def settled(fit: Fit, needs_errors: bool) -> Fit:
    """With each member that has no usable numbers marked as failed, and set to NaN."""
    if not fit.failure.any() and _sound(fit).all():
        return fit
    finite = np.isfinite(fit.coefficients).all(axis=1)
    fit = fit.failing(~finite, Failure.NOT_FINITE)
    variances = diagonal(fit.covariance)
    usable = ((variances >= 0) & (variances < np.inf)) | (np.isnan(variances) & (not needs_errors))
    fit = fit.failing(~usable.all(axis=1), Failure.NO_VARIANCE)
    if not fit.failure.any():
        return fit
    keep = np.where(fit.failure == 0, 1.0, np.nan)
    return replace(
        fit,
        coefficients=fit.coefficients * keep[:, None],
        covariance=fit.covariance * keep[:, None, None],
    )


def _examined(result: Fit | None, examine: Examiner | None) -> Fit | None:
    if not (result and examine):
        return result
    found = examine(result)
    return None if found is None else replace(result, extras={**result.extras, **found})


def _piece_size(route: Estimator | Shortcut, panel: Panel, model: Model, options: Options) -> int:
    seconds = _seconds(route, model, options, panel.n_units, panel.n_periods)
    searches = isinstance(route, Estimator) and route.searches
    return max(1, int((_SEARCH_SECONDS if searches else _PIECE_SECONDS) / seconds))


def _fit_pieces(
    entry: Estimator,
    shortcut: Shortcut | None,
    panel: Panel,
    model: Model,
    options: Options,
    examine: Examiner | None,
) -> Iterator[Fit]:
    step = _piece_size(shortcut or entry, panel, model, options)
    for start in range(0, panel.size, step):
        piece = panel.members(slice(start, start + step))
        if result := _examined((shortcut or entry).fit(piece, model, options), examine):
            yield replace(result, detail=None)
        else:
            yield from _fit_pieces(entry, None, piece, model, options, examine)


def _by_kernel(
    kernel: Kernel, panel: Panel, model: Model, options: Options, examine: Examiner | None
) -> Fit | None:
    if not kernel.supports.covers(model, options):
        return None
    cells = len(panel.values) * panel.n_periods * panel.n_units
    step, fits = max(_KERNEL_MEMBERS, _KERNEL_CELLS // cells), []
    for start in range(0, panel.size, step):
        piece = panel.members(slice(start, start + step)) if panel.size > step else panel
        result = _examined(kernel.fit(piece, model, options, examine is not None), examine)
        if not result:
            return None
        fits.append(replace(result, detail=None) if result.detail else result)
    return joined(fits)


def _fit_batch(
    entry: Estimator, panel: Panel, model: Model, options: Options, examine: Examiner | None
) -> Fit:
    """By the kernel, if there is one. NumPy fits the members that it cannot vouch for."""
    quick = _by_kernel(entry.kernel, panel, model, options, examine) if entry.kernel else None
    if quick and (sound := _sound(quick)).all():
        return quick
    shape = panel.n_units, panel.n_periods
    shortcut = _shortcut(entry, model, options, *shape, panel.complete, examine is not None)
    if not quick:
        return joined(list(_fit_pieces(entry, shortcut, panel, model, options, examine)))
    doubtful = np.flatnonzero(~sound)
    slow = joined(
        list(_fit_pieces(entry, shortcut, panel.members(doubtful), model, options, examine))
    )
    places = np.arange(panel.size)
    places[doubtful] = panel.size + np.arange(len(doubtful))
    both = joined([quick, slow])
    # As in `joined`, the first piece's highest rank is the number of instruments.
    full_rank = sound[: _piece_size(shortcut or entry, panel, model, options)].any()
    return replace(
        quick if full_rank else slow,
        coefficients=both.coefficients[places],
        covariance=both.covariance[places],
        failure=both.failure[places],
        extras={name: values[places] for name, values in both.extras.items()},
    )


def fit(
    estimator: str, panel: Panel, model: Model, options: Options, examine: Examiner | None = None
) -> Fit:
    """Fit every member of the batch. `Fit.detail` is kept for a single panel only, but `examine`
    sees it and adds to `Fit.extras`.

    What no member could be fitted with raises `NotApplicableError`; a member that fails alone is
    marked in `Fit.failure`.
    """
    check_applicable(estimator, panel, model)
    estimator, model, options = unfolded(estimator, model, options)
    entry = lookup(estimator)
    options = entry.relevant(options)
    # Overflow in one member must not stop the rest; settled counts it.
    with np.errstate(all="ignore"):
        # The general estimators rewrite their own columns, and a user's gets the data as they are.
        working, slopes = panel, None
        if not (entry.general or entry.own):
            working, slopes = net_polynomials(panel, model, options)
        if panel.size == 1:
            result = entry.fit(working, model, options)
            result = _examined(result, examine) or result
        else:
            result = _fit_batch(entry, working, model, options, examine)
        result = with_slopes(result, slopes)
        if model.regressors and not entry.levels:
            rows = observed_rows(panel, model)
            result = result.failing(constant_within_units(panel, model, rows))
        return settled(result, not entry.own)
