"""Bruno's xtlsdvc."""

from dataclasses import replace

from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, model_of
from dpdcore.analysis.commands.stata_syntax import (
    Given,
    Statement,
)
from dpdcore.analysis.commands.translation import Translation
from dpdcore.errors import SpecificationError
from dpdcore.estimators.model import (
    MOST_BOOTSTRAP_ERRORS,
    FirstStep,
    Options,
)

_FIRST_STEPS: dict[str, FirstStep] = {"ah": "ah-level", "ab": "dif1", "bb": "sys1"}


def _xtlsdvc(program: str, statement: Statement) -> tuple[Translation, Given]:
    known = f"i:nitial() b:ias() v:cov() f:irst l:sdv {DISPLAY}"
    given = Given(program, statement.options, known, {})
    if (initial := given.one("initial")) not in _FIRST_STEPS:
        raise SpecificationError(
            "xtlsdvc needs initial(ah), initial(ab) or initial(bb). A matrix of starting values "
            "is not supported."
        )
    first_step = _FIRST_STEPS[initial]
    options = Options(
        first_step=first_step,
        order=(1, 2, 3)[given.whole("bias", 1, 1, 3) - 1],
        bootstrap_errors=given.whole("vcov", 0, 0, MOST_BOOTSTRAP_ERRORS),
    )
    beside = (*[first_step] * ("first" in given), *["within"] * ("lsdv" in given))
    if beside:  # as xtlsdvc fits them; none of this reaches the correction
        h = 1 if initial == "ah" else 3
        options = replace(options, errors="classical", small=True, constant=False, h=h)  # type: ignore[arg-type]
    analytic = (
        "xtlsdvc gives no standard errors without vcov(). The standard errors here come from an "
        "analytic formula."
    )
    notes = () if options.bootstrap_errors else (analytic,)
    model = model_of(statement, y_lags=1, marking="xtlsdvc" if statement.condition else "own")
    return Translation(program, model, options, ("lsdvc", *beside), notes=notes), given


PROGRAMS: dict[str, Program] = {"xtlsdvc": _xtlsdvc}
