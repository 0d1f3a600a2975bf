"""Tests of what a model declares, whichever estimator is then used."""

import math
import string
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import groupby

import numpy as np

from dpdcore.arrays import Bools, Floats
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.gmm.layout import error_structure
from dpdcore.estimators.gmm.steps import Problem, Step, one_step
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.linalg import Inverse
from dpdcore.estimators.model import GmmLags, Model, Options, Regressor, term_name
from dpdcore.estimators.registry import LIKELIHOOD
from dpdcore.estimators.regression import lagged, net_of_means, usable_rows
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.exact_fit import fits_exactly
from dpdcore.inference.likelihood_ratio import equal_variances, exclusion_tests
from dpdcore.inference.omitted import identified_model
from dpdcore.inference.statistics import criterion_without
from dpdcore.inference.weak.centred import centred_panel, centred_problem

_TOO_FEW = "There are too few units or periods for this test."
_FEWEST_LAGS, _SECOND_OPINION = 3, 0.01
# The variances are freed well before the 5% point, since that costs little.
EQUAL_VARIANCES_SIZE = 0.10
# A factor with more dummies is a control. A test of each would take long, and would use up the
# chance of a false alarm that the tests of the other regressors share.
_MOST_DUMMIES = 10


@dataclass(frozen=True)
class DeclaredTests:
    """By regressor: that it is as exogenous as declared, and for one that is declared strictly
    exogenous, that it is unrelated to the unit effects, as an instrument in levels must be.

    by_moments: where the likelihood's test of exogeneity rejects, the one that assumes no more than
                GMM does
    untested:   the dummies of large factors, which are taken to be as exogenous as declared
    """

    exogeneity: Mapping[str, Diagnostic] = field(default_factory=dict)
    unrelated: Mapping[str, Diagnostic] = field(default_factory=dict)
    by_moments: Mapping[str, Diagnostic] = field(default_factory=dict)
    untested: tuple[str, ...] = ()

    @property
    def all(self) -> list[Diagnostic]:
        tests = [*self.exogeneity.values(), *self.unrelated.values()]
        if self.untested:
            name = f"The dummies {self.untested[0]} to {self.untested[-1]} are exogenous"
            null = "The dummies are as exogenous as declared."
            reason = f"A factor with more than {_MOST_DUMMIES} dummies is not tested."
            tests.append(Diagnostic("exogeneity:dummies", name, null, reason=reason))
        return tests


def needs_no_instruments(model: Model, options: Options) -> bool:
    """Instruments that start deeper than usual declare errors that last, or an x that responds."""
    usual = (r.first <= (2 if r.name == model.y else 0) for r in gmm_lags(model, options))
    stated = (
        group.first + lag <= 2
        for group in model.groups
        for name, lag in group.columns
        if group.style == "gmm" and group.in_transformed and name == model.y
    )
    return model.exogenous and all(usual) and all(stated)


def safe_lags(model: Model, options: Options) -> tuple[int, int]:
    """The first and last lag of an endogenous variable that serve as instruments here. They start
    deeper than 2 where the user's do, which allows for errors that last."""
    delays = ((lags.first, model.delay(lags.name)) for lags in gmm_lags(model, options))
    first = max((first + int(delay) for first, delay in delays if math.isfinite(delay)), default=2)
    first, deepest = max(first, 2), max(lag + (name != model.y) for name, lag in model.lagged)
    return first, first + max(_FEWEST_LAGS, deepest + 2) - 1


def _difference_in_hansen(step: Step, used: Bools, suspect: Bools, test: Diagnostic) -> Diagnostic:
    """`step` is the first, on the instruments that are `used`."""
    count = len(step.problem.stacked.terms)
    if used.sum() >= step.problem.n_clusters or np.count_nonzero(used & ~suspect) < count:
        return replace(test, reason=_TOO_FEW)
    (whole,), (rank,) = criterion_without(step, ~used)
    (rest,), (left,) = criterion_without(step, ~used | suspect)
    if step.singular[0] or step.fits_exactly[0] or rank == left or np.isnan(whole - rest):
        return replace(test, reason="The other instruments do not identify the model.")
    return replace(test, statistic=max(float(whole - rest), 0.0), df=int(rank - left))


def _among_all(problem: Problem, suspect: Bools, test: Diagnostic) -> Diagnostic:
    step = one_step(problem, error_structure(problem.layout))
    return _difference_in_hansen(step, np.ones_like(suspect), suspect, test)


def _among(
    problem: Problem, gram: Floats, used: Bools, suspect: Bools, test: Diagnostic
) -> Diagnostic:
    """On some of the instruments, whose `gram` is known. A weight of zero for the others spares
    their copy and their products, unless a basis must be found that keeps their digits."""
    if not Inverse(gram[:, used][:, :, used]).doubtful[0] and len(used) <= problem.n_clusters:
        weight = Inverse(gram * np.outer(used, used))
        step = Step(problem, weight, weight)
        if not step.inflated[0]:
            return _difference_in_hansen(step, used, suspect, test)
    narrowed = replace(problem, instruments=problem.instruments.keep(used))
    return _among_all(narrowed, suspect[used], test)


def _exogeneity_of(name: str, model: Model) -> Diagnostic:
    kind = model.kind_of(name)
    shocks = "past and present" if kind == "exogenous" else "present"
    null = f"{name} is uncorrelated with {shocks} shocks, and the model omits no lag of it."
    return Diagnostic(f"exogeneity:{name}", f"{name} is {kind}", null)


def _ranges(model: Model, options: Options) -> tuple[GmmLags, ...]:
    first, last = safe_lags(model, options)
    names = (lags.name for lags in gmm_lags(model, Options()))
    return tuple(GmmLags(name, max(first - int(model.delay(name)), 0), last) for name in names)


def _by_moments(panel: Panel, model: Model, options: Options, name: str) -> Diagnostic:
    """Difference-in-Hansen for the regressor's nearest lags as instruments, given the deeper lags
    that would suit an endogenous regressor."""
    (first, last), test = safe_lags(model, options), _exogeneity_of(name, model)
    nearest = 0 if math.isinf(model.delay(name)) else 1
    ranges = *_ranges(model, options), GmmLags(name, nearest, last)
    try:
        problem = centred_problem(panel, model, Options(ranges), "difference")
    except DpdError:
        return replace(test, reason=_TOO_FEW)
    sources = problem.instruments.sources
    own = np.array([source.name == name and source.gmm_style for source in sources], dtype=bool)
    return _among_all(problem, own & (own.cumsum() <= first - nearest), test)


def _neighbours(
    panel: Panel, model: Model, names: list[str]
) -> tuple[Panel, Model, dict[str, list[str]]]:
    """With each regressor's next lag and next lead as further terms, and the names of those. Where
    one is not observed it has its mean, so no row is lost."""
    panel, model = centred_panel(panel, model)
    values, added = dict[str, Floats](), {}
    for name in names:
        lags = [lag for other, lag in model.lagged if other == name]
        # With zeros on both sides, a lag and a lead are views of one array.
        reach = max(lags) + 1
        padded = np.pad(panel.values[name], [(0, 0), (reach, 1), (0, 0)])
        shifted = {
            f"{name} at lag {k}": padded[:, reach - k : reach - k + panel.n_periods]
            for k in (reach, min(lags) - 1)
        }
        own = {name: padded[:, reach:-1]}
        values, added[name] = values | own | shifted, list(shifted)
    new = [term for terms in added.values() for term in terms]
    seen = dict.fromkeys(new, np.ones((panel.n_periods, panel.n_units), dtype=bool))
    panel = replace(panel.with_values(values), observed={**panel.observed, **seen})
    model = replace(model, regressors=(*model.regressors, *map(Regressor, new)))
    return panel, identified_model(panel, model, levels=False, constant=True)[0], added


def _by_likelihood(panel: Panel, model: Model, names: list[str]) -> dict[str, Diagnostic]:
    """A regressor that responds to past shocks makes its own lead seem to matter, and one that
    responds to present shocks its own lag. Empty where the likelihood has no estimate."""
    try:
        panel, model, added = _neighbours(panel, model, names)
        found = fit(LIKELIHOOD, panel, model, Options())
        if found.failure[0] or found.n_units < 2 * (len(model.terms) + 1):
            return {}
        if (equal_variances(found.detail).p_value or 1.0) < EQUAL_VARIANCES_SIZE:
            found = fit(LIKELIHOOD, panel, model, Options(heteroskedastic=True))
    except DpdError:
        return {}
    if found.failure[0] or (model.cluster and not found.n_clusters):
        return {}
    places = {n: [found.terms.index(t) for t in added[n] if t in found.terms] for n in names}
    tests = {name: (own, _exogeneity_of(name, model)) for name, own in places.items() if own}
    return dict(zip(tests, exclusion_tests(found.detail, tests.values()), strict=True))


def _unrelated(
    panel: Panel, model: Model, options: Options, names: list[str]
) -> dict[str, Diagnostic]:
    """Difference-in-Hansen for each regressor as an instrument of the level equations alone."""
    split = Options(_ranges(model, options), exogenous_instruments="split")
    try:
        problem = centred_problem(panel, model, split, "system")
    except DpdError:
        return {}
    tested = {term_name(*column) for column in model.lagged if column[0] in names}
    needed = [s.gmm_style or not s.level or s.name in tested for s in problem.instruments.sources]
    if needed.count(False) > _MOST_DUMMIES:  # the copy then costs less than their products
        problem = replace(problem, instruments=problem.instruments.keep(np.array(needed)))
    sources, tests = problem.instruments.sources, {}
    gram = problem.instruments.gram(error_structure(problem.layout))
    in_levels = np.array([source.level and not source.gmm_style for source in sources])
    for name in names:
        terms = {term_name(*column) for column in model.lagged if column[0] == name}
        own = in_levels & np.array([source.name in terms for source in sources])
        test = Diagnostic(
            f"effects:{name}",
            f"{name} is uncorrelated with the unit effects",
            f"{name} is a valid instrument in the level equations.",
        )
        if own.any():
            tests[name] = _among(problem, gram, own | ~in_levels, own, test)
    return tests


def _testable(panel: Panel, model: Model) -> Iterator[str]:
    """Not an endogenous regressor, one that is built from y, or one that all units share."""
    for name in dict.fromkeys(regressor.name for regressor in model.regressors):
        values, seen = panel.values[name][0], panel.observed[name]
        first = values[np.arange(len(seen)), seen.argmax(axis=1), None]
        marks_period = name in model.period_dummies or not ((values != first) & seen).any()
        if model.delay(name) and name not in model.built_from_y and not marks_period:
            yield name


def _factors(panel: Panel, names: list[str]) -> Iterator[list[str]]:
    """Dummies that follow each other, are named alike, as industry_2 and industry_3 are, and are
    never 1 in the same cell."""
    for _, alike in groupby(names, lambda name: name.partition("_")[0].rstrip(string.digits)):
        factor, taken = list[str](), np.zeros((panel.n_periods, panel.n_units), dtype=bool)
        for name in alike:
            values = panel.values[name][0]
            if (values != (ones := values == 1)).any():
                continue
            if (taken & ones).any():
                yield factor
                factor, taken = [], np.zeros_like(taken)
            factor.append(name)
            taken |= ones
        yield factor


def declared_tests(panel: Panel, model: Model, options: Options) -> DeclaredTests:
    if not model.regressors or model.max_lag + 2 > panel.n_periods:
        return DeclaredTests()
    plain = replace(model, groups=(), uninstrumented=(), only_groups=False)
    try:
        plain = identified_model(panel, plain, levels=False, constant=True)[0]
    except DpdError:
        return DeclaredTests()
    if not (names := list(_testable(panel, plain))) or fits_exactly(panel, plain):
        return DeclaredTests()
    large = (factor for factor in _factors(panel, names) if len(factor) > _MOST_DUMMIES)
    untested = tuple(name for factor in large for name in factor)
    if not (names := [name for name in names if name not in untested]):
        return DeclaredTests(untested=untested)
    suited = needs_no_instruments(model, options)
    options = Options(tuple(lags for lags in options.gmm_lags if lags.name in plain.variables))
    with np.errstate(all="ignore"):
        found = _by_likelihood(panel, plain, names) if suited else {}
        exogeneity = {n: found.get(n) or _by_moments(panel, plain, options, n) for n in names}
        strict = [name for name in names if math.isinf(plain.delay(name))]
        rejected = (n for n, test in found.items() if (test.p_value or 0) < _SECOND_OPINION)
        return DeclaredTests(
            exogeneity,
            _unrelated(panel, plain, options, strict) if strict else {},
            {name: _by_moments(panel, plain, options, name) for name in rejected},
            untested,
        )


def steady_spread(panel: Panel, model: Model) -> Diagnostic:
    """Units that start away from their steady state move apart, or together, on the way to it. So
    each unit's first squared distance from the period's mean is set against those in the later half
    of its periods. This needs no estimate, and keeps its power where the instruments are weak."""
    test = Diagnostic("spread", "Constant spread", "The variance of y across units has no trend.")
    rows = np.pad(usable_rows(panel, model), [(model.max_lag, 0), (0, 0)])
    used = (rows | lagged(rows, -1, 0)) & panel.observed[model.y]
    place, count = used.cumsum(axis=0), used.sum(axis=0)
    later = used & (place > np.maximum(count // 2, 1))
    weights = later / np.maximum(later.sum(axis=0), 1) - (used & (place == 1) & (count > 1))
    squares = net_of_means(panel.values[model.y][0] * used, used, by_period=True) ** 2
    changes = (weights * squares).sum(axis=0)
    if model.cluster:
        labels = panel.values[model.cluster][0][rows.argmax(axis=0), np.arange(panel.n_units)]
        changes = np.bincount(np.unique(labels, return_inverse=True)[1], changes)
    if not (size := np.linalg.norm(changes)) > 0:
        return replace(test, reason=_TOO_FEW)
    return replace(test, statistic=float(changes.sum() / size))


def level_equations(problem: Problem) -> Diagnostic:
    """Difference-in-Hansen for a `centred_problem` that is a system."""
    test = Diagnostic("levels", "Level equations", "The level equations' instruments are valid.")
    return _among_all(problem, problem.instruments.added_by_levels, test)
