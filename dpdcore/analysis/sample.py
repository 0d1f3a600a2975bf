"""From a table that has been read, and a model in a user's words, to the panel to estimate."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np
import pandas as pd

from dpdcore.analysis.at_means import with_means
from dpdcore.analysis.commands.groups import parse_groups
from dpdcore.analysis.derived import derived_notes
from dpdcore.analysis.formulas import Formulas, formulas_of
from dpdcore.analysis.growth import in_levels
from dpdcore.analysis.marking import marked
from dpdcore.analysis.selection import cluster_codes
from dpdcore.analysis.terms import Terms
from dpdcore.data.expressions.tree import DEEPEST_LAG
from dpdcore.data.frame import lay_out
from dpdcore.data.panel import Panel
from dpdcore.data.prepare import Prepared
from dpdcore.errors import SpecificationError
from dpdcore.estimators.model import ROW, Kind, Model, Regressor, with_own_lags
from dpdcore.messages import Note

_COMMON = "if every column can use them"
_MANY_TERMS = 200


def build_model(
    y: str,
    y_lags: int = 1,
    x: Sequence[str] = (),
    predetermined: Sequence[str] = (),
    endogenous: Sequence[str] = (),
    instruments: Sequence[str] = (),
    time_effects: bool = False,
    groups: Sequence[str] = (),
    uninstrumented: Sequence[str] = (),
    only_groups: bool = False,
    where: str | None = None,
    cluster: str | None = None,
) -> Model:
    """Each variable is written `w`, `w:1` or `w:0-2`. One that is predetermined or endogenous
    gives that kind to its namesake in `x` or `instruments`, and is otherwise a new regressor.
    Lags of y in `x` are added to the first `y_lags`."""
    regressors, external = ([Regressor.parse(word) for word in words] for words in (x, instruments))
    kinds: dict[str, Kind] = {}
    stated: tuple[tuple[Kind, Sequence[str]], ...] = (
        ("predetermined", predetermined),
        ("endogenous", endogenous),
    )
    for kind, words in stated:
        for word in words:
            named = Regressor.parse(word)
            if kinds.setdefault(named.name, kind) != kind:
                raise SpecificationError(
                    f"'{named.name}' is both predetermined and endogenous. Choose one."
                )
            lags = {lag for r in (*regressors, *external) if r.name == named.name for lag in r.lags}
            new = tuple(lag for lag in named.lags if lag not in lags)
            if new and not (lags and word == named.name):
                regressors.append(replace(named, lags=new))

    def with_kinds(variables: list[Regressor]) -> tuple[Regressor, ...]:
        return tuple(replace(v, kind=kinds.get(v.name, "exogenous")) for v in variables)

    if not 0 <= y_lags <= DEEPEST_LAG:
        raise SpecificationError(f"The number of lags of y must be from 0 to {DEEPEST_LAG:,}.")
    return Model(
        **with_own_lags(y, range(1, y_lags + 1), with_kinds(regressors)),
        instruments=with_kinds(external),
        time_effects=time_effects,
        groups=parse_groups(groups),
        uninstrumented=tuple(uninstrumented),
        only_groups=only_groups,
        where=where,
        cluster=cluster,
    )


def lag_runs(lags: Sequence[int]) -> list[tuple[int, int]]:
    """The first and last lag of each unbroken run."""
    runs = (list(run) for _, run in groupby(enumerate(lags), lambda pair: pair[1] - pair[0]))
    return [(run[0][1], run[-1][1]) for run in runs]


def _words(variable: Regressor) -> Iterator[str]:
    for first, last in lag_runs(variable.lags):
        # A name such as "ratio:2" needs its lag spelt out.
        if last == 0 and ":" not in variable.name:
            yield variable.name
        else:
            yield f"{variable.name}:{first}" + f"-{last}" * (last > first)


def model_keywords(model: Model) -> dict[str, Any]:
    """The inverse of `build_model`, less the keywords that are at their defaults."""
    variables = (*model.regressors, *model.instruments)
    y_lags = 0 if model.y_orders else int(model.y_lags)
    keywords = {
        "x": [
            word
            for regressor in (Regressor(model.y, model.y_orders), *model.regressors)
            for word in _words(regressor)
        ],
        **{
            kind: [
                next(_words(v)) if ":" in v.name else v.name for v in variables if v.kind == kind
            ]
            for kind in ("predetermined", "endogenous")
        },
        "instruments": [word for variable in model.instruments for word in _words(variable)],
        "time_effects": bool(model.time_effects),
        "groups": [str(group) for group in model.groups],
        "uninstrumented": list(model.uninstrumented),
        "only_groups": bool(model.only_groups),
        "where": model.where,
        "cluster": model.cluster,
    }
    first: dict[str, Any] = {"y": model.y} | ({} if y_lags == 1 else {"y_lags": y_lags})
    return first | {name: value for name, value in keywords.items() if value}


@dataclass(frozen=True, eq=False)
class Sample:
    """In `model`, each term has become variables and lags.

    keys: the panel's units and periods as the table has them, numbers staying numbers
    rows: the unit and time of the table's rows that the panel holds
    """

    panel: Panel
    model: Model
    keys: tuple[pd.Index, pd.Index] | None = None
    rows: pd.DataFrame | None = None
    notes: tuple[Note, ...] = ()
    formulas: Formulas | None = None


def _period_dummies(panel: Panel, model: Model) -> Iterator[str]:
    for name in (regressor.name for regressor in model.regressors if regressor.lags == (0,)):
        values = panel.values[name][0]
        periods = np.flatnonzero(values.any(axis=1))
        if len(periods) == 1 and (values[periods] == panel.observed[name][periods]).all():
            yield name


def _check_term_count(model: Model, terms: Terms, n_rows: int) -> None:
    """Finding the collinear ones among very many terms is slow, so this comes first."""
    if len(model.lagged) <= _MANY_TERMS:
        return
    empty = {name for name, values in terms.made.items() if not np.nan_to_num(values).any()}
    if (count := sum(name not in empty for name, _ in model.lagged)) + 1 >= n_rows:
        raise SpecificationError(
            f"The model has {count:,} terms, and the data have only {n_rows:,} rows. Use fewer "
            "lags, or leave out an interaction or a variable with many levels."
        )


def sample_of(
    prepared: Prepared,
    unit: str,
    time: str,
    model: Model,
    abbreviations: bool = False,
    as_written: bool = False,
) -> Sample:
    """A unit that the model's condition never selects is left out. A model that comes from another
    program is fitted `as_written`."""
    prepared = prepared.with_codes((*model.columns, *model.uninstrumented))
    found, frame = marked(prepared, (unit, time), model, abbreviations), prepared.frame
    terms, model, chosen = found.terms, found.model, found.rows
    _check_term_count(model, terms, len(frame))
    made, kept = terms.made | {ROW: np.ones(len(frame))}, np.ones(len(frame), dtype=bool)
    if model.cluster:
        name = terms.varlists.name(model.cluster)
        model = replace(model, cluster=f"{name} (cluster)" if name in model.variables else name)
        made[str(model.cluster)] = cluster_codes(name, frame, terms, model.marking == "regress")
    if model.where:
        kept = frame[unit].isin(frame[unit][chosen]).to_numpy()
        model = replace(model, where=None if chosen[kept].all() else f"if {model.where}")
        made[str(model.where)] = chosen.astype(np.float64)
    if model.marking != "xtlsdvc" or not model.where:
        model = replace(model, marking="own")
    if not kept.all():
        frame = frame[kept]
        for name in list(made):
            made[name] = made[name][kept]
    panel, cells = lay_out(frame, unit, time, model.columns, made)
    model = replace(model, period_dummies=tuple(_period_dummies(panel, model)))
    panel, model, growth = in_levels(panel, model, as_written or not model.usual_instruments)
    model, means = with_means(terms, kept, cells, panel, model)
    notes = (
        *(Note("preparation", text) for text in dict.fromkeys(terms.notes)),
        *filter(None, (growth, *derived_notes(model, terms), *means)),
    )
    formulas = formulas_of(prepared, (unit, time), terms, model, kept, cells, growth is not None)
    keys = cells.units, cells.calendar.labels()
    return Sample(panel, model, keys, frame[[unit, time]], notes, formulas)


def confined(sample: Sample, cells: pd.MultiIndex) -> Sample:
    """With a condition that selects only these units and periods, besides the model's own."""
    panel, model = sample.panel, sample.model
    grid = pd.MultiIndex.from_product([panel.units, panel.periods])
    chosen = grid.isin(cells).reshape(panel.n_units, -1).T[None].astype(np.float64)
    chosen *= panel.values[model.where] != 0 if model.where else 1
    observed = {**panel.observed, _COMMON: np.ones(chosen.shape[1:], dtype=bool)}
    panel = replace(panel.with_values({_COMMON: chosen}), observed=observed)
    return replace(sample, panel=panel, model=replace(model, where=_COMMON))
