"""Several estimators on one user's panel, as a plan: the fits, then any bootstrap intervals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any
from uuid import uuid4

import numpy as np
import pandas as pd

from dpdcore.analysis.guidance.long_panels import LONG_ENDS, suits_unit_fits
from dpdcore.analysis.guidance.verdict import CROWDED, STATUSES, WITNESS, FitVerdict, judge
from dpdcore.analysis.sharing import estimate_to_judge, once, shared_estimate
from dpdcore.analysis.target import Target
from dpdcore.bootstrap.plan import Bootstrap, BootstrapResult, worlds_needed
from dpdcore.bootstrap.settings import BootstrapSettings, unknown_methods
from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, NotApplicableError, SpecificationError, raise_together, unknown
from dpdcore.estimators.fitting import fit_seconds
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.model import Model, Options
from dpdcore.estimators.own.carrying import carrying
from dpdcore.estimators.registry import lookup, unknown_estimators, variant_of
from dpdcore.inference.assumptions import DeclaredTests, declared_tests
from dpdcore.inference.estimate import BRACKET, Estimate
from dpdcore.inference.instrument_sets import InstrumentSet, instrument_set
from dpdcore.messages import Message, named
from dpdcore.progress import stage
from dpdcore.tasks import Call, Results, Task, run_inline

DEFAULT_ESTIMATORS = ("pooled", "within", "dif1", "sys2", "lsdvc")
TIDY_COLUMNS = (
    *("estimator", "term", "estimate", "std_error", "z", "p_value"),
    *("interval", "level", "low", "high", "shape", "n_obs", "n_units", "n_instruments"),
)
_SPARE_WITNESS, _MOST_WITNESS_INSTRUMENTS = "dif1:collapse:lags=2-4", 200
TEST_COLUMNS = ("estimator", "test", "null", "statistic", "df", "p_value", "reason")


@dataclass(frozen=True, eq=False)
class ComparisonResult:
    """Each estimator is in `estimates`, or in `refusals` with its reason, or still to come.

    yardsticks: the fits that the verdicts rest on, whether or not they were asked for
    declared:   the tests of what the model declares about its regressors
    """

    estimators: tuple[str, ...]
    model: Model
    level: float
    estimates: Mapping[str, Estimate]
    refusals: Mapping[str, str]
    instruments: Mapping[str, InstrumentSet]
    bootstraps: Mapping[str, BootstrapResult]
    yardsticks: Mapping[str, Estimate] = field(default_factory=dict)
    declared: DeclaredTests = field(default_factory=DeclaredTests)

    @cached_property
    def verdicts(self) -> dict[str, FitVerdict]:
        return {
            name: judge(one, self.model, self.yardsticks, self.declared)
            for name, one in self.estimates.items()
        }

    @property
    def lead(self) -> str | None:
        """The estimate that menus open on: the best verdict, tests of its own, then the least
        error. It is no recommendation, since a small error may be a false one."""

        def standing(name: str) -> tuple[int, bool, float]:
            error, tested = self.persistence(name)[1], "hansen" in self.estimates[name].tests
            return (
                STATUSES.index(self.verdicts[name].status),
                not tested,
                np.nan_to_num(error, nan=np.inf),
            )

        candidates = (
            name
            for name, estimate in self.estimates.items()
            if not (estimate.entry.bracket and self.model.y_lags)
        )
        return min(candidates, key=standing, default=None)

    @property
    def bracket(self) -> tuple[float, float] | None:
        """Within's and pooled's sums of the α; the truth is expected between them."""
        ends = {
            bracket.end: name
            for name, estimate in self.estimates.items()
            if (bracket := estimate.entry.bracket) and not variant_of(name)
        }
        if not self.model.y_lags or len(ends) < 2:
            return None
        return self.persistence(ends["lower"])[0], self.persistence(ends["upper"])[0]

    def estimate_by(self, estimator: str) -> Estimate:
        """Raises with the reason if this estimator has no estimate."""
        if estimator not in self.estimates:
            refusal = self.refusals.get(estimator)
            raise NotApplicableError(refusal or unknown("estimate by", estimator, self.estimates))
        return self.estimates[estimator]

    def persistence(self, estimator: str) -> tuple[float, float]:
        """The sum of the coefficients on lagged y, and its standard error. Without any, the first
        regressor stands in, and is NaN where it was left out."""
        return Target.of(self.model).value(self.estimates[estimator].fit)

    def warnings(self, estimator: str) -> tuple[str, ...]:
        if estimator in self.refusals:
            return (self.refusals[estimator],)
        found = self.estimates[estimator].warnings
        if bootstrap := self.bootstraps.get(estimator):
            found += (*bootstrap.refusals.values(), *bootstrap.warnings)
        return tuple(dict.fromkeys(found))

    def _table(self, name: str, rows: pd.DataFrame) -> pd.DataFrame:
        fit = self.estimates[name].fit
        counts = {"n_obs": fit.n_obs, "n_units": fit.n_units, "n_instruments": fit.n_instruments}
        rows = rows.assign(estimator=name, level=self.level, **counts)
        return rows.reindex(columns=list(TIDY_COLUMNS)).astype({"n_instruments": "Int64"})

    def _stacked(self, pick: Callable[[Estimate, float], pd.DataFrame]) -> list[pd.DataFrame]:
        return [
            self._table(name, pick(one, self.level).assign(interval="asymptotic", shape="interval"))
            for name, one in self.estimates.items()
        ]

    def tidy(self) -> pd.DataFrame:
        """A row per estimator and term with its asymptotic interval, then a row per bootstrap
        interval. `low` and `high` span a set that `shape` does not call an interval."""
        drawn = [
            self._table(name, bootstrap.tidy().rename(columns={"method": "interval"}))
            for name, bootstrap in self.bootstraps.items()
        ]
        return _joined([*self._stacked(Estimate.tidy), *drawn])

    def long_run(self) -> pd.DataFrame:
        """The columns of `tidy`, for each regressor's long-run effect."""
        return _joined(self._stacked(Estimate.long_run))

    def tests(self) -> pd.DataFrame:
        rows = [
            (name, test.label, test.null, test.statistic, test.df, test.p_value, test.reason)
            for name, estimate in self.estimates.items()
            for test in estimate.tests.values()
        ]
        return pd.DataFrame(rows, columns=list(TEST_COLUMNS)).astype({"df": "Int64"})


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    tables = [table for table in tables if len(table)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=TIDY_COLUMNS)


def _attempt(
    estimator: str, panel: Panel, model: Model, options: Options, judged: bool = False
) -> tuple[Estimate, InstrumentSet | None] | str:
    """The estimate and its instruments, or the reason that there is none."""
    try:
        fitting = estimate_to_judge if judged else shared_estimate
        estimate = fitting(estimator, panel, model, options)
    except DpdError as error:
        return error.message
    except MemoryError:
        text = "{name} ran out of memory. Use fewer instruments, regressors or periods."
        return Message(text, name=named(estimator))
    terms = estimate.fit.terms
    if clash := [term for term in estimate.model.terms if terms.count(term) > 1]:
        return f"'{clash[0]}' is the name of the constant or of a time effect. Rename the column."
    return estimate, instrument_set(estimate.base, panel, estimate.model, estimate.options)


def _witness(panel: Panel, model: Model, options: Options) -> str:
    """With the stated instruments, unless they are too many to test."""
    used = instrument_set("dif1", panel, model, options)
    roomy = used and used.count <= min(CROWDED * used.n_units, _MOST_WITNESS_INSTRUMENTS)
    return "dif1" if roomy else _SPARE_WITNESS


@stage("testing whether the regressors are as declared")
def _declared_tests(panel: Panel, model: Model, options: Options) -> DeclaredTests:
    return once(declared_tests, panel, model, options)


def _fit_task(
    shared: tuple[Panel, Model, Options], estimators: list[str], judged: bool = False
) -> list[Any]:
    return [_attempt(_witness(*shared) if n == WITNESS else n, *shared, judged) for n in estimators]


@dataclass(frozen=True, eq=False)
class Comparison:
    """A `Plan` of private tasks. `intervals_for` are the estimators to bootstrap; all if empty.
    If it is to be `judged`, the yardsticks are fitted too."""

    panel: Panel
    model: Model
    options: Options
    estimators: tuple[str, ...] = DEFAULT_ESTIMATORS
    intervals: tuple[str, ...] = ("asymptotic",)
    settings: BootstrapSettings = field(default_factory=BootstrapSettings)
    intervals_for: tuple[str, ...] = ()
    judged: bool = False
    _key: str = field(default_factory=lambda: uuid4().hex, init=False)
    _bootstraps: dict[str, Bootstrap] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if not self.estimators:
            raise SpecificationError("Choose at least one estimator.")
        strangers = (name for name in self.intervals_for if name not in self.estimators)
        raise_together(
            [
                *unknown_estimators(self.estimators),
                *(unknown("chosen estimator", name, self.estimators) for name in strangers),
                *unknown_methods(self.intervals),
            ]
        )
        gmm_lags(self.model, self.options)  # refuses lags of a variable that the model lacks
        object.__setattr__(self, "estimators", tuple(dict.fromkeys(self.estimators)))

    @property
    def methods(self) -> tuple[str, ...]:
        """The intervals that need a bootstrap."""
        return tuple(method for method in self.intervals if method != "asymptotic")

    @property
    def bootstrapped(self) -> tuple[str, ...]:
        return (self.intervals_for or self.estimators) if self.methods else ()

    def _fit_seconds(self, estimator: str) -> float:
        shape = self.panel.n_units, self.panel.n_periods
        return fit_seconds(estimator, self.model, self.options, *shape)

    @property
    def seconds(self) -> float:
        draws = self.settings.draws * worlds_needed(set(self.methods), self.settings)
        fits = sum(task.seconds for task in self._fits())
        return fits + draws * sum(map(self._fit_seconds, self.bootstrapped))

    @cached_property
    def _yardsticks(self) -> tuple[str, ...]:
        if not (self.judged and self.model.y_lags):
            return ()
        untested = any(
            not (entry.bracket or entry.unit_by_unit or entry.instruments_x)
            for entry in map(lookup, self.estimators)
        )
        long = LONG_ENDS if suits_unit_fits(self.panel, self.model) else ()
        return (*BRACKET, *[WITNESS] * untested, *long)

    @cached_property
    def _declared(self) -> Call[DeclaredTests]:
        seconds = len(self.model.regressors) * self._fit_seconds(_SPARE_WITNESS)
        return Call(_declared_tests, (self.panel, self.model, self.options), seconds)

    def _fits(self) -> list[Task]:
        # The tests cost about as much again as the fit, twice over.
        shared = self.panel, self.model, self.options
        tasks = self._declared.tasks({}) if self.judged and self.model.regressors else []
        for name in dict.fromkeys((*self.estimators, *self._yardsticks)):
            timed = _SPARE_WITNESS if name == WITNESS else name
            seconds = 3 * self._fit_seconds(timed)
            task = Task(
                partial(_fit_task, judged=self.judged),
                shared,
                {self._key + name: name},
                seconds,
                private=True,
            )
            tasks.append(carrying(task, [timed]))
        return tasks

    def run_beside(self, known: ComparisonResult) -> ComparisonResult:
        """In this process, with the yardsticks and tests of a comparison of the same model."""
        fits = {**known.estimates, **known.yardsticks}
        if witness := fits.get(_witness(self.panel, self.model, self.options)):
            fits[WITNESS] = witness
        done: dict[str, Any] = {
            self._key + name: (fits[name], None) for name in self._yardsticks if name in fits
        }
        if known.declared.all:
            done[self._declared.key] = known.declared
        return run_inline(self, done)

    def _arrived(self, done: Results) -> dict[str, Any]:
        return {name: done[key] for name in self.estimators if (key := self._key + name) in done}

    def _bootstrap_plans(self, done: Results) -> dict[str, Bootstrap]:
        """Each one draws from the model as it was fitted, without its redundant terms."""
        plans = {}
        for name, outcome in self._arrived(done).items():
            if name in self.bootstrapped and not isinstance(outcome, str):
                if name not in self._bootstraps:
                    fitted = outcome[0]
                    self._bootstraps[name] = Bootstrap(
                        self.panel, fitted.model, fitted.options, name, self.methods, self.settings
                    )
                plans[name] = self._bootstraps[name]
        return plans

    def tasks(self, done: Results) -> list[Task]:
        later = (task for plan in self._bootstrap_plans(done).values() for task in plan.tasks(done))
        return [*sorted(self._fits(), key=lambda task: task.seconds), *later]

    def assemble(self, done: Results) -> ComparisonResult:
        arrived = self._arrived(done)
        fitted = {name: one for name, one in arrived.items() if not isinstance(one, str)}
        yardsticks = {name: done.get(self._key + name) for name in self._yardsticks}
        return ComparisonResult(
            self.estimators,
            self.model,
            self.settings.level,
            {name: estimate for name, (estimate, _) in fitted.items()},
            {name: reason for name, reason in arrived.items() if name not in fitted},
            {name: used for name, (_, used) in fitted.items() if used},
            {name: plan.assemble(done) for name, plan in self._bootstrap_plans(done).items()},
            {name: one[0] for name, one in yardsticks.items() if isinstance(one, tuple)},
            self._declared.assemble(done) or DeclaredTests(),
        )
