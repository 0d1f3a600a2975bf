"""The rows that a condition selects, and the clusters that a column gives them."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from dpdcore.analysis.terms import Terms
from dpdcore.arrays import Bools, Floats
from dpdcore.data.expressions.evaluation import Evaluator
from dpdcore.data.expressions.tree import Node
from dpdcore.errors import DataError
from dpdcore.wording import counted

_INEQUALITIES = ("<", "<=", ">", ">=")


def _slips(condition: Node) -> Iterator[str]:
    """Two ways of writing that Stata accepts, although they seldom mean what their writer did."""
    for node in condition.walk():
        if node.op in _INEQUALITIES and node.args[0].op in _INEQUALITIES:
            first, last = node.args
            meant = Node("&", (first, Node(node.op, (first.args[1], last))))
            yield (
                f"As in Stata, {node} compares the result of {first}, which is 0 or 1, with "
                f"{last}. For a range, write {meant}."
            )
        elif node.op == "|" and node.args[0].op == "==" and node.args[1].op == "number":
            first, last = node.args
            meant = Node("inlist", (*first.args, last))
            if last.value != 0:
                yield (
                    f"As in Stata, {node} is always true, because {last} alone counts as true. "
                    f"For either value, write {meant}."
                )


def chosen_rows(condition: str, frame: pd.DataFrame, unit: str, time: str, terms: Terms) -> Bools:
    """As Stata's `if`, for which a missing value is larger than any number."""
    node = terms.parsed(condition)
    chosen: Bools = Evaluator(frame, unit, time, missing_is_large=True).values(node) != 0
    if not chosen.any():
        raise DataError(f"No row meets the condition {condition}. Use a less strict condition.")
    if chosen.all():
        terms.notes.append(f"Every row meets the condition {condition}, so it excludes nothing.")
    terms.notes.extend(_slips(node))
    if by_default := int((chosen & np.isnan(Evaluator(frame, unit, time).values(node))).sum()):
        terms.notes.append(
            f"As in Stata, a missing value counts as larger than any number, so {condition} is "
            f"true in {counted(by_default, 'row')} with a missing value. Add & !missing(...) to "
            "leave those out."
        )
    return chosen


def cluster_codes(name: str, frame: pd.DataFrame, terms: Terms, dropped: bool = False) -> Floats:
    """`dropped` says that the rows without a value are not used."""
    codes = pd.factorize(frame[name], sort=True)[0]
    if not dropped and (missing := int((codes < 0).sum())):
        terms.notes.append(
            f"'{name}' is missing in {counted(missing, 'row')}, which form a cluster of their own."
        )
    return codes + 1.0
