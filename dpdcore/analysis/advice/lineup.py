"""Which estimators the advice has time for, and on how many twins, before any is fitted."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

from dpdcore.analysis.advice.budget import (
    SLOWEST_DEFAULT_SECONDS,
    Schedule,
    fewest_twins,
    too_slow,
)
from dpdcore.analysis.advice.cost import Costs
from dpdcore.analysis.advice.field import ALWAYS_RANKED, WITH_ANY_INSTRUMENTS
from dpdcore.estimators.fitting import fit_seconds
from dpdcore.estimators.registry import LIKELIHOOD

# Each completes a sentence that starts with an estimator's name.
CROWDED_OUT = "has more instruments than units. Collapse them or limit their lags."
_TOO_SLOW = "is too slow on this panel, so it runs only if you ask for it."
# Only a fit tells how many instruments are redundant. It is spared if it would take this long, and
# if there are so many instruments for each unit that the answer cannot matter.
_WORTH_SPARING_SECONDS, _HOPELESS = 0.05, 2
# What the answer usually is where a regressor responds to y.
_USUAL_GMM = "sys2:collapse:lags=2-4:exogenous-instruments=difference"


@dataclass(frozen=True, eq=False)
class Lineup:
    """chosen: the user named the estimators, so none is left out to save time
    reps:   the user's number of twins, if any
    """

    names: tuple[str, ...]
    chosen: bool
    costs: Costs
    reps: int | None

    def adds(self, recommended: str) -> bool:
        """Whether the recommended estimator is ranked after the others."""
        return not self.chosen and recommended not in self.names

    def is_crowded(self, name: str, n_instruments: int, n_units: int) -> bool:
        return not self.chosen and name not in WITH_ANY_INSTRUMENTS and n_instruments > n_units

    @cached_property
    def _listed(self) -> dict[str, float]:
        """The registry's seconds for one twin."""
        costs, pattern = self.costs, self.costs.pattern
        shape = pattern.n_units, pattern.n_periods, pattern.complete
        return {name: fit_seconds(name, costs.model, costs.options, *shape) for name in self.names}

    def _will_enter(self, name: str) -> bool:
        costs = self.costs
        return costs.applies(name) and not self.is_crowded(
            name, costs.instruments(name), costs.panel.n_units
        )

    def _own_seconds(self, name: str) -> float:
        return self.costs.own(name) if self.costs.applies(name) else 0.0

    def _is_hopeless(self, name: str) -> bool:
        most = _HOPELESS * self.costs.panel.n_units
        slow = self._own_seconds(name) > _WORTH_SPARING_SECONDS
        return slow and self.is_crowded(name, self.costs.instruments(name), most)

    @cached_property
    def unfitted(self) -> dict[str, str]:
        """Those that are not even fitted to the user's panel, and why."""
        reasons, least = {}, {}
        for name in () if self.chosen else self.names:
            if name == ALWAYS_RANKED:
                continue
            if self._listed[name] > SLOWEST_DEFAULT_SECONDS:
                reasons[name] = _TOO_SLOW
            elif self._is_hopeless(name):
                reasons[name] = CROWDED_OUT
            else:
                each = self.costs.twin(name) if self._will_enter(name) else 0.0
                least[name] = self._own_seconds(name) + fewest_twins(self.reps) * each
        return reasons | dict.fromkeys(too_slow(least), _TOO_SLOW)

    @cached_property
    def fitted(self) -> dict[str, float]:
        """The others, with the seconds that each takes on the user's panel."""
        return {name: self._own_seconds(name) for name in self.names if name not in self.unfitted}

    def schedule(self, entrants: Collection[str], added: Collection[str]) -> Schedule:
        cells = self.costs.pattern.n_units * self.costs.pattern.n_periods
        usual = Schedule(cells, sum(self._listed[name] for name in entrants), self.reps)
        return usual.bounded(self.costs.twins([*entrants, *added], usual))

    def expected_seconds(self, recommended: str | None) -> float:
        """Of the twins."""
        recommended = recommended or (LIKELIHOOD if self.costs.model.exogenous else _USUAL_GMM)
        entrants = list(filter(self._will_enter, self.fitted))
        added = [recommended] if self.adds(recommended) and self.costs.applies(recommended) else []
        return self.costs.twins([*entrants, *added], self.schedule(entrants, added))
