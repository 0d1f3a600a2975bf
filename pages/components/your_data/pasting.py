"""A Stata or R command, or a whole script, in place of the sidebar's form."""

from dataclasses import replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.analysis.scripts.compiling import Compiled, compiled
from dpdcore.analysis.scripts.listing import Script
from dpdcore.analysis.scripts.reading import no_command, read_script, translate
from dpdcore.analysis.stages import Setup, Specification
from dpdcore.data.steps import try_steps
from dpdcore.report.panel.equation import instruments_text
from dpdcore.report.text import markdown_text
from dpdcore.tasks import Call
from pages.components.your_data.desk import Desk, action
from pages.components.your_data.form_values import COMMAND_NUMBER, command_key
from pages.components.your_data.model import level_and_seed
from pages.components.your_data.preparing import Variables

_HELP = (
    "Paste one estimation command, or a whole do-file or R script with its data preparation. You "
    "can also upload the script under Open. You are told about any line that cannot be run here. "
    "Files that the script names are not opened."
)
_ROWS_A_SECOND = 2e6


def pasted_text(desk: Desk) -> str:
    text = desk.values.get("command", "")
    return text if text.strip() else ""


def outline(desk: Desk) -> Script | None:
    """What the text says without its data. Raises if it cannot be read at all."""
    if not (text := pasted_text(desk)):
        return None
    if desk.memory.get("outline", ("",))[0] != text:
        desk.memory["outline"] = text, read_script(text)
    script: Script = desk.memory["outline"][1]
    return script


def command_box(desk: Desk) -> None:
    """Draws into the current container."""
    with st.expander("Paste a command or a do-file", icon=":material/content_paste:"):
        desk.form.widget(
            *(st.text_area, "Command", "command", ""),
            height=150,
            help=_HELP,
            placeholder="xtabond2 y L.y x, gmm(L.y) iv(x) twostep robust",
        )
        # Leaving the box sends its text, so the button only has to be somewhere to click.
        st.button("Fit it", type="primary", width="stretch")
    if pasted_text(desk):
        back = "remove the pasted command", "command", "command:"
        action("Back to the form", desk.forget, *back, icon=":material/arrow_back:")


def compile_script(desk: Desk, variables: Variables) -> Compiled | None:
    """None while its steps run."""
    text, menu, own = pasted_text(desk), variables.menu, variables.preparation
    seconds = 0.1 + (1 + text.count("\n")) * len(menu.reading.frame) / _ROWS_A_SECOND
    plan = Call(compiled, (text, menu.reading, own), seconds)
    return desk.compute("script", plan, (text, menu.choices, own))


def show_meaning(setup: Setup) -> None:
    if found := next(iter(setup.instruments.values()), None):
        st.caption(f"**Your command's instruments.** {markdown_text(instruments_text(found))}")


def shared_fields(desk: Desk, variables: Variables) -> dict[str, Any]:
    example = desk.data.example.name if desk.data.example else None
    return {"files": desk.data.names, "choices": variables.menu.choices, "example": example}


def _chosen_number(desk: Desk, script: Compiled) -> int:
    if not script.runnable:
        raise no_command(script.script)
    if len(commands := script.script.commands) == 1:
        return 1
    titles = {number: f"({number}) {commands[number - 1].title}" for number in script.runnable}
    about = "The other views are about this command."
    return desk.form.choice("Estimation command", COMMAND_NUMBER, min(titles), titles, help=about)


def pasted_model(
    desk: Desk, script: Compiled, variables: Variables, top: DeltaGenerator
) -> Specification:
    with top:
        number = _chosen_number(desk, script)
    own = translate(script.script.commands[number - 1].text).estimators
    about = "The command's own estimator, and any others that you want to fit to the same model."
    estimators = desk.form.estimators("Estimators", command_key(own), own, (), help=about)
    chosen = {"estimators": estimators, "settings": level_and_seed(desk)}
    return script.specification(number, shared_fields(desk, variables) | chosen)


def after_script(desk: Desk, variables: Variables, asked: Specification | None) -> Variables | None:
    """The variables as the script leaves them for its command; None while they are made."""
    if not asked or not asked.script:
        return variables
    reading, preparation = variables.menu.reading, asked.preparation
    plan = Call(try_steps, (reading.frame, reading.unit, reading.time, preparation), 0.5)
    if not (tried := desk.compute("script-steps", plan, (variables.menu.choices, preparation))):
        return None
    made = tuple(name for name in tried.numeric if name not in reading.frame)
    labels = {**dict(asked.script.labels), **variables.labels}
    found = replace(variables, preparation=preparation, labels=labels)
    return replace(found, numeric=tried.numeric, text=tried.text, derived=made)
