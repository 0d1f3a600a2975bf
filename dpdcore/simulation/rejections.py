"""How often two-sided t tests reject: true size against nominal, and power."""

import math

import numpy as np

from dpdcore.errors import NotApplicableError
from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import SamplingDistribution, Value, critical_value, quantile, share
from dpdcore.simulation.pairing import correlation_of
from dpdcore.simulation.process import LONG_RUN, Process
from dpdcore.simulation.sweeps import moved
from dpdcore.simulation.written.process import WrittenProcess, axis_of

_STEPS = 6
_NUDGE = 1e-3


def _slope(null: WrittenProcess, axis: str, target: str) -> float:
    """How a target's true value responds to a parameter."""
    nudged = moved(null, **{axis: null.settings[axis] - _NUDGE})
    slope = (null.targets[target] - nudged.targets[target]) / _NUDGE
    return slope if math.isfinite(slope) else 0.0


def moving_axis(design: Design, parameter: str) -> str | None:
    """The axis along which the true value of a target changes, if there is one."""
    target = design.target(parameter)
    if isinstance(design, Process):
        return "gamma" if target == LONG_RUN else target
    axes = [axis_of(name) for name, _ in design.parameters]
    # A long-run effect moves through the regressor's coefficient, if it can.
    axes.sort(key=lambda axis: bool(_slope(design, axis, design.target("alpha"))))
    return next((axis for axis in axes if _slope(design, axis, target)), None)


def _written_alternatives(
    null: WrittenProcess, parameter: str, distance: float
) -> tuple[Design, ...]:
    if not (axis := moving_axis(null, parameter)):
        raise NotApplicableError(
            f"A power curve needs several true values of {null.target(parameter)}, and no "
            "parameter changes it. In the equations, write a parameter in place of its coefficient."
        )
    step = distance / _STEPS / _slope(null, axis, null.target(parameter))
    values = (null.settings[axis] + side * k * step for k in range(_STEPS + 1) for side in (-1, 1))
    designs = dict.fromkeys(moved(null, **{axis: round(value, 6)}) for value in values)
    return tuple(dict.fromkeys([null, *(design for design in designs if not design.refusal)]))


def alternatives(null: Design, parameter: str, distance: float) -> tuple[Design, ...]:
    """The null's design, then others up to `distance` either side, as far as α is defined."""
    if isinstance(null, WrittenProcess):
        return _written_alternatives(null, parameter, distance)
    if parameter == LONG_RUN:  # it moves through γ
        return alternatives(null, "gamma", distance * (1 - null.alpha))
    truth = null.truth[parameter]
    ends = [truth - distance, truth + distance]
    if parameter == "alpha":
        ends = [max(ends[0], -0.99), min(ends[1], 1.0 if null.start == "burn-in" else 0.99)]
    values = (truth + (end - truth) * k / _STEPS for k in range(_STEPS + 1) for end in ends)
    return tuple(dict.fromkeys(moved(null, **{parameter: value}) for value in values))


def true_size(sample: SamplingDistribution, nominal: float) -> Value:
    return share(np.abs(sample.t) > critical_value(1 - nominal))


def power(
    sample: SamplingDistribution,
    null: SamplingDistribution,
    adjusted: bool = False,
    paired: bool = False,
) -> Value:
    """How often panels from `sample`'s design reject the value that is true in `null`'s.

    Adjusted, the test takes the equal-tailed quantiles of t in `null` as its critical values, so
    its size is right, and the Monte Carlo error includes that of those quantiles. `paired`
    says that the two designs share their draws.
    """
    if not adjusted:
        return share(sample.rejects(null.truth))
    t = sample.t_for(null.truth)
    tail = (1 - null.level) / 2
    low, high = quantile(null.t, tail), quantile(null.t, 1 - tail)
    rate = share(rejected := (t < low.value) | (t > high.value))
    if sample.truth == null.truth:
        return Value(rate.value, 0.0)
    variance, null_t = rate.mcse**2, null.t_for(null.truth)
    # Each rejection under the null pushes its critical value outwards, which lowers the power.
    for bound, beyond in ((low, null_t < low.value), (high, null_t > high.value)):
        move = float(np.mean(np.abs(t - bound.value) < bound.mcse)) / 2
        events = (
            (rejected.astype(float), sample.replications.get("estimates")),
            (beyond.astype(float), null.replications.get("estimates")),
        )
        variance += move**2 - 2 * move * rate.mcse * (correlation_of(*events) if paired else 0.0)
    return Value(rate.value, math.sqrt(max(variance, 0.0)))
