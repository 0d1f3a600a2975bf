"""The rows that xtdcce2 uses, and its cross-sectional averages."""

from dataclasses import dataclass, replace

import numpy as np

from dpdcore.analysis.commands.programs.samples import StataRows, with_note
from dpdcore.analysis.commands.programs.unit_regressions import (
    refuse_omitted_slopes,
    with_program_model,
)
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.sample import Sample
from dpdcore.arrays import Bools, Floats
from dpdcore.data.expressions.tree import Node, column, columns_in
from dpdcore.data.frame import lay_out
from dpdcore.data.prepare import Prepared
from dpdcore.errors import DataError, SpecificationError
from dpdcore.estimators.model import term_name
from dpdcore.wording import listed

ALL = "_all"
_USED = "used_by_xtdcce2"


@dataclass(frozen=True)
class AskedAverages:
    """items: the variable list in cr()
    lags:  of each variable's average; the last number holds for all further variables
    whole: the averages also use the rows that have no equation
    """

    items: tuple[str, ...] = ()
    lags: tuple[int, ...] = (0,)
    whole: bool = False


def _check_terms(rows: StataRows, pooled: tuple[str, ...]) -> None:
    if any(part.op in ("level", "*") for term in rows.listed for part in term.walk()):
        raise SpecificationError(
            "Factor variables and interactions are not supported in xtdcce2, which treats them by "
            "rules of its own. Generate the variables first."
        )
    if pooled and ALL not in pooled:
        common = rows.terms(pooled)
        if own := [str(term) for term in rows.listed[1:] if term not in common]:
            raise SpecificationError(
                f"xtdcce2's option pooled is supported only for all slopes together, and it lacks "
                f"{listed(own)}. Write pooled(_all), or leave it out."
            )


def _averaged(rows: StataRows, averages: AskedAverages) -> dict[Node, int]:
    """Each term with its number of lags. _all means the variables without their operators."""
    terms: list[Node] = []
    for item in averages.items:
        terms += map(column, columns_in(*rows.listed)) if item == ALL else rows.terms([item])
    if len(set(terms)) < len(terms):
        raise SpecificationError("cr() names a variable twice. Name each variable once.")
    lags = averages.lags
    return {term: lags[min(place, len(lags) - 1)] for place, term in enumerate(terms)}


def _means(rows: StataRows, averaged: dict[Node, int], source: Bools) -> dict[str, Floats]:
    """A unit has an average only in its own `source` rows, so each lag costs it a further row."""
    periods, length = rows.cells.calendar.position, rows.cells.calendar.length
    means = {}
    for term, lags in averaged.items():
        values = rows.values(term)
        known = source & ~np.isnan(values)
        totals = np.bincount(periods[known], values[known], length)
        counts = np.bincount(periods[known], minlength=length)
        mean = np.where(source, (totals / np.where(counts, counts, np.nan))[periods], np.nan)
        for lag in range(lags + 1):
            means[term_name(f"(mean of {term})", lag)] = rows.lagged(mean, lag)
    return means


def _check_lengths(rows: StataRows, kept: Bools, used: Bools, least: int, jackknife: bool) -> None:
    """xtdcce2 counts a unit's rows before it takes the lags, and so keeps some short units."""
    least *= 2 if jackknife else 1
    counts = rows.in_unit(used)
    if units := rows.units_of(kept & (counts < least)):
        raise DataError(
            f"Each unit's regression needs {least} rows here, and some units have fewer "
            f"({listed(units)}). xtdcce2 keeps them, although they are too short to be reliable. "
            "Leave those units out with if, or use fewer terms or lags."
        )
    if not jackknife:
        return
    periods = rows.cells.calendar.position
    early = used & (periods <= (periods[used].min() + periods[used].max()) // 2)
    if (rows.in_unit(early) != (counts + 1) // 2).any():
        raise DataError(
            "xtdcce2's option jackknife is not supported in this unbalanced panel. xtdcce2 splits "
            "all units at the same date, but we split each unit in the middle of its own periods. "
            "Leave jackknife out."
        )


def _with_means(sample: Sample, rows: StataRows, means: dict[str, Floats]) -> Sample:
    frame, (unit, time) = rows.prepared.frame, rows.prepared.keys
    assert sample.rows is not None
    kept = frame[unit].isin(sample.rows[unit]).to_numpy()
    made = {name: values[kept] for name, values in means.items()}
    panel, added = sample.panel, lay_out(sample.rows, unit, time, made, made)[0]
    values, observed = {**panel.values, **added.values}, {**panel.observed, **added.observed}
    sample = replace(sample, panel=replace(panel, values=values, observed=observed))
    return with_note(sample, f"Each unit's regression also has {listed(list(means), 12)}.")


def sample_with(
    found: Translation, prepared: Prepared, averages: AskedAverages, pooled: tuple[str, ...]
) -> Sample:
    model, options, rows = found.model, found.options, StataRows(prepared, found.model)
    _check_terms(rows, pooled)
    averaged = _averaged(rows, averages)
    complete = rows.complete & rows.known(averaged)
    # The constant takes y's place in the count.
    least = len(rows.listed) + options.trend + sum(lags + 1 for lags in averaged.values()) + 1
    dropped = rows.in_unit(complete) < least
    used = kept = complete & ~dropped
    means = _means(rows, averaged, rows.chosen if averages.whole else kept)
    for values in means.values():
        used = used & ~np.isnan(values)
    if kept.any():
        _check_lengths(rows, kept, used, least, options.jackknife)
    if (used != (rows.complete & ~dropped)).any():
        rows.prepared = replace(
            rows.prepared, frame=rows.prepared.frame.assign(**{_USED: 1 * used})
        )
        model = replace(model, where=_USED)
    rule = f"xtdcce2 drops each unit with fewer than {least} complete rows"
    sample = rows.without(model, dropped, rule)
    if means:
        sample = _with_means(sample, rows, means)
    sample = with_program_model(sample, rows, first_trend=1, means=tuple(means))
    if not pooled:
        refuse_omitted_slopes(found, sample)
    return sample
