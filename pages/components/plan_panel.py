"""Taking a plan's settings from the visitor's own panel. The panel never enters the link."""

import pandas as pd
import streamlit as st

from dpdcore.analysis.sample import Sample, build_model, sample_of
from dpdcore.data.files.reading import Reading, read
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.planning.from_panel import PanelFacts, facts_of
from dpdcore.report.study.planning import taken
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components import url
from pages.components.live import live
from pages.components.shell import page_path
from pages.components.your_data.saving import open_sample
from pages.components.your_data.work import Upload

FACTS, OPEN = "plan-facts", "plan-from-panel"
_NEW_POLICY = "None: I will describe the regressor myself"
_ELSEWHERE = "To take logs or add control variables, open the file on Your data first"
_KEYS = {"policy": "share", "x_persistence": "x_persistence"}


def _take(facts: PanelFacts) -> None:
    found = facts.settings
    values = {name: found[name] for name in ("n", "t", "alpha", "ratio")}
    values |= {key: found[name] for name, key in _KEYS.items() if name in found}
    if facts.x:
        values["kind"] = "policy" if "policy" in found else facts.kind
    if response := found.get("x_feedback") or found.get("x_endogeneity"):
        values["response"] = response
    url.assign({f"plan_{key}": value for key, value in values.items()})
    st.session_state[FACTS] = facts
    st.session_state[OPEN] = False


def _facts_of_file(reading: Reading, y: str, x: str | None) -> PanelFacts:
    prepared = prepare(reading.frame, reading.unit, reading.time, Preparation())
    return facts_of(sample_of(prepared, *prepared.keys, build_model(y, x=[x] if x else [])))


def _regressor(names: list[str]) -> str | None:
    chosen = st.selectbox("The regressor whose effect you will test", [*names, _NEW_POLICY])
    return None if chosen == _NEW_POLICY else chosen


def _from_analysis(sample: Sample) -> PanelFacts | None:
    model = sample.model
    st.markdown(f"The outcome is **{markdown_text(model.stated.y)}**, as on Your data.")
    names = dict.fromkeys(r.name for r in model.regressors if r.name not in model.period_dummies)
    x = _regressor(list(names))
    call = Call(facts_of, (sample, x, x is not None))
    return live("plan-facts", call, identity=(id(sample), x))


def _from_file() -> PanelFacts | None:
    file = st.file_uploader("A file with your panel")
    st.page_link(page_path("your_data"), label=_ELSEWHERE, icon=":material/arrow_forward:")
    if not file:
        return None
    upload = Upload.of(file.name, file.getvalue())
    reading = live("plan-file", Call(read, ((upload.name, upload.content),)), identity=upload)
    if not reading:
        return None
    numbers = reading.frame.drop(columns=[reading.unit, reading.time])
    names = [str(name) for name in numbers if pd.api.types.is_numeric_dtype(numbers[name])]
    if not (y := st.selectbox("The outcome", names, None, placeholder="Choose a column")):
        return None
    # A column that is constant within units, such as an industry's code, has no effect to test.
    changes = reading.frame.groupby(reading.unit)[names].nunique().max() > 1
    x = _regressor([name for name in names if name != y and changes[name]])
    return live("plan-facts", Call(_facts_of_file, (reading, y, x)), identity=(upload, y, x))


def panel_form() -> None:
    sample = open_sample()
    sources = ["The analysis on Your data", "Another file"]
    if sample and st.radio("Take them from", sources, horizontal=True) == sources[0]:
        facts = _from_analysis(sample)
    else:
        facts = _from_file()
    if facts:
        st.markdown(markdown_text(taken(facts)))
        st.button("Use these settings", type="primary", on_click=_take, args=(facts,))
