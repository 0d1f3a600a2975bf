"""Ditzen's xtdcce2: its options. The rows and the averages are in xtdcce2_sample.py."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from dpdcore.analysis.commands.programs.samples import SampledTranslation
from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, model_of
from dpdcore.analysis.commands.programs.unit_regressions import NO_CONSTANT
from dpdcore.analysis.commands.programs.xtdcce2_sample import ALL, AskedAverages, sample_with
from dpdcore.analysis.commands.stata_syntax import Given, Statement, parse_group
from dpdcore.analysis.commands.translation import Translation
from dpdcore.errors import SpecificationError
from dpdcore.estimators.model import Options

_KNOWN = (
    "cr:osssectional() nocross:sectional cr_lags() fullsample p:ooled() trend jack:knife "
    f"reportc:onstant nocd full showi:ndividual expo:nent {DISPLAY}"
)
_REFUSED = {
    **dict.fromkeys(
        ("lr", "lr_options"),
        "the mean of the units' long-run effects is not offered. List its variables as regressors "
        "to get the short-run slopes.",
    ),
    **dict.fromkeys(
        ("pooledc:onstant", "pooledt:rend"),
        "each unit has its own constant and its own trend. Leave it out.",
    ),
    **dict.fromkeys(
        ("globalcr:osssectional", "clustercr:osssectional"),
        "there is only one set of averages. Use crosssectional().",
    ),
    "noconst:ant": NO_CONSTANT,
    "rec:ursive": "the recursive mean adjustment is not offered. Use jackknife.",
    "pooledvce": "the standard errors are always computed from the variation of the slopes across "
    "units. Leave it out.",
    **dict.fromkeys(
        ("mgmis:sing", "nodim:check", "absorb"),
        "only the default way to fit and to count the units is offered. Leave it out.",
    ),
}
_REGULARISED = {"rcce": "regularised CCE is not offered. Leave it out."}


def _averages(given: Given) -> AskedAverages:
    text = given.one("crosssectional")
    if "nocrosssectional" in given or text == "_none":
        return AskedAverages()
    if not text:
        raise SpecificationError(
            "xtdcce2 needs to know which averages to add. Write cr(_all), list the variables in "
            "cr(), or write nocross for none."
        )
    group = parse_group(text)
    inner = Given("crosssectional()", group.options, "cr_lags()", _REGULARISED)
    lags = given.one("cr_lags") or inner.one("cr_lags") or "0"
    if not re.fullmatch(r"\d{1,2}(\s+\d{1,2})*", lags):
        raise SpecificationError(
            f"cr_lags({lags}) needs one whole number, or one for each variable in cr()."
        )
    counts = tuple(map(int, lags.split()))
    if ALL in group.items and len(set(counts)) > 1:
        raise SpecificationError(
            f"cr_lags({lags}) gives the variables different lags, so their order matters. List "
            "them in cr() in place of _all."
        )
    return AskedAverages(group.items, counts, "fullsample" in given)


def _notes(given: Given, averages: AskedAverages, pools: bool) -> Iterator[str]:
    if pools:
        yield (
            "xtdcce2's standard errors of pooled slopes differ from these if the panel is "
            "unbalanced, or with trend, reportconstant or jackknife."
        )
    if "trend" in given:
        yield "xtdcce2 also prints the mean slope of the units' trends. It is not shown."
    if "reportconstant" in given and averages.items:
        yield "xtdcce2 also prints the mean constant, which changes no slope. It is not shown."


def _xtdcce2(program: str, statement: Statement) -> tuple[Translation, Given]:
    given = Given(program, statement.options, _KNOWN, _REFUSED)
    averages, pooled = _averages(given), parse_group(given.one("pooled") or "").items
    if pooled and not averages.items:
        raise SpecificationError(
            "xtdcce2's option pooled is not supported without cross-sectional averages. With all "
            "slopes pooled that is the within estimator, so use xtreg with fe."
        )
    # A pooled variable is a regressor even if the list does not name it.
    items = dict.fromkeys((*statement.items, *(item for item in pooled if item != ALL)))
    estimator = "cce-pooled" if pooled else "cce-mg" if averages.items else "mg"
    found = SampledTranslation(
        program,
        model_of(replace(statement, items=tuple(items))),
        Options(trend="trend" in given, jackknife="jackknife" in given),
        (estimator,),
        notes=tuple(_notes(given, averages, bool(pooled))),
        sampler=partial(sample_with, averages=averages, pooled=pooled),
    )
    return found, given


PROGRAMS: dict[str, Program] = {"xtdcce2": _xtdcce2}
