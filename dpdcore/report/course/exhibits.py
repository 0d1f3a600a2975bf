"""A page's experiments as the data that its script draws."""

from collections.abc import Sequence
from html import escape
from typing import Any

from dpdcore.report.course.plan import Frames
from dpdcore.report.experiments.exhibits import (
    Beside,
    Chart,
    Exhibit,
    FoldedList,
    NumberTable,
    Starred,
)
from dpdcore.report.frames.frame import figure_json
from dpdcore.report.markup import html_table
from dpdcore.tasks import digest


def _folded(title: str, inside: str) -> str:
    return f"<details><summary>{escape(title)}</summary>{inside}</details>"


class _Packer:
    """Figures and frames that several views share are kept once."""

    def __init__(self) -> None:
        self.charts: dict[str, dict[str, Any]] = {}
        self.reels: dict[str, Any] = {}

    def _chart(self, chart: Chart) -> str:
        bar = dict(chart.bar) if chart.bar else None
        if bar:
            self.reels[bar["token"]] = bar.pop("reel")
        spec = {"name": chart.name, "figure": figure_json(chart.figure), "caption": chart.headline}
        self.charts[key := digest(spec, bar)] = {**spec, "scrub": bar}
        return f'<div><div data-chart="{key}"></div>{self.html(chart.note)}</div>'

    def html(self, exhibit: Exhibit) -> str:
        match exhibit:
            case Chart():
                return self._chart(exhibit)
            case Beside(left, right, (first, second)):
                inside = "".join(map(self._chart, filter(None, (left, right))))
                return f'<div class="beside" style="--widths: {first}fr {second}fr">{inside}</div>'
            case NumberTable(shown, _, _, is_folded, explanations):
                table = html_table(shown)
                meanings = [f"{name}: {text}" for name, text in explanations.items()]
                if meanings:
                    table += self.html(FoldedList("What the columns mean", tuple(meanings)))
                return _folded("The numbers", table) if is_folded else table
            case Starred(blocks):
                return html_table(*blocks, paper=True)
            case FoldedList(title, lines):
                items = "".join(f"<li>{escape(line)}</li>" for line in lines)
                return _folded(title, f"<ul>{items}</ul>")
        return f'<p class="note">{escape(exhibit)}</p>' if exhibit else ""


def experiments_data(experiments: Sequence[Frames]) -> dict[str, Any]:
    """Each view is HTML, under the places of its controls' values, as in "0-2"."""
    packer = _Packer()
    packed = [
        {
            "controls": [control.name for control in frames.controls],
            "views": {
                "-".join(map(str, places)): "".join(map(packer.html, exhibits))
                for places, exhibits in frames.views.items()
            },
        }
        for frames in experiments
    ]
    return {"experiments": packed, "charts": packer.charts, "reels": packer.reels}
