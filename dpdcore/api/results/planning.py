"""The result of `plan`."""

from dataclasses import dataclass
from html import escape

import pandas as pd
import plotly.graph_objects as go

from dpdcore.api.results.display import (
    Summary,
    notebook_html,
    prose_table,
    remarks,
    standalone,
    with_notes,
)
from dpdcore.planning.from_panel import PanelFacts
from dpdcore.planning.plan import PowerResult
from dpdcore.planning.sample_size import Axis
from dpdcore.report.formats import to_text, wrapped
from dpdcore.report.study.planning import PlanWords, score_table, taken
from dpdcore.report.study.power_curves import curve_rows, power_figure, score_rows


@dataclass(frozen=True, eq=False, repr=False)
class StudyPlan:
    """`power`, `detectable`, `enough_n` and `enough_t` are those of the recommended `estimator`.
    All five are None if no estimator is reliable; `tidy()` still has every estimator's numbers."""

    results: PowerResult
    facts: PanelFacts | None = None
    data_notes: tuple[str, ...] = ()

    @property
    def _words(self) -> PlanWords:
        return PlanWords(self.results, self.facts)

    @property
    def estimator(self) -> str | None:
        return best.estimator if (best := self.results.recommended) else None

    @property
    def power(self) -> float | None:
        return best.power.value if (best := self.results.recommended) else None

    @property
    def detectable(self) -> float | None:
        """In standard deviations of the error."""
        return best.detectable.value if (best := self.results.recommended) else None

    def _enough(self, axis: Axis) -> int | None:
        return self.results.curves[axis].enough if self.results.recommended else None

    @property
    def enough_n(self) -> int | None:
        return self._enough("n")

    @property
    def enough_t(self) -> int | None:
        """None too if no T that was tried is enough."""
        return self._enough("t")

    @property
    def warnings(self) -> list[str]:
        return [*self.data_notes, *self._words.cautions()]

    def tidy(self) -> pd.DataFrame:
        """A row for each estimator, with its size, power and detectable effect."""
        return score_rows(self._words)

    def curves(self) -> pd.DataFrame:
        """The power at each N and T of the figure."""
        return curve_rows(self.results)

    def plot(self) -> go.Figure:
        """Power over N and over T."""
        return standalone(power_figure(self.results))

    def preregistration(self) -> str:
        """A paragraph that states the design, the estimator and the power."""
        return self._words.preregistration()

    def answer(self) -> list[str]:
        """In paragraphs, with what was taken from the data last."""
        return [*self._words.answer(), *([taken(self.facts)] if self.facts else [])]

    def text(self) -> str:
        """What the command prints."""
        table, rule = to_text(score_table(self.results)), wrapped(self._words.rule())
        paragraph = f"For a pre-registration:\n{wrapped(self.preregistration())}"
        return "\n\n".join([*map(wrapped, self.answer()), table, rule, paragraph])

    def summary(self) -> Summary:
        return Summary(repr(self), self._repr_html_())

    def __repr__(self) -> str:
        return with_notes(self.text(), self.warnings)

    def _repr_html_(self) -> str:
        return notebook_html(
            *(f"<p>{escape(paragraph)}</p>" for paragraph in self.answer()),
            prose_table(score_table(self.results)),
            remarks([self._words.rule(), *self.warnings]),
        )
