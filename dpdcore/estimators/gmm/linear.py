"""Anderson-Hsiao and the difference, level, system, OLEV and SSYS estimators."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from typing import get_args

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Estimator, Fit, Kernel
from dpdcore.estimators.gmm import nested
from dpdcore.estimators.gmm.batched import (
    KERNEL_SUPPORTS,
    Planner,
    cells_for,
    fit_batch,
    solve_cells,
)
from dpdcore.estimators.gmm.layout import Equations, Layout, effect_structure, error_structure, plan
from dpdcore.estimators.gmm.steps import build_problem, solve
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.model import GmmLags, Model, Options, Regressor, Weight
from dpdcore.messages import Mention, named

DIFFERENCE_OPTIONS = ("gmm_lags", "collapse", "transform", "h", "errors", "small")
SYSTEM_OPTIONS = (*DIFFERENCE_OPTIONS, "constant", "exogenous_instruments")
LEVEL_OPTIONS = ("gmm_lags", "collapse", "constant", "errors", "small")
_PLANNERS: dict[Equations, Planner] = {
    equations: partial(plan, equations=equations) for equations in get_args(Equations)
}


def _fit_layout(panel: Panel, model: Model, layout: Layout, steps: int) -> Fit:
    return solve(build_problem(panel, model, layout, sparse=True), error_structure(layout), steps)


def fit_gmm(
    panel: Panel, model: Model, options: Options, equations: Equations, steps: int = 1
) -> Fit:
    return _fit_layout(panel, model, plan(panel, model, options, equations), steps)


def fits_by_weight(
    panel: Panel, model: Model, layout: Layout, steps: int, weights: Iterable[Weight]
) -> Iterator[Fit]:
    """Without their details, from each of these first steps. They share all else."""
    problem = build_problem(panel, model, layout, sparse=True)
    for h in weights:
        own = replace(layout, options=replace(layout.options, h=h))
        yield replace(solve(replace(problem, layout=own), error_structure(own), steps), detail=None)


def anderson_hsiao_layout(panel: Panel, model: Model, options: Options, level: bool) -> Layout:
    """One instrument a term: the nearest valid lags, as levels or as differences."""
    model, ranges = replace(model, groups=(), uninstrumented=(), only_groups=False), []
    for lags in gmm_lags(model, Options()):
        count = max(1, sum(name == lags.name for name, _ in model.lagged))
        first = model.own_lags[0] + 1 if lags.name == model.y else lags.first
        ranges.append(GmmLags(lags.name, first, first + count - 1))
    options = replace(options, gmm_lags=(), collapse=True, transform="fd")
    if level:
        return plan(panel, model, options, "difference", tuple(ranges))
    lagged = [Regressor(r.name, tuple(range(r.first, (r.last or 0) + 1))) for r in ranges]
    exogenous = [r for r in (*model.regressors, *model.instruments) if r.kind == "exogenous"]
    standard = tuple((r.name, lag) for r in (*lagged, *exogenous) for lag in r.lags)
    return plan(panel, model, options, "difference", (), tuple(dict.fromkeys(standard)))


def fit_anderson_hsiao(panel: Panel, model: Model, options: Options, level: bool) -> Fit:
    return _fit_layout(panel, model, anderson_hsiao_layout(panel, model, options, level), 1)


def _plain(options: Options) -> Options:
    return replace(options, transform="fd", h=3, errors="classical", conventions="own")


def one_step_gmm(equations: Equations) -> Mention:
    """For a message that sends the user to the plainest GMM on the same equations."""
    return named({"difference": "dif1", "level": "lev1", "system": "sys1"}[equations])


def _ratio(changes: Floats, n_changes: int, levels: Floats, n_levels: int) -> Floats:
    """From the sums of squares of the differenced and the level residuals."""
    variance_v = changes / (2 * n_changes)
    return np.maximum((levels / n_levels - variance_v) / variance_v, 0)


def variance_ratio(panel: Panel, model: Model, options: Options) -> tuple[Floats, Fit]:
    """var(η) / var(v) per member, and the one-step fits that it rests on.

    var(v) is half the mean square of dif1's differenced residuals. var(η) is the variance of
    sys1's level residuals less var(v), but not below zero.
    """
    plain = _plain(options)
    difference = fit_gmm(panel, model, plain, "difference")
    system = fit_gmm(panel, model, plain, "system")
    changes = difference.detail.steps[0].residuals
    (step,) = system.detail.steps
    levels = step.problem.counted.residuals(step.coefficients)
    ratio = _ratio(
        (changes**2).sum(axis=(1, 2)), difference.n_obs, (levels**2).sum(axis=(1, 2)), system.n_obs
    )
    return ratio, difference.failing(system.failure)


def fit_ratio_weighted(
    panel: Panel, model: Model, options: Options, equations: Equations, steps: int
) -> Fit:
    """OLEV and SSYS (Abonazel 2017, section 7): h = 2, with I + ratio × 11' as the level block."""
    ratio, first_steps = variance_ratio(panel, model, options)
    layout = plan(panel, model, replace(options, h=2), equations)
    structure = error_structure(layout) + ratio[:, None, None] * effect_structure(layout)
    fit = solve(build_problem(panel, model, layout), structure, steps)
    return replace(fit, extras={**fit.extras, "ratio": ratio}).failing(first_steps.failure)


def _batch_ratio_weighted(
    panel: Panel, model: Model, options: Options, tests: bool, planner: Planner, steps: int
) -> Fit | None:
    cells = cells_for(panel, model, replace(options, h=2), planner, ratio_weighted=True)
    if not (cells and cells.takes(steps, tests)):
        return None
    difference = cells_for(panel, model, _plain(options), _PLANNERS["difference"])
    system = cells_for(panel, model, _plain(options), _PLANNERS["system"])
    if not (difference and system):
        return None
    (changes, in_changes), (levels, in_levels) = (
        solve_cells(panel, model, first, 1, tests=False) for first in (difference, system)
    )
    in_levels = in_levels[:, system.layout.n_transformed :]
    ratio = _ratio(in_changes.sum(axis=1), changes.n_obs, in_levels.sum(axis=1), levels.n_obs)
    ratio[np.isnan(changes.coefficients[:, 0] + levels.coefficients[:, 0])] = np.nan
    fit = solve_cells(panel, model, cells, steps, tests, ratio)[0]
    return replace(fit, extras={**fit.extras, "ratio": ratio})


def _kernel(equations: Equations, steps: int, ratio_weighted: bool) -> Kernel:
    planner = _PLANNERS[equations]
    if (equations, steps) == ("difference", 1):
        return Kernel(KERNEL_SUPPORTS, partial(nested.fit_kernel, planner=planner))
    function = _batch_ratio_weighted if ratio_weighted else fit_batch
    return Kernel(KERNEL_SUPPORTS, partial(function, planner=planner, steps=steps))


def gmm_seconds(
    n: int, t: int, k: int, options: Options, equations: Equations = "difference", steps: int = 1
) -> float:
    last = max((lags.last or t for lags in options.gmm_lags), default=t)
    depth = min(t, last) if equations != "level" else 1
    sparse = 0 if options.collapse else t * depth - depth**2 / 2
    dense = k + (depth if options.collapse else 1)
    width, cells = sparse + dense, n * t * (2 if equations == "system" else 1)
    products = width**2 * (n + width / 3) + cells * dense * width
    return steps * (1e-5 + 5e-11 * products + 2e-9 * (n * width + 3 * cells * dense + width**2))


def _anderson_hsiao(name: str, colour: str, level: bool, explanation: str) -> Estimator:
    layout = partial(anderson_hsiao_layout, level=level)
    return Estimator(
        id=f"ah-{name}",
        label=f"Anderson-Hsiao, {'level' if level else 'difference'}",
        colour=colour,
        family="Instrumental variables",
        explanation=explanation,
        reference="Anderson and Hsiao (1981)",
        fit=partial(fit_anderson_hsiao, level=level),
        kernel=Kernel(KERNEL_SUPPORTS, partial(fit_batch, planner=layout)),
        options=("h", "errors", "small"),
        seconds=lambda n, t, k, _: 1e-5 + 1e-8 * n * t * k * (1 + k / 10),
        min_periods=3 if level else 4,
        general=True,
        equations="difference",
        steps=1,
        layout=layout,
        stata="xtabond2",
    )


_STEPS = {
    1: ("one-step", ""),
    2: ("two-step", ". A second step reweights the moments by their estimated variance"),
    3: ("three-step", ". Two more steps reweight the moments by their estimated variance"),
}


def _family(
    prefix: str,
    label: str,
    equations: Equations,
    colours: tuple[str, str, str],
    texts: tuple[str, str],
    reference: str,
    ratio_weighted: bool = False,
    bias_formula: str | None = None,
) -> list[Estimator]:
    options = {"difference": DIFFERENCE_OPTIONS, "level": LEVEL_OPTIONS, "system": SYSTEM_OPTIONS}
    function = fit_ratio_weighted if ratio_weighted else fit_gmm
    in_xtabond2 = equations != "level" and not ratio_weighted
    return [
        Estimator(
            id=f"{prefix}{steps}",
            label=f"{label}, {step_label}",
            colour=colours[steps - 1],
            family="GMM",
            explanation=f"{texts[0]}{reweighting}. {texts[1]}",
            reference=reference,
            fit=partial(function, equations=equations, steps=steps),
            kernel=_kernel(equations, steps, ratio_weighted),
            options=SYSTEM_OPTIONS if ratio_weighted else (*options[equations], "doubly_corrected"),
            seconds=partial(
                gmm_seconds,
                equations="system" if ratio_weighted else equations,
                steps=steps + 2 * ratio_weighted,
            ),
            levels=equations != "difference" and not ratio_weighted,
            general=True,
            shortcut=nested.SHORTCUT if (equations, steps) == ("difference", 1) else None,
            equations=equations,
            steps=steps,
            standard_gmm=not ratio_weighted,
            stata="xtabond2" if in_xtabond2 and steps <= 2 else None,
            bias_formula=bias_formula if steps == 1 else None,
        )
        for steps, (step_label, reweighting) in _STEPS.items()
    ]


ESTIMATORS = (
    _anderson_hsiao(
        "level",
        "#B8A100",
        True,
        "Takes first differences to remove the unit effect, and uses the second lag of y as the "
        "instrument for the lagged difference. It is consistent but imprecise, and can give "
        "extreme estimates when α is near 1.",
    ),
    _anderson_hsiao(
        "diff",
        "#8C6D31",
        False,
        "Takes first differences to remove the unit effect, and uses the second lag of the "
        "difference as the instrument for its first lag. It loses one more period than the level "
        "version, and is often even less precise.",
    ),
    *_family(
        "dif",
        "Difference GMM",
        "difference",
        ("#0072B2", "#56B4E9", "#5A6FD8"),
        (
            "Takes first differences to remove the unit effect, and uses all valid lagged levels "
            "as instruments",
            "It is biased downwards when α is near 1 or there are many instruments.",
        ),
        "Arellano and Bond (1991)",
        bias_formula="hayakawa-dif",
    ),
    *_family(
        "lev",
        "Level GMM",
        "level",
        ("#AA4499", "#9467BD", "#C04F6E"),
        (
            "Estimates the equation in levels, and uses the lagged difference as the instrument",
            "It assumes that units start near their steady state, and is biased upwards when the "
            "variance ratio is large.",
        ),
        "Arellano and Bover (1995)",
        bias_formula="hayakawa-lev",
    ),
    *_family(
        "sys",
        "System GMM",
        "system",
        ("#44AA99", "#009E73", "#3B8540"),
        (
            "Combines the equations in differences with the equations in levels",
            "It stays precise when α is near 1, but assumes that units start near their steady "
            "state.",
        ),
        "Blundell and Bond (1998)",
        bias_formula="hayakawa-sys",
    ),
    *_family(
        "olev",
        "OLEV",
        "level",
        ("#E377C2", "#B279A2", "#EE6677"),
        (
            "Level GMM whose first weight matrix uses the estimated variance ratio",
            "It improves on level GMM when the unit effects are large.",
        ),
        "Youssef and Abonazel, in Abonazel (2017)",
        ratio_weighted=True,
    ),
    *_family(
        "ssys",
        "SSYS",
        "system",
        ("#17BECF", "#2A8C99", "#7FA650"),
        (
            "System GMM whose first weight matrix uses the estimated variance ratio",
            "It improves on system GMM when the unit effects are large.",
        ),
        "Youssef and Abonazel, in Abonazel (2017)",
        ratio_weighted=True,
    ),
)


def steps_of(estimator: str) -> tuple[Equations, int]:
    """The equations and steps of one of the estimators above, which an option may name."""
    entry = next(entry for entry in ESTIMATORS if entry.id == estimator)
    equations = entry.equations_under(Options())
    assert equations and entry.steps
    return equations, entry.steps
