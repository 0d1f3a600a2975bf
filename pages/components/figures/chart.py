"""The one way in which a page shows a figure."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import plotly.graph_objects as go

from dpdcore.report.frames.frame import figure_json
from pages.components.figures.mounting import mount

_BOTTOM_PIXELS = 8


class Packed(NamedTuple):
    """A figure as the browser gets it, which is cheap to keep."""

    json: str
    height: int

    @classmethod
    def of(cls, figure: go.Figure) -> "Packed":
        return cls(figure_json(figure), figure.layout.height or 450)


def chart(
    figure: go.Figure | Packed,
    name: str,
    headline: str = "",
    *,
    main: bool = False,
    scrub: Mapping[str, Any] | None = None,
    partial: bool = False,
    cells: bool = False,
) -> None:
    """name:     unique on the page; it names the downloads
    headline: plain text, over the figure
    main:     the page's main figure, which takes the height that is left above the fold
    scrub:    from `Scrubber.bar` or `ready_bar`
    partial:  more results are coming
    cells:    a click on a cell goes to the page's channel
    """
    packed = figure if isinstance(figure, Packed) else Packed.of(figure)
    data: dict[str, Any] = {"name": name, "figure": packed.json, "height": packed.height}
    data |= {"caption": headline, "fit": _BOTTOM_PIXELS if main else None, "scrub": scrub}
    # Streamlit reserves a double underscore in a component's key.
    mount("chart-" + re.sub("_+", "_", name), data | {"partial": partial, "cells": cells})
