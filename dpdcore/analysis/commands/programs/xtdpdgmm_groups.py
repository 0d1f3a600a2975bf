"""xtdpdgmm's gmmiv() and iv() as our groups of instruments.

It transforms an instrument only if asked to, gives each group to one equation, and counts a
missing value as zero. It dates a forward deviation one period earlier than we do.
"""

import re
from dataclasses import dataclass

from dpdcore.analysis.commands.stata_syntax import Given, Option, parse_group, stands_for
from dpdcore.errors import SpecificationError
from dpdcore.estimators.groups import Group

# The first lag of a group with all leads, until the number of periods is known.
ALL_LEADS = -9999
NO_RESCALING = "forward deviations are always rescaled. Leave it out."
_MODELS = {"l:evel": "level", "d:ifference": "diff", "fod:ev": "fodev"}
_SHARED = "l:agrange() d:ifference m:odel()"
_SUBOPTIONS = {"gmmiv": f"{_SHARED} c:ollapse noc:ollapse", "iv": _SHARED}
_REFUSED = {
    "bod:ev": "instruments are never taken in backward deviations. Leave it out.",
    **dict.fromkeys(
        ("iid", "ec"), "the moment conditions for homoskedasticity are not offered. Leave it out."
    ),
    **dict.fromkeys(("nores:cale", "res:cale"), NO_RESCALING),
}
_LAGS = re.compile(r"(-?\d{1,3}|\.)(?:[\s,]+(-?\d{1,3}|\.))?")


@dataclass(frozen=True)
class GroupDefaults:
    """What the command's own options say for every group. `curtail` is a number or a dot."""

    model: str
    collapse: bool
    curtail: str | None


def model_named(text: str) -> str:
    for spelling, name in _MODELS.items():
        if stands_for(text, spelling):
            return name
    raise SpecificationError(
        f"xtdpdgmm's model({text}) is not supported. Use model(difference), model(fodev) or "
        "model(level)."
    )


def _ends(text: str) -> tuple[str, str | None]:
    if not (match := _LAGS.fullmatch(text)):
        raise SpecificationError(f"lagrange({text}) needs one or two lags, as in lagrange(2 4).")
    return match[1], match[2]


def _gmm_lags(text: str, curtail: str | None) -> tuple[int, int | None]:
    first, last = _ends(text)
    if first == ".":
        first = str(ALL_LEADS) if curtail in (None, ".") else "0"
    if last in (None, "."):
        last = curtail
    return int(first), None if last in (None, ".") else int(str(last))


def _iv_lags(text: str) -> tuple[int, int]:
    first, last = _ends(text)
    if "." in (first, last) or int(first) > int(last or first):
        raise SpecificationError(
            f"lagrange({text}) of iv() needs whole numbers, the smaller first, as in lagrange(0 1)."
        )
    return int(first), int(last or first)


def group_of(option: Option, defaults: GroupDefaults) -> tuple[str, Group]:
    """The equation that it instruments (level, diff or fodev), and the group."""
    statement = parse_group(option.argument or "")
    given = Given(f"{option.name}()", statement.options, _SUBOPTIONS[option.name], _REFUSED)
    model = model_named(given.one("model") or defaults.model)
    changes, text, items = "difference" in given, given.one("lagrange"), statement.items
    collapse = "collapse" in given or (defaults.collapse and "nocollapse" not in given)
    if option.name == "gmmiv":
        first, last = _gmm_lags(text or ("1" if model == "diff" else "0"), defaults.curtail)
    else:
        first, last = _iv_lags(text or "0")
        columns = tuple((item, lag) for item in items for lag in range(first, last + 1))
        if model == "diff":
            return model, Group("iv", columns, "diff", passthru=not changes, mz=True)
        if model == "level" and not changes:
            return model, Group("iv", columns, "level", mz=True)
        collapse = True  # a standard instrument is a collapsed one
    if model == "level":
        columns = tuple((item, 0) for item in items)
        return model, Group("gmm", columns, "level", first, last, collapse, passthru=not changes)
    if model == "fodev":
        first, last = first + 1, None if last is None else last + 1
    columns = tuple((f"D.({item})" if changes else item, 0) for item in items)
    return model, Group("gmm", columns, "diff", first, last, collapse)
