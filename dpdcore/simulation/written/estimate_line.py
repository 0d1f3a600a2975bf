"""The line `estimate y on L.y x, time_effects endogenous(x)` as a `Model`."""

import re
from collections import defaultdict
from collections.abc import Collection

from dpdcore.errors import SpecificationError, unknown
from dpdcore.estimators.model import Kind, Model, Regressor, term_name, with_own_lags
from dpdcore.simulation.written.formulas import LONGEST_LAG

NAME = r"[^\W\d_]\w{0,31}"
MOST_TERMS = 20
_FORM = "Write it as: estimate y on L.y x, time_effects endogenous(x)."
_TERM = re.compile(
    rf"(?:(?P<lagged>[Ll])(?:(?P<lag>[0-9]{{0,4}})|\((?P<first>[0-9]{{1,2}})/(?P<last>[0-9]{{1,2}})\))\.)?"
    rf"(?P<name>{NAME})"
)
_OPTION = re.compile(r"(?P<option>[^\s,(]+)\s*(?:\((?P<names>[^()]*)\))?|[^\s,]")
_KINDS: dict[str, Kind] = {"predetermined": "predetermined", "endogenous": "endogenous"}


def _lags_in(word: str) -> tuple[str, range] | None:
    if not (match := _TERM.fullmatch(word)):
        return None
    first = int(match["first"] or match["lag"] or bool(match["lagged"]))
    return match["name"], range(first, int(match["last"] or first) + 1)


def spelt_term(word: str) -> str:
    """L.y as a fit names it, which is L1.y. Any other word stays."""
    found = _lags_in(word)
    return term_name(found[0], found[1][0]) if found and len(found[1]) == 1 else word


def _terms(text: str) -> dict[str, list[int]]:
    lags: dict[str, list[int]] = defaultdict(list)
    for word in text.split():
        if not (found := _lags_in(word)) or not found[1]:
            raise SpecificationError(
                f"'{word[:40]}' is not a variable or a lag of one. Separate the terms by spaces. "
                "Give any other term a name in a line of its own, as in xz = x * z or dx = D.x, "
                "and use that name in the equation for y too."
            )
        name, own = found
        if own[-1] > LONGEST_LAG:
            raise SpecificationError(f"A lag can be at most {LONGEST_LAG}. Use a shorter one.")
        if twice := set(own).intersection(lags[name]):
            term = term_name(name, min(twice))
            raise SpecificationError(f"The term {term} is in the model twice. Name it once.")
        lags[name] += own
    if sum(map(len, lags.values())) > MOST_TERMS:
        raise SpecificationError(f"A model can have {MOST_TERMS} terms. Use fewer.")
    return lags


def _options(text: str, regressors: Collection[str]) -> tuple[bool, dict[str, Kind]]:
    """Whether there are time effects, and the regressors that are not exogenous."""
    time_effects, kinds = False, dict[str, Kind]()
    for match in _OPTION.finditer(text):
        option, names = match["option"], (match["names"] or "").replace(",", " ").split()
        if match[0].strip() == "time_effects":
            time_effects = True
            continue
        if option not in _KINDS or not names:
            known = ("time_effects", "endogenous(x)", "predetermined(x)")
            raise SpecificationError(
                f"{unknown('option', match[0].strip()[:40], known)} The terms stand before the "
                "comma, with spaces between them."
            )
        for name in names:
            if name not in regressors:
                raise SpecificationError(
                    f"{option}() names '{name[:40]}', which is not one of the regressors. Name a "
                    "variable that stands after 'on', without its lag. The lags of the dependent "
                    "variable need no option."
                )
            if kinds.setdefault(name, _KINDS[option]) != option:
                raise SpecificationError(f"{name} is both endogenous and predetermined. Keep one.")
    return time_effects, kinds


def model_in(text: str) -> Model:
    """`text` follows the word estimate."""
    equation, _, options = text.partition(",")
    if not (match := re.fullmatch(rf"\s*({NAME})\s+on\s+(\S.*)", equation)):
        raise SpecificationError(f"The model cannot be read. {_FORM}")
    y, lags = match[1], _terms(match[2])
    time_effects, kinds = _options(options, lags.keys() - {y})
    regressors = [
        Regressor(name, tuple(sorted(own)), kinds.get(name, "exogenous"))
        for name, own in lags.items()
    ]
    return Model(**with_own_lags(y, (), regressors), time_effects=time_effects)
