"""Eberhardt's xtmg."""

from functools import partial

from dpdcore.analysis.commands.programs.samples import SampledTranslation, StataRows
from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, model_of
from dpdcore.analysis.commands.programs.unit_regressions import (
    NO_CONSTANT,
    refuse_omitted_slopes,
    with_program_model,
)
from dpdcore.analysis.commands.stata_syntax import Given, Statement
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.sample import Sample
from dpdcore.data.prepare import Prepared
from dpdcore.estimators.model import Options

_REFUSED = {
    "robust": "it replaces the mean of the slopes by an outlier-robust mean, which is not offered. "
    "Leave it out to get the plain mean.",
    **dict.fromkeys(
        ("aug:ment", "imp:ose"), "the augmented mean group estimator is not offered. Use cce."
    ),
    **dict.fromkeys(("fm", "dols"), "cointegrating regressions are not offered. Leave it out."),
    **dict.fromkeys(("i", "t"), "name the unit and the time with xtset, and leave it out."),
    "nocon:stant": NO_CONSTANT,
}


def _sample(found: Translation, prepared: Prepared, common: bool) -> Sample:
    rows = StataRows(prepared, found.model)
    # The constant takes y's place in the count. The rule for cce is that since version 1.0.3.
    columns = len(rows.listed) + found.options.trend
    least = 2 * columns + 2 if common else columns + 1
    rule = f"xtmg drops each unit with fewer than {least} complete rows"
    sample = rows.without(found.model, rows.in_unit(rows.complete) < least, rule)
    sample = with_program_model(sample, rows, first_trend=0)
    refuse_omitted_slopes(found, sample)
    return sample


def _xtmg(program: str, statement: Statement) -> tuple[Translation, Given]:
    given = Given(program, statement.options, f"cce trend full res() pred() {DISPLAY}", _REFUSED)
    common, notes = "cce" in given, []
    if common:
        notes.append(
            "xtmg also prints a constant and the coefficients of the cross-sectional means. They "
            "are not shown."
        )
    if "trend" in given:
        notes.append("xtmg also prints the mean slope of the units' trends. It is not shown.")
    for option in ("res", "pred"):
        if name := given.one(option):
            notes.append(f"The variable {name}, which {option}() asks for, is not created.")
    found = SampledTranslation(
        program,
        model_of(statement),
        Options(trend="trend" in given),
        ("cce-mg" if common else "mg",),
        notes=tuple(notes),
        sampler=partial(_sample, common=common),
    )
    return found, given


PROGRAMS: dict[str, Program] = {"xtmg": _xtmg}
