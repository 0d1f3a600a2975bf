"""Variables and terms in the words of a paper. The result is plain text, not yet escaped."""

import re
from collections.abc import Callable, Iterator, Mapping

from dpdcore.analysis.target import LONG_RUN, Target
from dpdcore.data.expressions.syntax import parse_expression
from dpdcore.data.expressions.tree import Node, factors_of
from dpdcore.errors import DpdError

_LAG = re.compile(r"L(?P<lag>\d+)\.(?P<rest>.+)", re.DOTALL)
_PERIOD_DUMMY = re.compile(r"(?P<name>.+)\[(?P<period>[^\[\]]+)\]", re.DOTALL)
_PREFIXES = {"log_": "Log ", "d_": "Change in "}
_FUNCTIONS = {"log": "Log ", "growth": "Growth of ", "sqrt": "Square root of "}
_POWERS = {2: " squared", 3: " cubed"}
_SIGNS = {"*": "×", "-": "−", "==": "=", "!=": "≠", "<=": "≤", ">=": "≥", "&": "and", "|": "or"}
_OPERATORS = (*_SIGNS, "+", "/", "<", ">")


def _after(opening: str, name: str, label: str) -> str:
    """Our own words lose their capital inside a phrase, and a user's label never does."""
    is_ours = name.startswith(tuple(_PREFIXES)) and label.startswith(tuple(_PREFIXES.values()))
    return opening + (label[0].lower() + label[1:] if is_ours else label)


def variable_label(name: str, labels: Mapping[str, str]) -> str:
    """A variable's label, also of the log or the difference of a labelled one; else its name."""
    if labels.get(name):
        return labels[name]
    for prefix, opening in _PREFIXES.items():
        rest = name.removeprefix(prefix)
        if rest != name and (label := variable_label(rest, labels)) != rest:
            return _after(opening, rest, label)
    return name


def _dummy_label(name: str, labels: Mapping[str, str]) -> str:
    """Of sector_2 or of year[1980]; any other name comes back as it is."""
    if (match := _PERIOD_DUMMY.fullmatch(name)) and labels.get(match["name"]):
        return f"{labels[match['name']]}: {match['period']}"
    owners = [other for other in labels if name.startswith(f"{other}_") and labels[other]]
    first_word = re.split(r"[^\w.]", name)[0]
    if not owners or first_word in labels:
        return name
    owner = max(owners, key=len)
    return f"{labels[owner]}: {name[len(owner) + 1 :]}"


def _name_label(name: str, labels: Mapping[str, str]) -> str:
    if name in labels or variable_label(name, labels) != name:
        return variable_label(name, labels)
    return _dummy_label(name, labels)


def _dated(text: str, lag: int) -> str:
    return f"{text} (t {'−' if lag > 0 else '+'} {abs(lag)})"


def _operand(node: Node, labels: Mapping[str, str]) -> str:
    text = _worded(node, labels)
    return f"({text})" if node.op in _OPERATORS else text


def _worded(node: Node, labels: Mapping[str, str]) -> str:
    op, args = node.op, node.args
    if op == "column":
        return _name_label(node.value, labels)
    if op == "L":
        return _dated(_operand(args[0], labels), node.value)
    if op == "S" or op in _FUNCTIONS:
        change = "Change in " if node.value == 1 else f"Change over {node.value} periods in "
        inner = "log_" if args[0].op == "log" else str(args[0])
        return _after(_FUNCTIONS.get(op, change), inner, _operand(args[0], labels))
    if op == "^":
        power = _POWERS.get(args[1].value) if args[1].op == "number" else None
        return _operand(args[0], labels) + (power or f" to the power {_operand(args[1], labels)}")
    if op in _OPERATORS:
        parts = factors_of(node) if op == "*" else args
        return f" {_SIGNS.get(op, op)} ".join(_operand(part, labels) for part in parts)
    if op in ("negative", "!"):
        return ("−" if op == "negative" else "not ") + _operand(args[0], labels)
    return f"{op}({', '.join(_worded(part, labels) for part in args)})" if args else str(node)


def _lag_of_name(term: str, word: Callable[[str], str]) -> str:
    """A name or its lag, worded. A column's name need not be one that an expression could hold."""
    if word(term) != term:
        return word(term)
    match = _LAG.fullmatch(term)
    if match and word(match["rest"]) != match["rest"]:
        return _dated(word(match["rest"]), int(match["lag"]))
    return term


def _factors(term: str) -> Iterator[str]:
    """The text between the multiplication signs that stand outside brackets and backticks. The
    parser cannot do this, since a dummy's level may be any text."""
    depth = start = 0
    for sign in re.finditer(r"`[^`]*`|[()*]", term):
        depth += {"(": 1, ")": -1}.get(sign[0], 0)
        if sign[0] == "*" and not depth:
            yield term[start : sign.start()]
            start = sign.end()
    yield term[start:]


def _factor_label(text: str, labels: Mapping[str, str], alone: bool) -> tuple[str, bool]:
    """One factor of a product in words, and whether it holds any labelled variable."""
    if (label := _lag_of_name(text, lambda name: _name_label(name, labels))) != text:
        return label, True
    if text.isidentifier():  # building the parser takes longer than many a fit
        return text, False
    try:
        node = parse_expression(text, labels)
    except DpdError:
        return text, False
    names = (part.value for part in node.walk() if part.op == "column")
    words = _operand if text.startswith("(") and text.endswith(")") and not alone else _worded
    return words(node, labels), any(_name_label(name, labels) != name for name in names)


def term_label(term: str, labels: Mapping[str, str]) -> str:
    """A model's term, such as L1.log_x, x*z, x^2 or a dummy, with its variables' labels. A term
    in which nothing has a label stays as it is."""
    if (label := _lag_of_name(term, lambda name: variable_label(name, labels))) != term:
        return label
    texts = list(_factors(term))
    factors = [_factor_label(text, labels, alone=len(texts) == 1) for text in texts]
    if not any(labelled for _, labelled in factors):
        return term
    return " × ".join(text for text, _ in factors)


def paper_label(term: str, labels: Mapping[str, str]) -> str:
    """Among labelled rows, the lag of a variable without a label is written as theirs are."""
    label, match = term_label(term, labels), _LAG.fullmatch(term)
    if label == term and match and any(labels.values()) and not list(_factors(term))[1:]:
        return _dated(match["rest"], int(match["lag"]))
    return label


def target_label(target: Target, labels: Mapping[str, str]) -> str:
    """The target's phrase, with the label of its term."""
    if target.is_alpha:
        return target.phrase
    name = target.name.removeprefix(f"{LONG_RUN} ") if target.persistence else target.name
    return target.phrase.replace(f" of {name}", f" of {term_label(name, labels)}", 1)
