"""The commands that give a variable other values by a rule."""

import re
from collections.abc import Iterator

import numpy as np

from dpdcore.analysis.commands.stata_syntax import Given
from dpdcore.analysis.scripts.stata.clauses import (
    Clauses,
    StataError,
    clauses_of,
    number_list,
    words_of,
)
from dpdcore.analysis.scripts.stata.expressions import Scope, expression, literal, selection
from dpdcore.analysis.scripts.stata.rules import all_of, is_known, joined
from dpdcore.analysis.scripts.stata.table import StataTable, computing
from dpdcore.analysis.scripts.stata.variables import assignment
from dpdcore.data.expressions.tree import MISSING, Node, call, number
from dpdcore.errors import SpecificationError

_VALUE = r"-?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|\.[a-z]?"
_RULE = re.compile(
    rf"""\s*\(?([^=()]+)=\s*({_VALUE}|min|max)\s*(?:"[^"]*"\s*|[^()=]*(?=\)))?\)?\s*"""
)
_MOST_RULES = 100


def named_in(text: str, option: str) -> list[str]:
    """What an option such as generate() names, before the line is known to be sound."""
    found = re.search(rf"(?<![\w(])(?:{option})\s*\(([^()]*)\)", clauses_of(text).options)
    return found[1].split() if found else []


GENERATE = "g|ge|gen|gene|gener|genera|generat|generate"


def _targets(names: list[str], given: Given) -> list[str]:
    if prefix := given.one("prefix"):
        return [prefix + name for name in names]
    if len(targets := (given.one("generate") or "").split() or names) != len(names):
        raise StataError("generate() needs one new name for each variable.")
    return targets


def _put(table: StataTable, source: str, target: str, value: Node, condition: Node | None) -> None:
    (table.replace if source == target else table.generate)(target, value, condition)


def _value(word: str, variable: Node, scope: Scope) -> Node:
    if word in ("min", "max"):
        return call(f"group_{word}", variable)
    if not re.fullmatch(_VALUE, word):
        raise StataError(f"'{word[:20]}' is not a value to recode, such as 3, 1/5 or missing.")
    return expression(word, scope)


def _matches(text: str, variable: Node, scope: Scope) -> Iterator[Node]:
    for word in re.sub(r"\s*/\s*", "/", text.replace(",", " ")).split():
        if word in ("else", "*"):
            yield number(1)
        elif "missing".startswith(word) and word.startswith("mis"):
            yield call("missing", variable)
        elif "nonmissing".startswith(word) and word.startswith("nonm"):
            yield is_known(variable)
        elif "/" in word:
            low, high = word.split("/", 1)
            if "." in (low, high) or re.search(r"\.[a-z]", word):
                raise SpecificationError(
                    "A range of missing values is not supported. Write missing."
                )
            ends = (
                MISSING if e in ("min", "max") else _value(e, variable, scope) for e in (low, high)
            )
            yield call("inrange", variable, *ends)
        else:
            yield call("==", variable, _value(word, variable, scope))


def _recoded(variable: Node, rules: str, scope: Scope) -> Node:
    """The first rule that fits a value decides it."""
    found, at = list[tuple[Node, Node]](), 0
    while at < len(rules):
        if not (rule := _RULE.match(rules, at)) or not rule[1].strip() or len(found) > _MOST_RULES:
            raise StataError(f"'{rules[at : at + 30]}' is not a rule, such as (1 2 = 0).")
        at = rule.end()
        matches = joined("|", list(_matches(rule[1], variable, scope)))
        found.append((matches, _value(rule[2], variable, scope)))
    result = variable
    for matches, value in reversed(found):
        result = value if matches == number(1) else call("cond", matches, value, result)
    return result


def recode(text: str, scope: Scope) -> None:
    table, clauses = scope.data, clauses_of(text)
    start = re.search(r"\(|(?<=\s)(?:[-.\d*]|(?:min|max|else|mis\w*|nonm\w*)\s*[=/])", clauses.main)
    if not start:
        raise StataError("recode needs variables and rules, as in recode x (1 2 = 0).")
    names = table.varlist(clauses.main[: start.start()])
    given = clauses.given("recode", "g:enerate() pre:fix() l:abel() copy:rest t:est")
    targets = _targets(names, given)
    with computing(targets, new=targets != names):
        condition = selection(clauses, scope)
        for name, target in zip(names, targets, strict=True):
            variable = table.operand(name)
            value = _recoded(variable, clauses.main[start.start() :], scope)
            if "copyrest" in given and condition:
                _put(table, name, target, call("cond", condition, value, variable), None)
            else:
                _put(table, name, target, value, condition)


def _numeric(clauses: Clauses, table: StataTable) -> list[str]:
    """mvdecode and mvencode pass over text, and over a variable that has no known values."""
    names = (name for name in table.varlist(clauses.main) if name not in table.unknown)
    return [name for name in names if not table.evaluator().is_text(table.operand(name))]


def mvdecode(text: str, scope: Scope) -> None:
    table, clauses = scope.data, clauses_of(text)
    names = _numeric(clauses, table)
    with computing(names, new=False):
        if not (rules := clauses.given("mvdecode", "mv()").one("mv")):
            raise StataError("mvdecode needs the codes, as in mv(-99).")
        condition = selection(clauses, scope)
        for rule in rules.split("\\"):
            codes, _, missing = rule.partition("=")
            listed = [number(code) for code in number_list(codes.strip())]
            for name in names:
                rows = all_of(condition, call("inlist", table.operand(name), *listed))
                if table.rows_where(rows).any():
                    table.replace(name, _value(missing.strip() or ".", MISSING, scope), rows)
        table.said += [] if table.said else ["No value has one of these codes."]


def mvencode(text: str, scope: Scope) -> None:
    table, clauses = scope.data, clauses_of(text)
    names = _numeric(clauses, table)
    with computing(names, new=False):
        given = clauses.given("mvencode", "mv() o:verride")
        if len(codes := number_list(given.one("mv") or "")) != 1:
            raise SpecificationError("mvencode is supported with one number, as in mv(0).")
        condition = selection(clauses, scope)
        for name in names:
            variable = table.operand(name)
            if "override" not in given and codes[0] in table.evaluator().values(variable):
                raise StataError(f"{name} has that value already. Add override.")
            table.replace(name, number(codes[0]), all_of(condition, call("missing", variable)))


def _as_number(variable: Node, given: Given, table: StataTable) -> Node | None:
    """None if it has other text, which Stata then leaves as it is."""
    text = variable
    for letter in "".join(words_of(given.one("ignore") or "")):
        text = call("subinstr", text, literal(letter), literal(""), MISSING)
    if "dpcomma" in given:
        text = call("subinstr", text, literal(","), literal("."), MISSING)
    evaluator = table.evaluator()
    blank = np.isin(evaluator.text(call("strtrim", text)), ["", "."])
    fails = np.isnan(evaluator.values(call("real", text))) & ~blank
    return None if fails.any() and "force" not in given else call("real", text)


def destring(text: str, scope: Scope) -> None:
    table, clauses = scope.data, clauses_of(text)
    names = table.varlist(clauses.main or "_all")
    targets = named_in(text, GENERATE) or names
    with computing(targets, new=targets != names):
        given = clauses.given("destring", "g:enerate() replace i:gnore() force float dpcomma")
        if ("generate" in given) == ("replace" in given):
            raise StataError("destring needs either generate() or replace.")
        for name, target in zip(names, _targets(names, given), strict=True):
            if name in table.unknown and name == target:
                continue
            variable = table.operand(name)
            if not table.evaluator().is_text(variable):
                if name != target:
                    table.generate(target, variable)
                is_strict = "force" in given and "ignore" not in given
                if is_strict and (np.abs(table.evaluator().values(variable)) >= 1000).any():
                    table.warn(
                        f"{name} was read as numbers. If the file writes them as 1,234, Stata's "
                        "force would make those values missing, and here they are kept."
                    )
            elif value := _as_number(variable, given, table):
                _put(table, name, target, value, None)
            elif clauses.main:
                table.warn(f"{name} has text that is not a number, so destring leaves it as it is.")
        table.said += [] if table.said else ["These values were already read as numbers."]


def encode(text: str, scope: Scope) -> None:
    if len(targets := named_in(text, GENERATE)) != 1:
        raise StataError("encode needs one new name, as in encode country, generate(id).")
    table, clauses = scope.data, clauses_of(text)
    with computing(targets, new=True):
        labels = clauses.given("encode", "g:enerate() l:abel()").one("label") or targets[0]
        if labels in scope.value_labels:
            raise SpecificationError(
                f"Its numbers come from the value labels {labels}, which are not read. Use recode."
            )
        variable = table.operand(table.variable(clauses.main))
        if not table.evaluator().is_text(variable):  # it is text in Stata, where "10" precedes "5"
            if table.rows_where(call("missing", variable)).any():
                table.warn("Values that were read as missing get no number. In Stata NA gets one.")
            variable = call("cond", is_known(variable), call("string", variable), literal(""))
        table.generate(targets[0], call("group", variable), selection(clauses, scope))


def xtile(text: str, scope: Scope) -> None:
    _, name, rest = assignment(text)
    with computing([name], new=True):
        clauses = clauses_of(rest)
        count = clauses.given("xtile", "n:quantiles()").whole("nquantiles", 2, 2, 1000)
        value = call("xtile", expression(clauses.main, scope), number(count))
        scope.data.generate(name, value, selection(clauses, scope))


def winsor2(text: str, scope: Scope) -> None:
    """As Lian Yujun's program, version 1.1, does it."""
    table, clauses = scope.data, clauses_of(text)
    names = table.varlist(clauses.main)
    given = clauses.given("winsor2", "s:uffix() replace t:rim c:uts() by() l:abel")
    suffix = "".join(words_of(given.one("suffix") or ("_tr" if "trim" in given else "_w")))
    targets = names if "replace" in given else [name + suffix for name in names]
    with computing(targets, new=targets != names):
        cuts = sorted(number_list(given.one("cuts") or "1 99"))
        if len(cuts) != 2 or not 0 <= cuts[0] < 50 < cuts[1] <= 100:
            raise SpecificationError(
                "cuts() needs a percentile on each side of 50, as in cuts(1 99)."
            )
        shares = number(round(cuts[0] / 100, 12)), number(round(cuts[1] % 100 / 100, 12))
        groups = (
            [table.operand(name) for name in table.varlist(by)] if (by := given.one("by")) else []
        )
        condition, op = selection(clauses, scope), "trim" if "trim" in given else "winsor"
        for name, target in zip(names, targets, strict=True):
            value = call(op, table.operand(name), *shares, *groups)
            _put(table, name, target, value, condition)
            # With by() that program replaces every row, and so empties those that are left out.
            if condition and groups and name == target and op == "winsor":
                table.replace(name, MISSING, call("!", condition))
            if name in table.labels:
                table.labels[target] = table.labels[name]
