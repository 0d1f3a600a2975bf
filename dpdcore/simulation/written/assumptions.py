"""The little that can be proved about the estimators from a world's equations."""

import math
from collections.abc import Mapping
from functools import lru_cache

from dpdcore.errors import SpecificationError
from dpdcore.simulation.process import BURN_IN, Process
from dpdcore.simulation.written.linear import Form, form_of
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.simulation.written.world import WrittenWorld

# A burn-in that leaves less than this share of the way to the steady state is as good as endless.
_ENDLESS = 1e-3


def _sources(process: WrittenProcess) -> dict[str, Form]:
    """Each variable in terms of draws, lags and the model's own variables."""
    world, known = process.world, dict(process.algebra.constants)
    for name, one in world.variables.items():
        if name not in (*world.model.variables, *world.starts):
            known[name] = form_of(one.formula, known)
    return known


def _draws(world: WrittenWorld, *kinds: str) -> dict[str, str]:
    """The distribution of each draw in these kinds of line."""
    return {d.value: d.op for one in world.equations if one.kind in kinds for d in one.draws}


def _loadings(form: Form, draws: Mapping[str, str]) -> dict[str, float]:
    return {name: slope for (name, _), slope in form.slopes.items() if name in draws}


def _only_normal(form: Form, world: WrittenWorld, lags: int) -> bool:
    """Whether it is a sum of normal draws of units and cells, with so many lags of y."""
    normal = [name for name, op in _draws(world, "unit", "cell", "start").items() if op == "normal"]
    allowed = {*((name, 0) for name in normal), *[(world.model.y, 1)] * lags}
    return form.is_linear and not form.constant and form.inputs <= allowed


def _is_steady(start: Form, world: WrittenWorld, alpha: float, of_y: Form) -> bool:
    of_units, of_cells = _draws(world, "unit"), _draws(world, "cell", "start")
    effects, first = _loadings(of_y, of_units), _loadings(start, of_units)
    variances = [sum(v * v for v in _loadings(form, of_cells).values()) for form in (start, of_y)]
    return (
        _only_normal(start, world, 0)
        and math.isclose(variances[0] * (1 - alpha**2), variances[1])
        and all(math.isclose(first.get(d, 0) * (1 - alpha), effects.get(d, 0)) for d in of_units)
    )


@lru_cache(maxsize=4096)
def same_preset(process: WrittenProcess) -> Process | None:
    """The textbook's autoregression, if that is what the equations are, but for the scale of y."""
    world, model = process.world, process.model
    if not process.balanced or model.terms != ("L1.y",) or model.time_effects:
        return None
    if model.y not in world.variables or world.variables[model.y].kind != "cell":
        return None
    sources = _sources(process)
    of_y = form_of(world.variables[model.y].formula, sources)
    alpha = of_y.slopes.get((model.y, 1), 0.0)
    effects, errors = (
        sum(v * v for v in _loadings(of_y, _draws(world, kind)).values())
        for kind in ("unit", "cell")
    )
    if not (_only_normal(of_y, world, 1) and errors and math.isclose(alpha, process.persistence)):
        return None
    start = "stationary" if abs(alpha) < 1 and abs(alpha) ** world.burn < _ENDLESS else None
    if stated := world.starts.get(model.y):
        if _is_steady(form_of(stated.formula, sources), world, alpha, of_y):
            start = "stationary"
    elif world.burn == BURN_IN:
        start = "burn-in"
    try:
        return (
            Process(alpha, process.n, process.t, effects / errors, start=start) if start else None
        )
    except SpecificationError:  # beyond what a preset takes
        return None


def has_unit_effects(process: WrittenProcess) -> bool:
    """Whether y is certain to hold something that is drawn once for each unit."""
    world = process.world
    if not (equation := world.variables.get(world.model.y)):
        return False
    of_y = form_of(equation.formula, _sources(process))
    return any(_loadings(of_y, _draws(world, "unit")).values())


@lru_cache(maxsize=4096)
def shock_delays(process: WrittenProcess) -> dict[str, float] | None:
    """The periods that y's error takes to reach each variable of the model, if the model is right.

    That is so where every cell is observed, shocks fade, and y is the sum of the model's terms at
    their true values, effects of units, effects of periods if the model has them, and errors that
    are drawn afresh in each cell. Otherwise it is None.
    """
    world, model = process.world, process.model
    equation = world.variables.get(model.y)
    is_stable = all(root < 1 for root in process.algebra.roots.values())
    if not (process.balanced and equation and equation.kind == "cell" and is_stable):
        return None
    of_y = form_of(equation.formula, _sources(process))
    terms = dict(zip(model.lagged, process.truth.values(), strict=True))
    errors = {name for name, slope in _loadings(of_y, _draws(world, "cell")).items() if slope}
    effects = {*_draws(world, "unit")}
    if model.time_effects:
        effects |= {*_draws(world, "period"), "t"}
    allowed = {*terms, *((name, 0) for name in (*errors, *effects))}
    if not (errors and of_y.is_linear and {s for s, v in of_y.slopes.items() if v} <= allowed):
        return None
    if not all(math.isclose(of_y.slopes.get(term, 0.0), value) for term, value in terms.items()):
        return None
    delays = world.delays_from(frozenset(errors))
    return {name: delays.get(name, math.inf) for name in model.variables}
