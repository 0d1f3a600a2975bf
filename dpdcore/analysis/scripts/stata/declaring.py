"""xtset and tsset, and what a script's lines say of the file's unit and time."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress

from dpdcore.analysis.commands.stata_syntax import parse_options, stands_for
from dpdcore.analysis.scripts.listing import Wishes
from dpdcore.analysis.scripts.stata.clauses import StataError, clauses_of
from dpdcore.analysis.scripts.stata.recoding import GENERATE, named_in
from dpdcore.analysis.scripts.stata.table import NAME, StataTable
from dpdcore.analysis.scripts.stata.variables import assignment
from dpdcore.data.expressions.tree import Node
from dpdcore.errors import DpdError, SpecificationError

DECLARING = ("xtset", "tsset")
_ROLES = ("unit", "time")


def _delta(options: str) -> float | None:
    for option in parse_options(options):
        if stands_for(option.name, "del:ta"):
            if not (found := re.fullmatch(r"([1-9]\d{0,5})(?: [a-z]+)?", option.argument or "")):
                raise SpecificationError(
                    "delta() is supported with a whole number, as in delta(5)."
                )
            return float(found[1])
    return None


def _declared(word: str, role: int, wished: Sequence[str], table: StataTable) -> str | None:
    """None where the file was read with another unit or time than the script asked for, since the
    user has then chosen that."""
    key = table.bench.keys[role]
    try:
        name = table.variable(word)
    except StataError:
        if word not in wished[:1]:
            raise
        name = word
    is_the_files = name not in table.names or (
        name in table.given and table.bench.origins.get(name) == name
    )
    if word in wished[:1] and is_the_files and name != key:
        table.warn(
            f"The {_ROLES[role]} is {key}, as chosen when the file was read, and not {word} as in "
            "xtset."
        )
        return None
    return name


def declare(program: str, text: str, wishes: Wishes, table: StataTable) -> None:
    clauses = clauses_of(text)
    if not (words := clauses.main.split()):
        return
    if len(words) > 2 or (program, len(words)) == ("tsset", 1):
        raise SpecificationError("A panel needs a unit and a time, as in xtset firm year.")
    wished = wishes.units, wishes.times
    names = [_declared(word, role, wished[role], table) for role, word in enumerate(words)]
    table.declared, table.delta = [*names, None][:2], _delta(clauses.options)
    table.follow_declaration()
    if table.delta:
        table.check_lags([Node("L", value=1)])
    table.sorts.append(" ".join(filter(None, names)))
    table.said.append(
        "It declares the unit and the time." if words[1:] else "It declares the unit."
    )


def _made_from(word: str, rest: str) -> dict[str, str]:
    """Each variable that a line makes from just one other, or from a pair that the reader joins."""
    main = clauses_of(rest).main
    if stands_for(word, "ren:ame"):
        names = re.findall(NAME, main)
        return dict(zip(names[len(names) // 2 :], names, strict=False))
    if stands_for(word, "en:code") or word in ("destring", "tostring"):
        return dict(zip(named_in(rest, GENERATE), main.split(), strict=False))
    if stands_for(word, "g:enerate") or word in ("egen", "clonevar"):
        _, name, value = assignment(main)
        names = list(
            dict.fromkeys(re.findall(rf"\b{NAME}\b(?!\s*\()", re.sub(r'"[^"]*"', "", value)))
        )
        is_pair = len(names) == 2 and re.match(r"\s*(group|yq|ym)\s*\(", value)
        return {name: "+".join(names)} if is_pair or len(names) == 1 else {}
    return {}


def keys_wished(lines: Iterable[tuple[str, str]]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """For the unit and the time of the first xtset: that variable, and then those that it comes
    from. An empty name at the end means that the script makes it in some other way."""
    sources: dict[str, str] = {}
    for word, rest in lines:
        with suppress(DpdError):
            if word in DECLARING and (declared := clauses_of(rest).main.split()):
                chains = [_chain(name, sources) for name in declared]
                return chains[0], chains[1] if chains[1:] else ()
            if re.fullmatch(r"g\w*|egen", word):
                sources[assignment(rest)[1]] = ""
            sources |= _made_from(word, rest)
    return (), ()


def _chain(name: str, sources: dict[str, str]) -> tuple[str, ...]:
    chain = [name]
    while chain[-1] in sources and sources[chain[-1]] not in chain:
        chain.append(sources[chain[-1]])
    return (*chain, "") if chain[1:] else (name,)
