"""The numbers of a process beyond α, N, T and the ratio. Each is a slider, a flag and an axis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

Span = tuple[float, float]
_REGRESSOR = {"gamma": 1.0}


@dataclass(frozen=True)
class Dial:
    """allowed: what a process accepts; slider: what the dashboard offers; grid: its usual axis
    needs:   the settings that switch it on. Without them it is idle, and stays at its default
    """

    symbol: str
    label: str
    meaning: str
    allowed: Span
    slider: Span
    grid: str
    needs: Mapping[str, Any] = field(default_factory=dict)


DIALS = {
    "x_endogeneity": Dial(
        "θ",
        "θ (endogeneity of x)",
        "The regressor's response to this period's shock.",
        (-1e3, 1e3),
        (-1.0, 1.0),
        "-0.3, -0.2, -0.1, 0, 0.1, 0.2, 0.3",
        _REGRESSOR,
    ),
    "x_feedback": Dial(
        "φ",
        "φ (feedback to x)",
        "The regressor's response to last period's shock.",
        (-1e3, 1e3),
        (-1.0, 1.0),
        "-0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6",
        _REGRESSOR,
    ),
    "noise": Dial(
        "noise",
        "Noise in y (variance)",
        "The variance of the error with which y is measured. For comparison, the shocks have "
        "variance 1.",
        (0.0, 1e6),
        (0.0, 4.0),
        "0, 0.05, 0.1, 0.25, 0.5, 0.75, 1",
    ),
    "alpha_spread": Dial(
        "D",
        "D (spread of α)",
        "Each unit's own α is uniform on α ± D. The target is their mean.",
        (0.0, 1.0),
        (0.0, 0.95),
        "0, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4",
    ),
    "factor": Dial(
        "S",
        "S (common factor)",
        "The size of a common shock to y and x, which affects each unit with a different strength.",
        (0.0, 1e3),
        (0.0, 3.0),
        "0, 0.1, 0.2, 0.3, 0.5, 0.75, 1",
    ),
    "ma_theta": Dial(
        "MA",
        "MA(1) coefficient",
        "With MA(1) errors, the share of a shock that carries over to the next period's error.",
        (-1.0, 1.0),
        (-1.0, 1.0),
        "-0.6, -0.4, -0.2, 0, 0.2, 0.4, 0.6",
        {"errors": "ma1"},
    ),
    "start_shift": Dial(
        "shift",
        "Shift of the start",
        "When units start off the steady state: the first value as a multiple of the long-run "
        "mean.",
        (-1e3, 1e3),
        (-1.0, 3.0),
        "0, 0.25, 0.5, 0.75, 1, 1.25, 1.5",
        {"start": "off-steady-state"},
    ),
    "missing": Dial(
        "missing",
        "Share of cells missing",
        "The share of observations lost because units enter late or leave early.",
        (0.0, 0.5),
        (0.0, 0.5),
        "0, 0.1, 0.2, 0.3, 0.4, 0.5",
    ),
    "gamma": Dial(
        "γ",
        "γ (coefficient of x)",
        "The coefficient of the regressor x. If it is not given, the model has no regressor.",
        (-1e3, 1e3),
        (-2.0, 2.0),
        "0, 0.25, 0.5, 1, 1.5, 2",
        _REGRESSOR,
    ),
    "x_persistence": Dial(
        "ρ",
        "ρ (persistence of x)",
        "How much of last period's x carries over.",
        (-0.99, 0.99),
        (-0.95, 0.95),
        "0, 0.2, 0.4, 0.6, 0.8, 0.9, 0.95",
        _REGRESSOR,
    ),
    "x_effect": Dial(
        "c",
        "c (loading of x on η)",
        "How strongly the regressor depends on the unit effect. At zero the two are uncorrelated.",
        (-1e3, 1e3),
        (-2.0, 2.0),
        "0, 0.1, 0.25, 0.5, 0.75, 1",
        _REGRESSOR,
    ),
    "x_noise": Dial(
        "var(e)",
        "var(e) (own shocks of x)",
        "The variance of the regressor's own shocks.",
        (0.0, 1e6),
        (0.0, 4.0),
        "0.05, 0.1, 0.16, 0.25, 0.5, 0.9, 2",
        _REGRESSOR,
    ),
}


def lacking(setting: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """What a setting needs and these fields of a process do not give. Any γ gives a regressor."""
    dial = DIALS.get("gamma" if setting == "treat_x" else setting)
    return {
        name: value
        for name, value in (dial.needs.items() if dial else ())
        if (settings[name] is None if name == "gamma" else settings[name] != value)
    }
