"""A model as an equation, and its instruments in words."""

import re
from collections.abc import Iterator, Mapping
from html import escape
from itertools import groupby

import pandas as pd

from dpdcore.estimators.groups import Lagged
from dpdcore.estimators.model import CONSTANT, Model, term_name
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.instrument_sets import InstrumentGroup, InstrumentSet
from dpdcore.memory import format_bytes
from dpdcore.report import theme
from dpdcore.report.panel.labels import term_label
from dpdcore.wording import counted

_MOST_TERMS, _MOST_DUMMIES = 24, 10


def _shown(name: str, model: Model) -> str:
    """The date of a product belongs to all of it."""
    compound = name in dict(model.built) and name[-1] != ")" and set(name) & set("*/^+-")
    return f"({name})" if compound else name


def _dated(name: str, lag: int) -> str:
    return f"<b><bdi>{escape(name)}</bdi></b><sub>i,t{f'−{lag}' if lag else ''}</sub>"


def _slopes(model: Model) -> Lagged:
    return tuple(column for column in model.lagged if column[0] not in model.period_dummies)


def equation_html(model: Model) -> str:
    def numbered(symbol: str, columns: tuple[tuple[str, int], ...]) -> Iterator[str]:
        for place, (name, lag) in enumerate(columns, 1):
            term = _dated(_shown(name, model), lag)
            yield f"{symbol}{f'<sub>{place}</sub>' * (len(columns) > 1)}&nbsp;{term}"

    # In a growth regression α is the level's, and none of the stated coefficients.
    count, model = 0 if model.growth else model.y_lags, model.stated
    own, others = model.lagged[:count], _slopes(model)[count:]
    terms = [*numbered("α", own), *numbered("β", others)]
    if len(terms) > _MOST_TERMS:
        terms[_MOST_TERMS - 1 : -1] = ["…"]
    terms += ["η<sub>i</sub>", *["λ<sub>t</sub>"] * model.has_time_effects, "v<sub>i,t</sub>"]
    return f'<p class="dpd-equation">{_dated(model.y, 0)} = {" + ".join(terms)}</p>'


def _abridged(named: Mapping[tuple[str, int], str]) -> list[str]:
    """Many dummies in a row, such as industry_2 to industry_50, are given by the first and last."""

    def factor(column: tuple[str, int]) -> str:
        return re.sub(r"_\d+$", "_", column[0])

    texts: list[str] = []
    for _, alike in groupby(named, factor):
        columns = list(alike)
        run = [named[column] for column in columns]
        is_long = len({name for name, _ in columns}) > _MOST_DUMMIES
        texts += [f"{run[0]} to {run[-1]} ({len(run)} terms)"] if is_long else run
    return texts


def equation_text(model: Model) -> str:
    def dated(name: str, lag: int) -> str:
        return f"{_shown(name, model)}[t{f'-{lag}' if lag else ''}]"

    model = model.stated
    terms = _abridged({column: dated(*column) for column in _slopes(model)})
    terms += ["period dummies"] * model.has_time_effects
    return f"{dated(model.y, 0)} on {', '.join(terms)}"


def treatment(model: Model, labels: Mapping[str, str] | None = None) -> str:
    """How each regressor is treated, and which rows are used."""
    sentences = []
    for kind in ("exogenous", "predetermined", "endogenous"):
        of_kind = dict.fromkeys(r.name for r in model.regressors if r.kind == kind)
        shown = (name for name in of_kind if name not in model.period_dummies)
        if names := _abridged({(name, 0): term_label(name, labels or {}) for name in shown}):
            sentences.append(f"Taken as {kind}: {', '.join(names)}.")
    if model.where and model.marking == "xtlsdvc":
        sentences.append(
            f"Equations are used {model.where}. As in xtlsdvc, the other rows serve as lags in the "
            "within estimate, but not in the first step."
        )
    elif model.where:
        sentences.append(f"Equations are used {model.where}; the other rows still serve as lags.")
    return " ".join(sentences)


def assumptions(model: Model) -> str:
    """What the equation's symbols mean, and how each regressor is treated."""
    shock = ", λ a shock to all units" * model.has_time_effects
    return f"η is the unit's fixed effect{shock} and v the error. {treatment(model)}".strip()


def _group_text(group: InstrumentGroup, all_collapsed: bool, labels: Mapping[str, str]) -> str:
    name, first, last = term_label(group.lags.name, labels), group.lags.first, group.lags.last
    if group.differenced:
        name, first, last = f"Δ{name}", first - 1, None if last is None else last - 1
    lags = f"lags {first} and deeper" if last is None else f"lags {first} to {last}"
    collapsed = ", collapsed" * (group.collapsed and not all_collapsed)
    return f"{name} at {f'lag {first}' if last == first else lags}{collapsed} ({group.count:,})"


def instruments_text(found: InstrumentSet, labels: Mapping[str, str] | None = None) -> str:
    """The instruments of each kind of equation, with their counts."""
    labels = labels or {}
    transformed = "Differences" if found.options.transform == "fd" else "Orthogonal deviations"
    lists: dict[str, list[str]] = {transformed: [], "Levels": [], "Both": []}
    collapsed = bool(found.groups) and all(group.collapsed for group in found.groups)
    for group in found.groups:
        lists["Levels" if group.level else transformed].append(
            _group_text(group, collapsed, labels)
        )
    last = transformed if found.equations == "difference" else "Levels"
    places = {"both": "Both", "diff": transformed, "level": "Levels"}
    for stated in (stated for stated in found.stated if stated.style == "iv"):
        passed = stated.passthru and stated.in_transformed
        remark = " untransformed" * passed + " (0 if missing)" * stated.mz
        columns = (column for column in stated.columns if (stated, column) not in found.void)
        place = places[stated.equation] if found.equations == "system" else last
        lists[place] += [term_label(term_name(*column), labels) + remark for column in columns]
    if dummies := len(found.fixed) - (CONSTANT in found.fixed):
        lists[last].append(f"time dummies ({dummies:,})")
    lists[transformed] += [f"the dummy of {period}" for period in found.bridges]
    if found.nonlinear:
        lists[transformed].append(
            f"the last residual ({counted(found.nonlinear, 'nonlinear moment')})"
        )
    if CONSTANT in found.fixed:
        lists["Levels"].append("the constant")
    sentences = [f"{place}: {', '.join(items)}." for place, items in lists.items() if items]
    return " ".join(sentences) + " Collapsed." * collapsed


def instrument_table(
    sets: Mapping[str, InstrumentSet], fits: Mapping[str, Estimate] | None = None
) -> pd.DataFrame:
    """Estimators with the same instruments share a row. Once fitted, the number is the fit's, which
    leaves out redundant instruments."""
    sharing: dict[tuple[str, str, str], list[str]] = {}
    for name, found in sets.items():
        number = fits[name].fit.n_instruments if fits and name in fits else None
        count = f"{number or found.count:,} for {found.n_units:,} units"
        cells = instruments_text(found), count, format_bytes(found.bytes_needed)
        sharing.setdefault(cells, []).append(theme.label(name))
    rows = [("; ".join(names), *cells) for cells, names in sharing.items()]
    return pd.DataFrame(rows, columns=["Estimator", "Instruments", "Number", "Memory"])
