"""The JSON of an analysis and of a simulation. Its keys are promised: add, never rename."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.guidance.verdict import FitVerdict
from dpdcore.analysis.scripts.outcomes import Outcomes
from dpdcore.analysis.scripts.reading import translate
from dpdcore.analysis.stages import Analysis
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.statistics import TESTS
from dpdcore.report.panel.answer import answer_record

_NO_ESTIMATE: dict[str, Any] = {
    "coefficients": {},
    "std_errors": {},
    "p_values": {},
    **dict.fromkeys(("n_obs", "n_units", "n_instruments", "hansen_j", "hansen_df")),
    **dict.fromkeys(("ar1_z", "ar2_z", "half_life", "n_clusters", "t_df")),
    "long_run": {},
    "tests": {},
}
_NOT_RUN: dict[str, Any] = {
    **dict.fromkeys(("level", "median_unbiased", "verdict")),
    **{name: {} for name in ("intervals", "sets", "model_tests")},
    **{name: [] for name in ("warnings", "model_notes", "beside")},
}


def _test_record(test: Diagnostic) -> dict[str, Any]:
    return vars(test) | {"p_value": test.p_value}


def _fit_record(estimate: Estimate) -> dict[str, Any]:
    fit, tests = estimate.reported, estimate.tests
    statistics = {name: test.statistic for name, test in tests.items()}
    return {
        "coefficients": estimate.coefficients,
        "std_errors": estimate.std_errors,
        "n_obs": fit.n_obs,
        "n_units": fit.n_units,
        "n_instruments": fit.n_instruments,
        "n_clusters": fit.n_clusters,
        "t_df": estimate.df,
        "p_values": dict(zip(fit.terms, estimate.tidy()["p_value"].tolist(), strict=True)),
        "hansen_j": statistics.get("hansen"),
        "hansen_df": tests["hansen"].df if "hansen" in tests else None,
        "ar1_z": statistics.get("ar1"),
        "ar2_z": statistics.get("ar2"),
        "half_life": estimate.half_life,
        "long_run": {
            row.term: {"estimate": row.estimate, "std_error": row.std_error}
            for row in estimate.long_run().itertuples()
        },
        "tests": {name: _test_record(test) for name, test in tests.items()},
    }


def _verdict_record(verdict: FitVerdict) -> dict[str, Any]:
    doubted = verdict.ids("doubtful")
    return {
        "status": verdict.status,
        "failed": verdict.failed,
        "doubted": doubted,
        "reasons": verdict.reasons,
    }


def _record(results: ComparisonResult, name: str, asymptotic: bool) -> dict[str, Any]:
    """An estimator that could not run has the same keys, and its reason as `error`."""
    estimate, bootstrap = results.estimates.get(name), results.bootstraps.get(name)
    intervals: dict[str, Any] = {}
    if estimate and asymptotic:
        rows = estimate.tidy(results.level).itertuples()
        intervals["asymptotic"] = {row.term: [row.low, row.high] for row in rows}
    sets = bootstrap.intervals if bootstrap else {}
    return {
        "estimator": name,
        **(_fit_record(estimate) if estimate else _NO_ESTIMATE),
        "level": results.level,
        "intervals": intervals | (bootstrap.hulls if bootstrap else {}),
        "sets": {m: {term: s.pieces for term, s in found.items()} for m, found in sets.items()},
        "median_unbiased": bootstrap.median_unbiased if bootstrap else None,
        "verdict": _verdict_record(results.verdicts[name]) if estimate else None,
        "model_tests": {test.id: _test_record(test) for test in results.declared.all},
        "warnings": results.warnings(name),
        "error": results.refusals.get(name),
    }


def analysis_records(analysis: Analysis) -> list[dict[str, Any]]:
    """One for each estimator. A command has one, with any other fits that it prints `beside` it."""
    results, asymptotic = analysis.results, "asymptotic" in analysis.specification.intervals
    notes = {"model_notes": analysis.setup.readings}
    records = [_record(results, name, asymptotic) | notes for name in results.estimators]
    if (answer := analysis.asked_answer) and answer.estimator in results.estimators:
        records[results.estimators.index(answer.estimator)]["answer"] = answer_record(answer)
    command = analysis.specification.command
    if command and results.estimators == translate(command).estimators:
        return [records[0] | {"beside": records[1:]}]
    return records


def script_records(found: Outcomes) -> list[dict[str, Any]]:
    """One for each estimation command. One that is not run has its reason as `error`."""
    records = []
    for outcome in found.outcomes:
        command = outcome.command
        if outcome.analysis:
            first, *others = analysis_records(outcome.analysis)
            record = {"beside": others} | first
        else:
            record = {"estimator": None, **_NO_ESTIMATE, **_NOT_RUN, "error": command.reason}
        place = {"column": outcome.number, "line": command.line, "title": command.title}
        records.append(record | place | {"command": command.text})
    return records


def estimates_with_answer(analysis: Analysis) -> pd.DataFrame:
    """The tidy table. An answer adds columns, filled in the first row of its estimator, or else of
    the table."""
    table = analysis.results.tidy()
    if not (answer := analysis.asked_answer) or not answer.interval:
        return table
    own = table["estimator"] == answer.estimator
    cells = {
        "target": answer.target.word,
        "estimator": answer.estimator,
        "estimate": answer.estimate,
        "low": answer.interval.low,
        "high": answer.interval.high,
        "shape": answer.interval.shape,
        "status": answer.status,
    }
    added = pd.DataFrame(cells, index=[own.idxmax()]).add_prefix("answer_")
    return table.join(added)


def simulation_records(table: pd.DataFrame, methods: Sequence[str]) -> list[dict[str, Any]]:
    """The rows, with the coverage of every interval gathered under its id, and every test's rate of
    rejection under the test's."""
    rows: list[dict[str, Any]] = table.to_dict("records")
    for row in rows:
        row |= {name: row.get(name) for name in ("alpha", "ratio")}  # equations may lack them
        for suffix in ("", "_mcse"):
            shares = {"asymptotic": row.pop(f"coverage{suffix}")}
            for method in methods:
                shares.setdefault(method, row.pop(f"coverage_{method}{suffix}", None))
            row[f"coverage{suffix}"] = shares
            row[f"rejects{suffix}"] = {t: row.pop(f"{t}_rejects{suffix}", None) for t in TESTS}
    return rows
