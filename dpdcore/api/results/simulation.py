"""The result of `simulate` and of `open_study`."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd
import plotly.graph_objects as go

from dpdcore.api.checking import checked
from dpdcore.api.keywords import Dials, File, Names, words
from dpdcore.api.results.display import (
    lead,
    notebook_html,
    remarks,
    short_table,
    standalone,
    with_notes,
)
from dpdcore.api.results.simulation_table import SimulationTable
from dpdcore.bootstrap.settings import METHODS
from dpdcore.errors import SpecificationError, raise_together, unknown
from dpdcore.report import theme
from dpdcore.report.export.destination import write_file
from dpdcore.report.export.records import simulation_records
from dpdcore.report.export.requests import wrong_endings
from dpdcore.report.formats import to_csv, to_json, to_latex, to_text
from dpdcore.report.study.assumptions import (
    equations_notes,
    inconsistency_notes,
    inconsistent_estimators,
    true_value,
    why_inconsistent,
)
from dpdcore.report.study.distributions import headline, samples_of
from dpdcore.report.study.paper_table import USUAL_MEASURES, StudyTable
from dpdcore.report.study.views import PlotKind, StudyView
from dpdcore.simulation import saved
from dpdcore.simulation.design import (
    CELL_COLUMNS,
    column_of,
    design_columns,
    known_target,
    row_of,
)
from dpdcore.simulation.measures import EVERY_MEASURE, MEASURES, TEST_MEASURES
from dpdcore.simulation.pairing import differences
from dpdcore.simulation.process import LONG_RUN
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import varying_axes
from dpdcore.simulation.verdicts import CoverageResult
from dpdcore.simulation.written.process import WrittenProcess

_RATES = [name + suffix for name in TEST_MEASURES for suffix in ("", "_mcse")]
_SUMMARY = ("reps", "failed", "bias", "bias_mcse", "median_bias", "iqr", "rmse", "t_q05", "t_q95")
_HEADINGS = {
    **theme.SYMBOLS,
    **{name: measure.label for name, measure in MEASURES.items()},
    **{"estimator": "Estimator", "failed": "Failed", "bias_mcse": "±"},
}


@dataclass(frozen=True, eq=False, repr=False)
class Simulation:
    """`results.draws[process, estimator]` has each replication; `coverage` the bootstrap's."""

    results: StudyResult
    level: float = 0.95
    coverage: CoverageResult | None = None
    parameter: str = "alpha"
    opened_from: Path | None = None

    @property
    def warnings(self) -> list[str]:
        """What could not be run, why replications failed, and what the world makes inconsistent."""
        refused = [*self.results.refusals.values()]
        refused += self.coverage.refusals.values() if self.coverage else []
        failed = [
            f"{draws.estimator} failed in {count:,} of {draws.reps:,} replications at "
            f"{draws.process.label}: {reason}."
            for draws in self.results.draws.values()
            for reason, count in draws.failures.items()
        ]
        notes = inconsistency_notes(self.results, False) + equations_notes(self.results, False)
        return list(dict.fromkeys(refused + failed + notes))

    def _target(self, parameter: str | None) -> str:
        return known_target(self.results.study.processes, parameter or self.parameter)

    @checked
    def tidy(self, parameter: str | None = None) -> pd.DataFrame:
        """A row per cell and estimator, about "alpha", "gamma" or the "long-run" effect. With
        equations it is about any term, such as "L2.y", or about "long-run x".

        `power` is that of the test of the value in `null`.
        `coverage` is the asymptotic interval's; a bootstrap method's is `coverage_grid-t` and
        so on. An estimator that cannot run in a cell has no replications and a `refusal`.
        `inconsistent` names the assumptions of its own that the process breaks.
        """
        about, study = self._target(parameter), self.results.study
        *designs, _ = keys = self._keys
        cells = [(*map(row_of(cell).get, designs), name) for cell, name in study.pairs]
        table = pd.DataFrame(cells, columns=keys).merge(
            self.results.tidy(about, self.level, list(EVERY_MEASURE)), "left", keys
        )
        table[["reps", "failed"]] = table[["reps", "failed"]].fillna(0).astype(int)
        table["refusal"] = [self.results.refusals.get(pair) for pair in study.pairs]
        if self.coverage:
            for method, rows in self.coverage.tidy(about).groupby("method", sort=False):
                names = {
                    "coverage": f"coverage_{method}",
                    "coverage_mcse": f"coverage_{method}_mcse",
                }
                table = table.merge(rows[[*keys, *names]].rename(columns=names), "left", keys)
        table["inconsistent"] = [why_inconsistent(study, *pair) for pair in study.pairs]
        # Released columns keep their places.
        later = [*_RATES, "inconsistent", *(d for d in designs if d not in CELL_COLUMNS), "null"]
        return table[[*(name for name in table if name not in later), *later]]

    @property
    def _keys(self) -> list[str]:
        return [*design_columns(self.results.study.processes), "estimator"]

    def _summary(self, tidy: pd.DataFrame) -> pd.DataFrame:
        shares = [name for name in tidy if name.startswith("coverage") and "_mcse" not in name]
        power = [] if self.results.study.null is None else ["null", "power"]
        return tidy[[*self._keys, *_SUMMARY, *shares, *power]]

    def _tests(self, tidy: pd.DataFrame) -> pd.DataFrame:
        return tidy[[*self._keys, *_RATES]].dropna(subset=_RATES, how="all").reset_index(drop=True)

    @checked
    def summary(self, parameter: str | None = None) -> pd.DataFrame:
        """The main columns of `tidy`."""
        return self._summary(self.tidy(parameter))

    def tests(self) -> pd.DataFrame:
        """How often each specification test rejects at 1 - level, for estimators that have one."""
        return self._tests(self.tidy())

    @checked
    def differences(
        self, measure: str = "bias", across: str = "estimator", parameter: str | None = None
    ) -> pd.DataFrame:
        """A measure's change between every two estimators, or from each value of an axis such as
        "alpha" to the next, with a Monte Carlo error that allows for the draws they share."""
        if measure not in EVERY_MEASURE:
            raise SpecificationError(unknown("measure", measure, EVERY_MEASURE))
        axes = map(column_of, varying_axes(self.results.study.processes))
        if across not in (known := ["estimator", *axes]):
            raise SpecificationError(unknown("axis of this study", across, known))
        return differences(self.results, measure, across, self._target(parameter), self.level)

    def text(self) -> str:
        """The summary and the tests, as the command prints them."""
        tidy = self.tidy()
        rates = self._tests(tidy)[[*self._keys, *TEST_MEASURES]]
        heading = f"Share of panels in which a {1 - self.level:.0%} test rejects"
        shown = rates.rename(columns=lambda name: name.removesuffix("_rejects"))
        text = to_text(self._summary(tidy)) + f"\n\n{heading}\n{to_text(shown)}" * bool(len(rates))
        designs, target = self.results.study.processes, self._target(None)
        if isinstance(designs[0], WrittenProcess):
            return f"{true_value(designs, target)}\n{text}"
        return text

    def replications(self) -> pd.DataFrame:
        """Every estimate, in the long form that R's rsimsum reads."""
        return saved.long_form(self.results, self.parameter.startswith(LONG_RUN))

    @checked
    def save(self, path: File) -> None:
        """Write the study, which `open_study` reads back: the settings and every replication's
        estimates. A name that ends in .tex, .csv or .json gets the table of results instead."""
        tables = {
            ".tex": lambda: to_latex(self.summary()),
            ".csv": lambda: to_csv(self.tidy()),
            ".json": self._json,
        }
        if table := tables.get(Path(path).suffix.lower()):
            write_file(path, table(), [self.opened_from] if self.opened_from else [])
            return
        raise_together(wrong_endings({"study": path}))
        write_file(path, saved.save_study(self.results, self.level))

    @checked
    def table(
        self,
        measures: Names = (),
        parameters: Names = (),
        *,
        caption: str | None = None,
        digits: int | None = None,
        mcse: bool = False,
    ) -> SimulationTable:
        """The table for a paper, with designs down, estimators across, and notes on the design.

        By default it has the bias and the RMSE of the study's parameter. With `mcse`, each number
        has its Monte Carlo standard error under it.

            study.table(["bias", "size"], ["alpha", "gamma"]).save("table.tex")
        """
        targets = dict.fromkeys(map(self._target, words(parameters) or [self.parameter]))
        chosen = tuple(targets), tuple(dict.fromkeys(words(measures))) or USUAL_MEASURES
        content = StudyTable(
            self.results, *chosen, self.level, caption, digits, bool(mcse), self.coverage
        )
        return SimulationTable(content, self.opened_from)

    def _json(self) -> str:
        table = self.tidy()
        methods = [method for method in METHODS if f"coverage_{method}" in table]
        return to_json(simulation_records(table, methods))

    @checked
    def plot(
        self,
        kind: PlotKind | None = None,
        *,
        measure: str = "bias",
        parameter: str | None = None,
        estimator: str | None = None,
        alpha: float | None = None,
        n: int | None = None,
        t: int | None = None,
        ratio: float | None = None,
        dials: Dials | None = None,
    ) -> go.Figure:
        """One of the dashboard's figures. alpha, n, t, ratio and dials hold what is not an axis.

        Of one design: distributions, quantiles, size, coverage, p-values. Along one axis: slices,
        power. Over two: surface, map, winners. By default it is the first that suits the study.
        """
        held = {"alpha": alpha, "n": n, "t": t, "ratio": ratio, **(dials or {})}
        about = self._target(parameter)
        view = StudyView(self.results, self.coverage, measure, about, self.level, estimator)
        return standalone(view.figure(kind, {k: v for k, v in held.items() if v is not None}))

    def __repr__(self) -> str:
        return with_notes(self.text(), self.warnings)

    def _repr_html_(self) -> str:
        study, target = self.results.study, self._target(None)
        symbol = theme.target_symbol(target)
        title = f"Estimates of {symbol} in {len(study.processes):,} designs."
        if len(study.processes) == 1:
            samples = samples_of(list(self.results.draws.values()), target, self.level)
            title = study.processes[0].label
            if samples:
                title = headline(samples, target, inconsistent_estimators(self.results))
        table = self.summary().drop(columns=["reps", "t_q05", "t_q95"])
        own = {column_of(axis): theme.symbol(axis) for axis in study.processes[0].settings}
        table = table.rename(columns=_HEADINGS | own)
        about = f"{study.reps:,} replications. ± is the Monte Carlo standard error of the bias."
        return notebook_html(lead(title), short_table(table), remarks([about, *self.warnings]))
