"""A draft of a paper's section on methods, in full sentences and with its references."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from dpdcore import __version__
from dpdcore.analysis.keywords import keywords_for
from dpdcore.analysis.several.tried import distinct_models
from dpdcore.analysis.stages import Analysis, Specification
from dpdcore.estimators.model import KINDS, Model, term_name
from dpdcore.estimators.registry import base_of, described
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.instrument_sets import InstrumentGroup, InstrumentSet
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.panel import answer
from dpdcore.report.panel.diagnostics import statistic_text
from dpdcore.report.panel.estimates import has_windmeijer_errors, lacks_correction
from dpdcore.report.panel.labels import paper_label, target_label, term_label
from dpdcore.report.panel.setting_words import IN_THE_MODEL, setting_text
from dpdcore.report.panel.verdict import reasons_text
from dpdcore.report.paper.manuscript import Manuscript
from dpdcore.report.paper.references import cited_in
from dpdcore.report.paper.results import ALPHA, USUAL_ERRORS, left_out
from dpdcore.report.text import with_minus
from dpdcore.wording import counted, in_prose, p_phrase

Labels = Mapping[str, str]
_COMMON_WORD = re.compile(
    "Pooled|Within|Difference|Level|System|Half|Iterated|First|Bias|Mean|Conditional"
)
_MOST_STEPS = 12
_PLACES = {
    "both": " of both kinds of equation",
    "diff": " of the transformed equations",
    "level": " of the equations in levels",
}
_TESTS = {
    "hansen": "The test of the overidentifying restrictions of Hansen (1982)",
    "difference-hansen:levels": "The difference-in-Hansen test of the level equations",
    "ar2": "The test of Arellano and Bond (1991) for second-order serial correlation in the "
    "differenced residuals",
    "serial": "The test for serial correlation in the errors",
    "cd": "The test of Pesaran (2004) for cross-sectional dependence",
}


@dataclass(frozen=True)
class Methods:
    """`tried` has a sentence for each specification, and follows the last paragraph."""

    paragraphs: tuple[str, ...]
    tried: tuple[str, ...]
    references: tuple[str, ...]

    def __str__(self) -> str:
        tried = "\n".join(f"{place}. {text}" for place, text in enumerate(self.tried, 1))
        parts = [*self.paragraphs, tried, "References", *self.references]
        return "\n\n".join(filter(None, parts)) + "\n"


def _estimator_name(estimator: str) -> str:
    """As in "the two-step system GMM estimator (collapsed)"."""
    base = theme.label(base_of(estimator))
    options = theme.label(estimator).removeprefix(base)
    name, _, detail = base.partition(", ")
    if _COMMON_WORD.match(name):
        name = name[0].lower() + name[1:]
    return f"the {' '.join(filter(None, (detail, name)))} estimator{options}"


def _equation(model: Model, labels: Labels) -> str:
    """As in "n on its first lag, w and k"."""
    model = model.stated
    terms = [
        paper_label(term_name(name, lag), labels)
        for name, lag in model.lagged[0 if model.y_orders else model.y_lags :]
        if name not in model.period_dummies
    ]
    if model.y_lags and not model.y_orders:
        terms.insert(0, "its first lag" if model.y_lags == 1 else f"its first {model.y_lags} lags")
    if model.has_time_effects:
        terms.append("time effects")
    return f"{term_label(model.y, labels)} on {in_prose(terms)}"


def _kinds(model: Model, labels: Labels, kinds: tuple[str, ...] = KINDS) -> list[str]:
    phrases = []
    for kind in kinds:
        names = (r.name for r in model.stated.regressors if r.kind == kind)
        own = [term_label(n, labels) for n in dict.fromkeys(names) if n not in model.period_dummies]
        if own:
            phrases.append(f"{in_prose(own)} as {kind.replace('exog', 'strictly exog')}")
    return phrases


def _sample(manuscript: Manuscript) -> Iterator[str]:
    (column, analysis, fit), sample = manuscript.main, manuscript.sample
    asked, model = analysis.specification, analysis.results.model
    balance = (
        "a balanced" if sample.n_rows == sample.n_units * len(sample.periods) else "an unbalanced"
    )
    yield (
        f"The estimation sample of column ({column}) is {balance} panel of "
        f"{counted(fit.fit.n_units, 'unit')} with {counted(fit.fit.n_obs, 'observation')}, from "
        f"{sample.periods[0]} to {sample.periods[-1]}."
    )
    prepared = asked.preparation
    if asked.choices.drop_aggregates:
        yield "Aggregates of other units are left out."
    if prepared.units:
        yield f"Only {counted(len(prepared.units), 'chosen unit')} of the data are used."
    if prepared.drop_units:
        yield f"We leave out the units {in_prose(prepared.drop_units)}."
    if prepared.average > 1:
        yield f"Each period is the mean of {prepared.average} periods of the data."
    if asked.model.where:
        yield f"We use the observations for which {asked.model.where}; others still serve as lags."
    if manuscript.kept and manuscript.kept.common_sample:
        yield "Every column uses the same observations."
    if steps := asked.own_preparation.derive:
        more = len(steps) - _MOST_STEPS
        rest = f"; and {more} more, which are in the code" if more > 0 else ""
        yield f"The data were prepared in these steps: {'; '.join(steps[:_MOST_STEPS])}{rest}."
    if scripted := len(prepared.derive) - len(steps):
        yield f"A script prepares the data in {counted(scripted, 'step')}, which the code repeats."
    yield f"We regress {_equation(model, manuscript.labels)}."
    if lost := left_out(model, fit, manuscript.labels):
        yield f"Because of collinearity, the estimator leaves out {in_prose(lost)}."
    if fit.entry.bracket and fit.entry.levels:
        yield "This estimator ignores the unit effects."
    else:
        yield "The model has an effect for each unit."
    if kinds := _kinds(model, manuscript.labels):
        yield f"We treat {'; and '.join(kinds)}."
    yield from analysis.setup.readings


def _lags(group: InstrumentGroup, labels: Labels, marked: bool) -> str:
    name, first, last = term_label(group.lags.name, labels), group.lags.first, group.lags.last
    if group.differenced:
        name = f"the first difference of {name}"
        first, last = first - 1, None if last is None else last - 1
    if marked and group.collapsed:
        name += " (collapsed)"
    if last == first:
        return f"lag {first} of {name}" if first else name
    return f"lags {first} {'and deeper' if last is None else f'to {last}'} of {name}"


def _instruments(found: InstrumentSet, fit: Estimate, labels: Labels) -> Iterator[str]:
    is_collapsed = all(group.collapsed for group in found.groups)
    if found.equations != "level" and found.options.transform == "fod":
        yield "Forward orthogonal deviations remove the unit effects (Arellano and Bover, 1995)."
    elif found.equations != "level":
        yield "First differences remove the unit effects."
    for level, equations in ((False, "transformed equations"), (True, "equations in levels")):
        groups = (group for group in found.groups if group.level == level)
        if lags := [_lags(group, labels, marked=not is_collapsed) for group in groups]:
            yield f"The {equations} are instrumented with {in_prose(lags)}."
    for equation, place in _PLACES.items():
        own = [
            paper_label(term_name(*column), labels)
            for group in found.stated
            for column in group.columns
            if group.style == "iv" and group.equation == equation
            if (group, column) not in found.void and column[0] not in fit.model.period_dummies
        ]
        if own := list(dict.fromkeys(own)):
            where = place if found.equations == "system" else ""
            yield f"The standard instruments{where} are {in_prose(own)}."
    if found.nonlinear:
        yield "The nonlinear moment conditions of Ahn and Schmidt (1995) are added."
    if is_collapsed and found.groups:
        yield "The lagged instruments are collapsed (Roodman, 2009)."
    count = counted(fit.fit.n_instruments or found.count, "instrument")
    yield f"This gives {count} for {counted(fit.fit.n_units, 'unit')}."


def _errors(fit: Estimate) -> Iterator[str]:
    entry, options = fit.entry, fit.options
    if "errors" not in entry.options:
        return
    if options.small_sample:
        yield "The tests use Stata's small-sample factors, and the t and F distributions."
    if lacks_correction(fit):
        yield (
            "The standard errors lack the finite-sample correction of Windmeijer (2005), so they "
            "may be much too small."
        )
        return
    if options.errors == "classical":
        yield (
            "The standard errors assume that the error terms are independent and have equal "
            "variance."
        )
        return
    if fit.model.independent_rows:
        yield "The standard errors are robust to heteroskedasticity, and are not clustered."
        return
    correction = ""
    if entry.relevant(options).doubly_corrected:
        correction = ", with the double correction of Hwang, Kang and Lee (2022)"
    elif has_windmeijer_errors(fit):
        correction = ", with the finite-sample correction of Windmeijer (2005)"
    yield f"The standard errors are clustered by {fit.model.cluster or 'unit'}{correction}."


def _estimation(manuscript: Manuscript) -> Iterator[str]:
    _, analysis, fit = manuscript.main
    yield f"We use {_estimator_name(fit.estimator)}; see {described(fit.estimator).reference}."
    if found := analysis.results.instruments.get(fit.estimator):
        yield from _instruments(found, fit, manuscript.labels)
    yield from _errors(fit)
    for name, subject in _TESTS.items():
        if (test := fit.tests.get(name)) and test.p_value is not None:
            outcome = "rejects" if test.p_value < 0.05 else "does not reject"
            numbers = f"{statistic_text(test)}, {p_phrase(test.p_value)}"
            yield f"{subject} {outcome} its null hypothesis at the 5% level ({numbers})."
    p_values = (test.p_value for test in analysis.results.declared.exogeneity.values())
    if known := [p for p in p_values if p is not None]:
        lowest = p_phrase(min(known))
        if len(known) == 1:
            yield f"A test of our exogeneity assumption for the regressor gives {lowest}."
        else:
            yield (
                f"We test our exogeneity assumption for each of {len(known)} regressors. The "
                f"strongest evidence against it has {lowest}, before a Bonferroni correction."
            )
    if (verdict := analysis.results.verdicts[fit.estimator]).status != "passes":
        outcome = "fails a check" if verdict.status == "fails" else "is doubtful"
        yield f"This estimate {outcome}. {reasons_text(verdict)}"
    if (found_answer := manuscript.answer) and found_answer.interval:
        target = target_label(found_answer.target, manuscript.labels)
        yield with_minus(
            f"We estimate {target} as "
            f"{number(found_answer.estimate)} ({100 * found_answer.level:g}% confidence interval: "
            f"{answer.interval_text(found_answer)})."
        )
        if found_answer.target.is_alpha:
            yield ALPHA
        yield f"{answer.interval_sentence(found_answer)} {USUAL_ERRORS}"
    yield f"The estimates were computed with DPD Explorer {__version__}."


def _tried(asked: Specification, labels: Labels) -> str:
    if asked.command:
        text = f"The command {' '.join(asked.command.split())}"
    else:
        text = f"A regression of {_equation(asked.model, labels)}"
        if kinds := _kinds(asked.model, labels, KINDS[1:]):
            text += f", with {'; and '.join(kinds)}"
    keywords = keywords_for(asked)
    settings = [setting_text(*pair) for pair in keywords.items() if pair[0] not in IN_THE_MODEL]
    names = "; ".join(map(theme.label, asked.estimators))
    return ". ".join([text, f"Estimators: {names}", *settings]) + "."


def _reported(manuscript: Manuscript) -> list[Analysis]:
    return list(manuscript.kept.columns) if manuscript.kept else [manuscript.analysis]


def methods_of(manuscript: Manuscript) -> Methods:
    reported = [analysis.specification for analysis in _reported(manuscript)]
    every = distinct_models([*manuscript.tried, *reported, manuscript.analysis.specification])
    tried = tuple(dict.fromkeys(_tried(asked, manuscript.labels) for asked in every))
    closing = (
        f"We fitted {counted(len(tried), 'specification')} on these data"
        f"{', counting each step on the way' if manuscript.tried[1:] else ''}. The tests and "
        "intervals do not allow for a choice among specifications."
    )
    if not manuscript.tried:
        closing += " [Add any others that you tried.]"
    paragraphs = " ".join(_sample(manuscript)), " ".join(_estimation(manuscript)), closing
    return Methods(paragraphs, tried, tuple(cited_in(" ".join(paragraphs))))
