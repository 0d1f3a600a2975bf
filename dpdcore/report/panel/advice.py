"""The advice in plain words, as a table and as a figure."""

from collections.abc import Iterator
from textwrap import fill

import pandas as pd
import plotly.graph_objects as go

from dpdcore.analysis.advice.joint.plausible import JointScenario
from dpdcore.analysis.advice.plausible import Plausible, Range
from dpdcore.analysis.advice.ranking import CAP, SLIGHT, Score, upset_at
from dpdcore.analysis.advice.result import Advice
from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.guidance.long_panels import UNIT_BY_UNIT
from dpdcore.messages import Message, named
from dpdcore.report import theme
from dpdcore.report.formats import number, to_text
from dpdcore.report.panel import answer
from dpdcore.report.panel.plain_words import plain_words
from dpdcore.report.text import plot_text
from dpdcore.simulation.measures import Value
from dpdcore.wording import in_prose

_SIGNIFICANT = 0.05
_NEAR_ONE = 0.98
_FEW_UNITS = 15
# With fewer twins, the outer values of α have under ten each.
_FEWEST_FOR_UPSETS = 100
_RARE = 0.01
_MOST_LINES, _MOST_NAMED = 8, 3
_CHECKS = {
    "ar2": "the errors look serially correlated",
    "hansen": "some of difference GMM's instruments look invalid",
}
EXPLANATIONS = {
    "Remark": "Whether it is recommended, inconsistent for your model, or fails a check.",
    "Your estimate": "The estimate on your own panel.",
    "Bias": "The mean estimate in the simulated panels minus the true value.",
    "RMSE": "Root mean squared error: the typical distance from the true value in the simulated "
    "panels. It combines bias and variance.",
    "Behind the first": "This estimator's RMSE minus the RMSE in the first row. Its standard "
    "error allows for both being computed on the same simulated panels.",
    "Coverage": "How often the usual confidence interval contained the true value. A failed "
    "estimate counts as a miss.",
    "Failed": "The number of simulated panels in which the estimator gave no estimate.",
}


def _name(score: Score) -> str:
    return theme.label(score.estimator)


def _listed(scores: list[Score]) -> str:
    more = len(scores) - _MOST_NAMED
    names = [_name(score) for score in scores]
    return in_prose([*names[:_MOST_NAMED], f"{more} others"] if more > 1 else names)


def _with_error(measure: Value) -> str:
    return f"{number(round(measure.value, 3) + 0.0)} ± {number(round(measure.mcse, 3))}"


def headline(advice: Advice) -> str:
    """The answer's own, which the twins do not change."""
    if isinstance(found := advice.answer, Answer):
        return f"{answer.headline(found)} The estimator is {theme.label(found.estimator)}."
    return plain_words(found or "No estimator could be ranked.")


def reasons(advice: Advice) -> list[str]:
    """What follows that headline."""
    return list(answer.paragraphs(advice.answer)) if isinstance(advice.answer, Answer) else []


def _on_the_twins(advice: Advice) -> Iterator[str]:
    if not advice.usable:
        yield "Every estimator in the table is inconsistent for your model or fails a check."
        return
    lowest, own = advice.usable[0], advice.recommended or advice.usable[0]
    yield (
        f"In {advice.twins:,} simulated panels like yours, the typical error (RMSE) of "
        f"{'the recommended estimator' if advice.recommended else _name(own)} is "
        f"{_with_error(own.rmse)}, with a bias of {_with_error(own.bias)}."
    )
    usable = "Of the estimators in the table that are consistent for your model and fail no check,"
    if own.rmse.value <= (1 + SLIGHT) * lowest.rmse.value:
        yield f"{usable} none is clearly more accurate."
        return
    yield (
        f"{usable} {_name(lowest)} has the lowest RMSE, {_with_error(lowest.rmse)}. Its usual "
        f"{100 * advice.level:g}% interval contained the true value in {lowest.coverage.value:.0%} "
        "of the simulated panels. The recommendation does not change, because the simulation "
        "needs more assumptions than the recommended interval does."
    )


def _upsets(advice: Advice, alphas: tuple[float, ...]) -> Iterator[str]:
    """On each side of the middle α, the nearest at which the lowest RMSE is another estimator's."""
    middle, contenders = len(alphas) // 2, tuple(advice.usable)
    for side in (range(middle - 1, -1, -1), range(middle + 1, len(alphas))):
        for point in side:
            if rival := upset_at(contenders, point):
                theirs, ours = (number(s.by_alpha[point].value) for s in (rival, contenders[0]))
                yield (
                    f"If α is really {number(alphas[point], 2)}, {_name(rival)} does better than "
                    f"{_name(contenders[0])}: its RMSE is {theirs} against {ours}."
                )
                break


def verdict(advice: Advice) -> list[str]:
    """Paragraphs: how the recommended estimator does on the twins, and how that depends on α."""
    if not advice.scores:
        return []
    paragraphs, plausible = [" ".join(_on_the_twins(advice))], advice.plausible
    enough = advice.usable and advice.twins >= _FEWEST_FOR_UPSETS
    if plausible and enough and (upsets := list(_upsets(advice, plausible.alphas))):
        sentences = ["The ranking depends on α.", *upsets]
        if not plausible.assumed:
            sentences.append("If you know more about α from other evidence, give its range.")
        paragraphs.append(" ".join(sentences))
    return paragraphs


def _span(ends: Range) -> str:
    return " to ".join(map(number, ends))


def _doubts(advice: Advice, plausible: Plausible) -> Iterator[str]:
    if plausible.assumed and plausible.contradicted:
        yield (
            f"You gave α the range {_span(plausible.assumed)}, but your data support "
            f"{_span(plausible.supported)}. The ranking is valid only if your range is right. "
            "Widen the range, or leave it out."
        )
    elif plausible.assumed:
        yield (
            f"The ranking assumes your range for α, {_span(plausible.assumed)}; the data alone "
            f"support {_span(plausible.supported)}. State this assumption when you report the "
            "ranking."
        )
    for name, finding in _CHECKS.items():
        test = advice.tests.get(name)
        if test and test.p_value is not None and test.p_value < _SIGNIFICANT:
            size = "< 0.001" if test.p_value < 0.001 else f"= {test.p_value:.3f}"
            yield (
                f"In your panel {finding} ({test.label}, p {size}). The simulated panels do not "
                "have this problem, so the ranking may not apply to your data. Try adding a lag "
                "of y, adding time effects, or treating a regressor as endogenous."
            )
    if advice.long_panel:
        yield Message(
            "In the simulated panels all units have the same slopes, but in your data the slopes "
            "may differ. Your panel is long enough to check this: compare {name} with the "
            "others.",
            name=named(UNIT_BY_UNIT),
        )
    if unusual := [score for score in advice.scores if score.unusual]:
        yield (
            f"Your panel's estimate by {_listed(unusual)} lies outside the middle 99% of the "
            "simulated estimates. This may be chance, or your data may have a feature that the "
            "simulation lacks."
        )
    if plausible.alphas[-1] >= _NEAR_ONE:
        yield (
            "α may be 1 (a unit root) or more. In that case the instruments are weak, the usual "
            "confidence intervals are unreliable and long-run effects are not defined."
        )
    if (units := len(plausible.scenarios[0][0].effects)) < _FEW_UNITS:
        yield (
            f"With only {units} units, the variance ratio and the initial conditions are estimated "
            "imprecisely."
        )


def cautions(advice: Advice) -> list[str]:
    """Reasons to doubt the ranking, and what was reduced."""
    doubts = _doubts(advice, advice.plausible) if advice.plausible else ()
    return [*doubts, *advice.reductions]


def omissions(advice: Advice) -> list[str]:
    """Estimators that are not ranked, and failures on the twins."""
    failures = [
        Message(
            "{name} failed on {count:,} of {twins:,} simulated panels, because {reason}. These "
            "failures count against its RMSE and coverage.",
            name=named(score.estimator),
            count=count,
            twins=advice.twins,
            reason=reason,
        )
        for score in advice.scores
        for reason, count in score.failures.items()
    ]
    return [*dict.fromkeys(advice.left_out.values()), *failures]


def _range_of(plausible: Plausible, measure: str, name: str) -> str:
    """Over the twins' scenarios, less those that next to none of them draw."""
    likely = (s for at in plausible.scenarios for s in at if s.chance > _RARE)
    low, *_, high = sorted([getattr(s, measure)[name] for s in likely] * 2)
    return f"{low:.2f} to {high:.2f}"


def _responses(plausible: Plausible) -> Iterator[str]:
    model, scenario = plausible.model, plausible.scenarios[0][0]
    for name in scenario.feedback if isinstance(scenario, JointScenario) else ():
        at_once = (
            f"its shock has a correlation of {_range_of(plausible, 'correlations', name)} with the "
            f"shock to {model.y}, and "
        ) * (model.delay(name) == 0)
        yield (
            f"In the simulated panels, {name} responds to {model.y} as much as your data support: "
            f"{at_once}a shock to {model.y} changes {name} one period later by "
            f"{_range_of(plausible, 'feedback', name)} standard deviations of its own shock."
        )


def assumptions(advice: Advice) -> list[str]:
    if not (plausible := advice.plausible):
        return []
    low, middle, high = (number(plausible.alphas[point]) for point in (0, 2, -1))
    steady, exogenous = plausible.average("steady"), advice.model.exogenous
    confined = " within the range that you gave" * bool(plausible.assumed)
    kept = (
        "regressors and first values of y" if exogenous else "exogenous regressors and first values"
    )
    regressors = "strictly exogenous regressors" if exogenous else "linear responses"
    lines = [
        f"The simulated panels keep your units, periods, gaps, {kept}. They have new unit effects, "
        "and new errors that are as heteroskedastic as yours.",
        f"Their true α ranges from {low} to {high}, and is most often near {middle}. This is the "
        f"95% range that the likelihood of your data supports{confined}. The other coefficients "
        "are estimated again at each α. The variance ratio averages "
        f"{number(plausible.average('ratio'), 2)}.",
        *_responses(plausible),
        f"The simulation assumes {regressors}, errors with no serial correlation, the same "
        "coefficients in every unit, and units that are independent of one another.",
        f"{steady:.0%} of the simulated panels start in the steady state, as system GMM assumes. "
        "This share reflects how well your data support that assumption. The rest start as far "
        "from the steady state as your units appear to.",
    ]
    if any(regressor.kind == "exogenous" for regressor in advice.model.regressors):
        lines.append(
            f"In {plausible.average('related'):.0%} of the simulated panels the unit effects are "
            "correlated with the exogenous regressors, which biases estimators that use the "
            "equations in levels."
        )
    other = " Another estimator may do better for another coefficient." * bool(
        advice.model.regressors
    )
    if advice.target.persistence:
        lines.append(
            "A long-run effect is a ratio, so a few extreme estimates would dominate its bias and "
            f"RMSE. Each estimation error therefore counts as at most {CAP} times the median error "
            "of all estimators."
        )
    return [*lines, f"The ranking is about {advice.target.phrase}.{other}"]


def ranking_table(advice: Advice, ids: bool = True) -> pd.DataFrame:
    """For reading: each measure with its Monte Carlo error."""

    def behind(score: Score) -> str:
        return _with_error(score.behind) + " (close)" * (score.close and not remark(score))

    def remark(score: Score) -> str:
        if score.estimator in advice.inconsistent:
            return "inconsistent"
        return "fails a check" if score.estimator in advice.failing else ""

    rows = [
        (
            _name(score) + f" [{score.estimator}]" * ids,
            "recommended" if score is advice.recommended else remark(score),
            number(score.estimate),
            _with_error(score.bias),
            _with_error(score.rmse),
            behind(score) if place else "",
            _with_error(score.coverage),
            score.failed,
        )
        for place, score in enumerate(advice.scores)
    ]
    return pd.DataFrame(rows, columns=["Estimator", *EXPLANATIONS])


def advice_text(advice: Advice) -> str:
    """For a terminal: all but the cautions and omissions."""
    bullets = (fill(f"- {line}", 100, subsequent_indent="  ") for line in assumptions(advice))
    return "\n\n".join(
        [
            *(
                fill(paragraph, 100)
                for paragraph in (headline(advice), *reasons(advice), *verdict(advice))
            ),
            to_text(ranking_table(advice)),
            "\n".join(
                ["± gives the Monte Carlo standard error. About the simulated panels:", *bullets]
            ),
        ]
    )


def rmse_figure(advice: Advice) -> go.Figure:
    """The leaders' RMSE at each plausible α; the others are a click away in the legend."""
    alphas = advice.plausible.alphas if advice.plausible else ()
    traces = [
        go.Scatter(
            x=alphas,
            y=[point.value for point in score.by_alpha],
            error_y={"array": [2 * point.mcse for point in score.by_alpha], "thickness": 1},
            mode="lines+markers",
            visible=score is advice.best
            or (place < _MOST_LINES and score.rmse.value <= 5 * advice.best.rmse.value)
            or "legendonly",
            hovertemplate="α = %{x:.3f}: RMSE %{y:.3f}",
            **theme.trace_style(score.estimator),
        )
        for place, score in enumerate(advice.scores)
    ]
    return theme.figure(
        traces,
        "True α of the simulated panels",
        f"RMSE for {plot_text(advice.target.name)} (bars: ± 2 Monte Carlo s.e.)",
        height=480,
        yaxis_rangemode="tozero",
    )
