"""Stata's estimation commands, each with its own defaults."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

from dpdcore.analysis.commands.dofile import read_do_file
from dpdcore.analysis.commands.groups import GROUP_OPTIONS, groups_of
from dpdcore.analysis.commands.stata_syntax import (
    Given,
    Statement,
    parse_group,
    parse_statement,
    stands_for,
)
from dpdcore.analysis.commands.translation import Translation
from dpdcore.errors import SpecificationError
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import (
    MOST_AR_TESTS,
    MOST_BOOTSTRAP_ERRORS,
    FirstStep,
    Kind,
    Model,
    Options,
    Regressor,
)

# They change only what Stata shows or saves. `replace` to `title()` are asdoc's.
_DISPLAY = (
    "l:evel() vsquish noomit:ted noempty:cells base:levels allbase:levels nofvlab:el cformat() "
    "pformat() sformat() nolstretch coefl:egend noci nopv:alues nohe:ader notab:le "
    "replace append nest save() dec() title()"
)
_LEAVE_OUT = "Leave it out."
_PCA = "principal components of the instruments are not offered. Use collapse or lag()."
_FIRST_STEPS: dict[str, FirstStep] = {"ah": "ah-level", "ab": "dif1", "bb": "sys1"}
# How an exported command marks a setting that Stata has no option for.
_OWN_SETTING = re.compile(r"// dpd: (--[\w -]+)")
_OWN_SETTINGS: dict[str, dict[str, Any]] = {
    "--small": {"small": True, "small_sample": False},
    "--no-small-sample": {"small_sample": False},
    **{
        f"--conventions {name}": {"conventions": name}
        for name in ("own", "xtabond", "plm", "xtdpdgmm")
    },
}


def _model(statement: Statement, **more: Any) -> Model:
    """Without `y_lags`, the only lags of y are those that the list names."""
    y, *others = statement.items
    regressors = (*map(Regressor, others), *more.pop("regressors", ()))
    return Model(y, more.pop("y_lags", 0), regressors, where=statement.condition, **more)


def _cluster(text: str | None) -> str | None:
    if text is not None and len(text.split()) != 1:
        raise SpecificationError(
            f"cluster({text}) must name one variable: two-way clusters are not supported."
        )
    return text


def _errors(given: Given, classical: str) -> tuple[bool, str | None]:
    """Whether the errors are robust, and their cluster variable."""
    kind, _, rest = (given.one("vce") or "").partition(" ")
    if stands_for(kind, "cl:uster") and classical != "gmm":
        return True, _cluster(rest)
    if kind not in ("", classical) and not stands_for(kind, "r:obust"):
        raise SpecificationError(f"vce({kind}) is not supported. Use vce(robust), or leave it out.")
    cluster = _cluster(given.one("cluster"))
    return bool(cluster) or "robust" in given or stands_for(kind, "r:obust"), cluster


def _xtabond2(program: str, statement: Statement) -> tuple[Translation, Given]:
    known = (
        f"{GROUP_OPTIONS} r:obust c:luster() two:step noc:onstant nol:eveleq or:thogonal "
        f"ar:tests() sm:all h() nod:iffsargan svm:at svv:ar nom:ata {_DISPLAY}"
    )
    refused = {
        **dict.fromkeys(("pca", "comp:onents"), _PCA),
        "arl:evels": f"the AR tests use differenced residuals. {_LEAVE_OUT}",
        "dpds2": f"var(v) is estimated in xtabond2's default way. {_LEAVE_OUT}",
    }
    given = Given(program, statement.options, known, refused)
    robust, cluster = _errors(given, "gmm")
    if not (groups := groups_of(given)):
        raise SpecificationError("xtabond2 needs instruments. Add gmm() or iv(), as in gmm(L.y).")
    options = Options(
        transform="fod" if "orthogonal" in given else "fd",
        h=(1, 2, 3)[given.whole("h", 3, 1, 3) - 1],
        constant="noconstant" not in given,
        errors="robust" if robust else "classical",
        small_sample="small" in given,
        ar_tests=given.whole("artests", 2, 1, MOST_AR_TESTS),
        conventions="xtabond2",
    )
    estimator = f"{'dif' if 'noleveleq' in given else 'sys'}{1 + ('twostep' in given)}"
    model = _model(statement, groups=groups, only_groups=True, cluster=cluster)
    return Translation(program, model, options, (estimator,)), given


def _lag_structure(text: str | None, most: int | None) -> tuple[int, int | None]:
    if text is None:
        return 0, most
    if not (match := re.fullmatch(r"(\d{1,3}|\.)\s*[, ]\s*([1-9]\d{0,3}|\.)", text)):
        raise SpecificationError(f"lagstruct({text}) needs two numbers, as in lagstruct(1, .).")
    return int(match[1].replace(".", "0")), most if match[2] == "." else int(match[2])


def _responding(given: Given) -> Iterator[tuple[list[Regressor], Group]]:
    """pre() and endogenous(). Their instruments start behind the longest lag in the model."""
    most = given.whole("maxlags", 0, 1, 9999) or None
    kinds: tuple[tuple[str, Kind], ...] = (("pre", "predetermined"), ("endogenous", "endogenous"))
    for nearest, (option, kind) in enumerate(kinds, 1):
        for text in given.each(option):
            group = parse_group(text)
            structure = Given(f"{option}()", group.options, "l:agstruct()", {}).one("lagstruct")
            lags, count = _lag_structure(structure, most)
            first, columns = nearest + lags, tuple((item, 0) for item in group.items)
            last = first + count - 1 if count else None
            regressors = [Regressor(item, tuple(range(lags + 1)), kind) for item in group.items]
            yield regressors, Group("gmm", columns, "both", first, last)


def _xtabond(program: str, statement: Statement) -> tuple[Translation, Given]:
    """And xtdpdsys, which adds the level equations to the same options."""
    known = (
        "noc:onstant la:gs() maxld:ep() maxlag:s() two:step pre() end:ogenous() vce() r:obust "
        f"ar:tests() inst() {_DISPLAY}"
    )
    refused = {"diff:vars": "give the variable in levels among the regressors."}
    given = Given(program, statement.options, known, refused)
    robust, y, depth = (
        _errors(given, "gmm")[0],
        statement.items[0],
        given.whole("maxldep", 0, 1, 9999),
    )
    groups, regressors = [Group("gmm", ((y, 0),), "both", 2, depth + 1 if depth else None)], []
    for responding, group in _responding(given):
        regressors += responding
        groups.append(group)
    if exogenous := tuple((item, 0) for item in statement.items[1:]):
        groups.append(Group("iv", exogenous, "diff"))
    for text in given.each("inst"):
        columns = tuple((item, 0) for item in parse_group(text).items)
        groups.append(Group("iv", columns, "diff", passthru=True))
    model = _model(
        statement,
        y_lags=given.whole("lags", 1, 0, 999),
        regressors=regressors,
        groups=tuple(groups),
        only_groups=True,
    )
    options = Options(
        h=2,
        constant="noconstant" not in given,
        errors="robust" if robust else "classical",
        small=not robust and "twostep" not in given,
        ar_tests=given.whole("artests", 2, 1, MOST_AR_TESTS),
        conventions="xtabond",
    )
    estimator = f"{'dif' if program == 'xtabond' else 'sys'}{1 + ('twostep' in given)}"
    return Translation(program, model, options, (estimator,)), given


def _xtlsdvc(program: str, statement: Statement) -> tuple[Translation, Given]:
    known = f"i:nitial() bi:as() vc:ov() f:irst ls:dv {_DISPLAY}"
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
    analytic = "xtlsdvc gives no standard errors without vcov(); these are analytic."
    notes = () if options.bootstrap_errors else (analytic,)
    model = _model(statement, y_lags=1)
    return Translation(program, model, options, ("lsdvc", *beside), notes=notes), given


def _least_squares(program: str, statement: Statement) -> tuple[Translation, Given]:
    pooled = program == "regress"
    known = f"{'noc:onstant' if pooled else 'fe'} vce() r:obust cl:uster() {_DISPLAY}"
    given = Given(program, statement.options, known, {})
    robust, cluster = _errors(given, "ols" if pooled else "conventional")
    if not pooled and "fe" not in given:
        raise SpecificationError(
            "xtreg without fe fits random effects, which are not offered. Add fe."
        )
    if pooled and robust and not cluster:
        raise SpecificationError(
            "regress with robust takes a unit's rows as independent, which is not supported. "
            "Write vce(cluster id), with your unit variable for id."
        )
    options = Options(
        constant="noconstant" not in given,
        errors="robust" if robust else "classical",
        small_sample=True,
    )
    estimators = ("pooled" if pooled else "within",)
    return Translation(program, _model(statement, cluster=cluster), options, estimators), given


_PROGRAMS: dict[str, Callable[[str, Statement], tuple[Translation, Given]]] = {
    "xtabond2": _xtabond2,
    **dict.fromkeys(("xtabond", "xtdpdsys"), _xtabond),
    "xtlsdvc": _xtlsdvc,
    **dict.fromkeys(("xtreg", "regress"), _least_squares),
}


def _level(text: str | None) -> float | None:
    if text is not None and not (re.fullmatch(r"\d\d(\.\d+)?", text) and float(text) >= 50):
        raise SpecificationError(f"level({text}) needs a percentage from 50 to 99.9, such as 90.")
    return None if text is None else round(float(text) / 100, 12)


def translate_stata(text: str) -> Translation:
    script = read_do_file(text)
    statement = parse_statement(script.arguments)
    if not statement.items:
        raise SpecificationError(f"{script.program} names no variable. Put y after it.")
    found, given = _PROGRAMS[script.program](script.program, statement)
    options, notes = found.options, [*script.notes, *found.notes]
    marks = [
        m
        for line in text.splitlines()
        if script.program[:3] in line
        for m in _OWN_SETTING.findall(line)
    ]
    for setting in re.findall(r"--[\w-]+(?: \w+)?", " ".join(marks)):
        if setting in _OWN_SETTINGS:
            options = replace(options, **_OWN_SETTINGS[setting])
            notes.append(f"The comment sets {setting}, so Stata's own numbers may differ.")
    level = _level(given.one("level"))
    return replace(found, options=options, level=level, keys=script.keys, notes=tuple(notes))
