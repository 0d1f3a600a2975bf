"""The values of α, and the kinds of start, that could have produced a panel.

The start is in the steady state or free, and the effects are related to the regressors or not.
Each of these accounts is weighted by its likelihood less Schwarz's (1978) penalty for its extra
parameters, with every α from -1 to 1, or in the range that the user gives, equally likely
beforehand. So a twin starts in the steady state only as often as the data allow.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from dpdcore.analysis.advice.likelihood import Likelihood, Peak, SpellMoments
from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Model, Options
from dpdcore.inference.omitted import identified_model

Range = tuple[float, float]
QUANTILES = (0.025, 0.2, 0.5, 0.8, 0.975)
# The position in QUANTILES of each of ten twins in turn: the middle ones stand for more weight.
CYCLE = (2, 1, 3, 0, 4, 2, 1, 3, 2, 2)
_GRID_POINTS = 81
_NEGLIGIBLE = 1e-5
# The likelihood ratio at which a 5% test rejects.
_NOT_REJECTED = math.exp(-1.92)


@dataclass(frozen=True, eq=False)
class Scenario:
    """One account of the data at one α.

    chance:       its weight among the accounts at this α
    coefficients: of the terms of `fixed_effects_regression`
    effects:      (N,) the part of η that the unit's start and regressors predict
    effect_sd:    of the rest of η
    ratio:        var(η) / var(v)
    """

    steady: bool
    related: bool
    chance: float
    coefficients: Floats
    effects: Floats
    effect_sd: float
    error_sd: float
    ratio: float


@dataclass(frozen=True, eq=False)
class Plausible:
    """alphas:    at `QUANTILES`; with several lags of y, α is their sum
    scenarios: for each α
    supported: the 95% range of α from the data alone
    assumed:   the range to which the user confined α
    """

    model: Model
    alphas: tuple[float, ...]
    scenarios: tuple[tuple[Scenario, ...], ...]
    supported: Range
    assumed: Range | None

    @property
    def contradicted(self) -> bool:
        """Whether the data speak against the whole of the assumed range."""
        if not self.assumed:
            return False
        low, high = self.assumed
        return high < self.supported[0] or low > self.supported[1]

    def average(self, field: str) -> float:
        """A field of `Scenario`, averaged over the twins."""
        values = (s.chance * getattr(s, field) for point in CYCLE for s in self.scenarios[point])
        return float(sum(values)) / len(CYCLE)


def persistence(coefficients: Floats, covariance: Floats, lags: int) -> tuple[Floats, Floats]:
    """(B,) sum of the coefficients on lagged y, and its standard error."""
    variance = covariance[:, :lags, :lags].sum(axis=(1, 2))
    return coefficients[:, :lags].sum(axis=1), np.sqrt(np.maximum(variance, 0))


def search_range(panel: Panel, model: Model) -> tuple[Range, float]:
    """Where α may lie, and how much within's clustered variance exceeds its classical one."""
    fits = (fit("within", panel, model, o) for o in (Options(), Options(errors="classical")))
    (alpha, robust), (_, classical) = (
        persistence(item.coefficients, item.covariance, model.y_lags) for item in fits
    )
    if not classical[0] > 1e-7:
        raise NotApplicableError(
            "The model fits this panel without error, so there is nothing to simulate. "
            "Check that no regressor is built from the dependent variable."
        )
    within = float(alpha[0])
    widest = (within - 0.5 if within < -1 else -1.0), (within + 0.5 if within > 1 else 1.0)
    return widest, max(float(robust[0] / classical[0]) ** 2, 1.0)


@dataclass(frozen=True, eq=False)
class _Account:
    likelihood: Likelihood
    steady: bool

    def peak(self, alphas: Floats) -> Peak:
        return self.likelihood.steady(alphas) if self.steady else self.likelihood.free(alphas)

    @property
    def charge(self) -> float:
        moments = self.likelihood.moments
        parameters = (not self.steady) + moments.n_summaries * self.likelihood.related
        return parameters * math.log(len(moments.lengths)) / 2


def _log_weights(accounts: list[_Account], alphas: Floats, inflation: float) -> Floats:
    """(accounts, alphas) log weights. Unequal error variances make the normal likelihood too sure
    of itself, so it is flattened by the factor by which clustering inflates the within variance."""
    return np.array([item.peak(alphas).height / inflation - item.charge for item in accounts])


def alpha_quantiles(log_weights: Callable[[Floats], Floats], bounds: Range) -> Floats:
    """α at `QUANTILES`. `log_weights` gives (accounts, alphas)."""

    def density(alphas: Floats) -> Floats:
        logs = log_weights(alphas)
        total: Floats = np.exp(logs - logs.max()).sum(axis=0)
        return total

    low, high = bounds
    for _ in range(4):  # close in until the grid resolves the weight
        edges = np.linspace(low, high, _GRID_POINTS + 1)
        weights = density((edges[1:] + edges[:-1]) / 2)
        first, last = np.flatnonzero(weights > _NEGLIGIBLE)[[0, -1]]
        if last - first > _GRID_POINTS // 3:
            break
        low, high = edges[max(first - 1, 0)], edges[min(last + 2, _GRID_POINTS)]
    alphas: Floats = np.interp(QUANTILES, np.r_[0, weights.cumsum() / weights.sum()], edges)
    # No quantile can reach the edge, so a unit root that the data do not reject is put in.
    heights = density(np.r_[alphas, 1.0])
    if bounds[1] >= 1 and heights[-1] >= _NOT_REJECTED * heights.max():
        alphas[-1] = max(alphas[-1], 1.0)
    return alphas


def _scenario(
    account: _Account, alpha: float, peak: Peak, point: int, lags: int, n_units: int
) -> Scenario:
    moments, related = account.likelihood.moments, account.likelihood.related
    _, loading, theta, variance = (float(array[point]) for array in peak)
    held = np.array([1.0, -alpha, -loading])
    rest = moments.partial(theta, related)[1] @ held
    slopes, on_summaries = np.split(rest, [len(rest) - moments.n_summaries])
    summaries = moments.means[:, moments.means.shape[1] - moments.n_summaries :]
    constant = np.average(moments.means @ np.r_[held, -rest], weights=moments.weights(theta))
    by_spell = constant + loading * moments.means[:, 2] + summaries @ on_summaries
    units, first_spells = np.unique(moments.owners, return_index=True)
    effects = np.zeros(n_units)
    effects[units] = by_spell[first_spells]
    # From α and the coefficients on the Δy lags back to those on the lags of y.
    own = np.diff(np.r_[-alpha, slopes[: lags - 1], 0.0])
    return Scenario(
        steady=account.steady,
        related=related,
        chance=1.0,
        coefficients=np.r_[own, slopes[lags - 1 :]],
        effects=effects,
        effect_sd=math.sqrt(theta * variance),
        error_sd=math.sqrt(variance),
        ratio=theta + float(effects[units].var()) / variance,
    )


def find_plausible(panel: Panel, model: Model, assumed: Range | None = None) -> Plausible:
    """Raises a `DpdError` if the panel says nothing about α apart from the unit effects."""
    varying = identified_model(panel, model, levels=False, constant=True)[0]
    model = identified_model(panel, model, levels=True, constant=True)[0]
    moments = SpellMoments.of(panel, model)
    if moments.lengths.max() < 2:
        raise NotApplicableError(
            f"Advice needs some units with {model.max_lag + 2} consecutive periods. "
            "Use more periods or fewer lags."
        )
    widest, inflation = search_range(panel, varying)
    relations = (False, True) if moments.n_summaries else (False,)
    likelihoods = [Likelihood(moments, related) for related in relations]
    accounts = [
        _Account(likelihood, steady) for likelihood in likelihoods for steady in (True, False)
    ]
    # A higher α can pass for effects related to the regressors, so the range must allow for them.
    general = [account for account in accounts if account.likelihood is likelihoods[-1]]
    log_weights = partial(_log_weights, general, inflation=inflation)
    unconfined = alpha_quantiles(log_weights, widest)
    alphas = alpha_quantiles(log_weights, assumed) if assumed else unconfined
    peaks = [account.peak(alphas) for account in accounts]
    logs = _log_weights(accounts, alphas, inflation)
    chances = np.exp(logs - logs.max(axis=0))
    chances /= chances.sum(axis=0)
    scenarios = tuple(
        tuple(
            replace(_scenario(account, alpha, peak, point, model.y_lags, panel.n_units), chance=p)
            for account, peak, p in zip(accounts, peaks, chances[:, point].tolist(), strict=True)
            if p > 0
        )
        for point, alpha in enumerate(alphas.tolist())
    )
    supported = float(unconfined[0]), float(unconfined[-1])
    return Plausible(model, tuple(alphas.tolist()), scenarios, supported, assumed)
