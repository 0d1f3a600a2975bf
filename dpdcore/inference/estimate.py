"""One estimator on one panel, with its tests: what a user reads."""

import math
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.base import Estimator, Failure, Fit
from dpdcore.estimators.fitting import check_applicable, fit, settled
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.gmm.linear import fits_by_weight
from dpdcore.estimators.likelihood.conditional import ConditionalFit
from dpdcore.estimators.long.mean_group import UnitSlopes
from dpdcore.estimators.model import Model, Options, Weight
from dpdcore.estimators.registry import base_of, described, lookup, unfolded
from dpdcore.inference.diagnostics import Diagnostic, diagnostics
from dpdcore.inference.dynamics import (
    UNIT_ROOT,
    half_life,
    lag_polynomial,
    largest_root,
    long_run_effects,
)
from dpdcore.inference.exact_fit import (
    NO_ERROR,
    exact_fit_note,
    fits_exactly,
    leaves_no_error,
    without_errors,
)
from dpdcore.inference.fit_warnings import cautions, lone_movers, rejections
from dpdcore.inference.instrument_faults import instrument_faults
from dpdcore.inference.instrument_sets import layout_of
from dpdcore.inference.likelihood_ratio import EQUAL_VARIANCES, equal_variances
from dpdcore.inference.omitted import check_size, identified_model
from dpdcore.inference.pretests.dependence import CD, cd_test
from dpdcore.inference.restated import restated
from dpdcore.inference.rounding import (
    ONE_CLUSTER_NOTE,
    ROUNDING_NOTE,
    at_risk,
    extreme_values,
    lone_cluster,
    nudged,
    settled_tests,
    slopes_agree,
    too_far_from_zero,
)
from dpdcore.inference.serial import SERIAL, serial_test
from dpdcore.inference.small_sample import SmallSample, small_sample
from dpdcore.messages import FitNoteKind, Message, Note, kind_of, named

# What is fitted for the lower and the upper end of the range in which α is expected (Bond 2002).
BRACKET = ("within", "pooled")
_WEIGHTS: tuple[Weight, ...] = (1, 2, 3)


def critical_value(level: float, df: int | None = None) -> float:
    """Of the normal distribution, or of t on `df` degrees of freedom."""
    return float(stdtrit(df, (1 + level) / 2) if df else ndtri((1 + level) / 2))


def inference_table(
    terms: list[str], estimates: np.ndarray, errors: np.ndarray, level: float, df: int | None
) -> pd.DataFrame:
    """The columns of `Estimate.tidy`, for any estimates and their standard errors."""
    z = estimates / np.where(errors > 0, errors, np.nan)
    margin = critical_value(level, df) * errors
    return pd.DataFrame(
        {
            "term": terms,
            "estimate": estimates,
            "std_error": errors,
            "z": z,
            "p_value": 2 * (stdtr(df, -np.abs(z)) if df else ndtr(-np.abs(z))),
            "low": estimates - margin,
            "high": estimates + margin,
        }
    )


@dataclass(frozen=True, eq=False)
class Estimate:
    """`model` and `options` are those fitted: redundant regressors are gone from both.

    df: of t, which then stands in the column `z`; None where inference is asymptotic
    other_weights: the same system GMM from the other first steps, where a verdict needs them
    """

    estimator: str
    model: Model
    options: Options
    fit: Fit
    tests: dict[str, Diagnostic]
    warnings: tuple[str, ...]
    df: int | None = field(default=None, kw_only=True)
    other_weights: tuple[Fit, ...] = field(default=(), kw_only=True)

    @property
    def base(self) -> str:
        """The estimator without a variant's options, which `model` and `options` hold."""
        return base_of(self.estimator)

    @property
    def entry(self) -> Estimator:
        return described(self.estimator)

    def has_note(self, *kinds: FitNoteKind) -> bool:
        """Whether it has a note of any of these kinds."""
        return any(kind_of(note) in kinds for note in self.warnings)

    @property
    def reported(self) -> Fit:
        """The fit in the user's terms, which in a growth regression are not the model's."""
        return restated(self.fit, self.model)

    @property
    def is_explosive(self) -> bool:
        """Shocks never fade, so there is no long run."""
        return largest_root(lag_polynomial(self.model, self.fit.coefficients[0])) >= UNIT_ROOT

    @property
    def coefficients(self) -> dict[str, float]:
        fit = self.reported
        return dict(zip(fit.terms, fit.coefficients[0].tolist(), strict=True))

    @property
    def std_errors(self) -> dict[str, float]:
        fit = self.reported
        return dict(zip(fit.terms, fit.std_errors[0].tolist(), strict=True))

    @property
    def half_life(self) -> float:
        """NaN for a model without lags of y."""
        alphas = lag_polynomial(self.model, self.fit.coefficients[0])
        return half_life(alphas) if len(alphas) else math.nan

    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """term, estimate, std_error, z, p_value, and the asymptotic interval as low and high."""
        fit = self.reported
        return inference_table(
            list(fit.terms), fit.coefficients[0], fit.std_errors[0], level, self.df
        )

    def long_run(self, level: float = 0.95) -> pd.DataFrame:
        """The columns of `tidy`, for each regressor's long-run effect; NaN if it is explosive."""
        effects = long_run_effects(self.model, self.fit.coefficients, self.fit.covariance)
        estimates, errors = np.array(list(effects.values())).reshape(-1, 2).T
        if self.is_explosive:
            estimates = errors = np.full(len(effects), np.nan)
        return inference_table(list(effects), estimates, errors, level, self.df)


def _equations(estimator: str, panel: Panel, model: Model, options: Options) -> Layout | None:
    if model.max_lag >= panel.n_periods:
        return None
    check_size(panel, model)
    return layout_of(estimator, panel, model, options)


def _why_none(entry: Estimator, failed: Fit) -> Message:
    count, name = failed.n_clusters or failed.n_units, named(entry.id)
    if "hansen_j" in failed.extras and (failed.n_instruments or 0) > count:
        return Message(
            "{name} has no estimate here: {count:,} {noun} are too few to estimate the weight "
            "matrix of {instruments:,} instruments for {terms:,} coefficients. Use one-step GMM, "
            "or fewer regressors and instruments.",
            name=name,
            count=count,
            noun="clusters" if failed.n_clusters else "units",
            instruments=failed.n_instruments,
            terms=len(failed.terms),
        )
    if "lone mover" in map(kind_of, failed.notes):
        return Message(
            "{name} has no estimate here. {notes} Leave out that regressor or period, or use "
            "{other}.",
            name=name,
            notes=Message.joined(failed.notes),
            other=named("dif2"),
        )
    if entry.unit_by_unit and failed.notes:
        return Message(
            "{name} has no estimate here. {notes} Leave out a regressor that is the same for all "
            "units or rarely changes, or use {other}.",
            name=name,
            notes=Message.joined(failed.notes),
            other=named("within"),
        )
    return Message(
        "{name} has no estimate here, because {reason}. Try another estimator, such as {one} or "
        "{other}, or a simpler model.",
        name=name,
        reason=Failure(failed.failure[0]).reason,
        one=named("within"),
        other=named("dif1"),
    )


def _why_exact(entry: Estimator, model: Model) -> Note:
    return Note(
        "exact fit",
        "{name} has no estimate here, because it needs residuals that are not zero. {exact}",
        name=named(entry.id),
        exact=exact_fit_note(model),
    )


def _tests(
    entry: Estimator, result: Fit, panel: Panel, model: Model, options: Options, small: SmallSample
) -> dict[str, Diagnostic]:
    tests = {test.id: test for test in diagnostics(result, model, options.ar_tests, small)}
    if isinstance(result.detail, UnitSlopes):
        tests[CD.id] = cd_test(result.detail.residuals[0], result.detail.rows)
    elif model.y_lags and not (entry.instruments_x or entry.own or entry.bracket):
        tests[SERIAL.id] = serial_test(result, panel, model)
    if isinstance(result.detail, ConditionalFit) and not options.heteroskedastic:
        tests[EQUAL_VARIANCES.id] = equal_variances(result.detail)
    return tests


def _checked_for_rounding(estimate: Estimate, panel: Panel, small: SmallSample) -> Estimate:
    """Where a second fit disagrees, the estimate gets a warning and loses those tests."""
    model, options = estimate.model, estimate.options
    if estimate.entry.own or not at_risk(estimate.fit, panel, model):
        return estimate
    other, tests = nudged(panel, model), {}
    again = fit(estimate.base, other, model, options)
    if not again.failure[0]:
        tests = _tests(estimate.entry, again, other, model, options, small)
    sound = slopes_agree(estimate.fit, again, model) and not too_far_from_zero(panel, model)
    notes = () if sound else (ROUNDING_NOTE,)
    return replace(estimate, tests=settled_tests(estimate.tests, tests), warnings=notes)


def _usable_fit(
    plain: str, entry: Estimator, panel: Panel, model: Model, options: Options
) -> tuple[Fit, bool]:
    """The fit, and whether it is exact. Raises if there is none."""
    exact = fits_exactly(panel, model)
    # Whether a search through rounding error ends is a matter of chance.
    if exact and (entry.searches or entry.has_profile):
        raise NotApplicableError(_why_exact(entry, model))
    result = fit(plain, panel, model, options)
    if result.failure[0]:
        raise NotApplicableError(_why_exact(entry, model) if exact else _why_none(entry, result))
    if not exact and leaves_no_error(result, panel, model):
        if result.n_obs <= len(result.terms):
            raise NotApplicableError(
                f"There are {result.n_obs} usable rows for {len(result.terms)} coefficients, so "
                "any data would fit exactly. Use more periods or units, or fewer regressors."
            )
        exact = True
    return result, exact


def _untested(found: Estimate, reported: Fit, reason: str, warnings: tuple[str, ...]) -> Estimate:
    """The estimate with every test withheld for this reason."""
    tests = {name: replace(t, statistic=None, reason=reason) for name, t in found.tests.items()}
    return replace(found, fit=reported, tests=tests, warnings=warnings)


def estimate_panel(estimator: str, panel: Panel, model: Model, options: Options) -> Estimate:
    """Raises a `DpdError` with the reason if there is no estimate."""
    check_applicable(estimator, panel, model)
    entry, cluster = lookup(estimator), model.cluster
    plain, model, options = unfolded(estimator, model, options)
    if "errors" not in entry.options:
        model = replace(model, cluster=None)
    if entry.stata != "regress":
        model = replace(model, independent_rows=False)
    layout = _equations(plain, panel, model, options)
    fitted, notes = identified_model(panel, model, entry.levels, options.constant, layout)
    gone = set(model.variables) - set(fitted.variables)
    options = replace(options, gmm_lags=tuple(g for g in options.gmm_lags if g.name not in gone))
    if layout and fitted != model:
        layout = layout_of(plain, panel, fitted, options)
    with np.errstate(all="ignore"):
        result, exact = _usable_fit(plain, entry, panel, fitted, options)
        small = small_sample(entry, result, panel, fitted, options)
        tests = _tests(entry, result, panel, fitted, options, small)
        found = Estimate(estimator, fitted, options, result, tests, (), df=small.df)
        if exact:
            reported = without_errors(result, panel, fitted)
            return _untested(found, reported, NO_ERROR, (*notes, exact_fit_note(fitted)))
        if lone_cluster(result):
            reported = replace(result, covariance=result.covariance * np.nan, detail=None)
            return _untested(
                found, reported, "There is only one cluster.", (*notes, ONE_CLUSTER_NOTE)
            )
        found = _checked_for_rounding(found, panel, small)
        notes += [*extreme_values(panel, fitted), *found.warnings]
        notes += [*result.notes, *cautions(entry, result, fitted, cluster, options)]
        if not entry.own and (options.errors == "robust" or "errors" not in entry.options):
            notes += lone_movers(entry, result, panel, fitted, options, layout)
    if layout:
        notes += instrument_faults(result, panel, fitted, layout)
    if options.small_sample and not small.df:
        text = (
            "This estimator has no small-sample correction, so its p-values are from the normal "
            "distribution."
        )
        notes.append(Note("standard errors", text))
    if fitted.independent_rows:  # single rows are no clusters to report
        result = replace(result, n_clusters=None)
    result = replace(result, covariance=result.covariance * small.covariance, detail=None)
    return replace(found, fit=result, warnings=(*notes, *rejections(found.tests)))


def with_other_weights(estimate: Estimate, panel: Panel) -> Estimate:
    """Only a system has no best first step, so only there is each h defensible. With more
    instruments than units the estimate fails anyway, and the fits are slow."""
    if estimate.has_note("exact fit"):
        return estimate
    crowded = (estimate.fit.n_instruments or 0) > estimate.fit.n_units
    if crowded or not (estimate.entry.standard_gmm and estimate.entry.equations == "system"):
        return estimate
    model, options, steps = estimate.model, estimate.options, estimate.entry.steps
    layout = layout_of(estimate.base, panel, model, options)
    assert layout and steps
    with np.errstate(all="ignore"):
        others = fits_by_weight(
            panel, model, layout, steps, (h for h in _WEIGHTS if h != options.h)
        )
        fits = [settled(one, needs_errors=True) for one in others]
    return replace(estimate, other_weights=tuple(one for one in fits if not one.failure[0]))
