"""Twins in which y and the regressors that respond to it are all drawn anew."""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from dpdcore.analysis.advice.joint.equations import JointEquations
from dpdcore.analysis.advice.joint.plausible import JointScenario
from dpdcore.analysis.advice.twins import Twins, wild_errors
from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.regression import unit_means


def _root(variances: Floats) -> Floats:
    values, vectors = np.linalg.eigh(variances)
    roots: Floats = vectors * np.sqrt(np.maximum(values, 0))[:, None]
    return roots


@dataclass(frozen=True, eq=False)
class JointTwins(Twins):
    def _drive(
        self, equations: JointEquations, scenarios: list[JointScenario], rng: np.random.Generator
    ) -> Floats:
        """(B, m, R, N): the new effects and errors less the old. In a gap only the effects."""
        found = zip(*(scenario.parameters for scenario in scenarios), strict=True)
        residual, shocks, spread, on_starts, on_effects = map(np.array, found)
        rows, shape = equations.rows, (len(scenarios), equations.size, *equations.rows.shape)
        flat = equations.data.reshape(len(equations.data), -1)
        old = (residual[:, : len(flat)].mT @ flat).reshape(shape)
        effects, opening = (
            np.array([equations.predicted(one) for one in loadings])
            for loadings in (-residual[:, len(flat) :], on_starts)
        )
        net = old - opening[:, :, None] * equations.first_rows()
        standard = np.linalg.solve(shocks, net.reshape(*shape[:2], -1)).reshape(-1, *rows.shape)
        errors = (shocks @ wild_errors(standard, rows, rng).reshape(*shape[:2], -1)).reshape(shape)
        unforeseen = _root(spread) @ rng.standard_normal(effects.shape)
        errors += (opening + on_effects @ unforeseen)[:, :, None] * equations.first_rows()
        effects += unforeseen
        drive: Floats = effects[:, :, None] + np.where(rows, errors - old, -unit_means(old, rows))
        return drive

    def _departures(
        self, equations: JointEquations, scenarios: list[JointScenario], drive: Floats
    ) -> Floats:
        """(B, m, T, N). In each period the regressors move first, and then y."""
        panel, first, names = self.panel, equations.model.max_lag, equations.names
        slopes = -np.array([scenario.parameters.residual for scenario in scenarios])[..., None]
        moving = [
            (place, c, names.index(c.name), c.known(panel, first))
            for place, c in enumerate(equations.columns)
            if c.name in names and c.lag
        ]
        found = np.zeros((*drive.shape[:2], panel.n_periods, panel.n_units))
        for row, begun in enumerate(np.logical_or.accumulate(equations.rows)):
            period, now = first + row, drive[:, :, row].copy()
            for place, column, source, known in moving:
                values = found[:, source, period - column.lag]
                if column.change:
                    values = (values - found[:, source, period - column.lag - 1]) * known[row]
                now += slopes[:, place] * values[:, None]
            now[:, 0] += (slopes[:, 1 : len(names), 0] * now[:, 1:]).sum(axis=1)
            found[:, :, period] = now * begun
        return found

    def panels(self) -> Panel:
        """Each twin is the data plus the departure that its new effects and errors cause."""
        equations, rng = JointEquations.of(self.panel, self.plausible.model), self._stream()
        scenarios = cast(list[JointScenario], self._scenarios(rng))
        departures = self._departures(equations, scenarios, self._drive(equations, scenarios, rng))
        values = dict(self.panel.values)
        for place, name in enumerate(equations.names):
            moved = values[name] + equations.scales[name] * departures[:, place]
            values[name] = moved * self.panel.observed[name]
        return replace(self.panel, values=values, ids=np.arange(self.start, self.stop))
