"""The p-value of every value of one coefficient, by the tests that survive weak instruments."""

import numpy as np
import plotly.graph_objects as go
from scipy.special import ndtr

from dpdcore.arrays import Floats
from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.bootstrap.sets import ConfidenceSet
from dpdcore.bootstrap.settings import METHODS, WEAK_METHODS
from dpdcore.report import theme
from dpdcore.report.panel.intervals import METHOD_COLOURS, set_bar, term_label, truth_line
from dpdcore.report.text import plot_text

# The window reaches this many of the usual interval's lengths from the estimate, at least and most.
_LEAST_REACH, _OPEN_REACH, _MOST_REACH = 1.0, 3.0, 8.0
_BAR_GAP = 0.06
READING = (
    "A value is not rejected where the p-value curve is above the dashed line. The bars are the "
    "confidence sets, and an arrow means that a set continues beyond the figure. The usual "
    "interval assumes strong instruments; the other two do not."
)


def has_curves(result: BootstrapResult, term: str) -> bool:
    return any(term in result.tests.get(method, {}) for method in WEAK_METHODS)


def _subject(result: BootstrapResult, term: str) -> str:
    label = term_label(result, term)
    return f"the coefficient of {label}" if label in result.problem.model.terms else label


def _sets(result: BootstrapResult, term: str) -> dict[str, ConfidenceSet]:
    robust = {m: result.intervals[m][term] for m in WEAK_METHODS if m in result.intervals}
    return {"asymptotic": result.estimates[term].confidence_set(result.level), **robust}


def _nearest(found: ConfidenceSet, centre: float) -> ConfidenceSet:
    by_distance = sorted(found.pieces, key=lambda piece: max(piece[0] - centre, centre - piece[1]))
    return ConfidenceSet(tuple(by_distance[:1]))


def _window(
    sets: dict[str, ConfidenceSet], centre: float, truth: float | None
) -> tuple[float, float]:
    length = sets["asymptotic"].length
    length = length if 0 < length < np.inf else 1.0
    # Kleibergen's far pieces would squeeze what matters.
    shown = (_nearest(s, centre) if m == "kleibergen" else s for m, s in sets.items())
    ends = [end for found in shown for piece in found.pieces for end in piece]
    reaches = (np.array([*ends, centre if truth is None else truth]) - centre) / length
    reaches = np.where(np.abs(reaches) > _MOST_REACH, np.sign(reaches) * _OPEN_REACH, reaches)
    low, high = min(np.nanmin(reaches), -_LEAST_REACH), max(np.nanmax(reaches), _LEAST_REACH)
    return centre + 1.1 * low * length, centre + 1.1 * high * length


def _curve(method: str, x: Floats, p: Floats) -> go.Scatter:
    usual = method == "asymptotic"
    return go.Scatter(
        x=x,
        y=p,
        mode="lines",
        line={
            "color": METHOD_COLOURS[method],
            "width": 2 if usual else 3,
            "dash": "dot" if usual else "solid",
        },
        name="Usual (Wald)" if usual else METHODS[method].label,
        hovertemplate="%{x:.3f}: p = %{y:.3f}",
    )


def p_curve_figure(result: BootstrapResult, term: str, truth: float | None = None) -> go.Figure:
    sets, usual = _sets(result, term), result.estimates[term]
    window = _window(sets, usual.estimate, truth)
    even = np.union1d(np.linspace(*window, 401), [usual.estimate])
    traces = [
        _curve("asymptotic", even, 2 * ndtr(-np.abs(even - usual.estimate) / usual.std_error))
    ]
    for method in list(sets)[1:]:
        curve = result.curves(method)[term]
        x = np.union1d(even, curve.values.clip(*window))
        traces.append(_curve(method, x, curve.p_values(x)))
    for row, (method, found) in enumerate(sets.items(), 1):
        seen = tuple(
            piece for piece in found.pieces if piece[0] < window[1] and piece[1] > window[0]
        )
        bar = ConfidenceSet(seen), -_BAR_GAP * row, window
        traces.append(set_bar(*bar, METHODS[method].label, METHOD_COLOURS[method]))
    heights, label = (-_BAR_GAP * (len(sets) + 0.7), 1.03), plot_text(_subject(result, term))
    if truth is not None:
        traces.append(truth_line(truth, heights, "value"))
    figure = theme.figure(
        traces,
        f"{label.replace('the ', 'The ', 1)} under test",
        "p-value",
        380,
        xaxis_range=window,
        xaxis_zeroline=False,
        yaxis_range=heights,
        yaxis_tickvals=np.linspace(0, 1, 5),
    )
    line, name = (
        {"color": theme.INK, "dash": "dash", "width": 1},
        f"{100 - 100 * result.level:.3g}%",
    )
    return figure.add_hline(1 - result.level, line=line, name=name, showlegend=True)


def _described(found: ConfidenceSet, centre: float) -> str:
    if found.pieces == ((-np.inf, np.inf),):
        return "every value"
    if len(found.pieces) > 2:
        return f"{_nearest(found, centre):.2f} with {len(found.pieces) - 1} other pieces"
    return f"{found:.2f}" if found.pieces else "no value"


def p_curve_sentence(result: BootstrapResult, term: str) -> str:
    sets, centre = _sets(result, term), result.estimates[term].estimate
    usual = sets.pop("asymptotic")
    words = {METHODS[method].label: _described(found, centre) for method, found in sets.items()}
    kept = ", and ".join(f"{name} gives {text}" for name, text in words.items())
    if len(words) == 2 and len(same := set(words.values())) == 1:
        kept = f"{' and '.join(words)} both give {same.pop()}"
    return (
        f"The usual {100 * result.level:g}% interval for {_subject(result, term)} is "
        f"{usual:.2f}. Allowing for weak instruments, {kept}."
    )
