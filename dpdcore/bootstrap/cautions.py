"""What a reader should know before trusting a confidence set, in plain words."""

import math
from collections.abc import Iterator, Mapping, Sequence

from dpdcore.bootstrap.draws import BootstrapProblem, SampleFit
from dpdcore.bootstrap.grid import Grid
from dpdcore.bootstrap.inversion import instrument_layout
from dpdcore.bootstrap.pivots import persistence_term
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.bootstrap.settings import GRID_METHODS, METHODS, WEAK_METHODS, BootstrapSettings
from dpdcore.estimators.model import Model
from dpdcore.estimators.registry import lookup
from dpdcore.inference.weak.restricted import fewer_instruments
from dpdcore.messages import Message, named
from dpdcore.wording import in_prose

_CLEAR = 0.001
# docs/weak-instruments.md has the coverage on either side of it.
_CROWDED = 1 / 3
_WEAK_SHAPES = {
    "anderson-rubin": {
        "empty": "is empty: Hansen's test rejects every value. This suggests that some instruments "
        "are invalid, although it can also happen by chance. Check the model before you use any "
        "other interval. A very narrow set can have the same cause.",
        "unbounded": "is unbounded: the instruments are too weak to rule out even huge values, "
        "however small the standard error is.",
        "split": "has separate pieces: the test accepts values that are far apart, and rejects "
        "those between them.",
    },
    "kleibergen": {
        "empty": "is empty: the search found no value at which the GMM criterion is nearly flat.",
        "unbounded": "is unbounded: the GMM criterion becomes flat far from the estimate, so the "
        "test cannot reject extreme values.",
        "split": "has separate pieces, because its test also accepts values at which the fit is "
        "worst. Discard the pieces that the Anderson-Rubin test rejects.",
    },
}
_BROKEN = {
    "iid": "draws single observations from any unit and period, so the order in time is lost",
    "temporal": "shuffles the periods, so the order in time is lost",
    "block": "joins unrelated periods where its blocks meet",
    "double": "shuffles the periods as well as the units, so the order in time is lost",
}


def broken_dynamics(settings: BootstrapSettings) -> str | None:
    if settings.scheme not in _BROKEN:
        return None
    return (
        f"The {settings.scheme} scheme {_BROKEN[settings.scheme]}. That breaks the dynamics, so "
        "its intervals are for comparison only and do not have their stated coverage. Use the "
        "residual, wild or individual scheme."
    )


def scheme_cautions(
    problem: BootstrapProblem, estimate: SampleFit | None, methods: Sequence[str]
) -> Iterator[str]:
    """For the bootstrap methods that gave a set."""
    if not (estimate and methods):
        return
    settings, entry, model = problem.settings, lookup(problem.estimator), problem.model
    if broken := broken_dynamics(settings):
        yield broken
    if settings.scheme in ("residual", "parametric") and estimate.equal_variances < _CLEAR:
        yield (
            f"The residuals' variance differs between units (Bartlett's test, p < {_CLEAR}), but "
            f"the {settings.scheme} scheme gives all units the same variance. Use the wild scheme."
        )
    if settings.scheme == "individual" and not entry.consistent:
        yield Message(
            "Resampling whole units does not correct the bias of {name}, so the intervals are "
            "biased too. Use grid-t with the wild scheme, or a GMM estimator.",
            name=named(entry.id),
        )
    if settings.recursive and entry.levels and set(methods) - set(GRID_METHODS):
        yield Message(
            "{name} also uses the variation between units, which the {scheme} scheme holds fixed. "
            "That suits the grid methods; for percentile-t use the individual scheme.",
            name=named(entry.id),
            scheme=settings.scheme,
        )
    late = any(lags.name == model.y and lags.first > 2 for lags in problem.options.gmm_lags)
    if settings.recursive and late:
        yield (
            f"The instruments allow for serially correlated errors, but the {settings.scheme} "
            "scheme draws independent errors. Use percentile-t with the individual scheme."
        )


def _shown(model: Model, term: str) -> str:
    return "α" if model.y_lags == 1 and term == model.terms[0] else term


def _shape_cautions(name: str, found: ConfidenceSet, grid: Grid | None) -> Iterator[str]:
    if "empty" in found.shape:
        tried = f" from {grid.alphas[0]:.3g} to {grid.alphas[-1]:.3g}" if grid else ""
        yield (
            f"{name} is empty: every value{tried} is rejected, which is evidence against the model."
        )
    if "split" in found.shape:
        yield f"{name} has separate pieces, {found:.3g}. The data reject the values between them."
    if "unbounded" in found.shape:
        cause = "1 - α is not significantly different from zero"
        if grid:
            cause = f"it reaches an end of the grid, {grid.alphas[0]:.3g} to {grid.alphas[-1]:.3g}"
        yield f"{name} is unbounded: {cause}."


def set_cautions(
    model: Model, intervals: Mapping[str, Mapping[str, ConfidenceSet]], grid: Grid | None
) -> Iterator[str]:
    for method, sets in intervals.items():
        if method in WEAK_METHODS:
            continue
        for term, found in sets.items():
            searched = grid if method in GRID_METHODS else None
            subject = f"The {method} confidence set for {_shown(model, term)}"
            yield from _shape_cautions(subject, found, searched)
    term = persistence_term(model)
    highs = {name: sets[term].high for name, sets in intervals.items() if term in sets}
    # `weak_cautions` says more of those of its sets that are unbounded.
    highs = {n: high for n, high in highs.items() if high < math.inf or n not in WEAK_METHODS}
    if model.y_lags and (reaching := [name for name, high in highs.items() if high >= 1]):
        long_run = " Long-run effects are divided by 1 - α, so their intervals are unreliable."
        yield (
            f"The interval for {_shown(model, term)} reaches 1 ({', '.join(reaching)}), so there "
            f"may be a unit root.{long_run * bool(model.regressors)}"
        )


def grid_cautions(grid: Grid) -> Iterator[str]:
    if lost := len(grid.tried) - len(grid.alphas):
        yield (
            f"At {lost} of the grid's {len(grid.tried)} values of α, too few bootstrap panels "
            "could be estimated for a test. Those values are skipped."
        )


def weak_cautions(
    problem: BootstrapProblem, intervals: Mapping[str, Mapping[str, ConfidenceSet]], crowding: float
) -> Iterator[str]:
    """What the shapes of the sets of `WEAK_METHODS` mean. `crowding` is instruments per unit."""
    model = problem.model
    asked = [method for method in WEAK_METHODS if method in intervals]
    if "kleibergen" in asked and crowding > _CROWDED:
        yield (
            "With more than one instrument for every three units, Kleibergen's confidence set can "
            f"contain the true value less often than the stated {100 * problem.settings.level:g}% "
            "of the time. " + fewer_instruments(instrument_layout(problem))
        )
    for method in asked:
        for shape, meaning in _WEAK_SHAPES[method].items():
            sets = intervals[method].items()
            if terms := [_shown(model, term) for term, found in sets if shape in found.shape]:
                yield f"The {METHODS[method].label} confidence set for {in_prose(terms)} {meaning}"
