"""`save_figure`: a figure as a file for print."""

from typing import Annotated, TypeAlias

import plotly.graph_objects as go

from dpdcore.api.checking import Rule, checked, require
from dpdcore.api.keywords import File
from dpdcore.report.export.destination import write_files
from dpdcore.report.export.figures import figure_outputs

Drawing: TypeAlias = Annotated[
    go.Figure,
    Rule("what a result's plot() returns", lambda v: require(isinstance(v, go.Figure), v)),
]


@checked
def save_figure(figure: Drawing, path: File) -> None:
    """Write what a result's `plot()` returns to a file that ends in .pdf, .svg or .png.

    It needs no browser. The first two are vector graphics, as journals ask.

        save_figure(study.plot("surface", measure="rmse"), "surface.pdf")
    """
    write_files(figure_outputs(lambda: figure, [path]))
