"""tabulate with generate(), and xi."""

import re

import numpy as np

from dpdcore.analysis.scripts.stata.clauses import StataError, clauses_of
from dpdcore.analysis.scripts.stata.expressions import Scope, literal, selection
from dpdcore.analysis.scripts.stata.rules import all_of, is_known
from dpdcore.analysis.scripts.stata.table import StataTable, computing
from dpdcore.data.categories import MAX_CATEGORIES
from dpdcore.data.expressions.tree import Node, call
from dpdcore.errors import DpdError, SpecificationError

# xi keeps this many letters of its prefix and a variable's name.
_STEM = 11
XI_TERM = re.compile(r"\b[iI]\.(\w+)(?:([*|])([iI]\.)?(\w+))?")


def levels_of(variable: Node, condition: Node | None, table: StataTable) -> list[float | str]:
    rows, evaluator = table.rows_where(all_of(condition, is_known(variable))), table.evaluator()
    read = evaluator.text if evaluator.is_text(variable) else evaluator.values
    return list(np.unique(read(variable)[rows]).tolist())


def _make(
    variable: Node, levels: dict[str, float | str], rows: Node | None, table: StataTable
) -> None:
    if len(levels) > MAX_CATEGORIES:
        raise SpecificationError(
            f"It would make {len(levels):,} dummies, and the limit is {MAX_CATEGORIES}."
        )
    before, warned = len(table.said), len(table.notes)
    for name, level in levels.items():
        table.generate(name, call("==", variable, literal(level)), all_of(rows, is_known(variable)))
    if levels and len(table.notes) == warned:
        first, last = next(iter(levels)), next(reversed(levels))
        table.said[before:] = [f"The {len(levels):,} dummies are {first} to {last}."]


def tabulate(text: str, scope: Scope) -> None:
    table, clauses = scope.data, clauses_of(text)
    known = "g:enerate() nof:req nol:abel p:lot matcell() matrow()"
    stub = clauses.given("tabulate", known).one("generate")
    try:
        variable, condition = table.operand(table.variable(clauses.main)), selection(clauses, scope)
        levels = enumerate(levels_of(variable, condition, table), 1)
        _make(variable, {f"{stub}{place}": level for place, level in levels}, condition, table)
    except DpdError:
        held = [name for name in table.names if re.fullmatch(rf"{re.escape(str(stub))}\d+", name)]
        with computing(held or [f"{stub}1"], new=True):
            raise


def xi(text: str, table: StataTable) -> None:
    """`text` holds its terms and options. The dummies of an interaction are not made."""
    prefix = found[1] if (found := re.search(r"\bpre\w*\(\s*(\w+)\s*\)", text)) else "_I"
    first = 0 if re.search(r"\bnoomit\b", text) else 1
    held = [name for name in table.names if name.startswith(prefix)]
    if earlier := [name for name in held if name not in table.given]:
        table.drop(earlier)
    stems: dict[str, str] = {}
    for term in XI_TERM.finditer(text):
        for word in (term[1], term[4]) if term[3] else (term[1],):
            name = table.variable(word)
            if stems.setdefault((prefix + name)[:_STEM], name) != name:
                raise StataError(
                    f"Another variable's name starts like {name}, so xi would give their dummies "
                    "the same names. Rename one of them."
                )
        if term[2] and held == earlier:
            why = (
                "xi's dummies for an interaction are not created. Write the interaction with # in "
                "the command."
            )
            table.lose(f"{prefix}{term[1][:3]}X{term[4][:3]}_", why)
    for stem, name in stems.items():
        levels = levels_of(variable := table.operand(name), None, table)
        natural = all(not isinstance(v, str) and v >= 0 and v % 1 == 0 for v in levels)
        codes = [int(level) for level in levels] if natural else range(1, len(levels) + 1)
        names = (f"{stem}_{code}" for code in codes[first:])
        _make(variable, dict(zip(names, levels[first:], strict=True)), None, table)


def needs_no_dummies(command: str, terms: str) -> bool:
    """Whether a command names xi's dummies only as in _Iyear*, which a model reads as i.year."""
    simple = {term[1] for term in XI_TERM.finditer(terms) if not term[2]}
    return all(
        re.sub(r"^_I|_?\*$", "", word) in simple and word.endswith("*")
        for word in re.findall(r"\b_I[\w*?]*", command)
    )
