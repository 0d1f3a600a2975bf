"""The statistics of GMM's specification tests, for every member of a batch at once."""

import numpy as np
from scipy.special import chdtrc, ndtr

from dpdcore.arrays import Bools, Floats, Ints
from dpdcore.estimators.base import Fit
from dpdcore.estimators.compact import AnyRegression
from dpdcore.estimators.gmm.batched import Statistics
from dpdcore.estimators.gmm.nested import Projection
from dpdcore.estimators.gmm.steps import Solution, Step, error_variance
from dpdcore.estimators.linalg import inverse_outer, invert
from dpdcore.estimators.regression import transform_matrix

TESTS = {
    "hansen": "Hansen",
    "diff_hansen": "Difference-in-Hansen",
    "ar1": "AR(1)",
    "ar2": "AR(2)",
}


def hansen_steps(steps: list[Step]) -> tuple[Step, Step]:
    """The step whose moments give J its weight, and the step of J. After one step, J is that of
    the second, as in xtabond2."""
    return (steps[-2], steps[-1]) if len(steps) > 1 else (steps[0], steps[0].following())


def criterion_without(earlier: Step, suspect: Bools) -> tuple[Floats, Ints]:
    """J without these instruments, NaN if the rest do not identify the model, and their rank."""
    instruments = earlier.problem.instruments
    weight = inverse_outer(instruments.part(earlier.spread, ~suspect))
    cross = instruments.part(earlier.problem.cross, ~suspect)
    products = cross.mT @ (weight @ cross)
    bread, singular = invert(products[:, :-1, :-1])
    left = cross[..., -1:] - cross[..., :-1] @ (bread @ products[:, :-1, -1:])
    return np.where(singular, np.nan, (left.mT @ (weight @ left))[:, 0, 0]), weight.rank


class SerialCorrelation:
    """Arellano and Bond's (1991) m statistic, always on first-differenced residuals d.

    With w their lag, c_i = w_i'd_i and a = Σ ΔX_i'w_i, the variance of Σ c_i is
    Σ c_i² - 2 a' gain Σ g_i c_i + a'Va, by unit whatever the clusters.
    """

    def __init__(
        self, levels: AnyRegression, rows: Bools, coefficients: Floats, order: int
    ) -> None:
        changes = np.diff(levels.residuals(coefficients), axis=1) * rows
        self._earlier = np.zeros_like(changes)
        self._earlier[:, order:] = changes[:, :-order]
        self._products = (changes * self._earlier).sum(axis=1)
        self._slope = levels.cross(-np.diff(self._earlier * rows, axis=1, prepend=0, append=0))

    def _statistic(self, own: Floats, shared: Floats, covariance: Floats) -> Floats:
        """NaN where the variance is not positive."""
        variance = own + np.vecdot(self._slope, np.matvec(covariance, self._slope) - 2 * shared)
        statistic: Floats = self._products.sum(axis=1) / np.sqrt(
            np.where(variance > 0, variance, np.nan)
        )
        return statistic

    def robust(self, influence: Floats, covariance: Floats) -> Floats:
        """`influence` is gain g_i, (B, K, N)."""
        own = np.vecdot(self._products, self._products)
        return self._statistic(own, np.matvec(influence, self._products), covariance)

    def homoskedastic(self, step: Step, covariance: Floats, inflation: float = 1.0) -> Floats:
        """As in xtabond2: the errors have the covariance that the first step assumed, with var(v)
        times `inflation`, and those of a system's level equations count as unrelated to the
        differenced ones."""
        layout = step.problem.layout
        variance = error_variance(step, layout.options.small) * inflation
        split, n_rows = layout.n_transformed, len(layout.rows)
        earlier = self._earlier * (layout.slots[:split] if split else layout.changes)
        related = np.zeros((len(earlier), *layout.slots.shape))
        if split and layout.options.h == 1:
            related[:, :split] = errors = earlier
        else:
            errors = transform_matrix(n_rows, "fd").T @ earlier
            own = transform_matrix(n_rows, layout.options.transform) if split else np.eye(n_rows)
            related[:, : len(own)] = own @ errors
        shared = (step.gain @ step.problem.instruments.cross(related[:, None]))[..., 0]
        squares = (errors**2).sum(axis=(1, 2))
        return self._statistic(variance * squares, variance[:, None] * shared, covariance)


def unit_influence(step: Step) -> Floats:
    layout, residuals = step.problem.layout, step.residuals
    if layout.options.rules.ar_from_differences and layout.n_transformed:
        residuals = residuals * (np.arange(residuals.shape[1]) < layout.n_transformed)[:, None]
    elif not step.problem.clusters:
        return step.gain @ step.moments
    return step.gain @ step.problem.instruments.by_unit(residuals)


def is_homoskedastic(steps: list[Step]) -> bool:
    """Whether the AR tests take that form: beside classical one-step errors."""
    return len(steps) == 1 and steps[0].problem.layout.options.errors == "classical"


def _two_sided(z: Floats) -> Floats:
    return np.asarray(2 * ndtr(-np.abs(z)))


def _difference_p(j: Floats, without: Floats, added: Floats | int) -> Floats:
    return np.asarray(chdtrc(added, np.clip(j - without, 0, j)))


def _hansen_p_values(steps: list[Step]) -> dict[str, Floats]:
    problem, rank = steps[0].problem, steps[0].weight.rank
    df = rank - len(problem.stacked.terms)
    if not (exists := (df > 0) & (rank <= problem.n_clusters)).any():
        return {}
    earlier, efficient = hansen_steps(steps)
    j = np.where(exists & (efficient.weight.rank >= rank), efficient.criterion.clip(0), np.nan)
    found = {"hansen": chdtrc(df, j)}
    suspect = problem.instruments.added_by_levels
    enough = np.count_nonzero(~suspect) >= len(problem.stacked.terms)
    if problem.layout.equations == "system" and enough:
        without, left = criterion_without(earlier, suspect)
        added = np.where(rank > left, rank - left, np.nan)
        found["diff_hansen"] = _difference_p(j, without, added)
    return found


def _kernel_p_values(statistics: Statistics) -> dict[str, Floats]:
    found = dict(zip(("ar1", "ar2"), _two_sided(statistics.serial.T), strict=True))
    if statistics.hansen:
        j, df = statistics.hansen
        found["hansen"] = chdtrc(df, j)
        if statistics.without:
            found["diff_hansen"] = _difference_p(j, *statistics.without)
    return found


def _by_name(found: dict[str, Floats], fit: Fit) -> dict[str, Floats]:
    return {f"{test}_p": found.get(test, np.full(len(fit.failure), np.nan)) for test in TESTS}


def p_values(fit: Fit) -> dict[str, Floats] | None:
    """Each test's (B,) p-values as `TEST_p`, NaN where it does not exist; nothing for an
    estimator without instruments. None if the fit's route has not kept what they need."""
    detail, found = fit.detail, {}
    coefficients, covariance = fit.coefficients, fit.covariance
    influence: Floats | None
    levels: AnyRegression
    if isinstance(detail, Statistics):
        return _by_name(_kernel_p_values(detail), fit)
    if isinstance(detail, Projection):
        testable = len(fit.terms) < (fit.n_instruments or 0) <= fit.n_units
        if testable or detail.influence is None:
            return None
        levels, rows, influence = detail.levels, detail.levels.rows[1:], detail.influence
    elif isinstance(detail, Solution):
        last, found = detail.steps[-1], _hansen_p_values(detail.steps)
        levels, rows = last.problem.levels, last.problem.layout.changes
        coefficients, covariance = last.coefficients, detail.covariance
        influence = None if is_homoskedastic(detail.steps) else unit_influence(last)
    else:
        return {}
    for order in (1, 2):
        if (rows[order:] & rows[:-order]).any():
            test = SerialCorrelation(levels, rows, coefficients, order)
            found[f"ar{order}"] = _two_sided(
                test.homoskedastic(last, covariance)
                if influence is None
                else test.robust(influence, covariance)
            )
    return _by_name(found, fit)
