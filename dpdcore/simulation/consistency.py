"""Which of an estimator's assumptions a process breaks, so that more units no longer help."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache

from dpdcore.estimators.base import USUAL_ASSUMPTIONS, Assumption, Estimator
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.model import DELAYS, Model, Options
from dpdcore.estimators.registry import described, unfolded
from dpdcore.gate import Supported
from dpdcore.simulation.design import Design
from dpdcore.simulation.dials import DIALS
from dpdcore.simulation.process import BURN_IN, Process
from dpdcore.simulation.written.assumptions import same_preset, shock_delays
from dpdcore.simulation.written.process import WrittenProcess

# A burn-in that leaves less than this share of the way to the steady state counts as complete.
_SETTLED = 0.05
# The settings that the rules below allow for. Of any other, nothing is known.
_KNOWN = Supported(
    *("alpha", "n", "t", "ratio", "start_shift", "ma_theta", "time_effects", "missing"),
    *("gamma", "x_persistence", "x_effect", "x_endogeneity", "x_feedback", "x_noise", "treat_x"),
    *("noise", "alpha_spread", "factor"),
    start=("stationary", "burn-in", "reduced-variance", "off-steady-state"),
    effects=("normal", "chi2"),
    errors=("normal", "heavy-tailed", "heteroskedastic", "ma1"),
)


@dataclass(frozen=True)
class Breach:
    """A broken assumption.

    why:     completes "it is inconsistent, because"
    remedy:  a variant's option that mends it
    certain: if not, it is only unknown whether the assumptions hold
    """

    why: str
    remedy: str | None = None
    certain: bool = True


NOT_KNOWN = Breach("it is not known whether these equations meet the assumptions", certain=False)


@dataclass(frozen=True)
class _Uses:
    """first: the nearest lag of each variable that instruments. x has none if it is taken as
    exogenous, and then serves as it is in the equations that `x_in_...` name."""

    instruments: bool
    first: dict[str, int]
    levels: bool
    x_in_differences: bool
    x_in_levels: bool


def _uses(entry: Estimator, model: Model, options: Options) -> _Uses:
    if not entry.instruments_x:
        in_levels = Assumption.UNRELATED_EFFECTS in entry.assumes
        return _Uses(False, {"y": 2}, False, not in_levels, in_levels)
    equations = entry.equations_under(options)
    first = {lags.name: lags.first for lags in gmm_lags(model, entry.relevant(options))}
    place = options.exogenous_instruments if equations == "system" else equations
    levels = equations != "difference"
    return _Uses(True, first, levels, place != "level", place != "difference")


def _lingers(process: Process) -> bool:
    return process.errors == "ma1" and process.ma_theta != 0


def _noisy(process: Process) -> bool:
    """At α = 0 the noise is only one more shock."""
    return process.noise > 0 and process.alpha != 0


def _of_y(entry: Estimator, process: Process, uses: _Uses) -> Iterator[Breach]:
    if process.alpha_spread and Assumption.EQUAL_SLOPES in entry.assumes:
        yield Breach(
            "one α is fitted to all units, so the differences in α enter the error and make it "
            "correlated with every lag of y"
        )
    if process.factor and Assumption.NO_COMMON_FACTOR in entry.assumes:
        yield Breach(
            "the common shock affects units with different strengths, so neither differences nor "
            "time effects remove it"
        )
    if _noisy(process) or _lingers(process):
        source = (
            "last period's measurement error" if _noisy(process) else "part of last period's shock"
        )
        movable = uses.instruments and entry.chooses_lags
        if uses.first["y"] < 3:
            why = f"the error contains {source}, so it is correlated with the nearest lags of y"
            yield Breach(why, "lags=3-" if movable else None)
    elif uses.first["y"] < 2:
        yield Breach("the first lag of y is correlated with the differenced error", "lags=2-")


def _of_x(process: Process, uses: _Uses) -> Iterator[Breach]:
    delay, kind = DELAYS[process.x_kind] - _lingers(process), process.x_kind
    shock = "this period's" if kind == "endogenous" else "last period's"
    if "x" in uses.first:
        if uses.first["x"] < 2 - delay:
            why = f"x responds to {shock} shock, so its nearest lag is not a valid instrument"
            yield Breach(why, "lags=3-" if _lingers(process) else f"x={kind}")
        return
    if delay < (math.inf if uses.x_in_differences else 1):
        why = f"x is treated as exogenous, but responds to {shock} shock"
        yield Breach(why, f"x={kind}" if uses.instruments and not _lingers(process) else None)
    elif uses.x_in_levels and process.x_effect and process.ratio:
        why = (
            "the level of x is correlated with the unit effect, and the estimator assumes that it "
            "is not"
        )
        yield Breach(why, "x=predetermined" if uses.instruments else None)


def _of_start(entry: Estimator, process: Process, uses: _Uses) -> Iterator[Breach]:
    through_x = abs(process.x_persistence) * bool(process.x_effect)
    unsettled = process.start == "burn-in" and max(abs(process.alpha), through_x) ** BURN_IN
    shifted = process.start == "off-steady-state" and process.start_shift != 1
    drifts = process.ratio > 0 and (shifted or unsettled > _SETTLED)
    moving = "units are still on their way to their steady state"
    if drifts and uses.levels:
        yield Breach(
            f"{moving}, so the instruments for the level equations are correlated with the unit "
            "effect"
        )
    elif drifts and Assumption.ALIKE_STARTS in entry.assumes and process.missing:
        yield Breach(f"{moving}, and those that enter late start closer to it than the rest")
    elif Assumption.STATIONARY in entry.assumes and (drifts or process.start == "reduced-variance"):
        yield Breach("its formula assumes that the process is stationary from the first period")


def unknown_settings(process: Process) -> list[str]:
    return _KNOWN.others(process)


def _of_unknown_settings(process: Process) -> Iterator[Breach]:
    for name in unknown_settings(process):
        label = DIALS[name].label if name in DIALS else name
        yield Breach(f"the textbook results may not hold with this value of {label}", certain=False)


def _is_proved(process: WrittenProcess, entry: Estimator, uses: _Uses) -> bool:
    """Only the instruments of the differenced equations need nothing of how the process began."""
    delays = shock_delays(process)
    in_differences = uses.instruments and not (uses.levels or entry.nonlinear)
    if delays is None or not in_differences or entry.assumes != USUAL_ASSUMPTIONS:
        return False
    return all(
        uses.first[name] >= 2 - delay if name in uses.first else math.isinf(delay)
        for name, delay in delays.items()
    )


def _of_equations(process: WrittenProcess, entry: Estimator, uses: _Uses) -> tuple[Breach, ...]:
    is_biased_anyway = not entry.consistent and not entry.instruments_x
    return () if is_biased_anyway or _is_proved(process, entry, uses) else (NOT_KNOWN,)


@lru_cache(maxsize=8192)
def breaches(process: Design, estimator: str, options: Options) -> tuple[Breach, ...]:
    """Beyond the bias that some estimators have at any fixed T. Of a user's own, none is known."""
    if (entry := described(estimator)).own:
        return ()
    if isinstance(process, WrittenProcess):
        process = same_preset(process) or process
    _, model, options = unfolded(estimator, process.model_for(estimator), options)
    known = tuple(lags for lags in options.gmm_lags if lags.name in model.variables)
    uses = _uses(entry, model, replace(options, gmm_lags=known))
    if isinstance(process, WrittenProcess):
        return _of_equations(process, entry, uses)
    return (
        *_of_y(entry, process, uses),
        *(_of_x(process, uses) if model.regressors else ()),
        *_of_start(entry, process, uses),
        *_of_unknown_settings(process),
    )


def null_holds(test: str, process: Design, estimator: str, options: Options) -> bool | None:
    """If so, a specification test's rate of rejection is its size; otherwise its power. None if
    that is not known."""
    if NOT_KNOWN in (found := breaches(process, estimator, options)):
        return None
    if test == "ar1":
        return False  # differences of any of these errors are correlated at the first lag
    if test == "ar2" and isinstance(process, Process) and (_lingers(process) or _noisy(process)):
        return False
    # A wrong estimate leaves its error in the residuals, so AR(2) needs a right one too.
    return not found
