"""How often two-sided t tests reject: true size against nominal, and power."""

import math

import numpy as np

from dpdcore.simulation.measures import SamplingDistribution, Value, critical_value, quantile, share
from dpdcore.simulation.pairing import correlation_of
from dpdcore.simulation.process import LONG_RUN, Process
from dpdcore.simulation.sweeps import moved

_STEPS = 6


def alternatives(null: Process, parameter: str, distance: float) -> tuple[Process, ...]:
    """The null's design, then others up to `distance` either side, as far as α is defined."""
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
