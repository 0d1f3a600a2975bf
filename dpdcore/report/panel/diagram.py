"""The grid bootstrap's diagram (Hansen 1999; Galiani and González-Rozada 2005, figures 2 and 3).

α runs across and the statistic up. Three intervals are read off it, each in its own colour.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import plotly.graph_objects as go

from dpdcore.bootstrap.grid import GridTest
from dpdcore.bootstrap.pivots import tail_quantiles
from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.bootstrap.settings import METHODS
from dpdcore.errors import NotApplicableError
from dpdcore.report import theme
from dpdcore.report.panel.intervals import METHOD_COLOURS, set_bar, truth_line

_STEP_TEXTS = (
    "The solid line is the sample's {statistic} for each α that might be true. It is zero at the "
    "estimate (the dot). An α far from the estimate gives a value far from zero.",
    "If the estimate were unbiased and normal, the statistic would stay between the dash-dot "
    "lines {level} of the time. The stars, where the solid line leaves that band, give the "
    "asymptotic interval.",
    "But the estimate is biased and not normal. So at each α we simulate many panels in which "
    "that α is true, and estimate each one. {level} of their statistics lie between the dashed "
    "curves.",
    "The ordinary bootstrap draws panels at the estimate only. Go up and down from the dot to the "
    "curves: the diamonds are its critical values.",
    "Go across from the diamonds to the solid line (the squares), and then down to the axis. This "
    "gives the {ordinary} interval, which is right only if the curves are flat.",
    "The grid bootstrap judges each α by its own critical values. It keeps every α at which the "
    "solid line lies between the curves. This gives the {grid} interval.",
)
STEPS = len(_STEP_TEXTS)
# The step at which the bootstrap's draws come in.
DRAWS_STEP = 3
_STATISTICS = {"grid-t": "t statistic", "grid-alpha": "estimate minus α"}
# Read at the estimate, grid-α's curves give the interval that is not studentised.
_ORDINARY = {"grid-t": "Percentile-t", "grid-alpha": "Basic bootstrap"}
_LANE = 0.075


def step_text(step: int, method: str, level: float) -> str:
    """What the marks that step 1 to `STEPS` adds mean."""
    return _STEP_TEXTS[step - 1].format(
        statistic=_STATISTICS[method],
        level=f"{100 * level:g}%",
        ordinary=_ORDINARY[method].lower(),
        grid=METHODS[method].label.lower(),
    )


def _line(
    x: Sequence[float | None], y: Sequence[float | None], colour: str, **more: object
) -> go.Scatter:
    line = {"color": colour, "dash": more.pop("dash", "dot"), "width": more.pop("width", 1.2)}
    shown = "name" in more
    hover = "x+y" if shown else "skip"
    return go.Scatter(x=x, y=y, mode="lines", line=line, showlegend=shown, hoverinfo=hover, **more)


def _marks(
    x: Sequence[float], y: Sequence[float], name: str, symbol: str, colour: str
) -> go.Scatter:
    return go.Scatter(
        x=list(x),
        y=list(y),
        mode="markers",
        marker={
            "symbol": symbol,
            "size": 13 if symbol == "star" else 11,
            "color": colour,
            "line": {"width": 2 * ("open" in symbol)},
        },
        name=name,
        showlegend=False,
        hovertemplate="α = %{x:.4f}, statistic %{y:.3f}",
        hoverlabel={"namelength": -1},
    )


@dataclass(frozen=True, eq=False)
class _Diagram:
    result: BootstrapResult
    test: GridTest
    method: str
    truth: float | None

    @cached_property
    def curves(self) -> tuple[list[float], list[float]]:
        low, high = tail_quantiles(self.test.draws, self.result.level)
        return low.tolist(), high.tolist()

    @cached_property
    def critical(self) -> list[float]:
        """The curves at the estimate, if the grid reaches it."""
        at = np.flatnonzero(self.test.alphas == self.test.estimate)
        return [curve[index] for index in at for curve in self.curves[::-1]]

    @cached_property
    def sets(self) -> list[ConfidenceSet]:
        """Asymptotic, ordinary bootstrap, grid."""
        level, test = self.result.level, self.test
        ends = [test.estimate - quantile * test.scale for quantile in self.critical]
        return [
            self.result.estimates[self.result.alpha_term].confidence_set(level),
            ConfidenceSet.between(*ends) if ends else ConfidenceSet(()),
            test.confidence_set(level),
        ]

    @cached_property
    def across(self) -> tuple[float, float]:
        kept = np.clip(
            [end for piece in self.sets[-1].pieces for end in piece], *self.test.alphas[[0, -1]]
        )
        marks = [*kept, *(end for found in self.sets for end in found.bounds)]
        marks += [] if self.truth is None else [self.truth]
        margin = 0.2 * (max(marks) - min(marks))
        return min(marks) - margin, max(marks) + margin

    @cached_property
    def up(self) -> tuple[float, float]:
        """The range of the curves and the marks; the intervals' lanes lie beneath it."""
        alphas = np.linspace(*self.across)
        curves = [np.interp(alphas, self.test.alphas, curve) for curve in self.curves]
        ends = self._heights([end for found in self.sets for end in found.bounds])
        line = self._heights(self.across)
        low, high = float(np.min([*curves[0], *ends])), float(np.max([*curves[1], *ends]))
        # Wild draws far from the bounds must not flatten the rest.
        low, high = max(low, 2 * line[1]), min(high, 2 * line[0])
        return low - 0.05 * (high - low), high + 0.1 * (high - low)

    def lane(self, position: float) -> float:
        return self.up[0] - _LANE * (position + 0.5) * (self.up[1] - self.up[0])

    def _heights(self, alphas: Sequence[float]) -> list[float]:
        return [float(self.test.statistic(alpha)) for alpha in alphas]

    def _projected(
        self, position: int, name: str, symbol: str, colour: str
    ) -> Iterator[go.Scatter]:
        """A set's ends on the sample's line, their drops to the axis, and the set itself."""
        found, lane = self.sets[position], self.lane(position)
        ends, heights = found.bounds, self._heights(found.bounds)
        x = [value for end in ends for value in (end, end, None)]
        yield _line(x, [value for top in heights for value in (top, self.lane(3), None)], colour)
        yield _marks(ends, heights, f"{name} bounds", symbol, colour)
        yield set_bar(found, lane, self.across, name, colour).update(showlegend=True)

    def steps(self) -> Iterator[list[go.Scatter]]:
        test, estimator, across = self.test, self.result.problem.estimator, self.across
        normal, ordinary, grid = (
            METHOD_COLOURS[m] for m in ("asymptotic", "percentile-t", self.method)
        )
        shown = [across[0], min(across[1], test.estimate - self.up[0] * test.scale)]
        name, colour = f"Sample's {_STATISTICS[self.method]}", theme.colour(estimator)
        yield [
            _line(shown, self._heights(shown), colour, dash="solid", width=2.5, name=name),
            _marks([test.estimate], [0.0], "Estimate", "circle", colour),
        ]
        high, low = self._heights(self.sets[0].bounds)
        levels = [*across, None, *across], [low, low, None, high, high]
        yield [
            _line(*levels, normal, dash="dashdot", width=1.5, name="Normal quantiles"),
            *self._projected(0, METHODS["asymptotic"].label, "star", normal),
        ]
        alphas = test.alphas.tolist()
        curves = [*alphas, None, *alphas], [*self.curves[0], None, *self.curves[1]]
        yield [
            theme.band(alphas, *self.curves, theme.translucent(grid, 0.08)),
            _line(*curves, grid, dash="dash", width=2, name="Bootstrap quantiles"),
        ]
        at_estimate = [test.estimate] * len(self.critical)
        yield [
            _line([*at_estimate, test.estimate], [*self.critical, 0.0], ordinary),
            _marks(
                at_estimate, self.critical, "Quantiles at the estimate", "diamond-open", ordinary
            ),
        ]
        pairs = zip(self.sets[1].bounds, self.critical, strict=True)
        yield [
            *(_line([test.estimate, end], [height, height], ordinary) for end, height in pairs),
            *self._projected(1, _ORDINARY[self.method], "square-open", ordinary),
        ]
        yield list(self._projected(2, METHODS[self.method].label, "circle-open", grid))


def grid_diagram(
    result: BootstrapResult, method: str = "grid-t", step: int = STEPS, truth: float | None = None
) -> go.Figure:
    """The marks of steps 1 to `step`, on axes that stay put from one step to the next.

    method: `grid-t` or `grid-alpha`; one grid serves both
    truth:  the true α of a simulated sample
    """
    if result.grid is None:
        raise NotApplicableError(
            "The diagram needs a grid bootstrap. Choose the method grid-t or grid-alpha."
        )
    diagram = _Diagram(result, result.grid.tests[method], method, truth)
    traces = [trace for marks in list(diagram.steps())[:step] for trace in marks]
    bottom, top = diagram.lane(3), diagram.up[1]
    if truth is not None:
        traces.append(truth_line(truth, (bottom, top), "α"))
    return theme.figure(
        traces,
        theme.AXIS_NAMES["alpha"],
        "t statistic" if method == "grid-t" else "Estimate minus α",
        height=520,
        xaxis_range=diagram.across,
        xaxis_zeroline=False,
        xaxis_ticks="outside",
        xaxis_showline=True,
        xaxis_linecolor=theme.INK,
        yaxis_range=(bottom, top),
        yaxis_showgrid=False,
    )


def numbered_step(step: int, method: str, level: float) -> str:
    return f"Step {step}. {step_text(step, method, level)}"
