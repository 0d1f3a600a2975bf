"""Tables of estimators side by side on one panel, and a sentence on what they show."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence

import pandas as pd

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.target import Target, offered_effects
from dpdcore.bootstrap.pivots import long_run_terms
from dpdcore.bootstrap.settings import METHODS, WEAK_METHODS
from dpdcore.estimators.model import CONSTANT
from dpdcore.inference.estimate import Estimate
from dpdcore.messages import Message, named
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.panel.labels import term_label
from dpdcore.wording import in_prose

Labels = Mapping[str, str] | None
STARS = "Standard errors in parentheses. * p < 0.10, ** p < 0.05, *** p < 0.01."
_MOST_DECIMALS = 7


def p_text(p_value: float | None) -> str:
    return "" if p_value is None or math.isnan(p_value) else f"{p_value:.3f}"


def persistence_name(results: ComparisonResult) -> str:
    return Target.of(results.model).phrase


def _frame(results: ComparisonResult, rows: list[list[str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["", *map(theme.label, results.estimates)])


def _decimals(errors: Sequence[float], usual: int) -> int:
    """More than usual if the smallest error would otherwise keep under two digits, and fewer if it
    is large."""
    smallest = min((error for error in errors if 0 < error < math.inf), default=1.0)
    needed = 1 - math.floor(math.log10(smallest))
    return max(needed + 1, 0) if smallest >= 10 else min(max(needed, usual), _MOST_DECIMALS)


def paired_rows(
    tables: Sequence[pd.DataFrame], terms: list[str], digits: int, fixed: int | None = None
) -> Iterator[list[str]]:
    """For each term, a row of starred estimates and a row of standard errors, from tidy tables.

    A term has the `fixed` decimals, or else about `digits`, as its errors need.
    """
    columns = [{row.term: row for row in table.itertuples()} for table in tables]
    for term in terms:
        cells = [column.get(term) for column in columns]
        if not any(cells):
            continue
        decimals = _decimals([c.std_error for c in cells if c], digits) if fixed is None else fixed

        def text(value: float, error: float, decimals: int = decimals) -> str:
            """Beside an error that can be read, a tiny estimate is shown as zero."""
            is_plain = abs(value) < 1e6 and 10.0**-decimals / 2 <= error < 1e6
            is_plain |= fixed is not None and math.isfinite(value)
            return f"{value:z.{decimals}f}" if is_plain else number(value, decimals)

        stars = ["*" * sum(c.p_value < p for p in (0.1, 0.05, 0.01)) if c else "" for c in cells]
        values = [(text(c.estimate, c.std_error) or "none") if c else "" for c in cells]
        yield [term, *map(str.__add__, values, stars)]
        errors = (text(c.std_error, math.nan) if c else "" for c in cells)
        yield ["", *(error and f"({error})" for error in errors)]


def _labelled(rows: Iterable[list[str]], labels: Labels) -> list[list[str]]:
    return [[term_label(term, labels) if term and labels else term, *rest] for term, *rest in rows]


def coefficient_table(
    results: ComparisonResult, digits: int = 4, labels: Labels = None
) -> pd.DataFrame:
    """The slopes and the constant. Time effects are in `ComparisonResult.tidy`."""
    terms = list(dict.fromkeys((*results.model.stated.terms, CONSTANT)))
    tables = [estimate.tidy() for estimate in results.estimates.values()]
    return _frame(results, _labelled(paired_rows(tables, terms, digits), labels))


def statistics_rows(fits: Sequence[Estimate]) -> list[list[str]]:
    def p_of(test: str) -> Callable[[Estimate], str]:
        return lambda e: (p_text(e.tests[test].p_value) or "n/a") if test in e.tests else ""

    orders = range(1, max((e.options.ar_tests for e in fits), default=0) + 1)
    cells: dict[str, Callable[[Estimate], str]] = {
        "Time effects": lambda e: "Yes" * e.model.has_time_effects,
        "Observations": lambda e: f"{e.fit.n_obs:,}",
        "Units": lambda e: f"{e.fit.n_units:,}",
        "Clusters": lambda e: f"{n:,}" if (n := e.fit.n_clusters) else "",
        "Instruments": lambda e: f"{n:,}" if (n := e.fit.n_instruments) else "",
        "Hansen p": p_of("hansen"),
        "Difference-in-Hansen p": p_of("difference-hansen:levels"),
        **{f"AR({order}) p": p_of(f"ar{order}") for order in orders},
    }
    rows = ([title, *map(cell, fits)] for title, cell in cells.items())
    return [row for row in rows if any(row[1:])]


def statistics_table(results: ComparisonResult) -> pd.DataFrame:
    """The rows that stand under the coefficients."""
    return _frame(results, statistics_rows(list(results.estimates.values())))


def long_run_table(
    results: ComparisonResult, digits: int = 4, labels: Labels = None
) -> pd.DataFrame:
    """Long-run effects, and the half-life of a shock in periods."""

    def half_life(estimate: Estimate) -> str:
        return number(life, 1) if math.isfinite(life := estimate.half_life) else "never"

    if not results.model.y_lags:
        return _frame(results, [])
    fits = results.estimates.values()
    rows = paired_rows(
        [estimate.long_run() for estimate in fits], offered_effects(results.model), digits
    )
    return _frame(
        results, [*_labelled(rows, labels), ["Half-life, periods", *map(half_life, fits)]]
    )


def interval_table(results: ComparisonResult) -> pd.DataFrame:
    """Each bootstrap set, with its failed draws."""
    rows = [
        (
            *(theme.label(name), METHODS[method].label, term),
            *(number(bootstrap.estimates[term].estimate, 4), format(found, ".4f")),
            f"{sum(bootstrap.failures(method).values()):,} of {bootstrap.draws(method):,}"
            * (method not in WEAK_METHODS),
        )
        for name, bootstrap in results.bootstraps.items()
        for method, sets in bootstrap.intervals.items()
        for term, found in sets.items()
        if not (
            results.estimates[name].is_explosive and term in long_run_terms(bootstrap.problem.model)
        )
    ]
    level = f"{100 * results.level:g}% confidence set"
    return pd.DataFrame(
        rows, columns=["Estimator", "Method", "Term", "Estimate", level, "Failed draws"]
    )


def _doubly_corrected(estimate: Estimate) -> bool:
    options = estimate.entry.relevant(estimate.options)
    return options.doubly_corrected and options.errors == "robust"


def _is_reweighted(estimate: Estimate) -> bool:
    entry = estimate.entry
    is_iterated = entry.steps is None and "doubly_corrected" in entry.options
    return is_iterated or (entry.steps or 1) > 1


def has_windmeijer_errors(estimate: Estimate) -> bool:
    is_robust = estimate.options.errors == "robust"
    return _is_reweighted(estimate) and is_robust and not _doubly_corrected(estimate)


def lacks_correction(estimate: Estimate) -> bool:
    return _is_reweighted(estimate) and estimate.options.errors == "classical"


_UNCLUSTERED = "robust to heteroskedasticity, and treat the observations of a unit as independent"


def _error_sentences(results: ComparisonResult, choosing: list[Estimate]) -> Iterator[str]:
    def names(fits: Iterable[Estimate]) -> str:
        return in_prose([theme.label(fit.estimator) for fit in fits])

    others = [e for e in results.estimates.values() if "errors" not in e.entry.options]
    classical = [e for e in choosing if e.options.errors == "classical"]
    unclustered = [e for e in choosing if e.model.independent_rows and e not in classical]
    if len(classical) == len(choosing):
        kind, classical = "classical", []
    elif len(unclustered) == len(choosing):
        kind, unclustered = _UNCLUSTERED, []
    else:
        kind = f"clustered by {results.model.cluster or 'unit'}"
    if others:
        own = "use their own methods" if len(others) > 1 else "uses its own method"
        kind += f", except that {names(others)} {own}"
    yield f"The standard errors are {kind}."
    if classical:
        yield f"Those of {names(classical)} are classical."
    if unclustered:
        yield f"Those of {names(unclustered)} are {_UNCLUSTERED}."
    if uncorrected := list(filter(lacks_correction, choosing)):
        yield f"Those of {names(uncorrected)} lack Windmeijer's correction, and may be too small."
    if corrected := list(filter(has_windmeijer_errors, choosing)):
        yield f"Those of {names(corrected)} have Windmeijer's correction."
    if doubled := list(filter(_doubly_corrected, choosing)):
        yield f"Those of {names(doubled)} are doubly corrected."
    if choosing[0].options.small_sample:
        yield (
            "They have Stata's small-sample factor, and p-values are from the t and F "
            "distributions."
        )


def error_note(results: ComparisonResult) -> str:
    """How the standard errors of the estimators that offer a choice were computed."""
    choosing = [e for e in results.estimates.values() if "errors" in e.entry.options]
    return " ".join(_error_sentences(results, choosing)) if choosing else ""


def notes_of(results: ComparisonResult) -> list[str]:
    """Every refusal and warning, once, after the estimators that it concerns."""
    concerned: dict[str, list[str]] = {}
    for name in (*results.refusals, *results.estimates):
        for warning in results.warnings(name):
            concerned.setdefault(warning, []).append(name)
    return [
        Message.joined([Message.joined(map(named, names), ", "), warning], ": ")
        for warning, names in concerned.items()
    ]
