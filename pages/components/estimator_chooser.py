"""Estimators as chips, and the forms that add to them."""

import re
from collections.abc import Callable, Iterable, Sequence

import streamlit as st

from dpdcore.estimators.base import Estimator
from dpdcore.estimators.model import KINDS
from dpdcore.estimators.registry import ESTIMATORS, base_of, lookup
from dpdcore.estimators.variants import EVERY_REGRESSOR, NAME, offered, phrase
from dpdcore.report import theme
from dpdcore.report.text import markdown_text
from pages.components.estimator_families import SHORT_LIST, family_form
from pages.components.widgets import explained

_SWITCHES = {"collapse": "Collapse the instruments", "fod": "Orthogonal deviations"}
_MOST_LAGS = 50
_OPEN = "open-variant-form"


def with_variants(chosen: Iterable[str]) -> dict[str, str]:
    """The labels of the short list, and of whatever else is chosen. Raises for a bad variant."""
    return {name: lookup(name).label for name in (*SHORT_LIST, *chosen)}


def _lags(key: str) -> list[str]:
    with st.container(horizontal=True):
        first, last = (
            st.number_input(label, 1, _MOST_LAGS, None, key=f"{key}-{label}", placeholder=usual)
            for label, usual in (("First lag", "2"), ("Last lag", "All"))
        )
    return [f"lags={first or 2}-{last or ''}"] if first or last else []


def _treatment(key: str, regressors: Sequence[str]) -> list[str]:
    names = {name: name for name in regressors if re.fullmatch(NAME, name)}
    if EVERY_REGRESSOR not in names:
        names = {EVERY_REGRESSOR: "Every regressor", **names}
    with st.container(horizontal=True):
        name = next(iter(names))
        if len(regressors) > 1:
            name = st.selectbox("Treat", names, format_func=names.__getitem__, key=f"{key}-treated")
        label = "as" if len(regressors) > 1 else "Treat the regressor as"
        kind = st.selectbox(label, KINDS, None, key=f"{key}-kind", placeholder="Unchanged")
    return [f"{name}={kind}"] if kind else []


def _words(entry: Estimator, key: str, regressors: Sequence[str]) -> list[str]:
    valid = offered(entry)
    words = _lags(key) if "gmm_lags" in entry.options else []
    for word, label in _SWITCHES.items():
        if word in valid and st.checkbox(label, key=f"{key}-{word}"):
            words.append(word)
    if regressors and entry.instruments_x:
        words += _treatment(key, regressors)
    asked = ("lags", f"{EVERY_REGRESSOR}=", *_SWITCHES)
    others = [word for word in valid if not word.startswith(asked)]
    return words + st.multiselect(
        "Other options", others, format_func=phrase, key=f"{key}-{entry.id}", placeholder="None"
    )


def _form(
    key: str, chosen: Sequence[str], regressors: Sequence[str], keep: Callable[[list[str]], None]
) -> None:
    bases = [name for name, entry in ESTIMATORS.items() if offered(entry)]
    base = st.selectbox(
        "Variant of", bases, bases.index("sys2"), format_func=theme.label, key=f"{key}-base"
    )
    variant = ":".join([base, *_words(ESTIMATORS[base], key, regressors)])
    about = f"**{markdown_text(lookup(variant).label)}**, or `{variant}` in a command."
    if variant == base:
        about = "Change an option, to compare two versions of this estimator on the same data."
    elif variant in chosen:
        about += " It is already chosen."
    st.markdown(about)
    if st.button("Add", type="primary", disabled=variant == base or variant in chosen):
        kin = [at for at, name in enumerate(chosen, 1) if base_of(name) == base]
        place = max(kin, default=len(chosen))
        keep([*chosen[:place], variant, *chosen[place:]])


def _close() -> None:
    st.session_state.pop(_OPEN, None)


def more_estimators(
    key: str, chosen: Sequence[str], regressors: Sequence[str], keep: Callable[[list[str]], None]
) -> None:
    """Two buttons, each with its dialog. `keep` is given the estimators that are then chosen."""
    with st.container(horizontal=True, gap="small"):
        if st.button("By family", icon=":material/list:", type="tertiary", key=f"{key}-all"):
            st.session_state[_OPEN] = key, "families"
        if st.button("Add a variant", icon=":material/add:", type="tertiary", key=key):
            st.session_state[_OPEN] = key, "variant"

    def finish(estimators: list[str]) -> None:
        keep(estimators)
        _close()
        st.rerun()

    @st.dialog("Add a variant", on_dismiss=_close)
    def variant() -> None:
        with st.container(gap="xsmall"), explained():
            _form(key, chosen, regressors, finish)

    @st.dialog("Every estimator, by family", width="large", on_dismiss=_close)
    def families() -> None:
        with st.container(gap="xsmall"):
            family_form(key, chosen, finish)

    # Drawn on every run, since one starts whenever a job ends.
    dialogs = {(key, "variant"): variant, (key, "families"): families}
    if dialog := dialogs.get(st.session_state.get(_OPEN, ("", ""))):
        dialog()
