"""The explorer's sidebar: the design, the estimators and their options."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import streamlit as st

from dpdcore.errors import DpdError, SpecificationError
from dpdcore.estimators.model import Options
from dpdcore.messages import Message
from dpdcore.report.text import markdown_text
from dpdcore.simulation.design import Design, known_target
from dpdcore.simulation.process import MAX_PERIODS
from dpdcore.simulation.study import DEFAULT_ESTIMATORS, Study
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.simulation.written.world import WrittenWorld
from pages.components import url
from pages.components.estimator_chooser import more_estimators, with_variants
from pages.components.options import estimator_options, options_query
from pages.components.own_world import own_text, own_world, parameter_slider
from pages.components.world_chooser import (
    control,
    edit_button,
    is_own_world,
    own_world_controls,
    world_controls,
    world_query,
)

N_STOPS = (2, 5, 10, 15, 20, 30, 40, 50, 75, 100, 150, 200, 300, 500, 1000, 2000, 5000)
T_STOPS = (2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 15, 20, 25, 30, 40, 50)
RATIO_STOPS = (0.0, 0.1, 0.25, 0.5, 1.0, 2.0, 4.0, 10.0, 25.0, 100.0)
REPS_STOPS = (20, 100, 200, 400, 500, 1000, 2000, 5000, 10_000, 20_000, 50_000)
LEVELS = {0.8: "80%", 0.9: "90%", 0.95: "95%", 0.99: "99%"}
_DEFAULTS = {"alpha": 0.5, "n": 100, "t": 8, "ratio": 1.0}
_RANGES = {"alpha": (-0.9, 1.0), "ratio": (0.0, 1e6)}
_STOPS: dict[str, tuple[str, Sequence[Any], float]] = {
    "n": ("N, units", N_STOPS, 1e6),
    "t": ("T, periods", T_STOPS, MAX_PERIODS),
    "ratio": ("Variance ratio", RATIO_STOPS, 1e6),
}
_DESIGN_HELP = {
    "alpha": "How much of last period's y carries over. At 1 (a unit root), shocks never fade.",
    "n": "The number of units, such as firms, countries or people.",
    "t": "The number of periods in which each unit is observed.",
    "ratio": "var(η) / var(v): the variance of the fixed effects divided by the variance of the "
    "shocks.",
}


@dataclass(frozen=True)
class Settings:
    process: Design
    estimators: tuple[str, ...] = DEFAULT_ESTIMATORS
    options: Options = field(default_factory=Options)
    reps: int = 1000
    seed: int = 0
    level: float = 0.95
    shared_draws: bool = False

    @classmethod
    def of(cls, study: Study, process: Design, level: float = 0.95) -> Self:
        """Those under which the explorer draws the study's very panels. It has no user's own
        estimators."""
        ours = tuple(name for name in study.estimators if name not in study.own)
        return cls(process, ours, study.options, study.reps, study.seed, level, study.shared_draws)

    def study(self, processes: tuple[Design, ...] | None = None, **changes: Any) -> Study:
        """The study of this design, or of other cells with the same estimators."""
        cells = (self.process,) if processes is None else processes
        common = self.estimators, self.options, self.reps, self.seed
        return replace(Study(cells, *common, shared_draws=self.shared_draws), **changes)

    def query(self) -> dict[str, str]:
        """The query parameters of a link that opens these settings."""
        values = {
            **world_query(self.process),
            "estimators": self.estimators,
            **options_query(self.options, self.process.model.y),
            "reps": self.reps,
            "seed": self.seed,
            "level": self.level,
            url.SHARED: self.shared_draws,
        }
        return {key: url.as_text(value) for key, value in values.items()}


def start_controls() -> dict[str, Any]:
    details: dict[str, Any] = {"start": control("start")}
    if details["start"] == "off-steady-state":
        details["start_shift"] = control("start_shift")
    return details


def _design_control(axis: str, default: Any, swept: Collection[str], text: str = "") -> Any:
    """A swept axis keeps its value for other pages, but cannot be moved."""
    more: dict[str, Any] = {"help": text or _DESIGN_HELP[axis], "disabled": axis in swept}
    if axis == "alpha":
        return url.slider("α, persistence", axis, default, *_RANGES[axis], step=0.01, **more)
    label, stops, most = _STOPS[axis]
    return url.stops(label, axis, default, stops, most, **more)


def design_controls(swept: Collection[str] = ()) -> dict[str, Any]:
    """α, N, T and the ratio."""
    return {axis: _design_control(axis, value, swept) for axis, value in _DEFAULTS.items()}


def written_design(world: WrittenWorld, swept: Collection[str] = ()) -> WrittenProcess:
    """The sliders of the visitor's own world: N, T and its parameters, with α first."""
    values: dict[str, Any] = {}
    for name in sorted(world.parameters, key=lambda name: name != "alpha"):
        one, (low, high) = world.parameters[name], _RANGES.get(name, (1, 0))
        if low <= one.default <= high and not one.span:
            values[name] = _design_control(name, one.default, swept, markdown_text(one.note))
        else:
            values[name] = parameter_slider(name, one, swept)
    n, t = (_design_control(axis, _DEFAULTS[axis], swept) for axis in ("n", "t"))
    return WrittenProcess(own_text(), n, t, tuple(values.items()))


def _own_design(swept: Collection[str]) -> WrittenProcess:
    """After a mistake the sidebar still offers the way to mend it, or to another world."""
    edit_button()
    try:
        process = written_design(own_world(), swept)
        known_target([process], "alpha")
    except DpdError as error:
        own_world_controls(None)
        text = "Your equations cannot be used. {why} Press Edit these equations in the sidebar."
        raise SpecificationError(Message(text, why=error.message)) from None
    return process


def sidebar(
    swept: Collection[str] = (), marked: bool = False, starting: Sequence[str] = DEFAULT_ESTIMATORS
) -> Settings:
    """A page that sweeps axes has many designs, and so its own, smaller count of replications.

    marked:   the page marks the design among the swept ones, so it can still be moved
    starting: the estimators until the visitor chooses
    """
    with st.sidebar:
        held = () if marked else swept
        own = _own_design(held) if is_own_world() else None
        design = {} if own else design_controls(held)
        starting = url.starting("estimators", starting, DEFAULT_ESTIMATORS)
        estimators = url.open_ended("Estimators", "estimators", starting, with_variants)
        form = st.container()
        process: Design = own or world_controls(design, swept)
        if own:
            own_world_controls(own)
        with form:
            regressors = [regressor.name for regressor in process.model.regressors]
            more_estimators(
                "variant", estimators, regressors, lambda e: url.assign({"estimators": e})
            )
        options = estimator_options(y=process.model.y)
        with url.folded("Replications and seed"):
            key, default = "reps", 1000
            if swept:
                key, default = "cell_reps", url.starting("cell_reps", 400, 200)
            reps = url.stops(
                "Replications", key, default, REPS_STOPS, 1e6, help="Simulated panels per design."
            )
            seed = url.number("Seed", "seed", 0, 0, 2**31 - 1)
            text = "Every design is built from the same shocks, so that figures change smoothly."
            shared = url.toggle(
                "Shared draws", url.SHARED, url.starting(url.SHARED, True, False), help=text
            )
            level = url.choice("Confidence level", "level", 0.95, LEVELS)
    return Settings(process, tuple(estimators), options, reps, seed, level, shared)
