"""The kinds of thing that an experiment shows, and those that several lessons share."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from dpdcore.report.study.distributions import measure_table
from dpdcore.report.study.footing import failure_notes
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.study import StudyResult
from dpdcore.tasks import Plan
from dpdcore.teaching.lesson import Control


@dataclass(frozen=True)
class Chart:
    """name: unique in a lesson; bar: from `ready_bar`; note: stands under it"""

    figure: go.Figure
    name: str
    headline: str = ""
    bar: Mapping[str, Any] | None = None
    note: str = ""


@dataclass(frozen=True)
class Beside:
    """Two charts in a row, which stack on a phone."""

    left: Chart
    right: Chart | None
    widths: tuple[int, int] = (1, 1)


@dataclass(frozen=True)
class NumberTable:
    """shown: worded for reading; exact: for a download; explanations: by heading"""

    shown: pd.DataFrame
    name: str
    exact: pd.DataFrame
    is_folded: bool = False
    explanations: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Starred:
    """Estimates, as a paper prints them. `exact` is for a download."""

    blocks: tuple[pd.DataFrame, ...]
    exact: pd.DataFrame | None = None


@dataclass(frozen=True)
class FoldedList:
    title: str
    lines: tuple[str, ...]


# A string is a caption, in plain text.
Exhibit = Chart | Beside | NumberTable | Starred | FoldedList | str


@dataclass(frozen=True)
class Experiment:
    """A figure with its controls. It also follows the controls of the experiments above it.

    plan:  takes the seed, and the controls' values by name
    draw:  takes the plan's result, partial or complete, and those values
    looks: the controls that only `draw` takes, since they need no new computation
    """

    introduction: str
    controls: tuple[Control, ...]
    plan: Callable[..., Plan[Any]]
    draw: Callable[..., Iterable[Exhibit]]
    looks: tuple[str, ...] = ()

    def computed_from(self, view: Mapping[str, Any]) -> dict[str, Any]:
        return {name: value for name, value in view.items() if name not in self.looks}


def design_captions(result: StudyResult, remark: str = "") -> Iterator[str]:
    """What the study's designs have in common, and what failed."""
    each = [design.settings for design in result.study.processes]
    names = {"alpha": "α", "n": "N", "t": "T", "ratio": "variance ratio"}
    common = [
        f"{symbol} = {each[0][name]:,g}"
        for name, symbol in names.items()
        if name in each[0] and len({settings[name] for settings in each}) == 1
    ]
    yield f"Each design has {result.study.reps:,} simulated panels; {', '.join(common)}. {remark}"
    yield from dict.fromkeys(result.refusals.values())
    yield from failure_notes(result)


def measures_of(
    result: StudyResult, measures: Sequence[str], level: float = 0.95, parameter: str = "alpha"
) -> Iterator[Exhibit]:
    """The table of a study with one design."""
    shown = measure_table(list(result.draws.values()), parameter, level, measures)
    meanings = {EVERY_MEASURE[name].label: EVERY_MEASURE[name].explanation for name in measures}
    exact = result.tidy(parameter, level, measures)
    yield NumberTable(shown, "lesson-measures", exact, explanations=meanings)
    yield from design_captions(result, "± gives the Monte Carlo standard error.")
