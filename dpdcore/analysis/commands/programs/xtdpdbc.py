"""Kripfganz and Breitung's xtdpdbc, with fixed effects."""

from dpdcore.analysis.commands.programs.samples import SampledTranslation, StataRows
from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, model_of
from dpdcore.analysis.commands.stata_syntax import Given, Statement, stands_for
from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.sample import Sample
from dpdcore.data.expressions.tree import unlagged
from dpdcore.data.prepare import Prepared
from dpdcore.errors import SpecificationError
from dpdcore.estimators.model import Options

_KNOWN = f"fe la:gs() te:ffects one:step nocons:tant vce() sm:all nolo:g conc:entration {DISPLAY}"
_SEARCH = (
    "the numerical search always starts from the within estimate, and its settings cannot be "
    "changed. Leave it out."
)
_REFUSED = {
    **dict.fromkeys(("re", "hy:brid"), "only the fixed-effects model is offered. Use fe."),
    "nocor:rection": "without the correction it is the within estimator. Use xtreg with fe.",
    **dict.fromkeys(("from", "iter:ate", "rein:it", "eigtol:erance", "nonrtol:erance"), _SEARCH),
}


def _sample(found: Translation, prepared: Prepared) -> Sample:
    rows, least = StataRows(prepared, found.model), 2 * found.model.y_lags + 1
    y, *regressors = rows.listed
    if any(unlagged(term)[0] == unlagged(y)[0] for term in regressors):
        raise SpecificationError(
            f"xtdpdbc adds the lags of {y} itself, and does not correct one that is listed as a "
            "regressor. Take it out of the list, and give the number of lags in lags()."
        )
    starts = rows.complete & (rows.lagged(rows.complete.astype(float), 1) != 1)
    dropped = (rows.in_unit(starts) != 1) | (rows.in_unit(rows.complete) < least)
    rule = f"xtdpdbc drops each unit that has a gap, or fewer than {least} complete rows"
    return rows.without(found.model, dropped, rule)


def _xtdpdbc(program: str, statement: Statement) -> tuple[Translation, Given]:
    given = Given(program, statement.options, _KNOWN, _REFUSED)
    errors = given.one("vce") or "conventional"
    if not any(stands_for(errors, kind) for kind in ("conventional", "un:adjusted", "r:obust")):
        raise SpecificationError(f"vce({errors}) is not supported. Use vce(robust).")
    notes = [
        "These standard errors are our own, and are clustered by unit. They correspond to "
        "xtdpdbc's vce(robust), but may differ from those that it prints."
    ]
    if "noconstant" not in given:
        notes.append("xtdpdbc also prints a constant, which changes no slope. It is not shown.")
    model = model_of(
        statement, y_lags=given.whole("lags", 1, 1, 999), time_effects="teffects" in given
    )
    options = Options(small_sample="small" in given)
    found = SampledTranslation(
        program, model, options, ("bc-mm",), notes=tuple(notes), sampler=_sample
    )
    return found, given


PROGRAMS: dict[str, Program] = {"xtdpdbc": _xtdpdbc}
