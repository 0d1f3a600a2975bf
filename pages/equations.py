"""Write a world as equations, and see them typeset beside a few simulated units."""

import re
from pathlib import Path

import streamlit as st

from dpdcore.data.panel import Panel
from dpdcore.errors import DpdError, LimitError
from dpdcore.report.study.assumptions import cost_notes, truth_notes
from dpdcore.report.study.equations import model_sentence, typeset, unit_paths
from dpdcore.report.text import markdown_text
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.design import known_target
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.language import LONGEST_TEXT
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import Call
from dpdcore.wording import in_prose
from pages.components import url
from pages.components.figures.chart import chart
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.own_world import (
    FIRST_TEXT,
    OWN,
    REPLACED,
    TEXT,
    own_world,
    start_from,
    take_edit,
)
from pages.components.shell import page_path, show
from pages.components.sidebar import written_design
from pages.components.widgets import download

_MOST_CELLS = 1_000_000
_TYPING = (Path(__file__).parent / "components" / "typing.js").read_text(encoding="utf-8")
_LANGUAGE = """
| You write | It means |
|---|---|
| `param gamma = 0.3` | A number that gets a slider and can be an axis. You may add `from 0 to 2`. |
| `burn 50` | Run 50 periods first, and discard them. Every lag starts at 0. |
| `unit eta = normal(0, 1)` | Draw it once for each unit. |
| `period tau = normal(0, 1)` | Draw it once for each period, for all units. |
| `y = alpha * L.y + eta + normal(0, 1)` | Compute it in each period for each unit. \
`L.y` and `L2.y` are lags. |
| `start y = eta / (1 - alpha)` | Use this in place of the equation, in the very first period. |
| `observe uniform(0, 1) > 0.15` | Cells where this is false are missing. The process runs on. |
| `estimate y on L.y x, time_effects` | The model. Other options are `endogenous(x)` and \
`predetermined(x)`. |
| `truth L.y = alpha` | A term's true value, if it is not its coefficient in the equation for y. |

- The equations are computed from top to bottom. Text after `#` is a comment.
- `i` counts the units from 1 to `N`, and `t` the periods from 1 to `T`. During the burn-in, `t` is
  0 or less.
- A comparison such as `t >= 5` gives 1 or 0. Join comparisons with `&` (and), `|` (or), `!` (not).
- The distributions are `normal(mean, sd)`, `uniform(low, high)`, `integer(low, high)`,
  `student(df)`, `chi2(df)` and `bernoulli(p)`.
- The functions include `min`, `max`, `abs`, `exp`, `log`, `sqrt`, `floor` and `cond(test, a, b)`.
"""


def _take_example() -> None:
    if one := GALLERY.get(st.session_state.get("example", "")):
        start_from(one.process, one.target)
    st.session_state["example"] = ""


def gallery_control() -> None:
    labels = {"": "Start from an example", **{name: one.label for name, one in GALLERY.items()}}
    st.selectbox(
        "Start from an example",
        list(labels),
        format_func=url.labelling(labels),
        key="example",
        on_change=_take_example,
        label_visibility="collapsed",
        width=260,
    )


def bring_back() -> None:
    take_edit(st.session_state.pop(REPLACED, FIRST_TEXT))


def show_mistake(error: DpdError, text: str) -> None:
    st.error(markdown_text(str(error)), icon=":material/error:")
    if found := re.match(r"Line (\d+):", str(error)):
        st.code(text.split("\n")[int(found[1]) - 1 :][0], language=None, wrap_lines=True)


def show_units(panel: Panel | None) -> None:
    if panel:
        chart(unit_paths(panel).update_layout(height=215), "sample-units")
        st.caption("Five units of one simulated panel.")


def show_world(process: WrittenProcess) -> None:
    st.latex(typeset(process.world))
    st.markdown(markdown_text(model_sentence(process)))
    parameters = process.world.parameters
    if moved := [
        f"{k} = {v:g}" for k, v in process.parameters if v != round(parameters[k].default, 10)
    ]:
        text = (
            f"The sliders set {in_prose(moved)}. A saved file has the values of the text instead."
        )
        st.caption(markdown_text(text))
    for note in truth_notes(process):
        st.warning(markdown_text(note), icon=":material/info:")
    if process.n * process.t > _MOST_CELLS:
        raise LimitError(f"Units are drawn here for up to {_MOST_CELLS:,} cells. Lower N or T.")
    live("sample-units", Call(sample_panel, (process, 0)), show_units, identity=process)
    for note in cost_notes(process):
        st.caption(note)


def render() -> None:
    heading(
        "Write your own world",
        "Say in a few equations how the data arise. Every page of simulations can then use them.",
    )
    row = control_row()
    left, right = st.columns([11, 10])
    with left:
        more = {"height": 380, "max_chars": LONGEST_TEXT, "label_visibility": "collapsed"}
        text = url.text_area("Equations", TEXT, FIRST_TEXT, take_edit, **more)
        for one in GALLERY.values():
            if one.equations == text:
                st.caption(one.sentence)
    process = found = None
    with (shown := right.container(key="typeset-equations", gap="xsmall")):
        try:
            with st.sidebar:
                found = written_design(own_world())
            known_target([found], "alpha")
            if found.refusal:
                raise DpdError(found.refusal)
            process = found
        except DpdError as error:
            show_mistake(error, text)
            if not found:
                st.sidebar.caption("The sliders return when the equations have no mistake.")
    with row:
        if st.button("Compare the estimators", type="primary", disabled=not process):
            url.assign({"world": OWN})
            st.switch_page(page_path("overview"))
        gallery_control()
        download("Save as a file", lambda: text, "world.txt")
        if REPLACED in st.session_state:
            st.button("Bring back my text", icon=":material/undo:", on_click=bring_back)
    with st.expander("How to write the equations"):
        st.markdown(_LANGUAGE)
    st.container(key="unseen-typing").html(
        f"<script>{_TYPING}</script>", unsafe_allow_javascript=True
    )
    if process:
        with shown:
            show_world(process)


show(render)
