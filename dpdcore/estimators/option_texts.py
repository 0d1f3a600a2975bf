"""How the fields of `Options` are described, in the dashboard and in the command's help."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class OptionText:
    """An on-off option, unless it has `labels` for its values."""

    label: str
    help: str
    labels: Mapping[Any, str] | None = None


INSTRUMENT_OPTIONS = {
    "collapse": OptionText(
        "Collapse", "Use one instrument for each lag, instead of one for each lag and period."
    ),
    "transform": OptionText(
        "Transformation",
        "How the unit effect is removed. Forward orthogonal deviations lose fewer rows in a panel "
        "with gaps.",
        {"fd": "First differences", "fod": "Forward orthogonal deviations"},
    ),
    "h": OptionText(
        "One-step weight",
        "The covariance of the errors that GMM assumes in its first step. It is the option h of "
        "xtabond2.",
        {
            3: "h = 3, full",
            2: "h = 2, block diagonal",
            1: "h = 1, identity",
            "half": "h = 2, level block halved",
        },
    ),
    "constant": OptionText(
        "Constant in level equations", "Include a constant in pooled OLS, level GMM and system GMM."
    ),
    "exogenous_instruments": OptionText(
        "Exogenous regressors in a system",
        "The equations of system GMM in which the exogenous regressors serve as instruments. If "
        "they may be correlated with the unit effect, use them only in the differenced "
        "equations.",
        {
            "shared": "One instrument for both equations",
            "split": "One instrument for each",
            "difference": "Differences only",
            "level": "Levels only",
        },
    ),
}
OTHER_OPTIONS = {
    "errors": OptionText(
        "Standard errors",
        "Robust standard errors are clustered by unit. Those of two-step GMM also get "
        "Windmeijer's correction.",
        {"robust": "Robust", "classical": "Classical"},
    ),
    "doubly_corrected": OptionText(
        "Doubly corrected errors",
        "Also correct the robust standard errors of linear GMM for overidentification, so that "
        "they hold when the instruments are slightly invalid.",
    ),
    "small": OptionText(
        "Divide by n − k",
        "Divide the classical one-step GMM variance by n - k, as xtabond does. It does nothing "
        "to robust errors.",
    ),
    "first_step": OptionText(
        "First step of a correction",
        "The consistent estimator whose estimate kiviet and lsdvc put into their bias formula.",
        {"ah-level": "Anderson-Hsiao", "dif1": "Arellano-Bond", "sys1": "Blundell-Bond"},
    ),
    "order": OptionText(
        "Order of Bruno's correction",
        "How many terms of the bias formula lsdvc uses.",
        {1: "1: order 1/T", 2: "2: order 1/(NT)", 3: "3: order 1/(NT²)"},
    ),
    "heteroskedastic": OptionText(
        "Error variance changes over time",
        "Let each period have its own error variance in the Bun-Carree and conditional ML "
        "estimators.",
    ),
    "cu_minimum": OptionText(
        "CU-GMM's minimum",
        "The criterion of cu-dif and cu-sys can have several minima. This says whether they "
        "prefer one with α from -1 to 2, or take the lowest of all.",
        {"plausible": "Lowest with α from −1 to 2", "global": "Lowest of all"},
    ),
    "omega": OptionText(
        "FDML's first difference",
        "Whether fdml requires ω, the relative variance of a unit's first change, to be at least "
        "1.",
        {"bounded": "ω ≥ 1", "free": "Unrestricted"},
    ),
    "split_gmm": OptionText(
        "GMM that Chigira-Yamamoto splits",
        "The estimator that chigira-yamamoto fits to the whole period and to each half.",
        {name: name for name in ("dif1", "dif2", "lev1", "lev2", "sys1", "sys2")},
    ),
    "mean_lags": OptionText(
        "Lags of CCE's period means",
        "How many lags of the cross-sectional means the CCE estimators add. With auto, it is the "
        "cube root of T.",
        {0: "None", **{lags: str(lags) for lags in range(1, 7)}, "auto": "Cube root of T"},
    ),
    "jackknife": OptionText(
        "Jackknife mean group and CCE",
        "Reduce the small-T bias of mg, cce-mg and cce-pooled with the half-panel jackknife, "
        "which also fits each half of the periods.",
    ),
    "trend": OptionText(
        "A trend for each unit",
        "Add a linear trend for each unit in the mean group and CCE estimators.",
    ),
}
OPTION_TEXTS = INSTRUMENT_OPTIONS | OTHER_OPTIONS
