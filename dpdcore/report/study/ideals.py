"""What each measure would be for a perfect estimator, and who comes nearest to it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from scipy.special import ndtri

from dpdcore.report import theme
from dpdcore.simulation.measures import EVERY_MEASURE, T_QUANTILES, TEST_MEASURES, UNDEFINED, Value
from dpdcore.simulation.pairing import error_of_difference

_SPREADS = ("iqr", "sd", "rmse")


@dataclass(frozen=True)
class Ideal:
    """The best value of a measure, and the range of values that it can take."""

    value: float
    least: float = -math.inf
    most: float = math.inf

    @property
    def two_sided(self) -> bool:
        return self.least < self.value < self.most


def ideal(measure: str, level: float = 0.95) -> Ideal:
    """A specification test's is its nominal size, which is the ideal only under its null."""
    known = {
        **dict.fromkeys(_SPREADS, Ideal(0.0, 0.0)),
        **{f"t_q{percent:02}": Ideal(float(ndtri(percent / 100))) for percent in T_QUANTILES},
        "se_over_sd": Ideal(1.0, 0.0),
        **dict.fromkeys(("size", *TEST_MEASURES), Ideal(1 - level, 0.0, 1.0)),
        "coverage": Ideal(level, 0.0, 1.0),
        "power": Ideal(1.0, 0.0, 1.0),
    }
    return known.get(measure, Ideal(0.0))


def ideal_name(measure: str) -> str:
    return "nominal size" if measure in TEST_MEASURES else "ideal"


def measure_title(measure: str, parameter: str, null: float | None = None) -> str:
    """`null` is that of the study."""
    label, symbol = EVERY_MEASURE[measure].label, theme.target_symbol(parameter)
    if measure == "power":
        return f"{label} against {symbol} = {'truth − 0.1' if null is None else format(null, 'g')}"
    return label if measure in TEST_MEASURES else f"{label} for {symbol}"


@dataclass(frozen=True)
class Contest:
    """too_close: the lead over `runner_up` is under two Monte Carlo errors of the difference."""

    winner: str
    runner_up: str | None
    too_close: bool
    lead: Value = UNDEFINED


def _against(
    winner: str,
    rival: str,
    pair: tuple[Value, Value],
    best: float,
    correlation: float,
    in_logs: bool,
) -> Contest:
    first, second = pair
    # An error that moves both values up brings one nearer and one further, if they lie either side.
    related = correlation * math.copysign(1, (first.value - best) * (second.value - best))
    lead = abs(second.value - best) - abs(first.value - best)
    judged = found = Value(lead, error_of_difference(first.mcse, second.mcse, related))
    if in_logs and first.value > 0:
        # Or a wild rival's huge error would make any lead look small.
        relative = first.mcse / first.value, second.mcse / second.value
        judged = Value(
            math.log(second.value / first.value), error_of_difference(*relative, related)
        )
    return Contest(winner, rival, judged.value <= 2 * judged.mcse, found)


def contest(
    values: Mapping[str, Value],
    measure: str,
    level: float = 0.95,
    correlation: Callable[[str, str], float] | None = None,
) -> Contest:
    """Who is nearest to the ideal. `correlation` gives that of two estimators' Monte Carlo errors,
    which are otherwise taken as independent. Any rival that is too close is the runner-up."""
    best = ideal(measure, level).value
    winner, *others = sorted(values, key=lambda name: abs(values[name].value - best))
    races = [
        _against(
            winner,
            rival,
            (values[winner], values[rival]),
            best,
            correlation(winner, rival) if correlation else 0.0,
            measure in _SPREADS,
        )
        for rival in others
    ]
    return max(races, key=lambda race: race.too_close, default=Contest(winner, None, False))
