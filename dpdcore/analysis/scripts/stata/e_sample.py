"""e(sample) as an expression, which is checked against the rows that the fit really uses."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from dpdcore.analysis.commands.translation import Translation
from dpdcore.analysis.resolution import resolved
from dpdcore.analysis.sample import sample_of
from dpdcore.analysis.scripts.stata.rules import all_of, is_known
from dpdcore.analysis.scripts.stata.table import StataTable
from dpdcore.analysis.terms import Terms
from dpdcore.analysis.used import cells_used_by
from dpdcore.data.expressions.tree import Node, call, column, number, shifted
from dpdcore.data.prepare import Prepared
from dpdcore.errors import SpecificationError

# These mark the rows that they count as observations.
_PROGRAMS = ("regress", "xtreg", "xtabond2", "xtdpdsys", "xtabond")


def _undummied(node: Node) -> Node:
    """A dummy is missing where its variable is. A row's place in the table stands in for text."""
    if node.op == "level":
        return call("cond", call("missing", column(node.value[0])), Node("number"), number(0))
    return replace(node, args=tuple(map(_undummied, node.args)))


def _known(nodes: list[Node], *lags: int) -> Node | None:
    values = dict.fromkeys(shifted(_undummied(node), lag) for node in nodes for lag in lags)
    return is_known(*values) if values else None


def _candidates(found: Translation, terms: Terms) -> Iterator[Node | None]:
    """For an equation in levels, and for one in differences."""
    model = resolved(found.model, terms)
    own = [shifted(terms.tree_of(name), lag) for name, lag in ((model.y, 0), *model.lagged)]
    chosen = call("!=", terms.parsed(model.where), number(0)) if model.where else None
    drops_clusters = model.cluster and model.marking.startswith("regress")
    clustered = is_known(terms.parsed(str(model.cluster))) if drops_clusters else None
    standard = [group for group in model.groups if group.style == "iv" and not group.mz]
    for in_levels in (True, False):
        needs = [chosen, clustered, _known(own, 0) if in_levels else _known(own, 0, 1)]
        for group in standard:
            if group.in_levels if in_levels else group.in_transformed:
                members = [shifted(terms.tree_of(name), lag) for name, lag in group.columns]
                needs.append(_known(members, *((0,) if in_levels or group.passthru else (0, 1))))
        yield all_of(*needs)


def sample_condition(found: Translation, table: StataTable) -> Node:
    if found.program not in _PROGRAMS:
        raise SpecificationError(
            f"The estimation sample of {found.program} is not known here. Write the condition out, "
            "as in !missing(y, L.y, x)."
        )
    frame, keys = table.bench.frame, table.bench.keys
    prepared = Prepared(frame, keys=keys)
    sample = sample_of(prepared, *keys, found.model, abbreviations=True, as_written=True)
    # With its constant, xtabond has level equations too, and marks their rows.
    has_levels = found.program == "xtabond" and found.options.constant
    estimator = "sys1" if has_levels else found.estimators[0]
    used = cells_used_by(estimator, sample.panel, sample.model, found.options)
    cells = table.bench.cells
    labels = cells.units[cells.unit_index], cells.calendar.labels_at(cells.calendar.position)
    rows = pd.MultiIndex.from_arrays([part.astype(str) for part in labels]).isin(used)
    for condition in _candidates(found, Terms(prepared, *keys, abbreviations=True)):
        if condition and (table.rows_where(condition) == rows).all():
            return condition
    raise SpecificationError(
        "The rows of that fit cannot be stated as a condition. Write one out, as in "
        "!missing(y, L.y, x)."
    )
