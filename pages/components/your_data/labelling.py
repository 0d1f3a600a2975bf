"""The visitor's labels and the layout of the table, which change how results are shown."""

from collections.abc import Collection
from dataclasses import replace

import streamlit as st

from dpdcore.analysis.keywords import settings_from
from dpdcore.analysis.labels import LabelPairs, merged_labels
from dpdcore.analysis.stages import Specification
from dpdcore.analysis.table_style import TableStyle
from dpdcore.data.frame import spelling_of
from dpdcore.data.short_names import short_names
from dpdcore.report.panel.labels import variable_label
from dpdcore.report.text import markdown_text
from pages.components.your_data.desk import Desk
from pages.components.your_data.form_values import LABEL, own_labels
from pages.components.your_data.preparing import Variables


def given_labels(desk: Desk, names: Collection[str] | None = None) -> LabelPairs:
    """With `names`, only the labels of those variables."""
    given = own_labels(desk.values)
    if names is None:
        return tuple(given)
    known = {*names, *short_names(names).values()}
    return tuple((name, text) for name, text in given if spelling_of(name, names) in known)


def labels_of(desk: Desk, variables: Variables) -> dict[str, str]:
    reading = variables.menu.reading
    own = [*map(str, reading.frame.columns), *variables.derived]
    return merged_labels(reading.labels, given_labels(desk), own)


def table_style(desk: Desk) -> TableStyle:
    return settings_from({**desk.values, "caption": desk.values.get("caption") or None}, TableStyle)


def dressed(desk: Desk, asked: Specification, names: Collection[str]) -> Specification:
    """The model in the form with its labels. Kept columns take the table's layout from it."""
    style = TableStyle() if desk.work.columns else table_style(desk)
    labels = given_labels(desk, names)
    return replace(asked, labels=labels, title=desk.values.get("title"), table=style)


def dressed_columns(desk: Desk) -> tuple[Specification, ...]:
    labels, style = given_labels(desk), table_style(desk)
    return tuple(replace(column, labels=labels, table=style) for column in desk.work.columns)


def show_labels(desk: Desk, variables: Variables) -> None:
    st.markdown(
        "Tables and figures show a variable's label in place of its name. Its lags, its log and "
        "its products get matching labels."
    )
    names, labels = [*variables.numeric, *variables.text], labels_of(desk, variables)
    wanted = [
        desk.values.get("y", names[0] if not desk.data.example else desk.data.example.y),
        *desk.values.get("x", desk.data.example.regressors if desk.data.example else ()),
        *variables.derived,
        *dict(given_labels(desk)),
    ]
    listed = list(dict.fromkeys(name for name in wanted if name in names))
    rows, others = st.container(gap="xsmall"), [name for name in names if name not in listed]
    shown = variables.labelled(others)
    more = desk.view.several("Label other variables too", "labelled", (), shown)
    with rows:
        for name in (*listed, *more):
            label = variable_label(name, labels)
            desk.form.widget(
                *(st.text_input, f"Label of {markdown_text(name)}", LABEL + name),
                label if name in labels and label != name else "",
                placeholder=label,
            )
