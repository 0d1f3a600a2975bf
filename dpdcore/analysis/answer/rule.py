"""Which estimator is recommended. It depends on the model and the data, but not on the target."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from dpdcore.analysis.guidance.long_panels import LONG_ENDS, UNIT_BY_UNIT, suits_unit_fits
from dpdcore.analysis.guidance.verdict import CROWDED, differs_from_unit_fits
from dpdcore.analysis.sharing import once, shared_estimate
from dpdcore.analysis.target import Target
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, NotApplicableError
from dpdcore.estimators.gmm.usual import gmm_lags, standard_instruments
from dpdcore.estimators.model import Model, Options, with_kinds
from dpdcore.estimators.registry import unfolded
from dpdcore.inference.assumptions import (
    EQUAL_VARIANCES_SIZE,
    level_equations,
    needs_no_instruments,
    safe_lags,
    steady_spread,
)
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.instrument_sets import instrument_set
from dpdcore.inference.omitted import identified_model
from dpdcore.inference.weak.centred import centred_problem
from dpdcore.messages import Message
from dpdcore.progress import stage
from dpdcore.wording import in_prose, p_phrase

# From this α on, deeper lags still say something, and the level equations are worth much more.
_PERSISTENT, _DEEPER, _UNITS_AN_INSTRUMENT = 0.8, 3, 7
# The sizes of the tests of the spread and of the level equations. They are generous, since assuming
# the steady state wrongly costs coverage, and doing without it costs only precision. For a
# persistent y the first test is powerful, and the second mostly raises false alarms.
_SIZES, _PERSISTENT_SIZES = (0.2, 0.2), (0.15, 0.01)
# In standard errors. The units' own fits are biased when α is high, so 1.96 would switch too often.
_CLEARLY_UNEQUAL = 2.576
_INDEPENDENT = "independent units, errors without serial correlation"


@dataclass(frozen=True)
class Candidate:
    """why: one sentence; assumes: completes "It assumes"."""

    estimator: str
    why: str
    assumes: str


@dataclass(frozen=True, eq=False)
class Chosen:
    fitted: Estimate
    why: str
    assumes: str


@dataclass(frozen=True, eq=False)
class Question:
    """One model on one panel. No estimator is fitted twice, nor any that is already `known`."""

    panel: Panel
    model: Model
    options: Options
    known: Mapping[str, Estimate] = field(default_factory=dict)
    _fits: dict[str, Estimate | None] = field(default_factory=dict, init=False)
    refusals: list[str] = field(default_factory=list, init=False)

    def fitted(self, estimator: str) -> Estimate | None:
        if estimator not in self._fits:
            try:
                self._fits[estimator] = self.known.get(estimator) or shared_estimate(
                    estimator, self.panel, self.model, self.options
                )
            except DpdError as error:
                self._fits[estimator] = None
                self.refusals.append(error.message)
        return self._fits[estimator]


def _rejects(test: Diagnostic | None, size: float) -> float | None:
    """The p-value, if it is below `size`."""
    return test.p_value if test and test.p_value is not None and test.p_value < size else None


def _by_likelihood(question: Question) -> Iterator[Candidate]:
    model, name = question.model, "cml"
    plain = question.fitted(name)
    if not plain or (model.cluster and not plain.fit.n_clusters):
        return
    opening = (
        "You declared the regressors exogenous" if model.regressors else "There are no regressors"
    )
    why = (
        f"{opening}, so no instruments are needed, and maximum likelihood is more precise than GMM."
    )
    assumes = f"{_INDEPENDENT}, and the same coefficients in all units"
    if suits_unit_fits(question.panel, model):
        ends = {end: fitted for end in LONG_ENDS if (fitted := question.fitted(end))}
        if differs_from_unit_fits(plain, ends, _CLEARLY_UNEQUAL):
            yield Candidate(
                UNIT_BY_UNIT,
                "The panel is long, and fitting each unit separately gives a clearly different α, "
                "so the units' coefficients or their responses to common shocks seem to differ. "
                "Exogeneity cannot be tested then, because its test assumes equal coefficients.",
                "errors without serial correlation, and α below 1 (no unit root); it estimates the "
                "mean of the units' coefficients",
            )
    if (p_value := _rejects(plain.tests.get("variances"), EQUAL_VARIANCES_SIZE)) is not None:
        changing = f" The error variance seems to change over time ({p_phrase(p_value)})."
        yield Candidate(f"{name}:heteroskedastic", why + changing, assumes)
    yield Candidate(name, why, assumes)


def _variants(question: Question, base: str, further: str = "", deeper: int = 0) -> Iterator[str]:
    """Collapsed, with the most lags first. Stated groups of instruments keep their own lags."""
    if not question.model.usual_instruments or not gmm_lags(question.model, question.options):
        yield f"{base}:collapse{further}"
        return
    first, last = safe_lags(question.model, question.options)
    names = [f"{base}:collapse:lags={first}-{end}{further}" for end in (last + deeper, last - 1)]
    used = instrument_set(names[0], question.panel, question.model, question.options)
    yield from reversed(names) if used and used.count > CROWDED * used.n_units else names


def _system(question: Question) -> tuple[str, bool]:
    """The variant of system GMM, and whether it finds y persistent. An exogenous regressor may be
    related to the unit effects, so it instruments the differences only."""
    model, options = question.model, question.options
    standard = standard_instruments(model, gmm_lags(model, options))
    further = ":exogenous-instruments=difference" if standard else ""
    first = question.fitted(name := next(_variants(question, "sys2", further)))
    if not (first and model.y_lags and Target.of(model).value(first.fit)[0] >= _PERSISTENT):
        return name, False
    deeper = next(_variants(question, "sys2", further, _DEEPER))
    used = instrument_set(deeper, question.panel, model, options)
    roomy = used and (used.count - len(used.fixed)) * _UNITS_AN_INSTRUMENT <= used.n_units
    adds = used and used.count > (first.fit.n_instruments or 0)
    return deeper if roomy and adds else name, True


def _against_levels(panel: Panel, model: Model, options: Options, persistent: bool) -> str | None:
    """Why the level equations are not used; None if they are."""
    spread_size, levels_size = _PERSISTENT_SIZES if persistent else _SIZES
    unsteady = "so the units may not start in their steady state, which system GMM needs"
    if (p_value := _rejects(steady_spread(panel, model), spread_size)) is not None:
        trend = f"the variance of {model.y} across units may change over time ({p_phrase(p_value)})"
        return f"{trend}, {unsteady}"
    try:
        if identified_model(panel, model, levels=False, constant=True)[0] != model:
            return "system GMM would keep a regressor that is collinear with the unit effects"
        problem = centred_problem(panel, model, options, "system")
    except DpdError:
        return "system GMM cannot be fitted"
    if any(group.style == "iv" and group.in_levels for group in problem.layout.stated):
        return (
            "your level equations would need instruments that are uncorrelated with the unit "
            "effects"
        )
    if (test := level_equations(problem)).p_value is None:
        return "the level equations of system GMM cannot be tested"
    if test.p_value < levels_size:
        return f"a test casts doubt on the level equations ({p_phrase(test.p_value)}), {unsteady}"
    return None


def _why_instruments(model: Model) -> str:
    if names := [r.name for r in model.regressors if r.kind != "exogenous"]:
        return (
            f"GMM is needed, because {in_prose(list(dict.fromkeys(names)))} may respond to shocks"
        )
    return "GMM is needed, because maximum likelihood does not suit this model or these instruments"


def _by_gmm(question: Question) -> Iterator[Candidate]:
    model, opening, (system, persistent) = (
        question.model,
        _why_instruments(question.model),
        _system(question),
    )
    assumes = f"{_INDEPENDENT}, the same coefficients in all units"
    _, *stated = unfolded(system, model, question.options)
    with np.errstate(all="ignore"):
        objection = once(_against_levels, question.panel, *stated, persistent)
    if not objection:
        why = f"{opening}, and the tests find no clear evidence against the level equations."
        yield Candidate(system, why, f"{assumes}, and initial conditions in the steady state")
        objection = "system GMM gives no estimate"
    why = f"{opening}. It uses no level equations, because {objection}."
    assumes = f"{_INDEPENDENT}, and the same coefficients in all units"
    if model.y_lags and safe_lags(model, question.options)[0] == 2 and model.usual_instruments:
        nonlinear = question.fitted(name := next(_variants(question, "as2")))
        # Its criterion has a second minimum, which is often the explosive one.
        if nonlinear and Target.of(model).value(nonlinear.fit)[0] < 1:
            yield Candidate(name, why, assumes)
    for base in ("dif2", "dif1"):
        yield from (Candidate(name, why, assumes) for name in _variants(question, base))


def _candidates(question: Question) -> Iterator[Candidate]:
    model = question.model
    if needs_no_instruments(model, question.options):
        if not model.y_lags:
            yield Candidate(
                "within" if question.options.errors == "robust" else "within:robust",
                "The model has no lagged dependent variable and its regressors are exogenous, so "
                "the within estimator is unbiased.",
                "independent units, and the same coefficients in all of them",
            )
            return
        yield from _by_likelihood(question)
    yield from _by_gmm(question)


@stage("choosing an estimator")
def choose(question: Question) -> Chosen:
    """The first candidate that has an estimate. Raises if none has."""
    if (least := question.model.max_lag + 2) > question.panel.n_periods:
        raise NotApplicableError(
            f"No estimate can be recommended, because that needs at least {least} "
            "periods. Use more periods or fewer lags."
        )
    for candidate in _candidates(question):
        if fitted := question.fitted(candidate.estimator):
            return Chosen(fitted, candidate.why, candidate.assumes)
    raise NotApplicableError(
        Message("No estimate can be recommended. {reason}", reason=question.refusals[0])
    )


def responding(question: Question, names: tuple[str, ...]) -> Question:
    """The same question with these regressors endogenous, and with the usual instruments."""
    plain = replace(question.model, groups=(), uninstrumented=(), only_groups=False)
    model = with_kinds(plain, dict.fromkeys(names, "endogenous"))
    kept = (
        r for r in question.options.gmm_lags if r.name not in names and r.name in model.variables
    )
    return Question(question.panel, model, replace(question.options, gmm_lags=tuple(kept)))
