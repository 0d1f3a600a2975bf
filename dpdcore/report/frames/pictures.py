"""The explorer's figures that can move, each with the settings of its look."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import plotly.graph_objects as go

from dpdcore.report.frames.frame import Frame, fix_axes, plain_figure
from dpdcore.report.study.assumptions import inconsistent_estimators
from dpdcore.report.study.distributions import headline, ridges, samples_of
from dpdcore.report.study.footing import footing, qualified, with_footing
from dpdcore.report.study.slices import Biases, line_slices
from dpdcore.report.study.t_statistics import (
    quantile_panels,
    quantile_plot,
    size_headline,
    tested_samples,
)
from dpdcore.simulation.design import Design
from dpdcore.simulation.predictions import Overlay, trusted_biases
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import moved
from dpdcore.tasks import run_inline

Drawn = tuple[go.Figure, str]
# A frame's value, its label, its design, and what workers made of each of its parts.
Summarised = tuple[float, str, Design, Sequence[Any]]


def predicted_biases(result: StudyResult, wanted: bool) -> Biases:
    return trusted_biases(run_inline(Overlay(result.study))) if wanted else {}


@dataclass(frozen=True)
class Picture:
    """Of one small study, so that a worker can draw a whole frame."""

    parameter: str
    level: float
    theory: bool = False

    def draw(self, result: StudyResult, predicted: Biases) -> Drawn | None:
        """The figure and its headline, with what they rest on; None if there is nothing to show."""
        if not (drawn := self.bare(result, predicted)):
            return None
        return with_footing(drawn[0], footing(result)), qualified(drawn[1], result)

    def bare(self, result: StudyResult, predicted: Biases) -> Drawn | None:
        raise NotImplementedError

    @property
    def summary_key(self) -> object:
        """All that `summarise` depends on."""
        return self

    def parts(self, design: Design) -> list[tuple[Design, ...]]:
        """The designs of a frame, by task."""
        return [(design,)]

    def summarise(self, result: StudyResult) -> Any:
        """In a worker; JSON can hold what it returns."""
        drawn = self.draw(result, predicted_biases(result, self.theory))
        return drawn and (plain_figure(drawn[0]), drawn[1])

    def frames(self, summaries: Sequence[Summarised]) -> list[Frame]:
        frames = [Frame(value, label, *one) for value, label, _, (one,) in summaries if one]
        fix_axes(frames)
        return frames


@dataclass(frozen=True)
class DistributionPicture(Picture):
    def bare(self, result: StudyResult, predicted: Biases) -> Drawn | None:
        if not (samples := samples_of(list(result.draws.values()), self.parameter, self.level)):
            return None
        biases: Mapping[str, float] = {name: bias for (_, name), bias in predicted.items()}
        broken = inconsistent_estimators(result)
        return ridges(samples, self.parameter, biases), headline(samples, self.parameter, broken)


@dataclass(frozen=True)
class QuantilePicture(Picture):
    together: bool = False

    def bare(self, result: StudyResult, predicted: Biases) -> Drawn | None:
        if not (samples := tested_samples(result, self.parameter, self.level)):
            return None
        plot = quantile_plot if self.together else quantile_panels
        return plot(samples, self.parameter), size_headline(samples, self.level)


@dataclass(frozen=True)
class SlicePicture(Picture):
    measure: str = "bias"
    x: str = "alpha"
    xs: tuple[float, ...] = ()
    clip: bool = True

    def parts(self, design: Design) -> list[tuple[Design, ...]]:
        return [tuple(moved(design, **{self.x: value}) for value in self.xs)]

    def bare(self, result: StudyResult, predicted: Biases) -> Drawn | None:
        about = self.measure, self.x, self.parameter, self.level
        return line_slices(result, *about, predicted, self.clip).update_layout(height=380), ""
