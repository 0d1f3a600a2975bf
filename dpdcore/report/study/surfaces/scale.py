"""The range and the colours over which a measure is drawn."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from plotly.colors import sample_colorscale

from dpdcore.report.study.grids import MeasureGrid
from dpdcore.report.study.slices import reach

# ColorBrewer's RdBu (Brewer and Harrower): blue below the ideal, red above it.
_COLOURS = ("rgb(33,102,172)", "rgb(146,197,222)", "rgb(240,240,240)", "rgb(244,165,130)")
_DIVERGING = [[i / 4, colour] for i, colour in enumerate((*_COLOURS, "rgb(178,24,43)"))]
_SLACK = 2.5


@dataclass(frozen=True)
class Scale:
    """One colour scale for every estimator; equal distances from the ideal are equally deep."""

    low: float
    best: float
    high: float
    clipped_below: bool
    clipped_above: bool

    @classmethod
    def of(cls, grid: MeasureGrid, clip: bool = True) -> Self:
        return cls.across([grid], clip)

    @classmethod
    def across(cls, grids: Sequence[MeasureGrid], clip: bool = True) -> Self:
        """One scale for several grids of one measure, such as the frames of a scrubber."""
        series = [np.stack([grid.values(name) for grid in grids]) for name in grids[0].layers]
        best = grids[0].ideal
        limit, whole = reach(series, best, clip), reach(series, best, clip=False)
        # A peak that is only a little too high is the picture's point, not a wild value.
        limit = (whole if whole <= _SLACK * limit else limit) * (1 + 1e-9)
        low, high = max(best.value - limit, best.least), min(best.value + limit, best.most)
        below, above = any((s < low).any() for s in series), any((s > high).any() for s in series)
        return cls(low, best.value, high, below, above)

    @property
    def clipped(self) -> bool:
        return self.clipped_below or self.clipped_above

    def colours(self) -> list[list[Any]]:
        stops = np.unique(
            np.r_[np.linspace(self.low, self.best, 3), np.linspace(self.best, self.high, 3)]
        )
        depth = (stops - self.best) / max(self.best - self.low, self.high - self.best)
        colours = sample_colorscale(_DIVERGING, np.clip((depth + 1) / 2, 0, 1).tolist())
        places = (stops - self.low) / (self.high - self.low)
        return [[float(place), colour] for place, colour in zip(places, colours, strict=True)]

    def bar(self, title: str) -> dict[str, Any]:
        ticks = {value: f"{value:.2g}" for value in (self.low, self.high)}
        ticks[self.low] = "≤ " * self.clipped_below + ticks[self.low]
        ticks[self.high] = "≥ " * self.clipped_above + ticks[self.high]
        return {
            "title": {"text": title, "side": "right", "font": {"size": 12}},
            "thickness": 10,
            "xpad": 2,
            "tickvals": [*ticks, self.best],
            "ticktext": [*ticks.values(), f"{self.best:.2g}"],
        }
