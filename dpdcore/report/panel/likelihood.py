"""FDML's profile likelihood as a figure."""

import plotly.graph_objects as go

from dpdcore.estimators.likelihood.profile import Maximum, Profile
from dpdcore.report import theme

# Half the 95% point of chi-squared with one degree of freedom.
_CUT = 1.9207


def _peaks(peaks: tuple[Maximum, ...], top: float, name: str, **marker: object) -> go.Scatter:
    return go.Scatter(
        x=[peak.alpha for peak in peaks],
        y=[peak.log_likelihood - top for peak in peaks],
        customdata=[peak.omega for peak in peaks],
        mode="markers",
        marker=marker,
        name=name,
        hovertemplate="α = %{x:.3f}<br>ω = %{customdata:.3f}<br>height %{y:.2f}",
    )


def profile_figure(profile: Profile, truth: float | None = None) -> go.Figure:
    """Both profiles, measured from the height of the estimate, with their peaks."""
    top, colour = profile.estimate.log_likelihood, theme.colour("fdml")
    curves = (
        ("ω unrestricted", profile.free, {"color": theme.INK, "width": 2, "dash": "dash"}),
        ("ω ≥ 1", profile.bounded, {"color": colour, "width": 3}),
    )
    traces = [
        go.Scatter(
            x=profile.alpha,
            y=heights - top,
            mode="lines",
            line=line,
            name=name,
            hovertemplate="α = %{x:.3f}<br>height %{y:.2f}",
        )
        for name, heights, line in curves
    ]
    peaks = (*profile.bounded_maxima, *profile.free_maxima)
    if others := tuple(p for p in peaks if abs(p.alpha - profile.estimate.alpha) > 1e-8):
        traces.append(_peaks(others, top, "Other peak", color=theme.INK, size=9, symbol="diamond"))
    bound = ", on the bound" if profile.estimate.omega == 1 else ""
    name = f"Estimate {profile.estimate.alpha:.3f}{bound}"
    traces.append(_peaks((profile.estimate,), top, name, color=colour, size=12))

    # The curves fall so steeply that their whole height would flatten the peaks.
    lowest_peak = min(peak.log_likelihood for peak in peaks) - top
    low = min(max(profile.free.min() - top, lowest_peak - 5 * _CUT), -2 * _CUT)
    high = profile.free.max() - top
    figure = theme.figure(
        traces,
        theme.AXIS_NAMES["alpha"],
        "Log-likelihood minus its value at the estimate",
        yaxis_range=[low, high + 0.1 * (high - low)],
        yaxis_zeroline=False,
    )
    guide = {"color": theme.INK, "width": 1, "dash": "dot"}
    figure.add_hline(
        -_CUT, line=guide, annotation_text="95% likelihood ratio", annotation_position="top left"
    )
    if truth is not None:
        figure.add_vline(
            truth, line=guide, annotation_text="true α", annotation_position="bottom right"
        )
    return figure
