"""Named processes: the textbook's, and one for each assumption that can fail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from dpdcore.simulation.consistency import unknown_settings
from dpdcore.simulation.process import Process

TEXTBOOK = "textbook"


@dataclass(frozen=True)
class NamedWorld:
    """settings: the fields of `Process` that differ from the textbook's
    dials:    the fields that govern it, the chief one first
    holds:    whether a process departs from the textbook in this way
    """

    label: str
    sentence: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    dials: tuple[str, ...] = ()
    holds: Callable[[Process], object] = lambda _: False


# Blundell, Bond and Windmeijer's (2000) design.
_REGRESSOR = {"gamma": 1.0, "x_persistence": 0.5, "x_effect": 0.25, "x_noise": 0.16}
# A world's name is in links, and links never change.
WORLDS = {
    TEXTBOOK: NamedWorld(
        "Textbook",
        "All units have the same α and start in their steady state, and the shocks are "
        "uncorrelated.",
    ),
    "endogenous": NamedWorld(
        "Endogenous regressor",
        "Blundell, Bond and Windmeijer's regressor x responds to the same shock as y, as hours "
        "worked respond to this year's productivity.",
        {**_REGRESSOR, "x_endogeneity": -0.1},
        ("x_endogeneity", "treat_x", *_REGRESSOR),
        lambda process: process.x_endogeneity,
    ),
    "feedback": NamedWorld(
        "Feedback",
        "The regressor x is predetermined: it responds to last period's shock, as investment "
        "follows a good year.",
        {**_REGRESSOR, "x_feedback": 0.3},
        ("x_feedback", "treat_x", *_REGRESSOR),
        lambda process: process.x_feedback,
    ),
    "noise": NamedWorld(
        "Noisy data",
        "y is measured with error, as income is in a survey.",
        {"noise": 0.5},
        ("noise",),
        lambda process: process.noise,
    ),
    "slopes": NamedWorld(
        "Unequal slopes",
        "Each unit has its own α, and we want to estimate the mean α.",
        {"alpha_spread": 0.3},
        ("alpha_spread",),
        lambda process: process.alpha_spread,
    ),
    "factor": NamedWorld(
        "Common shocks",
        "One shock hits all units, but some harder than others, as the price of oil does.",
        {"factor": 1.0},
        ("factor",),
        lambda process: process.factor,
    ),
    "serial": NamedWorld(
        "Serial correlation",
        "Part of each shock carries over to the next period's error.",
        {"errors": "ma1"},
        ("ma_theta",),
        lambda process: process.errors == "ma1" and process.ma_theta,
    ),
    "start": NamedWorld(
        "Off the steady state",
        "Units start away from their long-run mean and move towards it, as young firms do.",
        {"start": "off-steady-state"},
        ("start_shift",),
        lambda process: process.start == "off-steady-state" and process.start_shift != 1,
    ),
}


def departures(process: Process) -> list[str]:
    """The worlds whose feature a process has. Without any it is the textbook's, unless it has a
    setting of which nothing is known."""
    found = [name for name, world in WORLDS.items() if world.holds(process)]
    return found if found or unknown_settings(process) else [TEXTBOOK]


def equations(process: Process) -> list[str]:
    """In LaTeX, for an `aligned` block that is as narrow as a sidebar."""
    factor, regressor = process.factor > 0, process.gamma is not None
    slope = r"\alpha_i" if process.alpha_spread else r"\alpha"
    y = "y^*" if process.noise else "y"

    def folded(left: str, terms: list[str]) -> list[str]:
        first, *rest = (" + ".join(terms[at : at + 2]) for at in range(0, len(terms), 2))
        return [f"{left} &= {first}", *(rf"&\quad + {line}" for line in rest)]

    lines = folded(
        f"{y}_{{it}}",
        [
            rf"{slope}\, {y}_{{i,t-1}}",
            *[r"\gamma x_{it}"] * regressor,
            *[r"\tau_t"] * process.time_effects,
            *[r"S \lambda_i f_t"] * factor,
            r"\eta_i + v_{it}",
        ],
    )
    if regressor:
        responses = {
            r"c\, \eta_i": process.x_effect,
            r"\theta v_{it}": process.x_endogeneity,
            r"\varphi v_{i,t-1}": process.x_feedback,
            r"S \mu_i f_t": factor,
        }
        terms = [term for term, size in responses.items() if size]
        lines += folded("x_{it}", [r"\rho\, x_{i,t-1}", *terms, "e_{it}"])
    further = {
        r"y_{it} &= y^*_{it} + m_{it}": process.noise,
        r"\alpha_i &\sim U(\alpha \pm D)": process.alpha_spread,
        r"f_t &\sim N(0, 1)": factor,
        r"\lambda_i" + r", \mu_i" * regressor + r" &\sim N(1, 1)": factor,
        rf"v_{{it}} &\propto \varepsilon_{{it}} {process.ma_theta:+g}\, \varepsilon_{{i,t-1}}": (
            process.errors == "ma1"
        ),
        rf"E\, {y}_{{i1}} &= {process.start_shift:g}\, E\, {y}_{{i\infty}}": (
            process.start == "off-steady-state"
        ),
    }
    return lines + [line for line, used in further.items() if used]
