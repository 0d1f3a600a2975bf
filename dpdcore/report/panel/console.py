"""A reading and an analysis as plain text, laid out as Stata's output is."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import pandas as pd

from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.guidance.next_step import next_step
from dpdcore.analysis.several.side_by_side import SideBySide
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.target import Target
from dpdcore.data.files.reading import Reading
from dpdcore.inference.estimate import Estimate
from dpdcore.messages import Front, in_command, in_python, kind_of, worded
from dpdcore.report import theme
from dpdcore.report.formats import number, to_text, wrapped
from dpdcore.report.panel import answer, estimates, sample, side_by_side, verdict
from dpdcore.report.panel.diagnostics import reason_text, statistic_text
from dpdcore.report.panel.equation import equation_text, instruments_text, treatment
from dpdcore.report.quoting import for_this_system
from dpdcore.wording import counted, flag

Spelling = Callable[[Mapping[str, Any]], str]
_WIDEST_LABEL = 44
# These notes stand in the tables too, since a reader may see only what was printed to a file.
_CHANGE_THE_READING = (
    *("omitted term", "faint term", "invalid instrument", "lone mover"),
    *("no instruments", "many instruments", "few clusters", "standard errors", "explosive"),
    *("exact fit", "extreme value", "rounding"),
)


def _ruled(table: pd.DataFrame) -> list[str]:
    """The first column to the left, the others to the right, under a rule."""
    cells = [list(table.columns), *table.to_numpy().tolist()]
    first, *widths = (max(map(len, column)) for column in zip(*cells, strict=True))
    head, *body = (
        f"{title:<{first}} | " + "  ".join(map(str.rjust, rest, widths)) for title, *rest in cells
    )
    rule = "-" * (first + 1) + "+" + "-" * (len(head) - first - 2)
    return [rule, head, rule, *(line.rstrip() for line in body), rule]


def ruled_text(table: pd.DataFrame) -> str:
    return "\n".join(_ruled(table))


def _time_dummies(estimate: Estimate) -> list[str]:
    """The terms that only mark a period: the time effects, and dummies such as those of i.year."""
    model = estimate.model
    further = estimate.fit.terms[len(model.terms) :] if model.time_effects else ()
    stated = [term for term in model.terms if term in model.period_dummies]
    return [*stated, *(term for term in further if term.endswith("]"))]


def time_effects_sentence(estimate: Estimate) -> str:
    """The line that stands for the rows of the time dummies; empty if there are none."""
    if not (dummies := _time_dummies(estimate)):
        return ""
    if len(dummies) == 1:
        return f"Time effects: the dummy {dummies[0]} is included but not shown."
    return (
        f"Time effects: {len(dummies):,} dummies, {dummies[0]} to {dummies[-1]}, are included but "
        "not shown."
    )


def coefficient_rows(results: ComparisonResult, name: str) -> pd.DataFrame:
    """The coefficients without the time dummies, and then the long-run effects."""
    estimate = results.estimates[name]
    short_run = estimate.tidy(results.level)
    short_run = short_run[~short_run["term"].isin(_time_dummies(estimate))]
    long_run = estimate.long_run(results.level)
    long_run = long_run[~long_run["term"].isin(estimate.model.period_dummies)]
    long_run = long_run.dropna(subset="estimate")
    rows = [
        (
            *(prefix + row.term, number(row.estimate, 6), number(row.std_error, 6)),
            *(number(round(row.z, 2), 2), estimates.p_text(row.p_value)),
            *(number(row.low, 6), number(row.high, 6)),
        )
        for prefix, table in (("", short_run), ("long-run ", long_run))
        for row in table.itertuples()
    ]
    z, level = "t" if estimate.df else "z", f"[{100 * results.level:g}% conf."
    headings = ["Coef.", "Std. err.", z, f"P>|{z}|", level, "interval]"]
    return pd.DataFrame(rows, columns=[results.model.stated.y, *headings])


def size_sentence(estimate: Estimate) -> str:
    fit = estimate.fit
    counts = {"observation": fit.n_obs, "unit": fit.n_units, "cluster": fit.n_clusters}
    counts["instrument"] = fit.n_instruments
    sizes = ", ".join(counted(count, noun) for noun, count in counts.items() if count)
    if estimate.df:
        sizes += f"; t({estimate.df:,})"
    if not estimate.model.y_lags:
        return sizes
    if estimate.is_explosive:
        return f"{sizes}; shocks never fade (unit root or explosive)"
    return f"{sizes}; half-life of a shock: {estimate.half_life:.3g} periods"


def estimate_lines(results: ComparisonResult, name: str, front: Front = in_python) -> Iterator[str]:
    estimate = results.estimates[name]
    yield f"{theme.label(name)} ({name})"
    yield size_sentence(estimate)
    yield from _ruled(coefficient_rows(results, name))
    if sentence := time_effects_sentence(estimate):
        yield wrapped(sentence)
    if name in results.instruments:
        yield wrapped(f"Instruments. {instruments_text(results.instruments[name])}")
    width = min(max(len(test.label) for test in estimate.tests.values()), _WIDEST_LABEL)
    for test in estimate.tests.values():
        found = f"{statistic_text(test):<20}  p = {estimates.p_text(test.p_value)}"
        label = test.label if len(test.label) <= width else f"{test.label}\n{'':<{width}}"
        yield f"{label:<{width}}  {reason_text(test) or found}"
    for note in estimate.warnings:
        if kind_of(note) in _CHANGE_THE_READING:
            yield wrapped(f"Caution: {worded(note, front)}")
    judgement = results.verdicts[name]
    yield wrapped(f"Verdict: {judgement.status}. {verdict.reasons_text(judgement)}")
    yield ""


def as_keywords(changes: Mapping[str, Any]) -> str:
    return ", ".join(f"{name}={value!r}" for name, value in changes.items())


def as_flags(changes: Mapping[str, Any]) -> str:
    words = []
    for name, value in changes.items():
        words.append(flag(name))
        if value is not True:
            words += map(str, value if isinstance(value, list) else [value])
    return for_this_system(words)


def answer_text(found: Answer) -> str:
    return "\n".join(map(wrapped, (answer.headline(found), *answer.paragraphs(found))))


def _verdict_lines(analysis: Analysis, spelt: Spelling, front: Front) -> Iterator[str]:
    results = analysis.results
    if analysis.specification.target:
        lead = analysis.leading
        yield answer_text(lead) if isinstance(lead, Answer) else wrapped(worded(lead, front))
        yield ""
    target = Target.of(results.model, analysis.specification.target)
    yield wrapped(f"{verdict.headline(results, target)} {verdict.bracket_sentence(results)}")
    for name in verdict.judged(results):
        found = results.verdicts[name]
        yield wrapped(f"- {name}: {found.status}. {verdict.reasons_text(found)}")
    if (step := next_step(analysis)) and step.changes:
        how = "" if analysis.specification.command else f" ({spelt(step.changes)})"
        yield wrapped(f"Next: {step.action}{how}. {step.reason}")
    yield verdict.PROVISO
    if not analysis.specification.target:
        wish = spelt({"target": target.word})
        yield f"For one recommended estimate and its interval, add {wish}."


def analysis_text(analysis: Analysis, spelt: Spelling = as_keywords) -> str:
    """`spelt` writes the settings of the next step, for Python or for the command."""
    results, panel = analysis.results, analysis.setup.sample.panel
    front = in_command if spelt is as_flags else in_python
    span = f"{panel.time_name} from {panel.periods[0]} to {panel.periods[-1]}"
    lines = [
        f"Units: {panel.unit_name}. Time: {span}.",
        wrapped(sample.sample_sentence(analysis.setup)),
        wrapped(f"Equation: {equation_text(results.model)}. {treatment(results.model)}"),
        *map(wrapped, analysis.setup.readings),
        "",
        *_verdict_lines(analysis, spelt, front),
        "",
    ]
    for name in results.estimates:
        lines += estimate_lines(results, name, front)
    if len(intervals := estimates.interval_table(results)):
        lines += [to_text(intervals), ""]
    if len(results.estimates) > 1:
        coefficients = estimates.coefficient_table(results)
        # Each term has a second row, for its standard errors.
        is_dummy = coefficients.iloc[:, 0].isin(results.model.period_dummies)
        coefficients = coefficients[~(is_dummy | is_dummy.shift(fill_value=False))]
        both = pd.concat([coefficients, estimates.statistics_table(results)])
        rows = [*both.to_numpy(), ["Verdict", *(v.status for v in results.verdicts.values())]]
        lines += [*_ruled(pd.DataFrame(rows, columns=["", *results.estimates])), estimates.STARS]
    return "\n".join([*lines, wrapped(estimates.error_note(results))]).rstrip()


def side_by_side_text(found: SideBySide) -> str:
    heading, *others = side_by_side.blocks(found, 4)
    heading.iloc[1, 1:] = [estimate.estimator for _, _, estimate, _ in found]
    lines = _ruled(pd.concat([heading, *others]))
    return "\n".join([*lines, *map(wrapped, side_by_side.notes(found))])


def reading_sentence(reading: Reading, n_units: int, span: str) -> str:
    return (
        f"{counted(len(reading.frame), 'row')}; {counted(n_units, 'unit')} ({reading.unit}); "
        f"{reading.time} from {span}"
    )


def reading_text(reading: Reading, variables: pd.DataFrame, n_units: int, span: str) -> str:
    lines = [
        reading_sentence(reading, n_units, span),
        to_text(variables),
        f"Text columns: {', '.join(reading.text_columns)}" * bool(reading.text_columns),
        to_text(sample.decision_table(reading.decisions)),
    ]
    return "\n\n".join(filter(None, lines))
