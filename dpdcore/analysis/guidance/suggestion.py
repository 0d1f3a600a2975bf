"""The specification that a careful applied economist would try first, with the reasons."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from dpdcore.analysis.answer.rule import Question, choose
from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS
from dpdcore.analysis.guidance.instrument_limits import Limit, limit_instruments
from dpdcore.analysis.guidance.long_panels import UNIT_BY_UNIT, suits_unit_fits
from dpdcore.analysis.sample import Sample, sample_of
from dpdcore.analysis.stages import Setup, Specification, setup_for
from dpdcore.data.files.reading import Reading
from dpdcore.data.frame import column_named, spelling_of
from dpdcore.data.panel import Panel
from dpdcore.data.prepare import Prepared, prepare
from dpdcore.data.short_names import mentions
from dpdcore.errors import DpdError
from dpdcore.estimators.fitting import fit, refusal
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.estimators.regression import usable_rows
from dpdcore.inference.instrument_sets import equations_of
from dpdcore.progress import stage
from dpdcore.wording import counted, in_prose

TOPICS = ("aggregates", "logs", "time_effects", "instruments", "estimators")
# A suggestion that is settled with the estimators.
LONG_PANEL = "long_panel"
_WITHOUT_GMM = ("pooled", "within", "lsdvc", "fdml", "half-panel")
# From this within estimate of α on, the first step of LSDVC is erratic.
_PERSISTENT = 0.7
# The 95% point over the 5% point from which a positive series is logged.
_MAGNITUDE, _FEWEST_VALUES = 10, 10
# With a larger share of negative values, nobody would expect a log.
_FEW_NEGATIVE = 0.05
_FEWEST_UNITS_FOR_DUMMIES, _MOST_DUMMY_CELLS = 5, 1e8
# Averages are offered where they would leave this many periods.
AVERAGED_SPAN, _FEWEST_AVERAGES = 5, 5


@dataclass(frozen=True)
class Suggestion:
    """`topic` is one of `TOPICS`, or `LONG_PANEL`. One that is `withheld` changed nothing."""

    topic: str
    choice: str
    reason: str
    withheld: bool = False

    def __str__(self) -> str:
        return f"{self.choice}: {self.reason}"


@dataclass(frozen=True)
class Start:
    """`logged` maps each column that the suggestions logged to its new name."""

    specification: Specification
    suggestions: tuple[Suggestion, ...] = ()
    logged: tuple[tuple[str, str], ...] = ()

    def changed(self, suggestion: Suggestion, **fields: object) -> "Start":
        specification = replace(self.specification, **fields)  # type: ignore[arg-type]
        return Start(specification, (*self.suggestions, suggestion), self.logged)


def worth_averaging(specification: Specification, n_periods: int) -> bool:
    return specification.preparation.average == 1 and n_periods >= AVERAGED_SPAN * _FEWEST_AVERAGES


def _spread(column: pd.Series) -> float | None:
    """How many times its low values its high ones are, if its log would serve better."""
    values = column.dropna()
    if values.nunique() < _FEWEST_VALUES or not 0 < values.min() <= values.max() < np.inf:
        return None
    low, high = values.quantile([0.05, 0.95])
    straightens = abs(np.log(values).skew()) < abs((values / values.max()).skew())
    return float(high / low) if high >= _MAGNITUDE * low and straightens else None


def _without_a_log(column: pd.Series) -> int:
    """How many values are zero or negative, if only they keep the column from being logged."""
    values = column.dropna()
    positive = values[values > 0]
    if len(positive) < len(values) / 2 or (values < 0).mean() > _FEW_NEGATIVE:
        return 0
    return len(values) - len(positive) if _spread(positive) else 0


def _why_no_log(lost: dict[str, int]) -> str:
    counts = in_prose([f"{name} in {counted(count, 'row')}" for name, count in lost.items()])
    return (
        "a log would suit such skewed values, but some are zero or negative and have no log "
        f"({counts}). If you accept losing those rows, take the log yourself."
    )


def _renamed(model: Model, names: dict[str, str]) -> Model:
    def each(variables: tuple[Regressor, ...]) -> tuple[Regressor, ...]:
        return tuple(replace(v, name=names.get(v.name, v.name)) for v in variables)

    return replace(
        model,
        y=names.get(model.y, model.y),
        regressors=each(model.regressors),
        instruments=each(model.instruments),
        uninstrumented=tuple(names.get(name, name) for name in model.uninstrumented),
    )


def _tied_by_steps(model: Model, prepared: Prepared) -> set[str]:
    """The model's columns that a step builds from one another. The log of one alone would no
    longer match the rest."""
    lineage, tied = prepared.lineage, set()
    columns = {column_named(name, prepared.frame.columns) for name in model.variables}
    for name in filter(lineage.is_derived, columns):
        if sources := columns.intersection(lineage.ancestors(name)):
            tied |= {name, *sources}
    return tied


def _with_logs(start: Start, reading: Reading, prepared: Prepared) -> Start:
    """A column that a term, a group or a variant also names stays as it is."""
    asked, frame = start.specification, prepared.frame
    spelt = {name: spelling_of(name, frame.columns) for name in asked.model.variables}
    model, preparation, options = _renamed(asked.model, spelt), asked.preparation, asked.options
    columns = {name: column_named(name, frame.columns) for name in model.variables}
    terms = (name for name, column in columns.items() if column not in frame.columns)
    elsewhere = " ".join(
        (*terms, *map(str, model.groups), *(e.partition(":")[2] for e in asked.estimators))
    )
    words = set(re.findall(r"\w+", elsewhere))
    words |= {name for name in columns if "." in name and mentions(elsewhere, name)}
    measured = set(prepared.variables(reading.variables)) & set(prepared.own_columns)
    fixed = _tied_by_steps(model, prepared) | set(prepared.dummies)
    free = {
        name: frame[column]
        for name, column in columns.items()
        if column in measured - fixed
        and frame[column].dtype.kind == "f"
        and name not in words
        and (name in preparation.logs or f"log_{name}" not in frame.columns)
        and f"log_{name}" not in model.variables
    }
    spreads = {name: spread for name, values in free.items() if (spread := _spread(values))}
    in_levels = (name for name in free if name not in spreads)
    lost = {name: count for name in in_levels if (count := _without_a_log(free[name]))}
    withheld = (
        Suggestion("logs", f"No log of {in_prose([*lost])}", _why_no_log(lost), True)
        if lost
        else None
    )
    if not spreads:
        return start.changed(withheld) if withheld else start
    names = {name: f"log_{name}" for name in spreads}
    reason = (
        f"the 95th percentile is {'at least ' * (len(names) > 1)}{min(spreads.values()):,.0f} "
        "times the 5th, so without logs a few large units would dominate the estimates."
    )
    if withheld:  # a topic has one suggestion, with one control to reverse it
        reason += f" {withheld}"
    suggestion = Suggestion("logs", f"Logs of {in_prose(list(names))}", reason)
    ranges = tuple(replace(lags, name=names.get(lags.name, lags.name)) for lags in options.gmm_lags)
    return replace(start, logged=tuple(names.items())).changed(
        suggestion,
        preparation=replace(preparation, logs=tuple(dict.fromkeys((*preparation.logs, *names)))),
        model=_renamed(model, names),
        options=replace(options, gmm_lags=ranges),
    )


def _takes_time_effects(sample: Sample) -> bool:
    """Not where the model has them, nor where they would absorb one of its regressors."""
    panel, model = sample.panel, sample.model
    for regressor in model.regressors:
        values = np.ma.masked_array(
            panel.values[regressor.name][0], ~panel.observed[regressor.name]
        )
        if not np.ma.ptp(values, axis=1).any():
            return False
    return not model.time_effects


def _size_against_time_effects(panel: Panel) -> str | None:
    if panel.n_units < _FEWEST_UNITS_FOR_DUMMIES:
        units = counted(panel.n_units, "unit")
        return f"with only {units}, a dummy for each period would use up too much of the data."
    if panel.n_units * panel.n_periods**2 > _MOST_DUMMY_CELLS:
        return (
            f"with {panel.n_units:,} units and {panel.n_periods:,} periods, they would make some "
            "fits very slow. They are left out only for that reason, so add them yourself if "
            "the units may share shocks."
        )
    return None


def _limit(sample: Sample, asked: Specification, time_effects: bool) -> Limit | None:
    return limit_instruments(
        sample.panel, replace(sample.model, time_effects=time_effects), asked.options
    )


def _is_persistent(sample: Sample) -> bool:
    try:
        within = fit("within", sample.panel, replace(sample.model, cluster=None), Options())
    except DpdError:
        return False
    return bool(within.coefficients[0, 0] >= _PERSISTENT)


def _with_estimators(start: Start, sample: Sample, gmm: bool) -> Start:
    def applies(name: str) -> bool:
        return not refusal(name, sample.model, sample.panel.n_periods, balanced=True)

    names = tuple(filter(applies, DEFAULT_ESTIMATORS if gmm else _WITHOUT_GMM))
    several_lags = sample.model.y_lags > 1 and applies("bc-mm")
    if not gmm:
        # The jackknife stands in where the two better ones do not apply.
        names = names[:-1] if "fdml" in names or not sample.model.exogenous else names
        names += ("bc-mm",) * several_lags
        units = counted(usable_rows(sample.panel, sample.model).any(axis=0).sum(), "unit")
        dummies = " with the time effects" * start.specification.model.time_effects
        choice, reason = (
            "No GMM",
            f"even the smallest set of instruments{dummies} is too large for {units}.",
        )
    elif several_lags:
        names += ("bc-mm",)
        choice, reason = (
            "Bias-corrected moments in place of LSDVC",
            "LSDVC allows only one lag of y.",
        )
    elif "lsdvc" not in names:
        choice = "No bias correction"
        reason = (
            "the bias-corrected estimators need exogenous regressors and a standard autoregressive "
            "model."
        )
    elif applies("fdml") and _is_persistent(sample):
        names = tuple("fdml" if name == "lsdvc" else name for name in names)
        choice = "Maximum likelihood in place of LSDVC"
        reason = (
            "the series is very persistent, so the initial estimate that LSDVC needs is unreliable."
        )
    else:
        return start
    return (
        start.changed(Suggestion("estimators", choice, reason), estimators=names)
        if names
        else start
    )


def _with_unit_fits(start: Start, sample: Sample) -> Start:
    if not suits_unit_fits(sample.panel, sample.model):
        return start
    try:
        if fit(UNIT_BY_UNIT, sample.panel, sample.model, start.specification.options).failure[0]:
            return start
    except DpdError:
        return start
    reason = (
        "with so many periods, each unit can have its own slopes and response to common shocks."
    )
    return start.changed(
        Suggestion(LONG_PANEL, "CCE mean group added", reason),
        estimators=(*start.specification.estimators, UNIT_BY_UNIT),
    )


def with_recommended(asked: Specification, sample: Sample) -> Specification:
    """With the recommended estimator after the others, unless it is among them or there is none."""
    try:
        name = choose(Question(sample.panel, sample.model, asked.options)).fitted.estimator
    except DpdError:
        return asked
    return replace(asked, estimators=tuple(dict.fromkeys((*asked.estimators, name))))


def _with_model(start: Start, sample: Sample, settled: Collection[str]) -> Start:
    asked = start.specification
    has_gmm = any(equations_of(name, asked.options) for name in asked.estimators)
    needs_gmm = has_gmm if "estimators" in settled else not sample.model.exogenous
    limit = _limit(sample, asked, asked.model.time_effects)
    if "time_effects" not in settled and _takes_time_effects(sample):
        objection = _size_against_time_effects(sample.panel)
        with_dummies = None if objection else _limit(sample, asked, True)
        if needs_gmm and limit and not (with_dummies or objection):
            objection = (
                "GMM counts each period's dummy as an instrument, so there would be too many "
                "instruments. Averaging over periods would reduce their number."
            )
        if objection:
            start = start.changed(Suggestion("time_effects", "No time effects", objection))
        else:
            reason = (
                "shocks common to all units would otherwise make the errors correlated across "
                "units."
            )
            suggestion = Suggestion("time_effects", "Time effects", reason)
            start = start.changed(suggestion, model=replace(asked.model, time_effects=True))
            limit = with_dummies
    if "estimators" not in settled:
        start, has_gmm = _with_estimators(start, sample, bool(limit)), bool(limit)
        start = _with_unit_fits(start, sample)
    if limit and has_gmm and limit.options != asked.options and "instruments" not in settled:
        reason = (
            f"with {limit.n_units:,} units, using all instruments would bias GMM towards least "
            "squares and weaken its tests."
        )
        start = start.changed(Suggestion("instruments", limit.words, reason), options=limit.options)
    return start


@stage("suggesting a model")
def suggest(reading: Reading, asked: Specification, settled: Collection[str] = ()) -> Start:
    """Fill in the `TOPICS` that the user has not `settled`. A command settles its whole model.

    Aggregates are a matter of reading, so the caller has left them out if they are unsettled.
    """
    start, keys = Start(asked), (reading.unit, reading.time)
    if "aggregates" not in settled and not reading.aggregates:
        start = Start(replace(asked, choices=replace(asked.choices, drop_aggregates=False)))
    elif "aggregates" not in settled:
        choice = f"Without {counted(len(reading.aggregates), 'aggregate')}"
        reason = f"units such as {reading.aggregates[0]} seem to be sums of others."
        start = start.changed(Suggestion("aggregates", choice, reason))
    if asked.command or set(TOPICS) <= set(settled):
        return start
    if "logs" not in settled:
        start = _with_logs(start, reading, prepare(reading.frame, *keys, asked.preparation))
    asked = start.specification
    prepared = prepare(reading.frame, *keys, asked.preparation)
    sample = sample_of(prepared, *prepared.keys, asked.model)
    if sample.model.max_lag + 2 > sample.panel.n_periods:
        return start
    start = _with_model(start, sample, settled)
    if "estimators" in settled:
        return start
    dummies = start.specification.model.time_effects
    sample = replace(sample, model=replace(sample.model, time_effects=dummies))
    return replace(start, specification=with_recommended(start.specification, sample))


def set_up_start(
    reading: Reading, asked: Specification, settled: Collection[str]
) -> tuple[Start, Setup]:
    start = suggest(reading, asked, settled)
    return start, setup_for(reading, start.specification)
