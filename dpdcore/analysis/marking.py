"""The sample that a model marks: by its condition, and by the rules of a Stata program.

regress and xtreg drop a row without a cluster, and take a factor's levels from the rows that are
left, unless xi has made the dummies before. xtdpd drops a row from both equations if any
standard instrument is missing in it.
"""

from dataclasses import dataclass, replace

import numpy as np

from dpdcore.analysis.resolution import resolved
from dpdcore.analysis.selection import chosen_rows
from dpdcore.analysis.terms import Terms
from dpdcore.analysis.xtdpd_omissions import without_omitted
from dpdcore.arrays import Bools
from dpdcore.data.prepare import Prepared
from dpdcore.errors import DataError
from dpdcore.estimators.model import Model, term_name
from dpdcore.wording import counted, in_prose


@dataclass(frozen=True, eq=False)
class Marked:
    """model: resolved; its condition is the text of all that chose the rows
    rows:  those of the table that meet it
    """

    terms: Terms
    model: Model
    rows: Bools


def _complete(found: Marked) -> Bools:
    """The chosen rows in which y and every regressor have a value."""
    rows = found.rows
    for column in ((found.model.y, 0), *found.model.lagged):
        rows = rows & ~np.isnan(found.terms.values(*column))
    return rows


def _lacking(prepared: Prepared, terms: Terms, model: Model) -> dict[str, Bools]:
    """Where each is missing, of the other variables that the program needs in every row."""
    if model.marking.startswith("regress"):
        names = [terms.varlists.name(model.cluster)] if model.cluster else []
        return {name: prepared.frame[name].isna().to_numpy() for name in names}
    columns = (column for group in model.groups if group.style == "iv" for column in group.columns)
    return {term_name(*column): np.isnan(terms.values(*column)) for column in columns}


def _without_lacking(prepared: Prepared, found: Marked) -> Marked:
    complete, model = _complete(found), found.model
    lacking = _lacking(prepared, found.terms, model)
    if not (names := [name for name, rows in lacking.items() if (rows & complete).any()]):
        return found
    lost = complete & np.logical_or.reduce([lacking[name] for name in names])
    if lost.sum() == complete.sum():
        raise DataError(f"Every usable row lacks {' or '.join(names)}. Choose another variable.")
    found.terms.notes.append(
        f"As in Stata, missing values of {in_prose(names)} remove {counted(lost.sum(), 'row')} "
        "from the sample."
    )
    known = f"!missing({', '.join(names)})"
    where = f"({model.where}) & {known}" if model.where else known
    return Marked(found.terms, replace(model, where=where), found.rows & ~lost)


def _marked(prepared: Prepared, keys: tuple[str, str], terms: Terms, stated: Model) -> Marked:
    model, rows = resolved(stated, terms), np.ones(len(prepared.frame), dtype=bool)
    if model.where:
        rows = chosen_rows(model.where, prepared.frame, *keys, terms)
    found = Marked(terms, model, rows)
    return found if model.marking in ("own", "xtlsdvc") else _without_lacking(prepared, found)


def marked(prepared: Prepared, keys: tuple[str, str], stated: Model, abbreviations: bool) -> Marked:
    found = _marked(prepared, keys, Terms(prepared, *keys, abbreviations), stated)
    if stated.marking == "regress" and found.terms.has_factors:
        terms = Terms(prepared, *keys, abbreviations)
        terms.sample = _complete(found)
        found = _marked(prepared, keys, terms, stated)
    if stated.marking.startswith("xtdpd"):
        found = replace(found, model=without_omitted(found.model, found.terms, _complete(found)))
    return found
