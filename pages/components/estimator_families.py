"""The short list of estimators, and the whole list by family."""

from collections.abc import Callable, Sequence

import streamlit as st

from dpdcore.estimators.base import Estimator
from dpdcore.estimators.model import Options
from dpdcore.estimators.registry import ESTIMATORS
from dpdcore.report import theme

SHORT_LIST = (
    *("pooled", "within", "dif1", "dif2", "sys2", "as2"),
    *("kiviet", "lsdvc", "bc-mm", "fdml", "cml", "cce-mg"),
)
_OF_EQUATIONS = {
    "difference": "GMM in differences",
    "level": "GMM in levels",
    "system": "System GMM",
}
_MERGED = {"Sieve bootstrap": "Corrected within", "Instrumental variables": "GMM in differences"}
_SUITS = {
    "Least squares": "biased, but they give bounds for α",
    "GMM in differences": "for many units and endogenous regressors",
    "System GMM": "more precise, if units start near their steady state",
    "Corrected within": "for exogenous regressors",
    "Likelihood": "for exogenous regressors and α near 1",
    "Long panels": "for unequal slopes or common shocks",
    "GMM in levels": "the other half of system GMM",
}


def _family(entry: Estimator) -> str:
    if entry.family == "GMM":
        return _OF_EQUATIONS[entry.equations_under(Options()) or "difference"]
    return _MERGED.get(entry.family, entry.family)


def families() -> dict[str, list[str]]:
    found: dict[str, list[str]] = {name: [] for name in _SUITS}
    for entry in ESTIMATORS.values():
        found.setdefault(_family(entry), []).append(entry.id)
    return found


def family_form(key: str, chosen: Sequence[str], keep: Callable[[list[str]], None]) -> None:
    """Variants stay as they are, and what is added comes last."""
    picked: list[str] = []
    top = st.container(horizontal=True, vertical_alignment="center")
    for family, names in families().items():
        picked += st.pills(
            f"**{family}**" + (f": {_SUITS[family]}" if family in _SUITS else ""),
            names,
            selection_mode="multi",
            default=[name for name in names if name in chosen],
            format_func=theme.label,
            key=f"{key}-{family}",
        )
    top.caption("The Glossary explains each one.", width="stretch")
    if top.button("Use these", type="primary"):
        kept = [name for name in chosen if name in picked or name not in ESTIMATORS]
        keep(list(dict.fromkeys([*kept, *picked])))
