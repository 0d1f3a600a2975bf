"""One estimator of an `Estimation`, and the Wald tests that it gives."""

from dataclasses import dataclass
from typing import Any, Literal, Self, cast

import pandas as pd
import plotly.graph_objects as go

import dpdcore
from dpdcore.analysis.description import describe_sample
from dpdcore.analysis.guidance.verdict import FitVerdict
from dpdcore.analysis.instrument_path import InstrumentPath, has_path
from dpdcore.analysis.interpretation.combination import Combination, combination
from dpdcore.analysis.interpretation.margins import marginal_effect, marginal_effect_at
from dpdcore.analysis.interpretation.response import response_of
from dpdcore.analysis.several.robustness import Robustness, RobustnessResult
from dpdcore.analysis.stages import Analysis
from dpdcore.analysis.table_style import HORIZON
from dpdcore.analysis.target import Target
from dpdcore.api.checking import checked
from dpdcore.api.keywords import Label, Names, ValuesByName, words
from dpdcore.api.results.description import DescriptionReport
from dpdcore.api.results.display import (
    Summary,
    lead,
    notebook_html,
    prose_table,
    remarks,
    standalone,
    with_notes,
)
from dpdcore.api.results.printing import printable
from dpdcore.arrays import Floats
from dpdcore.bootstrap.inversion import hypotheses
from dpdcore.bootstrap.pivots import persistence_term
from dpdcore.errors import NotApplicableError, SpecificationError, unknown
from dpdcore.estimators.likelihood.profile import profile_likelihood
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.estimate import Estimate
from dpdcore.inference.residuals import ResidualKind, residuals_and_fitted
from dpdcore.inference.restrictions import wald_test
from dpdcore.inference.unit_slopes import unit_slopes
from dpdcore.report import theme
from dpdcore.report.formats import to_text
from dpdcore.report.markup import html_table
from dpdcore.report.panel import console, intervals
from dpdcore.report.panel.diagnostics import diagnostics_table, statistic_text
from dpdcore.report.panel.diagram import grid_diagram
from dpdcore.report.panel.effect_figures import margins_figure, response_figure
from dpdcore.report.panel.estimates import interval_table, p_text
from dpdcore.report.panel.forest import path_figure
from dpdcore.report.panel.likelihood import profile_figure
from dpdcore.report.panel.p_curves import p_curve_figure
from dpdcore.report.panel.robustness import robustness_figure
from dpdcore.report.panel.slopes import slopes_figure
from dpdcore.report.panel.verdict import reasons_text
from dpdcore.tasks import run_inline


@dataclass(frozen=True, repr=False)
class WaldTest(Diagnostic):
    """`statistic`, `df` and `p_value`; if there is no p-value, `reason` says why."""

    def __repr__(self) -> str:
        found = self.reason or f"{statistic_text(self)}, p = {p_text(self.p_value)}"
        if self.id == "equality":
            return printable(f"Null hypothesis: {self.null} {found}")
        return printable(f"Wald test of {self.null}: {found}")


def _noted(table: pd.DataFrame, notes: tuple[str, ...]) -> pd.DataFrame:
    table.attrs["notes"] = list(map(str, notes))
    return table


def _level(level: float) -> float:
    if not 0 < level < 1:
        raise SpecificationError(
            f"The confidence level must lie between 0 and 1, as in 0.95, not {level:g}."
        )
    return level


@dataclass(frozen=True, eq=False, repr=False)
class FittedModel(Estimate):
    """`coefficients` and `std_errors` are dictionaries by term, and `tests` one by test."""

    _analysis: Analysis

    @classmethod
    def of(cls, analysis: Analysis, estimator: str) -> Self:
        return cls(**{**vars(analysis.results.estimates[estimator]), "_analysis": analysis})

    @property
    def verdict(self) -> FitVerdict:
        """`status` is passes, doubtful or fails; `failed` names checks, and `reasons` say why."""
        return self._analysis.results.verdicts[self.estimator]

    @property
    def params(self) -> pd.Series:
        """The coefficients, by term."""
        terms = pd.Index(self.reported.terms, name="term")
        return pd.Series(self.reported.coefficients[0], terms, name=self.estimator, copy=True)

    @property
    def covariance(self) -> pd.DataFrame:
        """The coefficients' covariance, with the terms on both axes."""
        terms = self.params.index
        return pd.DataFrame(self.reported.covariance[0], terms, terms, copy=True)

    @property
    def n_obs(self) -> int:
        return self.fit.n_obs

    @property
    def n_units(self) -> int:
        return self.fit.n_units

    @property
    def n_instruments(self) -> int | None:
        return self.fit.n_instruments

    @checked
    def tidy(self, level: float = 0.95) -> pd.DataFrame:
        """term, estimate, std_error, z, p_value, and the asymptotic interval as low and high."""
        return super().tidy(_level(level))

    @checked
    def long_run(self, level: float = 0.95) -> pd.DataFrame:
        """The columns of `tidy`, for each regressor's long-run effect."""
        return super().long_run(_level(level))

    def _by_unit_and_period(self, grid: Floats, name: str) -> pd.Series:
        sample = self._analysis.setup.sample
        panel = sample.panel
        keys = sample.keys or (panel.units, panel.periods)
        index = pd.MultiIndex.from_product(keys, names=[panel.unit_name, panel.time_name])
        return pd.Series(grid.T.ravel(), index, name=name).dropna()

    @checked
    def residuals(self, kind: ResidualKind = "level") -> pd.Series:
        """By unit and period. "level" is y less the regressors' part, the constant and the time
        effects, so it holds the unit effect; "within" is that less its unit's mean, and
        "difference" its change from the period before."""
        residuals, _ = residuals_and_fitted(self, self._analysis.setup.sample.panel, kind)
        return self._by_unit_and_period(residuals, "residual")

    @checked
    def fitted(self, kind: ResidualKind = "level") -> pd.Series:
        """y less `residuals(kind)`; for "difference", the change in y less them."""
        _, fitted = residuals_and_fitted(self, self._analysis.setup.sample.panel, kind)
        return self._by_unit_and_period(fitted, "fitted")

    @checked
    def wald_test(self, restrictions: Names) -> WaldTest:
        """Test linear restrictions jointly: "w + L1.w = 0", or ["L1.n = 1", "k = 2 * w"]."""
        return WaldTest(**vars(wald_test(self.reported, words(restrictions), self.df)))

    @checked
    def response(self, term: Label, horizon: int = HORIZON, lasting: bool = True) -> pd.DataFrame:
        """The effect on y, in each `period` from 0, of a rise of 1 in a regressor that starts in
        period 0. Unless it is `lasting`, it ends after that period. `attrs["notes"]` says how to
        read it."""
        found = response_of(self._analysis, self.estimator, str(term), int(horizon), lasting)
        return _noted(found.tidy(), found.notes)

    @checked
    def marginal_effect(
        self, term: Label, at: ValuesByName | None = None, long_run: bool = False
    ) -> pd.DataFrame:
        """A variable's effect through all terms that hold it, with a row for each combination of
        the values in `at`. Without `at` it is the average marginal effect. `attrs["notes"]` says
        how to read it."""
        found = marginal_effect_at(self._analysis, self.estimator, str(term), cast(Any, at or {}))
        return _noted(found.tidy(long_run), found.notes)

    @checked
    def combination(self, text: str) -> Combination:
        """An expression in the coefficients, such as "w / (1 - L1.n)", with its standard error. It
        may use the words persistence, speed and half_life. A term such as w*k is _b[w*k]."""
        return combination(self._analysis, self.estimator, text)

    @checked
    def subsamples(
        self, by: Label | None = None, conditions: Names = ()
    ) -> "dpdcore.SubsampleTable":
        """This model for each value of the column `by`, or under each of the `conditions`."""
        column = None if by is None else str(by)
        # By its public name, since that table holds fits and so its module imports this one.
        return dpdcore.SubsampleTable.of(self._analysis, self.estimator, column, words(conditions))

    def describe(self) -> DescriptionReport:
        """Summary statistics and correlations of the model's variables, in this fit's rows."""
        return DescriptionReport(**vars(describe_sample(self._analysis, self.estimator)))

    def _robustness(self, term: Label | None) -> RobustnessResult:
        gmm = self.estimator if has_path(self.estimator, self.options) else None
        return run_inline(Robustness(self._analysis, None if term is None else str(term), gmm))

    @checked
    def robustness(self, term: Label | None = None) -> pd.DataFrame:
        """A coefficient, by default α, and its verdict over a grid of GMM's choices."""
        return self._robustness(term).table

    def unit_slopes(self) -> pd.DataFrame:
        """Of mg, cce-mg or cce-pooled: each unit's own slopes, a row per unit."""
        return unit_slopes(self, self._analysis.setup.sample.panel)

    def _p_curves(self, term: Label | None) -> go.Figure:
        known = hypotheses(self.model)
        if (term := str(term or persistence_term(self.model))) not in known:
            raise SpecificationError(unknown("term", term, known))
        found = run_inline(self._analysis.weak_sets(self, term))
        if found.refusals:
            raise NotApplicableError(next(iter(found.refusals.values())))
        return p_curve_figure(found, term)

    def _effect_figure(
        self, kind: str, term: Label | None, moderator: Label | None, horizon: int, lasting: bool
    ) -> go.Figure:
        analysis, name = self._analysis, self.estimator
        if term is None:
            raise SpecificationError(f'Name the variable, as in plot("{kind}", term="x").')
        if kind == "response":
            response = response_of(analysis, name, str(term), int(horizon), lasting)
            return response_figure(response, analysis.labels)
        over = None if moderator is None else str(moderator)
        return margins_figure(marginal_effect(analysis, name, str(term), over), analysis.labels)

    def summary(self) -> Summary:
        """The coefficients, the long-run effects and the tests, laid out as Stata's are."""
        return Summary(repr(self), self._repr_html_())

    @checked
    def plot(
        self,
        kind: Literal[
            "instruments",
            "likelihood",
            "intervals",
            "grid-t",
            "grid-alpha",
            "robustness",
            "p-values",
            "units",
            "response",
            "margins",
        ],
        *,
        term: Label | None = None,
        moderator: Label | None = None,
        horizon: int = HORIZON,
        lasting: bool = True,
    ) -> go.Figure:
        """α as instruments are added (GMM), the profile likelihood (fdml), the bootstrap's sets
        for a term, or a grid's diagram, which need `estimate(intervals=...)`; or a term's
        robustness, its p-values under weak instruments (GMM), or the units' own slopes; or the
        `response` to a term, or its marginal effects over a `moderator`."""
        results, panel = self._analysis.results, self._analysis.setup.sample.panel
        name = self.estimator
        if kind in ("response", "margins"):
            return standalone(self._effect_figure(kind, term, moderator, horizon, lasting))
        if kind == "robustness":
            return standalone(robustness_figure(self._robustness(term)))
        if kind == "p-values":
            return standalone(self._p_curves(term))
        if kind == "units":
            target = Target.of(self.model, None if term is None else str(term))
            within = results.yardsticks.get("within")
            return standalone(
                slopes_figure(self.unit_slopes(), self, target, results.level, within)
            )
        if kind == "instruments":
            if not has_path(name, self.options):
                raise NotApplicableError(f"{name} has no lags to add as instruments. Use dif1.")
            path = run_inline(InstrumentPath(panel, self.model, self.options, name))
            return standalone(path_figure(path, name, results))
        if kind == "likelihood":
            if not self.entry.has_profile:
                raise NotApplicableError(f"{name} has no likelihood. Use fdml.")
            return standalone(profile_figure(profile_likelihood(panel, self.model, self.options)))
        bootstrap = results.bootstraps.get(name)
        if not bootstrap or not bootstrap.intervals:
            reasons = " ".join(bootstrap.refusals.values()) if bootstrap else ""
            advice = f'{name} was not bootstrapped. Estimate it with intervals="grid-t".'
            raise NotApplicableError(reasons or advice)
        if kind != "intervals":
            return standalone(grid_diagram(bootstrap, kind))
        known = dict.fromkeys(term for sets in bootstrap.intervals.values() for term in sets)
        if (term := str(term or bootstrap.alpha_term)) not in known:
            raise SpecificationError(
                unknown("term with a bootstrap confidence set called", term, known)
            )
        return standalone(intervals.side_by_side(bootstrap, term))

    def _intervals(self) -> pd.DataFrame:
        table = interval_table(self._analysis.results)
        return table[table["Estimator"] == theme.label(self.estimator)].drop(columns="Estimator")

    def __repr__(self) -> str:
        results = self._analysis.results
        lines = list(console.estimate_lines(results, self.estimator))
        lines += [to_text(sets)] if len(sets := self._intervals()) else []
        return with_notes("\n".join(lines).rstrip(), results.warnings(self.estimator))

    def _repr_html_(self) -> str:
        results, name = self._analysis.results, self.estimator
        return notebook_html(
            lead(f"{theme.label(name)} ({name})"),
            remarks(
                [
                    f"Verdict: {self.verdict.status}. {reasons_text(self.verdict)}",
                    console.size_sentence(self),
                ]
            ),
            html_table(console.coefficient_rows(results, name)),
            remarks([console.time_effects_sentence(self)]),
            html_table(sets) if len(sets := self._intervals()) else "",
            prose_table(diagnostics_table(self)),
            remarks(results.warnings(name)),
        )
