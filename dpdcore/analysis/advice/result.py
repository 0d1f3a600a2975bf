"""What the twins showed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from dpdcore.analysis.advice.plausible import Plausible
from dpdcore.analysis.advice.ranking import Score
from dpdcore.analysis.target import Target
from dpdcore.estimators.model import Model
from dpdcore.inference.diagnostics import Diagnostic

_MEASURES = ("bias", "rmse", "coverage", "behind")


@dataclass(frozen=True, eq=False)
class Advice:
    """With several lags of y, α is the sum of their coefficients.

    scores:     the one to report, then by RMSE; only those with an estimate on the user's panel
    left_out:   estimator -> why it is not ranked
    plausible:  None until the first stage has run
    twins:      how many of the `reps` twins have been estimated
    reductions: what was cut to bound the time, in plain words
    tests:      of the twins' assumptions, on the user's own panel
    target:     the coefficient that is ranked for
    inconsistent: estimator -> why the declared model makes it so; it completes "because"
    """

    model: Model
    level: float
    scores: tuple[Score, ...]
    left_out: Mapping[str, str]
    plausible: Plausible | None
    twins: int
    reps: int
    reductions: tuple[str, ...]
    tests: Mapping[str, Diagnostic]
    target: Target = field(default=Target("α", (), is_alpha=True), kw_only=True)
    inconsistent: Mapping[str, str] = field(default_factory=dict, kw_only=True)
    long_panel: bool = field(default=False, kw_only=True)

    @property
    def complete(self) -> bool:
        return self.twins == self.reps

    @property
    def best(self) -> Score:
        return self.scores[0]

    def tidy(self) -> pd.DataFrame:
        """A row per estimator, best first; each measure has its `_mcse` beside it."""
        rows = [
            (
                score.estimator,
                score.estimate,
                score.std_error,
                *(number for name in _MEASURES for number in getattr(score, name)),
                score.close,
                self.twins,
                score.failed,
                " + ".join(self.target.terms),
                score.estimator in self.inconsistent,
            )
            for score in self.scores
        ]
        measures = [name + suffix for name in _MEASURES for suffix in ("", "_mcse")]
        columns = ["estimator", "estimate", "std_error", *measures, "close", "reps", "failed"]
        columns += ["target", "inconsistent"]
        return pd.DataFrame(rows, columns=columns)
