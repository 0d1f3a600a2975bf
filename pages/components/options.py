"""Controls for the estimators' options."""

from collections.abc import Mapping
from typing import Any

import streamlit as st

from dpdcore.estimators.model import GmmLags, Options
from dpdcore.estimators.option_texts import (
    INSTRUMENT_OPTIONS,
    OPTION_TEXTS,
    OTHER_OPTIONS,
    OptionText,
)
from pages.components import url
from pages.components.forms import Form

_LAG_STOPS = {"all": "All", **{str(lag): str(lag) for lag in range(1, 51)}}


def _draw(controls: Mapping[str, OptionText], form: Form) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for name, control in controls.items():
        key, default = option_key(name), getattr(Options(), name)
        if control.labels:
            values[name] = form.choice(
                control.label, key, default, control.labels, help=control.help
            )
        else:
            values[name] = form.toggle(control.label, key, default, help=control.help)
    return values


def option_key(name: str) -> str:
    # The process has errors too.
    return "std_errors" if name == "errors" else name


def _lags_of_y(y: str) -> tuple[GmmLags, ...]:
    first = url.number("First lag of y", "first_lag", 2, 1, 50, help="3 allows for MA(1) errors.")
    last = url.choice("Last lag of y", "last_lag", "all", _LAG_STOPS)
    lags = GmmLags(y, first, None if last == "all" else max(int(last), first))
    if lags.last and lags.last != int(last):
        st.caption(f"The last lag cannot come before the first, so lag {first} alone is used.")
    return () if lags == GmmLags(y, 2) else (lags,)


def estimator_options(
    form: Form = url,
    lags: tuple[GmmLags, ...] | None = None,
    collapse: bool | None = None,
    y: str = "y",
) -> Options:
    """Two folded groups of controls. Without `lags`, the lags of a simulated y are asked for,
    and without `collapse` that is."""
    asked = {
        k: text for k, text in INSTRUMENT_OPTIONS.items() if k != "collapse" or collapse is None
    }
    with url.folded("Instruments" if collapse is None else "Transformation and weights"):
        gmm_lags = _lags_of_y(y) if lags is None else lags
        values: dict[str, Any] = {"collapse": collapse} | _draw(asked, form)
    with url.folded("Standard errors and corrections"):
        values |= _draw(OTHER_OPTIONS, form)
    return Options(gmm_lags, **values)


def options_query(options: Options, y: str = "y") -> dict[str, object]:
    lags = next((lags for lags in options.gmm_lags if lags.name == y), GmmLags(y, 2))
    values = {option_key(name): getattr(options, name) for name in OPTION_TEXTS}
    return {"first_lag": lags.first, "last_lag": lags.last or "all", **values}
