"""Before estimating: do the units move together, and do shocks fade? And what then to use."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from dpdcore.analysis.guidance.long_panels import LONG_ROWS
from dpdcore.data.panel import Panel
from dpdcore.errors import NotApplicableError, SpecificationError
from dpdcore.estimators.corrected.within import Within
from dpdcore.estimators.model import Model
from dpdcore.inference.exact_fit import NO_ERROR, fits_exactly
from dpdcore.inference.omitted import identified_model
from dpdcore.inference.pretests.calibration import SIZE, NullDraws, null_draws, replications
from dpdcore.inference.pretests.dependence import CD, dependence
from dpdcore.inference.pretests.dickey_fuller import UnitSeries
from dpdcore.inference.pretests.unit_roots import MOST_LAGS, ROOT_TESTS, RootSettings
from dpdcore.progress import stage
from dpdcore.wording import in_prose

RESIDUALS = "within residuals"
# With fewer periods, only Harris and Tzavalis's test was made for the panel.
_SHORT, _FEW_UNITS = 15, 10


@dataclass(frozen=True)
class Pretest:
    """One test of one variable. Without a statistic, `caveat` says why.

    p:            as plm prints it; `p_bound` is "<" or ">" where its table ends
    simulated_p:  among random walks with the variable's own units, periods and gaps
    false_alarms: the share of those walks that `p` rejects at 5%
    suits:        whether N and T allow `p` to be believed
    rejects:      at 5%, by the simulated p where there is one
    """

    test: str
    variable: str
    statistic: float | None = None
    p: float | None = None
    p_bound: str | None = None
    simulated_p: float | None = None
    false_alarms: float | None = None
    n_units: int | None = None
    n_periods: float | None = None
    suits: bool = False
    rejects: bool | None = None
    caveat: str = ""
    meaning: str = ""


@dataclass(frozen=True)
class Diagnosis:
    """The CD test, then each variable's unit-root tests."""

    model: Model
    settings: RootSettings
    pretests: tuple[Pretest, ...]
    notes: tuple[str, ...] = ()

    @property
    def variables(self) -> list[str]:
        return list(dict.fromkeys(one.variable for one in self.pretests[1:]))

    def best_test(self, variable: str) -> Pretest | None:
        """The unit-root test to go by: for few periods, for common shocks, or else IPS."""
        made = {t.test: t for t in self.pretests[1:] if t.variable == variable and t.p is not None}
        short = all((one.n_periods or 0) < _SHORT for one in made.values())
        order = ("harris-tzavalis",) * short + ("cips",) * bool(self.pretests[0].rejects)
        return next((made[name] for name in (*order, "ips", *made) if name in made), None)


def _dependence(panel: Panel, model: Model) -> tuple[Pretest, list[str]]:
    try:
        model, notes = identified_model(panel, model, False, False)
        within = Within.of(panel, model)
    except NotApplicableError as error:
        return Pretest("cd", RESIDUALS, caveat=str(error)), []
    if fits_exactly(panel, model):
        return Pretest("cd", RESIDUALS, caveat=NO_ERROR), notes
    rows = within.regression.rows
    if not (found := dependence(within.regression.residuals(within.coefficients)[0], rows)):
        return Pretest(
            "cd",
            RESIDUALS,
            caveat="No two units have residuals that vary in two common periods.",
        ), notes
    p = replace(CD, statistic=found.statistic).p_value or 0.0
    periods = float(rows.sum() / within.regression.n_units)
    rejects = p < SIZE and (found.statistic > 0 or not model.time_effects)
    by_unit = "; in a panel this long, CCE estimators also allow each unit its own response"
    if model.time_effects and rejects:
        meaning = "The errors are correlated across units despite the time effects, so " + (
            "use a CCE estimator."
            if periods >= LONG_ROWS
            else "cluster the standard errors by groups of units."
        )
    elif model.time_effects:
        meaning = (
            "The time effects remove the average effect of common shocks, but not differences in "
            "how units respond to them."
        )
    elif rejects:
        meaning = (
            f"The units have common shocks, so add time effects{by_unit * (periods >= LONG_ROWS)}."
        )
    else:
        meaning = "There is no sign of common shocks, so the units can be treated as independent."
    suits = found.n_units >= _FEW_UNITS and periods >= 3
    caveats = (
        "The test needs at least ten units and three periods." * (not suits),
        "Time effects make the statistic negative and hide dependence." * model.time_effects,
        f"The mean correlation is {found.correlation:.2f}.",
    )
    result = Pretest("cd", RESIDUALS, found.statistic, p, n_units=found.n_units, n_periods=periods)
    caveat = " ".join(filter(None, caveats))
    return replace(result, suits=suits, rejects=rejects, caveat=caveat, meaning=meaning), notes


def _meaning(name: str, is_y: bool, rejects: bool) -> str:
    if is_y and rejects:
        return (
            f"{name} has no unit root in at least some units, so you can try the usual estimators."
        )
    if is_y:
        return (
            f"{name} may have a unit root, which makes difference GMM's instruments weak. Use "
            "confidence sets that are robust to weak instruments, or first-differenced maximum "
            "likelihood if the regressors are exogenous."
        )
    if rejects:
        return (
            f"{name} has no unit root in at least some units, so its own lags can be instruments "
            "for it."
        )
    return f"{name} may have a unit root, so its own lags would be weak instruments for it."


def _unit_root(
    test: str, name: str, series: UnitSeries, settings: RootSettings, null: NullDraws | None
) -> Pretest:
    try:
        found = ROOT_TESTS[test](series, settings)
    except NotApplicableError as error:
        return Pretest(test, name, caveat=str(error))
    if null is None or not np.isfinite(found.statistic):
        return Pretest(test, name, caveat="The variable has too few units or periods.")
    simulated, units = null.p_value(found.statistic), int(series.observed.any(axis=0).sum())
    caveats = (
        f"Here the usual p-value rejects {null.false_alarms:.0%} of true unit roots."
        * null.oversized,
        f"The test uses {found.n_units:,} of the {units:,} units." * (found.n_units < units),
    )
    return Pretest(
        *(test, name, found.statistic, found.p, found.bound, simulated, null.false_alarms),
        *(found.n_units, found.n_periods, not null.oversized, simulated <= SIZE),
        caveat=" ".join(filter(None, caveats)),
    )


def _series(panel: Panel, model: Model) -> Iterator[tuple[str, UnitSeries | None]]:
    """None for one that takes two values at most. A unit in which it is constant is left out."""
    for name in dict.fromkeys((model.y, *(regressor.name for regressor in model.regressors))):
        values, observed = panel.values[name][0], panel.observed[name]
        if name not in model.period_dummies:
            moves = np.ma.ptp(np.ma.masked_array(values, ~observed), axis=0).filled(0) > 0
            testable = moves.any() and len(np.unique(values[observed])) > 2
            yield name, UnitSeries(values[:, moves], observed[:, moves]) if testable else None


def diagnose_panel(panel: Panel, model: Model, settings: RootSettings) -> Diagnosis:
    """With time effects in the model, each period's mean is first taken from the variables."""
    if not 0 <= settings.lags <= MOST_LAGS:
        raise SpecificationError(
            f"The tests allow from 0 to {MOST_LAGS} lags, not {settings.lags}."
        )
    if model.max_lag >= panel.n_periods:
        raise NotApplicableError(
            f"The model's lags use up all {panel.n_periods} periods. Use fewer lags or more "
            "periods."
        )
    settings = replace(settings, demean=model.time_effects)
    common, notes = _dependence(panel, model)
    pretests, untested = [common], []
    nulls: dict[tuple[object, ...], dict[str, NullDraws]] = {}
    for name, series in _series(panel, model):
        if series is None:
            untested.append(name)
            continue
        if (pattern := (series.observed.shape, series.observed.tobytes())) not in nulls:
            with stage(f"testing {name} for a unit root"):
                nulls[pattern] = null_draws(series.observed, settings)
        for test in ROOT_TESTS:
            one = _unit_root(test, name, series, settings, nulls[pattern].get(test))
            if one.rejects is not None:
                tied = bool(common.rejects) and test != "cips"
                caveat = f"{one.caveat} {'The test assumes independent units.' * tied}".strip()
                one = replace(
                    one, caveat=caveat, meaning=_meaning(name, name == model.y, one.rejects)
                )
            pretests.append(one)
    if untested:
        notes.append(
            "Not tested, because each is a dummy or is constant within units: "
            f"{in_prose(untested)}."
        )
    return Diagnosis(model, settings, tuple(pretests), tuple(notes))


def diagnosis_seconds(panel: Panel) -> float:
    cells = panel.n_units * panel.n_periods
    return replications(cells) * (4e-3 + 1.5e-6 * cells)
