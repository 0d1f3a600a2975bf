"""Several specifications as one table for a paper."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import pandas as pd

from dpdcore.analysis.keywords import changed_fields
from dpdcore.analysis.several.side_by_side import SideBySide
from dpdcore.analysis.stages import Analysis
from dpdcore.estimators.model import CONSTANT
from dpdcore.inference.estimate import Estimate
from dpdcore.report import theme
from dpdcore.report.panel import estimates
from dpdcore.report.panel.equation import instruments_text, treatment
from dpdcore.report.panel.setting_words import IN_THE_MODEL, setting_text
from dpdcore.report.panel.verdict import reasons_text


def _frame(found: SideBySide, rows: list[list[str]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["", *(number for number, *_ in found)])


def heading_rows(found: SideBySide) -> pd.DataFrame:
    fits = [estimate for _, _, estimate, _ in found]
    rows = [
        ["Dependent variable", *(estimate.model.stated.y for estimate in fits)],
        ["Estimator", *(theme.label(estimate.estimator) for estimate in fits)],
    ]
    if any(titles := [column.specification.title or "" for column in found.columns]):
        rows.append(["Title", *titles])
    return _frame(found, rows)


def ordered_terms(fits: Sequence[Estimate]) -> list[str]:
    """The lags of every y first, then each regressor with its lags. Period dummies are left out."""
    names = list(
        dict.fromkeys(
            [
                *(e.model.stated.y for e in fits),
                *(n for e in fits for n, _ in e.model.stated.lagged),
            ]
        )
    )
    places = {
        term: (names.index(name), lag)
        for e in fits
        for term, (name, lag) in zip(e.model.stated.terms, e.model.stated.lagged, strict=True)
        if name not in e.model.period_dummies
    }
    return [*sorted(places, key=places.__getitem__), CONSTANT]


def coefficient_rows(found: SideBySide, digits: int = 3) -> pd.DataFrame:
    fits = [estimate for _, _, estimate, _ in found]
    rows = estimates.paired_rows([fit.tidy() for fit in fits], ordered_terms(fits), digits)
    return _frame(found, list(rows))


def statistics_rows(found: SideBySide, verdicts: bool = True) -> pd.DataFrame:
    rows = estimates.statistics_rows([estimate for _, _, estimate, _ in found])
    criteria = [found.criteria.get(column, {}) for column, *_ in found]
    for name in next(iter(found.criteria.values()), ()):
        cells = (f"{one[name]:.1f}" if one else "" for one in criteria)
        rows.append([f"Andrews-Lu {name.upper()}", *cells])
    return _frame(found, rows + [["Verdict", *(v.status for *_, v in found)]] * verdicts)


def blocks(found: SideBySide, digits: int = 3) -> list[pd.DataFrame]:
    return [heading_rows(found), coefficient_rows(found, digits), statistics_rows(found)]


def _shared(notes: dict[str, str]) -> list[str]:
    """Each text once, after the columns that it is about unless it is about all."""
    concerned: dict[str, list[str]] = {}
    for number, text in notes.items():
        concerned.setdefault(text, []).append(number)
    return [
        text if len(numbers) == len(notes) else f"{', '.join(numbers)} {text}"
        for text, numbers in concerned.items()
        if text
    ]


def _own_preparation(found: SideBySide, column: Analysis) -> Iterator[str]:
    """The steps, units and periods that not all the columns share."""
    every = [changed_fields(one.specification.preparation) for one in found.columns]
    for keyword, value in changed_fields(column.specification.preparation).items():
        if keyword == "derive":
            value = [step for step in value if any(step not in o.get(keyword, ()) for o in every)]
            if column.specification.script:  # whose listing has the other steps
                value = [step for step in value if step.startswith(("drop if", "keep if"))]
        is_own = value and any(other.get(keyword) != value for other in every)
        if is_own and keyword not in ("average", *IN_THE_MODEL):
            yield f"{setting_text(keyword, value)}."


def notes(found: SideBySide, labels: Mapping[str, str] | None = None) -> list[str]:
    """What a reader needs to repeat each column."""
    errors, models = {}, {}
    for number, column, estimate, _ in found:
        errors[number] = estimates.error_note(column.results)
        used, span = column.results.instruments.values(), column.specification.preparation.average
        stated = replace(estimate.model, where=None) if found.common_sample else estimate.model
        parts = (
            f"Periods are means of {span}." * (span > 1),
            *_own_preparation(found, column),
            *column.setup.readings,
            treatment(stated, labels),
            *(f"Instruments. {instruments_text(one, labels)}" for one in used),
        )
        models[number] = " ".join(filter(None, parts))
    common = "Every column uses the same observations; other rows still serve as lags."
    remarks = [*[common] * found.common_sample, *_shared(errors), *_shared(models)]
    if criteria := found.criteria:
        remarks.append(
            "Andrews and Lu's criteria are Hansen's J minus a bonus for each overidentifying "
            "restriction. The smallest value is preferred, so BIC chooses "
            f"{min(criteria, key=lambda n: criteria[n]['bic'])}."
        )
    return [estimates.STARS, *remarks]


def doubts(found: SideBySide) -> list[str]:
    return [
        f"{number} {'is ' * (verdict.status == 'doubtful')}{verdict.status}. "
        + reasons_text(verdict)
        for number, _, _, verdict in found
        if verdict.status != "passes"
    ]
