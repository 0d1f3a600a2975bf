"""Whether a plan's claims hold in panels that a separate loop draws, from other random numbers.

python -m benchmarks.planning [REPLICATIONS]
"""

import math
import sys
from dataclasses import replace

import numpy as np

from dpdcore.data.panel import Panel
from dpdcore.estimators.fitting import fit
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.estimators.registry import lookup
from dpdcore.planning.design import PlannedStudy
from dpdcore.planning.plan import PowerPlan, PowerResult
from dpdcore.tasks import run_inline

DESIGNS = {
    "Policy, 2/3 adopt": PlannedStudy(60, 12, 0.8, 0.3, policy=2 / 3),
    "Policy, 1/4 adopt": PlannedStudy(200, 6, 0.5, 0.5, policy=0.25),
    "Policy, 1/2 adopt": PlannedStudy(30, 20, 0.95, -0.3, policy=0.5),
    "Policy, all adopt": PlannedStudy(150, 8, 0.2, 0.25, policy=1.0),
    "Exogenous x": PlannedStudy(80, 10, 0.7, 0.1, x_persistence=0.8),
    "Predetermined x": PlannedStudy(100, 8, 0.5, 0.17, x_persistence=0.6, x_feedback=0.4),
    "Endogenous x": PlannedStudy(200, 7, 0.4, 0.3, x_persistence=0.7, x_endogeneity=0.3),
}
_BURN, _BATCH = 50, 100


def draw(design: PlannedStudy, effect: float, rng: np.random.Generator, size: int) -> Panel:
    shape = size, design.n
    eta = math.sqrt(design.ratio) * rng.standard_normal(shape)
    adopts = rng.integers(3, design.t + 1, shape).astype(float)
    adopts[:, round((design.policy or 0) * design.n) :] = np.inf
    y, w, last_error, ys, xs = np.zeros(shape), np.zeros(shape), np.zeros(shape), [], []
    for t in range(1 - _BURN, design.t + 1):
        error, x = rng.standard_normal(shape), (t >= adopts).astype(float)
        if (rho := design.x_persistence) is not None:
            now, before = design.x_endogeneity, design.x_feedback
            own = math.sqrt(1 - now**2 - before**2) * rng.standard_normal(shape)
            w = rho * w + math.sqrt(1 - rho**2) * (now * error + before * last_error + own)
            x = w + eta / 2
        y = design.alpha * y + effect * x + eta + rng.standard_normal((size, 1)) + error
        last_error = error
        if t > 0:
            ys.append(y)
            xs.append(x)
    return Panel.from_arrays({"y": np.stack(ys, axis=1), "x": np.stack(xs, axis=1)})


def rejection_rate(
    design: PlannedStudy, estimator: str, effect: float, reps: int, rng: np.random.Generator
) -> float:
    """Of the 5% test of no effect. A fit that fails does not reject."""
    kind = design.kind if lookup(estimator).instruments_x else "exogenous"
    model, rejected = Model(regressors=(Regressor("x", kind=kind),), time_effects=True), []
    for _ in range(reps // _BATCH):
        found = fit(estimator, draw(design, effect, rng, _BATCH), model, Options())
        rejected.append(np.abs(found.coefficients[:, 1]) > 1.959964 * found.std_errors[:, 1])
    return float(np.mean(rejected))


def verified(result: PowerResult, reps: int, rng: np.random.Generator) -> dict[str, float]:
    """The size, and the power where the plan says that it is 80%."""
    design, score = result.design, result.subject
    assert score
    cases = {"size": (design, 0.0)}
    cases["detectable"] = design, math.copysign(score.detectable.value, design.effect)
    for axis, curve in result.curves.items():
        if curve.enough:
            cases[axis] = replace(design, **{axis: curve.enough}), design.effect
    return {
        name: rejection_rate(case, score.estimator, effect, reps, rng)
        for name, (case, effect) in cases.items()
    }


def main(reps: int) -> None:
    for seed, (name, design) in enumerate(DESIGNS.items()):
        result = run_inline(PowerPlan(design))
        rates, score = verified(result, reps, np.random.default_rng(seed)), result.subject
        assert score
        claims = {axis: curve.enough for axis, curve in result.curves.items()}
        cells = [name, f"{design.n}, {design.t}, {design.alpha:g}, {design.effect:g}"]
        cells.append(f"`{score.estimator}`" + ("" if score.reliable else " (not reliable)"))
        cells.append(f"{rates['size']:.1%}")
        cells.append(f"{score.detectable.value:.3f}: {rates['detectable']:.1%}")
        cells += [
            f"{value}: {rates[axis]:.1%}" if value else "none" for axis, value in claims.items()
        ]
        print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 4000)
