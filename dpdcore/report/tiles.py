"""Several small plots as one figure, so that they share a legend, a colour bar and a download."""

from collections.abc import Mapping, Sequence
from typing import Any

import plotly.graph_objects as go

_COLUMN_GAP, _TITLE_PIXELS, _TICK_PIXELS = 0.055, 26, 30


def axes_of(panel: int) -> dict[str, str]:
    """What puts a trace in this panel."""
    suffix = str(panel + 1) if panel else ""
    return {"xaxis": f"x{suffix}", "yaxis": f"y{suffix}"}


def columns_for(count: int) -> int:
    return count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4


def tiled(
    traces: list[Any],
    titles: Sequence[str],
    x: Mapping[str, Any],
    y: Mapping[str, Any] | Sequence[Mapping[str, Any]],
    across: int | None = None,
    **layout: Any,
) -> go.Figure:
    """`x` and `y` are the axes' settings, `y` perhaps one a panel. Only the outer axes are named.

    The browser tiles the panels afresh on a narrow screen, by `meta`.
    """
    across = across or columns_for(len(titles))
    rows = -(-len(titles) // across)
    height = 110 + (290 if rows == 1 else 200) * rows
    lines = 1 + any("<br>" in title for title in titles)
    row_gap = (lines * _TITLE_PIXELS + _TICK_PIXELS) / (height - 110)
    wide, tall = (1 + _COLUMN_GAP) / across, (1 + row_gap) / rows
    layout["annotations"] = []
    for panel, title in enumerate(titles):
        (row, column), names = divmod(panel, across), axes_of(panel)
        left, top = column * wide, 1 - row * tall
        own_y = y if isinstance(y, Mapping) else y[panel]
        layout[names["xaxis"].replace("x", "xaxis")] = {
            **x,
            "title": x["title"] if panel + across >= len(titles) else None,
            "domain": (left, min(left + wide - _COLUMN_GAP, 1)),
            "anchor": names["yaxis"],
        }
        layout[names["yaxis"].replace("y", "yaxis")] = {
            **own_y,
            "title": None if column else own_y["title"],
            "domain": (max(top - tall + row_gap, 0), top),
            "anchor": names["xaxis"],
        }
        layout["annotations"].append(
            {
                **{"text": title, "font": {"size": 14, "weight": 600}, "showarrow": False},
                **{"xref": f"{names['xaxis']} domain", "x": 0, "xanchor": "left", "align": "left"},
                **{"yref": f"{names['yaxis']} domain", "y": 1, "yanchor": "bottom"},
            }
        )
    margin = {"l": 55, "r": 10, "t": 4 + lines * _TITLE_PIXELS, "b": 50}
    shape = {"panels": len(titles), "rows": rows}
    return go.Figure(traces, {"height": height, "margin": margin, "meta": shape, **layout})
