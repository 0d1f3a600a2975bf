"""The table of results: coefficients, persistence and long-run effects, and the statistics."""

import math
import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from dpdcore.analysis.answer.result import Answer
from dpdcore.analysis.comparison import ComparisonResult
from dpdcore.analysis.interpretation.combination import combination_in
from dpdcore.analysis.interpretation.subsamples import Subsamples, as_subsamples
from dpdcore.analysis.several.side_by_side import SideBySide
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.table_style import TableStyle
from dpdcore.analysis.target import LONG_RUN, Target, offered_effects
from dpdcore.errors import DpdError, raise_together, unknown
from dpdcore.estimators.model import CONSTANT, Model
from dpdcore.inference.estimate import Estimate
from dpdcore.report import theme
from dpdcore.report.formats import number
from dpdcore.report.panel import answer, estimates, side_by_side
from dpdcore.report.panel.equation import instruments_text
from dpdcore.report.panel.interpretation import equality_note
from dpdcore.report.panel.labels import paper_label, term_label
from dpdcore.report.paper.table import PaperTable, TableRow
from dpdcore.report.text import with_minus
from dpdcore.wording import in_prose

Labels = Mapping[str, str]
_USUAL_DIGITS = 3
_PERSISTENCE, _HALF_LIFE = "persistence", "half-life"
_DYNAMICS = (
    "Persistence is the sum of the coefficients on the lags of the dependent variable. A long-run "
    "effect is the sum of a variable's coefficients divided by one minus the persistence, and its "
    "standard error is by the delta method."
)
_PRODUCTS = (
    "For a variable that also enters a product or a power, the long-run effect is that of its own "
    "terms alone, as when the other factor is zero."
)
ALPHA = "Here α is a coefficient on a lag of the dependent variable."
USUAL_ERRORS = (
    "The stars and the figures use the usual standard errors, which can be too small. Where they "
    "disagree with this interval, the interval is more reliable."
)
_EXPLOSIVE = (
    "The word none means that the estimate implies a unit root or an explosive process, so the "
    "long-run effect is not defined."
)


def _estimate_row(
    key: str, label: str, tables: Sequence[pd.DataFrame], term: str, digits: int | None
) -> Iterator[TableRow]:
    lines = estimates.paired_rows(tables, [term], _USUAL_DIGITS, digits)
    if pair := [tuple(cells) for _, *cells in lines]:
        yield TableRow(key, label, *pair)


def _coefficients(fits: Sequence[Estimate], labels: Labels, digits: int | None) -> list[TableRow]:
    tables, rows = [fit.tidy() for fit in fits], list[TableRow]()
    for term in side_by_side.ordered_terms(fits):
        label = "Constant" if term == CONSTANT else paper_label(term, labels)
        rows += _estimate_row(term, label, tables, term, digits)
    return rows


def _persistence(fit: Estimate) -> pd.DataFrame:
    """As a tidy table. It has no stars, since nobody asks whether it is zero."""
    values = [Target.of(fit.model).value(fit.fit)] if fit.model.y_lags else []
    table = pd.DataFrame(values, columns=["estimate", "std_error"])
    return table.assign(term=_PERSISTENCE, p_value=math.nan)


def _half_life(fit: Estimate) -> str:
    if not fit.model.y_lags:
        return ""
    return number(fit.half_life, 1) if math.isfinite(fit.half_life) else "none"


def _products(model: Model) -> set[str]:
    """The regressors that are built from other regressors."""
    names, built = {regressor.name for regressor in model.regressors}, dict(model.built)
    return {name for name in names if names & (dict(built.get(name, ())).keys() - {name})}


def _dynamics(fits: Sequence[Estimate], labels: Labels, digits: int | None) -> list[TableRow]:
    if not any(fit.model.y_lags for fit in fits):
        return []
    label = "Persistence at the means" if any(f.model.at_means for f in fits) else "Persistence"
    tables = list(map(_persistence, fits))
    rows = list(_estimate_row(_PERSISTENCE, label, tables, _PERSISTENCE, digits))
    tables = [fit.long_run() if fit.model.y_lags else fit.tidy().iloc[:0] for fit in fits]
    for name in dict.fromkeys(name for fit in fits for name in offered_effects(fit.model)):
        kind = "coefficient" if any(name in _products(fit.model) for fit in fits) else "effect"
        label = f"Long-run {kind} of {term_label(name, labels)}"
        rows += _estimate_row(f"{LONG_RUN} {name}", label, tables, name, digits)
    return [*rows, TableRow(_HALF_LIFE, "Half-life (periods)", tuple(map(_half_life, fits)))]


def _combined(fit: Estimate, text: str) -> pd.DataFrame:
    """As a tidy table, which is empty if this fit has no such value."""
    rows = []
    with suppress(DpdError):
        rows.append(vars(combination_in(fit, text)) | {"term": text})
    return pd.DataFrame(rows)


def _combinations(fits: Sequence[Estimate], style: TableStyle) -> Iterator[TableRow]:
    """Persistence and the half-life have their rows already."""
    for text in dict.fromkeys(style.combination):
        if text not in (_PERSISTENCE, "half_life"):
            label = "Speed of adjustment" if text == "speed" else text
            tables = [_combined(fit, text) for fit in fits]
            yield from _estimate_row(text, label, tables, text, style.digits)


def can_combine(fits: Sequence[Estimate], text: str) -> bool:
    return any(len(_combined(fit, text)) for fit in fits)


def check_combinations(fits: Sequence[Estimate], style: TableStyle) -> None:
    """Refuse one that no column has, for the first column's reason."""
    for text in style.combination:
        if fits and not can_combine(fits, text):
            combination_in(fits[0], text)


def _statistics(lines: Sequence[Sequence[str]]) -> list[TableRow]:
    """The key of "AR(2) p" is ar2, and that of "Time effects" is time-effects."""
    return [
        TableRow(re.sub(r"[()]| p$", "", label.lower()).replace(" ", "-"), label, tuple(cells))
        for label, *cells in lines
    ]


def _key(word: str, keys: Collection[str]) -> str:
    return word if word in keys else re.sub(r"^L\.", "L1.", word)


def check_style(plain: PaperTable, style: TableStyle) -> None:
    """Refuse a row that the table lacks. `plain` is the table with all its rows."""
    coefficients, keys = [row.key for row in plain.blocks[0]], [row.key for row in plain.rows]
    asked = (("coefficient", style.rows, coefficients), ("row called", style.omit_rows, keys))
    raise_together(
        unknown(kind, word, known)
        for kind, words, known in asked
        for word in words
        if _key(word, known) not in known
    )


def _following(dynamics: Sequence[TableRow], shown: Sequence[TableRow]) -> list[TableRow]:
    """With the long-run rows of the variables that are shown, in their order."""
    effects = {row.key: row for row in dynamics if row.key.startswith(f"{LONG_RUN} ")}
    names = (name for row in shown for name in (row.key, re.sub(r"^L\d+\.", "", row.key)))
    keys = dict.fromkeys(f"{LONG_RUN} {name}" for name in names)
    others = [row for row in dynamics if row.key not in effects]
    return [*others[:1], *(effects[key] for key in keys if key in effects), *others[1:]]


def _styled(table: PaperTable, style: TableStyle, has_products: bool) -> PaperTable:
    """The first block holds the coefficients. A note names those that are not shown."""
    coefficients, others = {row.key: row for row in table.blocks[0]}, table.blocks[1:]
    wanted = dict.fromkeys(_key(word, coefficients) for word in style.rows)
    omitted = [_key(word, coefficients) for word in style.omit_rows]
    chosen = [coefficients[key] for key in wanted if key in coefficients]
    chosen = chosen or list(coefficients.values())
    chosen = [row for row in chosen if row.key not in omitted]
    rest = _following(others[0], chosen), *others[1:]
    blocks = [tuple(row for row in rows if row.key not in omitted) for rows in (chosen, *rest)]
    notes = list(table.notes)
    if any(row.key == _PERSISTENCE or row.key.startswith(LONG_RUN) for row in blocks[1]):
        notes += [_DYNAMICS, _PRODUCTS] if has_products else [_DYNAMICS]
    if any(row.key in style.combination and row.key != _PERSISTENCE for row in blocks[1]):
        notes.append("The standard errors of combinations are by the delta method.")
    if any("none" in row.cells for row in blocks[1]):
        notes.append(_EXPLOSIVE)
    if hidden := [row.label for row in coefficients.values() if row not in blocks[0]]:
        notes.append(f"Estimated but not shown: {in_prose(hidden)}.")
    return replace(
        table,
        caption=style.caption or table.caption,
        blocks=tuple(filter(None, blocks)),
        notes=tuple(filter(None, notes)),
    )


def _table(
    fits: Sequence[Estimate],
    statistics: Sequence[Sequence[str]],
    titles: Sequence[str | None],
    notes: Sequence[str],
    labels: Labels,
    style: TableStyle,
    places: Sequence[int] = (),
) -> PaperTable:
    explained = [term_label(fit.model.stated.y, labels) for fit in fits]
    headings = [
        TableRow("", "", tuple(f"({place})" for place in places or range(1, len(fits) + 1))),
        TableRow("", "", tuple(theme.label(fit.estimator) for fit in fits)),
    ]
    if len(set(explained)) > 1:
        headings.append(TableRow("", "Dependent variable", tuple(explained)))
    blocks = (
        _coefficients(fits, labels, style.digits),
        [*_dynamics(fits, labels, style.digits), *_combinations(fits, style)],
        _statistics(statistics),
    )
    table = PaperTable(
        f"Dynamic panel estimates for {in_prose(list(dict.fromkeys(explained)))}",
        tuple(headings),
        tuple(map(tuple, blocks)),
        tuple(notes),
        tuple(title or "" for title in titles),
    )
    return _styled(table, style, any(_products(fit.model) for fit in fits))


def _answer_notes(results: ComparisonResult, found: Answer | None, labels: Labels) -> Iterator[str]:
    """None unless the table has its estimator."""
    if found and found.estimator in results.estimates:
        column = list(results.estimates).index(found.estimator) + 1
        yield f"{with_minus(answer.headline(found, labels))} It is computed from column ({column})."
        if found.target.is_alpha:
            yield ALPHA
        yield f"{answer.interval_sentence(found)} {USUAL_ERRORS}"
        if found.status != "passes":
            yield answer.status_sentence(found)


def left_out(model: Model, fit: Estimate, labels: Labels) -> list[str]:
    """The terms of the model that this fit could not tell from the others."""
    pairs = zip(model.stated.terms, model.stated.lagged, strict=True)
    terms = (term for term, (name, _) in pairs if name not in model.period_dummies)
    return [paper_label(term, labels) for term in terms if term not in fit.reported.terms]


def _left_out_notes(columns: Iterable[tuple[Model, Estimate]], labels: Labels) -> Iterator[str]:
    places: dict[str, list[str]] = {}
    for place, (model, fit) in enumerate(columns, 1):
        if terms := left_out(model, fit, labels):
            places.setdefault(in_prose(terms), []).append(f"({place})")
    for terms_text, numbers in places.items():
        yield f"Left out of {in_prose(numbers)} because of collinearity: {terms_text}."


def estimators_table(
    results: ComparisonResult,
    found: Answer | None = None,
    readings: Sequence[str] = (),
    labels: Labels | None = None,
    style: TableStyle | None = None,
    title: str | None = None,
) -> PaperTable:
    """One model, with a column for each estimator."""
    fits, labels = list(results.estimates.values()), labels or {}
    sharing: dict[str, list[str]] = {}
    for place, name in enumerate(results.estimates, 1):
        if name in results.instruments:
            text = instruments_text(results.instruments[name], labels)
            sharing.setdefault(text, []).append(f"({place})")
    notes = [
        estimates.STARS,
        estimates.error_note(results),
        *readings,
        *_left_out_notes(((results.model, fit) for fit in fits), labels),
        *(f"Instruments in {in_prose(places)}. {text}" for text, places in sharing.items()),
        *_answer_notes(results, found, labels),
    ]
    statistics = estimates.statistics_rows(fits)
    return _table(fits, statistics, [title] * len(fits), notes, labels, style or TableStyle())


def analysis_table(analysis: Analysis) -> PaperTable:
    asked = analysis.specification
    whole = analysis.results, analysis.asked_answer, analysis.setup.readings, analysis.labels
    return estimators_table(*whole, asked.table, asked.title)


def plain_analysis_table(analysis: Analysis) -> PaperTable:
    """With all its rows, whatever the style."""
    return estimators_table(analysis.results, labels=analysis.labels)


def columns_table(
    found: SideBySide, style: TableStyle | None = None, split: Subsamples | None = None
) -> PaperTable:
    """Several specifications, by default in their own style. `split` adds its tests."""
    statistics = side_by_side.statistics_rows(found, verdicts=False).to_numpy().tolist()
    titles = [column.specification.title for column in found.columns]
    notes = side_by_side.notes(found, found.labels)
    notes += _left_out_notes(((c.results.model, fit) for _, c, fit, _ in found), found.labels)
    if split:
        notes.append(equality_note(split, found.labels))
    fits = [estimate for _, _, estimate, _ in found]
    return _table(fits, statistics, titles, notes, found.labels, style or found.style, found.places)


def tested_columns_table(found: SideBySide) -> PaperTable:
    """With tests of equality if the columns are subsamples, which may take many more fits."""
    return columns_table(found, split=as_subsamples(found))
