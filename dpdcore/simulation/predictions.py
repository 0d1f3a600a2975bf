"""What theory predicts for the cells of a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from dpdcore.estimators.model import GmmLags, Options
from dpdcore.estimators.registry import described, unfolded
from dpdcore.gate import Supported
from dpdcore.simulation.design import Design
from dpdcore.simulation.process import BURN_IN
from dpdcore.simulation.study import Study
from dpdcore.simulation.written.assumptions import same_preset
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import Results, Task, result_key
from dpdcore.theory import FORMULAS, Prediction, overlay
from dpdcore.theory.plan import formula_seconds

Predictions = Mapping[tuple[Design, str], Prediction]
WITH_FORMULAS = tuple(dict.fromkeys(formula.estimator for formula in FORMULAS.values()))
# What the formulas allow for, or `overlay` is told. With any other setting there is no prediction.
_KNOWN_PROCESS = Supported(
    *("alpha", "n", "t", "ratio", "start_shift", "time_effects", "missing"),
    start=("stationary", "burn-in", "reduced-variance", "off-steady-state"),
    effects=("normal", "chi2"),
    errors=("normal", "heavy-tailed", "heteroskedastic"),
)
_KNOWN_OPTIONS = Supported(
    *("gmm_lags", "collapse", "constant", "exogenous_instruments"),
    *("errors", "small", "doubly_corrected"),
    transform=("fd", "fod"),
    h=(1, 2, 3, "half"),
)


def predict(process: Design, estimator: str, options: Options) -> Prediction | None:
    """The bias of α by the formula that describes this cell, if one does."""
    if isinstance(process, WrittenProcess):
        preset = same_preset(process)
        return predict(preset, estimator, options) if preset else None
    estimator, _, options = unfolded(estimator, process.model, options)
    entry = described(estimator)
    if not (_KNOWN_PROCESS.covers(process) and _KNOWN_OPTIONS.covers(entry.relevant(options))):
        return None
    # Halving the level block changes nothing where there is one block only.
    if options.h == "half" and entry.equations == "system":
        return None
    return overlay(
        estimator,
        process.alpha,
        process.n,
        process.t,
        process.ratio,
        start=process.start,
        start_shift=process.start_shift,
        burn_in=BURN_IN,
        h=2 if options.h == "half" else options.h,
        constant=options.constant,
        transform=options.transform,
        all_instruments=not options.collapse and set(options.gmm_lags) <= {GmmLags("y", 2)},
        errors=process.errors,
        balanced=not process.missing,
        regressor=process.gamma is not None,
        time_effects=process.time_effects,
    )


def trusted_biases(predictions: Predictions) -> dict[tuple[Design, str], float]:
    """Those that carry no caution."""
    return {pair: found.bias for pair, found in predictions.items() if not found.caution}


def _as_arrays(found: Prediction | None) -> dict[str, Any]:
    values = (found.formula.name, found.bias, found.caution or "") if found else ("", np.nan, "")
    return dict(zip(("formula", "bias", "caution"), map(np.array, values), strict=True))


def _predict_pairs(options: Options, pairs: list[tuple[Design, str]]) -> list[dict[str, Any]]:
    return [_as_arrays(predict(*pair, options)) for pair in pairs]


@dataclass(frozen=True)
class Overlay:
    """A `Plan` for a study's `Predictions`. Cells that no formula describes are left out."""

    study: Study

    @cached_property
    def _pairs(self) -> dict[str, tuple[Design, str]]:
        pairs = (pair for pair in self.study.pairs if described(pair[1]).bias_formula)
        return {result_key("overlay", pair, self.study.options): pair for pair in pairs}

    def tasks(self, done: Results) -> list[Task]:
        return [
            Task(_predict_pairs, self.study.options, {key: pair}, formula_seconds(pair[0].t) / 3)
            for key, pair in self._pairs.items()
        ]

    def assemble(self, done: Results) -> Predictions:
        arrived = {pair: done[key] for key, pair in self._pairs.items() if key in done}
        return {
            pair: Prediction(FORMULAS[name], float(found["bias"]), str(found["caution"]) or None)
            for pair, found in arrived.items()
            if (name := str(found["formula"]))
        }
