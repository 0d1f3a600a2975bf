"""The result of `theory`."""

from dataclasses import dataclass

import pandas as pd
import plotly.graph_objects as go

from dpdcore.api.results.display import (
    Summary,
    notebook_html,
    remarks,
    short_table,
    standalone,
    with_notes,
)
from dpdcore.errors import NotApplicableError
from dpdcore.report.formats import to_text
from dpdcore.report.study import theory as curves
from dpdcore.theory.tables import DESIGN_COLUMNS, TABLES, Theory


@dataclass(frozen=True, repr=False)
class TheoryReport(Theory):
    """`show` names the table that `tidy`, `summary` and `plot` give."""

    show: str = "bias"

    def tidy(self) -> pd.DataFrame:
        """name, alpha, n, t, ratio, the values and a note, which beside a value is a caution."""
        return TABLES[self.show](self)

    def summary(self) -> Summary:
        """The table, with its notes numbered beneath it."""
        table, notes = curves.numbered_notes(self.tidy())
        html = notebook_html(short_table(table), remarks(notes))
        return Summary(with_notes(to_text(table), notes), html)

    def plot(self) -> go.Figure:
        """The curves along the one of α, N, T and the ratio that has several values."""
        table = self.tidy()
        varying = [axis for axis in DESIGN_COLUMNS if table[axis].nunique() > 1]
        if len(varying) != 1:
            raise NotApplicableError(
                "A curve needs several values for exactly one of alpha, n, t and ratio. Give one "
                "value for each of the others."
            )
        title, drawn = next(iter(curves.FIGURES[self.show].items()))
        table, log = table.sort_values(varying), self.show in curves.LOGARITHMIC
        return standalone(curves.curve_plot(table, drawn, varying[0], title, log))

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().html
