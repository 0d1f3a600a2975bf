"""plm's pgmm (Croissant and Millo 2008), with its own defaults."""

from collections.abc import Iterator
from dataclasses import replace

from dpdcore.analysis.commands.r_formula import Term, expression, terms
from dpdcore.analysis.commands.r_syntax import RCode, parse_script
from dpdcore.analysis.commands.translation import Translation
from dpdcore.data.expressions.tree import Node, shifted
from dpdcore.errors import SpecificationError, unknown
from dpdcore.estimators.groups import Group, Place
from dpdcore.estimators.model import Errors, Model, Options, Regressor, with_own_lags

ARGUMENTS = (
    *("formula", "data", "subset", "na.action", "effect", "model", "collapse", "lost.ts"),
    *("transformation", "fsm", "index"),
)
_REFUSED = {
    "lost.ts": "the lags determine which periods are lost. Leave the argument out.",
    "na.action": "a row with a missing value is always left out. Leave the argument out.",
}
_ALL_LAGS = 99


def filled(code: RCode, known: dict[str, RCode]) -> RCode:
    """With the formulas and constants that the script has named put in."""
    if code.op == "name":
        return known.get(code.value, code)
    if code.calls("as.formula", "formula") and len(code.args) == 1:
        return filled(code.args[0], known)
    kept = code.args[:1] if code.op == "=" else ()
    return replace(code, args=(*kept, *(filled(item, known) for item in code.args[len(kept) :])))


def is_constant(value: RCode) -> bool:
    """Whether a value is a formula, or is spelt out in numbers or text."""
    plain = all(part.op in ("number", "text", ":") or part.calls("c") for part in value.walk())
    return plain or value.op == "~" or value.calls("as.formula")


def learn(name: str, value: RCode, known: dict[str, RCode]) -> None:
    if sum(1 for _ in zip(filled(value, known).walk(), range(5001), strict=False)) > 5000:
        raise SpecificationError(f"'{name}' is too long. Write the formula out.")
    known[name] = filled(value, known)


def _choice(given: dict[str, RCode], name: str, *choices: str) -> str:
    """The first is the default; R takes the start of a word for it."""
    text = str(given[name].value or "?") if name in given else choices[0]
    if found := [choice for choice in choices if choice.startswith(text)]:
        return found[0]
    raise SpecificationError(unknown(f"setting of {name}", text, choices))


def _truth(code: RCode, name: str) -> bool:
    if code.op != "name" or code.value not in ("TRUE", "T", "FALSE", "F"):
        raise SpecificationError(f"{name} must be TRUE or FALSE.")
    return code.value in ("TRUE", "T")


def _collapsing(code: RCode | None, members: list[Term]) -> list[bool]:
    values = code.args if code and code.calls("c", "list") else (code,) if code else ()
    names = [str(node) for node, _ in members]
    if any(item.op == "=" for item in values):
        stated = RCode("call", values).arguments()
        for name in set(stated) - set(names):
            raise SpecificationError(unknown("GMM instrument to collapse called", name, names))
        return [name in stated and _truth(stated[name], "collapse") for name in names]
    if len(values) not in (0, 1, len(members)):
        raise SpecificationError(f"collapse needs one value, or {len(members)}: one for each term.")
    switches = [_truth(item, "collapse") for item in values] or [False]
    return switches * (len(members) // len(switches))


def _word(node: Node) -> str:
    return f"({node})" if node.op == "-" else str(node)


def _gmm_groups(members: list[Term], collapsing: list[bool], system: bool) -> Iterator[Group]:
    """The level equations get the change at lag 1, whatever the other lags are."""
    for (node, lags), collapse in zip(members, collapsing, strict=True):
        last = max(lags) if max(lags) < _ALL_LAGS else None
        group = Group("gmm", ((_word(node), 0),), "both", min(lags), last, collapse)
        if system and group.first != 2:
            yield replace(group, equation="diff")
            group = replace(group, equation="level", first=1, last=1)
        yield group


def _columns(found: list[Term]) -> tuple[tuple[str, int], ...]:
    pairs = ((shifted(node, min(lag, 0)), max(lag, 0)) for node, lags in found for lag in lags)
    return tuple(dict.fromkeys((_word(node), lag) for node, lag in pairs))


def _model(formula: RCode, given: dict[str, RCode], system: bool) -> Model:
    parts = [formula.args[1]] if formula.op == "~" else []
    while parts and parts[0].op == "|":
        parts[:1] = parts[0].args
    if len(parts) not in (2, 3) or not (members := terms(parts[1])):
        raise SpecificationError(
            "pgmm needs a formula with its GMM instruments after a bar, as in "
            "y ~ lag(y, 1) + x | lag(y, 2:99)."
        )
    y, main = _word(expression(formula.args[0])), terms(parts[0])
    groups = list(_gmm_groups(members, _collapsing(given.get("collapse"), members), system))
    gmm_style = {node for node, _ in members}
    usual = [term for term in main if term[0] not in gmm_style]
    if standard := _columns(terms(parts[2]) if len(parts) == 3 else usual):
        places: tuple[Place, ...] = ("diff", "level") if system else ("both",)
        groups += [Group("iv", standard, place, mz=len(parts) == 3) for place in places]
    return Model(
        **with_own_lags(y, (), [Regressor(name, (lag,)) for name, lag in _columns(main)]),
        time_effects=_choice(given, "effect", "twoways", "individual") == "twoways",
        groups=tuple(groups),
        only_groups=True,
    )


def index_of(code: RCode) -> tuple[str, ...]:
    parts = code.args if code.calls("c") else (code,)
    if not parts or any(part.op != "text" for part in parts):
        raise SpecificationError('index must name the unit and the time, as in c("firm", "year").')
    return tuple(part.value for part in parts)[:2]


def _check_arguments(given: dict[str, RCode], system: bool) -> None:
    for name in given:
        if name in _REFUSED:
            raise SpecificationError(f"pgmm's argument {name} is not supported: {_REFUSED[name]}")
        if name not in (*ARGUMENTS, "robust"):
            raise SpecificationError(unknown("supported argument of pgmm called", name, ARGUMENTS))
    if "fsm" in given and given["fsm"].value not in ("NULL", usual := "full" if system else "G"):
        raise SpecificationError(
            f'pgmm\'s argument fsm is supported only with its usual value, which is "{usual}" here.'
        )


def _notes(given: dict[str, RCode], model: Model, options: Options, steps: int) -> Iterator[str]:
    if "robust" in given:
        yield "robust is an argument of summary(), so it is ignored here, as it is in pgmm."
    if "subset" in given:
        yield "pgmm ignores its argument subset, so all rows are used here too."
    if options.errors == "classical" and steps == 1:
        yield (
            "plm's classical one-step standard errors leave out the error variance, var(v). The "
            "standard errors here include it."
        )
    firsts = [
        group.first for group in model.groups if group.style == "gmm" and group.in_transformed
    ]
    if firsts and max(firsts) > max(min(firsts), 2):
        yield (
            "The GMM instruments start at different lags. plm 2.6 then puts some of them in the "
            "wrong periods, so its estimates can differ a little from these."
        )


def translate_pgmm(text: str) -> Translation:
    """One call, perhaps inside summary(), after any lines that name its formula and constants."""
    known: dict[str, RCode] = {}
    *definitions, last = (code for line in text.split("\n") for code in parse_script(line))
    for definition in definitions:
        learn(definition.args[0].value, definition.args[1], known)
    fit = next(part for part in last.walk() if part.calls("pgmm"))
    given = filled(fit, known).arguments(*ARGUMENTS)
    system = _choice(given, "transformation", "d", "ld") == "ld"
    _check_arguments(given, system)
    model = _model(given.get("formula", RCode("name")), given, system)
    steps = 1 + (_choice(given, "model", "onestep", "twosteps") == "twosteps")
    errors: Errors = "robust" if last is fit else "classical"
    options = Options(constant=model.time_effects, errors=errors, conventions="plm")
    keys = index_of(given["index"]) if "index" in given else ()
    notes = tuple(_notes(given, model, options, steps))
    return Translation(
        "pgmm", model, options, (f"{'sys' if system else 'dif'}{steps}",), None, keys, notes
    )
