"""The files that a user wants a figure in."""

from collections.abc import Callable, Iterable, Sequence
from functools import cache, partial

import plotly.graph_objects as go

from dpdcore.report.export.destination import Output, Place, check_destinations, kind_by_ending

FIGURE_KINDS = {".pdf": "pdf", ".svg": "svg", ".png": "png"}


def check_figure_files(paths: Sequence[Place], inputs: Iterable[Place] = ()) -> None:
    """Before the work."""
    for path in paths:
        kind_by_ending(path, FIGURE_KINDS)
    check_destinations(paths, inputs)


def figure_file(draw: Callable[[], go.Figure], kind: str) -> bytes:
    # Matplotlib is slow to load, and most runs do without it.
    from dpdcore.report.export.vector import figure_files

    return figure_files(draw(), [kind])[kind]


def figure_outputs(draw: Callable[[], go.Figure], paths: Sequence[Place]) -> list[Output]:
    """For `write_files`."""
    once = cache(draw)
    return [
        (path, partial(figure_file, once, kind_by_ending(path, FIGURE_KINDS))) for path in paths
    ]
