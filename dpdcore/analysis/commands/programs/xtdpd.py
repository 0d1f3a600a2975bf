"""Stata's xtdpd, in which every instrument is spelt out."""

import re
from collections.abc import Iterator

from dpdcore.analysis.commands.programs.shared import DISPLAY, Program, errors_of, model_of
from dpdcore.analysis.commands.stata_syntax import Given, Statement, parse_group
from dpdcore.analysis.commands.translation import Translation
from dpdcore.errors import SpecificationError
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import MOST_AR_TESTS, Options

# The options that xtabond and xtdpdsys hand on as they are.
COMMON = f"noc:onstant two:step vce() ar:tests() {DISPLAY}"
_SUBOPTIONS = {
    "dgmmiv": "l:agrange()",
    "lgmmiv": "l:ag()",
    "div": "nodi:fference",
    "liv": "",
    "iv": "",
}
_REFUSED = {
    "fod:eviation": "its numbers have not been checked against Stata's. Use first differences, or "
    "xtabond2 with orthogonal.",
    "diffv:ars": "give the variable in levels among the regressors.",
}
_IN_BOTH = {
    "nodi:fference": "one instrument cannot be used in levels in both equations. To get one "
    "instrument for each, use div(, nodifference) and liv()."
}
_LEVEL_ROWS = (
    "xtdpd counts the rows of the level equations, which are used only for the constant here. We "
    "count the differenced rows, as xtabond does, so our number of observations is smaller."
)


def options_of(given: Given) -> Options:
    robust = errors_of(given, "gmm")[0]
    return Options(
        h=2,
        constant="noconstant" not in given,
        errors="robust" if robust else "classical",
        small=not robust and "twostep" not in given,
        ar_tests=given.whole("artests", 2, 1, MOST_AR_TESTS),
        conventions="xtabond",
    )


def estimator_of(given: Given, system: bool) -> str:
    return f"{'sys' if system else 'dif'}{2 if 'twostep' in given else 1}"


def _lag_range(text: str | None) -> tuple[int, int | None]:
    """One number is the first lag, and leaves the last open."""
    if text is None:
        return 2, None
    match = re.fullmatch(r"(\d{1,4})(?:\s+(?:\.|(\d{1,4})))?", text)
    if not match or int(match[2] or match[1]) < int(match[1]):
        raise SpecificationError(
            f"lagrange({text}) needs a first lag of 0 or more and then a last, as in "
            "lagrange(2 4), or lagrange(2 .) for all."
        )
    return int(match[1]), int(match[2]) if match[2] else None


def _group(name: str, text: str) -> Group:
    statement = parse_group(text)
    own = Given(f"{name}()", statement.options, _SUBOPTIONS[name], _IN_BOTH if name == "iv" else {})
    columns = tuple((item, 0) for item in statement.items)
    if not columns:
        raise SpecificationError(f"{name}() names no variable. Add one, or leave it out.")
    match name:
        case "dgmmiv":
            return Group("gmm", columns, "diff", *_lag_range(own.one("lagrange")))
        case "lgmmiv":
            lag = own.whole("lag", 1, 0, 9999)
            return Group("gmm", columns, "level", lag, lag)
        case "div":
            return Group("iv", columns, "diff", passthru="nodifference" in own)
    return Group("iv", columns, "level" if name == "liv" else "both")


def _groups(given: Given) -> Iterator[Group]:
    for option in given.found:
        if option.name in _SUBOPTIONS:
            yield _group(option.name, option.argument or "")


def _xtdpd(program: str, statement: Statement) -> tuple[Translation, Given]:
    known = f"{COMMON} dg:mmiv() lg:mmiv() di:v() li:v() iv() h:ascons"
    given = Given(program, statement.options, known, _REFUSED)
    if "dgmmiv" not in given:
        raise SpecificationError("xtdpd needs dgmmiv(). Add it, as in dgmmiv(y).")
    groups, options = tuple(_groups(given)), options_of(given)
    marking = "xtdpd" if options.constant else "xtdpd, noconstant"
    if "hascons" in given:
        marking = "xtdpd, hascons"
    model = model_of(statement, groups=groups, only_groups=True, marking=marking)
    system = any(group.in_levels for group in groups)
    notes = (_LEVEL_ROWS,) if options.constant and not system else ()
    return Translation(program, model, options, (estimator_of(given, system),), notes=notes), given


PROGRAMS: dict[str, Program] = {"xtdpd": _xtdpd}
