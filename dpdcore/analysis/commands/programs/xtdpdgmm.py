"""Kripfganz's xtdpdgmm: its options. What depends on the data is in xtdpdgmm_sample.py."""

import re
from collections.abc import Iterator
from functools import partial

from dpdcore.analysis.commands.programs.samples import SampledTranslation
from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, model_of
from dpdcore.analysis.commands.programs.xtdpdgmm_groups import (
    NO_RESCALING,
    GroupDefaults,
    group_of,
    model_named,
)
from dpdcore.analysis.commands.programs.xtdpdgmm_sample import checked_sample
from dpdcore.analysis.commands.stata_syntax import Given, Statement, parse_group, stands_for
from dpdcore.analysis.commands.translation import Translation
from dpdcore.errors import SpecificationError
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import Options, Weight
from dpdcore.estimators.registry import lookup

_KNOWN = (
    "gmm:iv() iv() m:odel() c:ollapse cur:tail() nolev:el te:ffects nocons:tant nl() one:step "
    "two:step igmm w:matrix() vce() sm:all nores:cale over:id aux:iliary nolo:g nodot:s nofo:oter "
    f"nofootn:ote {DISPLAY}"
)
_REFUSED = {
    "cu:gmm": "its numerical search may find a different minimum from ours. Use twostep or igmm.",
    "cen:ter": "the moments are never centred in the weighting matrix. Leave it out.",
    "noser:ial": "it is the old spelling of nl(noserial). Write that.",
    "iid": "the moment conditions for homoskedasticity are not offered. Leave it out.",
    **dict.fromkeys(
        ("from", "iter:ate", "igmmit:erate", "igmmeps", "igmmweps"),
        "the settings of the numerical search cannot be changed. Leave it out.",
    ),
}
_STEPS = {"onestep": "1", "twostep": "2", "igmm": "-iterated"}


def _refusal(option: str, why: str) -> SpecificationError:
    return SpecificationError(f"xtdpdgmm's option {option} is not supported {why}")


def _groups(given: Given) -> tuple[set[str], tuple[Group, ...]]:
    """The equations that have instruments (level, diff or fodev), and the groups."""
    no_level, curtail = "nolevel" in given, given.one("curtail")
    if curtail is not None and not re.fullmatch(r"\d{1,3}|\.", curtail):
        raise SpecificationError(f"curtail({curtail}) needs a whole number, such as 4.")
    model = model_named(given.one("model") or ("difference" if no_level else "level"))
    if no_level and model == "level":
        raise SpecificationError("model(level) and nolevel exclude each other. Keep one.")
    defaults = GroupDefaults(model, "collapse" in given, curtail)
    found = [group_of(o, defaults) for o in given.found if o.name in ("gmmiv", "iv")]
    found = [(name, group) for name, group in found if not (no_level and name == "level")]
    if not found:
        raise SpecificationError(
            "xtdpdgmm needs instruments. Add gmm() or iv(), as in gmm(L.y, model(difference))."
        )
    equations = {name for name, _ in found}
    if "teffects" in given:
        equations.add(model if no_level else "level")
    if {"diff", "fodev"} <= equations:
        raise SpecificationError(
            "model(difference) and model(fodev) are not supported in one command. Use one of them "
            "for all the transformed equations."
        )
    if "fodev" in equations and "norescale" in given:
        raise _refusal("norescale", f"with model(fodev): {NO_RESCALING}")
    if "fodev" in equations and no_level and "teffects" in given:
        raise _refusal("teffects", "with both nolevel and model(fodev). Use model(difference).")
    return equations, tuple(group for _, group in found)


def _check_nonlinear(given: Given, equations: set[str]) -> None:
    text = given.one("nl") or ""
    if not stands_for(text, "noser:ial"):
        raise _refusal(f"nl({text})", "here. Use nl(noserial) alone, or leave it out.")
    others = any(name in given for name in ("collapse", "teffects", "igmm", "nolevel"))
    if others or equations != {"diff"} or "noconstant" not in given:
        raise _refusal(
            "nl(noserial)",
            "in this model, where our Ahn-Schmidt estimator gives other estimates. It needs "
            "noconstant and model(difference) for all instruments, without the options collapse, "
            "teffects, igmm and nolevel. Change those, or leave nl() out.",
        )


def _estimator(given: Given, equations: set[str]) -> str:
    if len(named := [name for name in _STEPS if name in given]) > 1:
        raise SpecificationError(f"{named[0]} and {named[1]} exclude each other. Keep one.")
    if "nl" in given:
        _check_nonlinear(given, equations)
        return "as1" if "onestep" in given else "as2"
    steps = _STEPS[named[0] if named else "onestep"]
    if equations != {"level"}:
        return ("sys" if "level" in equations else "dif") + steps
    if "igmm" in given:
        raise _refusal("igmm", "where all instruments are for model(level). Use twostep.")
    return "lev" + steps


def _first_weight(text: str | None) -> Weight:
    if not text or stands_for(text, "un:adjusted"):
        return 3
    if stands_for(text, "ind:ependent"):
        return 2
    raise _refusal(f"wmatrix({text})", "here. Use wmatrix(unadjusted) or wmatrix(independent).")


def _errors(text: str) -> tuple[bool, str | None]:
    """Whether they are robust, and their cluster variable."""
    statement = parse_group(text)
    Given("vce()", statement.options, "wc:orrection", {"dc:orrection": "leave it out."})
    match statement.items:
        case () | ("conventional",):
            return False, None
        case (kind,) if stands_for(kind, "r:obust"):
            return True, None
        case (kind, cluster) if stands_for(kind, "cl:uster"):
            return True, cluster
    raise _refusal(f"vce({text})", "here. Use vce(robust), or vce(cluster) with one variable.")


def _notes(given: Given, equations: set[str], estimator: str, robust: bool) -> Iterator[str]:
    if equations == {"level"}:
        yield (
            "All instruments are for the equation in levels, which is xtdpdgmm's default. For "
            "difference GMM, add model(difference)."
        )
    if "nolevel" in given:
        yield "Because of nolevel, any instruments for model(level) are left out."
    if "level" not in equations:
        yield (
            "xtdpdgmm counts the rows in levels as observations, but we count the transformed rows."
        )
    default = given.one("model") or ("difference" if "nolevel" in given else "level")
    from_changes = equations == {"diff"} and model_named(default) == "diff"
    if not robust and lookup(estimator).steps == 1 and not from_changes:
        yield (
            "xtdpdgmm may estimate the error variance from different residuals, so its "
            "conventional standard errors may differ. Add vce(robust) to avoid that."
        )
    if robust and "igmm" in given:
        yield (
            "The corrected standard errors of iterated GMM differ between the versions of xtdpdgmm."
        )
    if "small" in given and not (robust and "level" in equations):
        yield (
            "The small-sample factor is xtabond2's, so xtdpdgmm's standard errors differ slightly."
        )


def _xtdpdgmm(program: str, statement: Statement) -> tuple[Translation, Given]:
    given = Given(program, statement.options, _KNOWN, _REFUSED)
    equations, groups = _groups(given)
    estimator, constant = _estimator(given, equations), "noconstant" not in given
    robust, cluster = _errors(given.one("vce") or "")
    options = Options(
        transform="fod" if "fodev" in equations else "fd",
        h=_first_weight(given.one("wmatrix")),
        constant=constant,
        errors="robust" if robust else "classical",
        small_sample="small" in given,
        # Like xtabond, it takes the constant of difference GMM from the level equations.
        conventions="xtabond" if constant and "level" not in equations else "xtdpdgmm",
    )
    model = model_of(
        statement,
        groups=groups,
        only_groups=True,
        cluster=cluster,
        time_effects="teffects" in given,
    )
    found = SampledTranslation(
        program,
        model,
        options,
        (estimator,),
        notes=tuple(_notes(given, equations, estimator, robust)),
        sampler=partial(checked_sample, no_level="nolevel" in given, nonlinear="nl" in given),
    )
    return found, given


PROGRAMS: dict[str, Program] = {"xtdpdgmm": _xtdpdgmm}
