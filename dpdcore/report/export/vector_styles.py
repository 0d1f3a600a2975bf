"""Plotly's texts, colours and markers, as Matplotlib takes them."""

import html
import re
from typing import Any

from matplotlib.colors import LinearSegmentedColormap

POINTS_A_PIXEL = 0.65
DASHES = {"dot": ":", "dash": "--", "longdash": "--", "dashdot": "-.", "longdashdot": "-."}
MARKERS: dict[str, Any] = {
    **{"square": "s", "diamond": "D", "triangle-up": "^", "triangle-down": "v"},
    **{"x": "X", "cross": "P", "star": "*", "arrow-up": "^", "arrow-down": "v"},
    **{"line-ns": "|", "line-ne": (2, 2, -45)},
}


def plain_text(markup: str | None) -> str:
    return html.unescape(re.sub(r"<[^>]*>", "", (markup or "").replace("<br>", "\n")))


def colour_of(colour: Any) -> Any:
    if isinstance(colour, str) and colour.startswith("rgb"):
        numbers = list(map(float, re.findall(r"[\d.]+(?:e-\d+)?", colour)))
        return (*(part / 255 for part in numbers[:3]), *numbers[3:])
    if colour is None or isinstance(colour, str):
        return colour or "#2B8CC4"
    return list(map(colour_of, colour))


def colour_map(scale: Any) -> LinearSegmentedColormap:
    """From Plotly's pairs of a place and a colour."""
    stops = [(place, colour_of(colour)) for place, colour in scale]
    return LinearSegmentedColormap.from_list("", stops, N=1024)
