"""The verdicts in words and as a table."""

import pandas as pd

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.guidance.verdict import STATUSES, FitVerdict
from dpdcore.analysis.target import Target
from dpdcore.inference.estimate import BRACKET
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.markup import html_table
from dpdcore.wording import in_prose

PROVISO = "A model can pass these tests and still be wrong."


def reasons_text(verdict: FitVerdict) -> str:
    text = "; ".join(verdict.reasons)
    return f"{text[0].upper() if text[0].isascii() else text[0]}{text[1:]}."


def judged(results: ComparisonResult) -> list[str]:
    """The estimates worth a verdict of their own: the bracket's ends only if they are all."""
    names = list(results.estimates)
    others = [name for name in names if not results.estimates[name].entry.bracket]
    return others if others and results.model.y_lags else names


def _estimate(results: ComparisonResult, name: str, target: Target) -> str:
    value, error = target.value(results.estimates[name].fit)
    return (number(value) or "none") + f" ({number(error)})" * (error == error)


def headline(results: ComparisonResult, target: Target | None = None) -> str:
    """How the estimates fare, and how far they spread. It recommends none: the answer does."""
    target, verdicts = target or Target.of(results.model), results.verdicts
    values = {name: target.value(results.estimates[name].fit)[0] for name in judged(results)}
    if not (values := {name: value for name, value in values.items() if value == value}):
        return f"None of the checked estimators gives an estimate of {target.phrase}."
    failing = [name for name in values if verdicts[name].status == "fails"]
    failing.sort(key=lambda name: -len(verdicts[name].failed))
    fault = "".join(f" {verdicts[name].reasons[0]}" for name in failing[:1])
    if len(values) == 1:
        ((name, value),) = values.items()
        outcome = {"passes": "and passes the checks", "doubtful": "but is doubtful"}
        ending = outcome.get(verdicts[name].status, f"but fails:{fault}")
        return f"{theme.label(name)} estimates {target.phrase} as {number(value)}, {ending}."
    warning = "".join(f" {theme.label(name)} fails:{fault}." for name in failing[:1])
    passing = sum(verdicts[name].status == "passes" for name in values)
    count = {0: "None of them passes", 1: "One of them passes"}.get(
        passing, f"{passing} of them pass"
    )
    count = "All of them pass" if passing == len(values) else count
    span = " to ".join(number(end(values.values())) for end in (min, max))
    spread = f"The {len(values)} estimates of {target.phrase} range from {span}."
    return f"{spread} {count} the checks.{warning}"


def bracket_sentence(results: ComparisonResult) -> str:
    if not results.model.y_lags or not set(BRACKET) <= set(results.yardsticks):
        return ""
    target = Target.of(results.model)
    low, high = (target.value(results.yardsticks[name].fit)[0] for name in BRACKET)
    if low > high:
        return (
            f"Within ({number(low)}) lies above pooled OLS ({number(high)}), so they do not give a "
            f"lower and an upper bound for {target.phrase}."
        )
    ends = in_prose([number(low), number(high)])
    return (
        f"Within (biased downwards) and pooled OLS (biased upwards) suggest that {target.phrase} "
        f"lies between {ends}."
    )


def verdict_table(results: ComparisonResult, target: Target | None = None) -> pd.DataFrame:
    target = target or Target.of(results.model)
    rows = [
        (theme.label(name), _estimate(results, name, target), verdict.status, reasons_text(verdict))
        for name in judged(results)
        for verdict in [results.verdicts[name]]
    ]
    return pd.DataFrame(rows, columns=["Estimator", f"{target.name} (s.e.)", "Verdict", "Why"])


def badge_html(status: str) -> str:
    return f'<span class="dpd-{status}">{status}</span>'


def with_badges(html: str) -> str:
    """A table with each verdict as a badge."""
    for status in STATUSES:
        html = html.replace(f">{status}</td>", f">{badge_html(status)}</td>")
    return f'<div class="dpd-verdicts">{html}</div>'


def verdict_html(results: ComparisonResult, target: Target | None = None) -> str:
    return with_badges(html_table(verdict_table(results, target)))
