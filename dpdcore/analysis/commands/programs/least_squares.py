"""xtreg and regress."""

from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, errors_of, model_of
from dpdcore.analysis.commands.stata_syntax import (
    Given,
    Statement,
)
from dpdcore.analysis.commands.translation import Translation
from dpdcore.errors import SpecificationError
from dpdcore.estimators.model import (
    Options,
)

_NOT_CLUSTERED = (
    "regress with robust treats a unit's observations as independent, so in a panel its standard "
    "errors may be too small. To allow for that, write vce(cluster id), with your unit variable "
    "for id."
)
_OTHER_MODELS = dict.fromkeys(
    ("re", "be", "mle", "pa"), "only fixed effects are offered. Write fe."
)


def _least_squares(program: str, statement: Statement) -> tuple[Translation, Given]:
    pooled = program == "regress"
    known = f"{'noc:onstant b:eta' if pooled else 'fe'} vce() r:obust cl:uster() {DISPLAY}"
    given = Given(program, statement.options, known, {} if pooled else _OTHER_MODELS)
    robust, cluster = errors_of(given, "ols" if pooled else "conventional")
    if not pooled and "fe" not in given:
        raise SpecificationError(
            "xtreg without fe fits random effects, which are not offered. Add fe."
        )
    independent = pooled and robust and not cluster
    model = model_of(statement, cluster=cluster, marking="regress", independent_rows=independent)
    options = Options(
        constant="noconstant" not in given,
        errors="robust" if robust else "classical",
        small_sample=True,
    )
    estimators = ("pooled" if pooled else "within",)
    notes = (_NOT_CLUSTERED,) if independent else ()
    return Translation(program, model, options, estimators, notes=notes), given


PROGRAMS: dict[str, Program] = dict.fromkeys(("xtreg", "reg:ress"), _least_squares)
