"""Panels like a user's, of any shape, with unit effects, time effects and several regressors."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from dpdcore.estimators.model import Model, Regressor
from dpdcore.wording import counted

_BURN_IN, _FIRST_YEAR = 20, 1700


class Shape(NamedTuple):
    """The first `endogenous` regressors are declared so. With `ragged`, each unit lacks up to a
    quarter of the periods at either end."""

    n: int
    t: int
    regressors: int
    time_effects: bool = True
    ragged: bool = False
    endogenous: int = 0

    def __str__(self) -> str:
        words = [f"{self.n:,} × {self.t}", counted(self.regressors, "regressor")]
        if self.endogenous:
            words.append(f"{self.endogenous} endogenous")
        if self.time_effects:
            words.append("time effects")
        if self.ragged:
            words.append("unbalanced")
        return ", ".join(words)

    @property
    def names(self) -> list[str]:
        return [f"x{place + 1}" for place in range(self.regressors)]

    @property
    def model(self) -> Model:
        regressors = (
            Regressor(name, kind="endogenous" if place < self.endogenous else "exogenous")
            for place, name in enumerate(self.names)
        )
        return Model("y", 1, tuple(regressors), time_effects=self.time_effects)

    def frame(self) -> pd.DataFrame:
        """With the columns firm, year, y and `names`. α is 0.5, and each slope 0.3."""
        rng, periods = np.random.default_rng(0), self.t + _BURN_IN
        effects, x = rng.normal(size=self.n), rng.normal(size=(self.regressors, periods, self.n))
        y, common = np.zeros((periods, self.n)), 0.3 * rng.normal(size=periods)
        for now in range(1, periods):
            x[:, now] += 0.5 * x[:, now - 1] + 0.3 * effects
            errors = effects + common[now] + rng.normal(size=self.n)
            y[now] = 0.5 * y[now - 1] + 0.3 * x[:, now].sum(axis=0) + errors
        period, firm = np.indices((self.t, self.n)).reshape(2, -1)
        series = {n: v[_BURN_IN:].ravel() for n, v in zip(["y", *self.names], [y, *x], strict=True)}
        frame = pd.DataFrame({"firm": firm, "year": _FIRST_YEAR + period, **series})
        if not self.ragged:
            return frame
        late, early = rng.integers(0, self.t // 4 + 1, (2, self.n))
        return frame[(period >= late[firm]) & (period < self.t - early[firm])]
