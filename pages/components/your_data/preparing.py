"""The Prepare view: new variables, and the units and periods to use."""

from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from typing import Any

import streamlit as st

from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.data.frame import column_named
from dpdcore.data.prepare import Preparation
from dpdcore.data.steps import StepsAttempt, try_steps
from dpdcore.errors import DpdError
from dpdcore.tasks import Call
from pages.components import url
from pages.components.your_data.desk import Desk
from pages.components.your_data.form_values import own_labels
from pages.components.your_data.steps import show_steps

_MOST_OFFERED = 2000


@dataclass(frozen=True, eq=False)
class Variables:
    """The prepared table's variables, by their series codes where they have one.

    derived: those that the steps make
    error:   why a step failed, if one did
    labels:  the visitor's own
    """

    menu: ReadingMenu
    preparation: Preparation
    numeric: tuple[str, ...]
    text: tuple[str, ...]
    derived: tuple[str, ...] = ()
    error: DpdError | None = None
    labels: Mapping[str, str] = field(default_factory=dict)

    def labelled(self, names: Iterable[str]) -> dict[str, str]:
        """As a menu shows them."""
        labels = {**self.menu.reading.labels, **self.labels}
        return {n: f"{n}: {labels[n]}" if (labels.get(n) or n) != n else n for n in names}


def _attempt(desk: Desk, menu: ReadingMenu) -> StepsAttempt | None:
    """None without steps, and while they run."""
    if not (steps := desk.values.get("derive")):
        return None
    reading, values = menu.reading, desk.values
    asked = Preparation(values.get("logs", ()), values.get("differences", ()), derive=steps)
    plan = Call(try_steps, (reading.frame, reading.unit, reading.time, asked))
    return desk.compute("steps", plan, (menu.choices, asked))


def _offered(desk: Desk, key: str, names: Iterable[str], menu: ReadingMenu) -> list[str]:
    """A saved analysis may name a column in full, or in other letter case."""
    known = [*menu.reading.frame.columns, *(f"log_{n}" for n in desk.values.get("logs", ()))]
    stated = (n for n in desk.values.get(key, ()) if column_named(n, known) in known)
    return list(dict.fromkeys([*names, *stated]))


def _places(*widths: int) -> list[AbstractContextManager[Any]]:
    """Columns, which take no room while the view is closed."""
    return [nullcontext() for _ in widths] if url.is_unseen() else list(st.columns(widths))


def _units(
    desk: Desk, label: str, key: str, menu: ReadingMenu, placeholder: str
) -> tuple[str, ...]:
    """Too many to list can still be typed."""
    options, too_many = list(menu.units[:_MOST_OFFERED]), len(menu.units) > _MOST_OFFERED
    if too_many:
        options = list(dict.fromkeys([*options, *desk.values.get(key, ())]))
    return desk.form.many(label, key, options, accept_new_options=too_many, placeholder=placeholder)


def _other_choices(desk: Desk, variables: Variables) -> Preparation:
    menu, numeric, form = variables.menu, variables.numeric, desk.form
    periods = menu.periods

    def several(label: str, key: str, names: Iterable[str], about: str) -> tuple[str, ...]:
        offered = variables.labelled(_offered(desk, key, names, menu))
        return tuple(form.several(label, key, (), offered, help=about, placeholder="None"))

    columns = _places(1, 1, 1)
    with columns[0]:
        logs = several("Logs", "logs", numeric, "x gives log_x.")
    with columns[1]:
        names = [*numeric, *(f"log_{name}" for name in logs)]
        differences = several("Differences", "differences", names, "x gives d_x.")
    with columns[2]:
        about = "As a regressor, it enters as a dummy for each level but the first."
        categorical = several("Categorical", "categorical", [*variables.text, *numeric], about)
    keep, drop, start, end, merge = _places(3, 3, 2, 2, 2)
    with keep:
        units = _units(desk, "Keep only these units", "units", menu, "All")
    with drop:
        dropped = _units(desk, "Leave out these units", "drop_units", menu, "None")
    with start:
        first = form.one("First period", "first_period", periods)
    with end:
        last = form.one("Last period", "last_period", periods, periods[-1])
    with merge:
        about = (
            "Each new period is the mean of this many original periods, as in five-year averages."
        )
        average = form.widget(
            st.number_input, "Average over", "average", 1, min_value=1, help=about
        )
    span = None if first == periods[0] else first, None if last == periods[-1] else last
    steps = desk.values.get("derive", ())
    return Preparation(logs, differences, units, dropped, *span, categorical, average, steps)


def choose_preparation(desk: Desk, menu: ReadingMenu) -> Variables | None:
    """None while the steps run."""
    reading, attempt = menu.reading, _attempt(desk, menu)
    codes = reading.short_names
    numeric, text = (
        tuple(codes.get(name, name) for name in names)
        for names in (reading.variables, reading.text_columns)
    )
    found = Variables(menu, Preparation(), numeric, text)
    if attempt:
        made = (codes.get(report.name, report.name) for report in attempt.reports if report.name)
        derived = tuple(dict.fromkeys(made))
        renamed = (n for n in attempt.numeric if n not in (*reading.frame, *attempt.automatic))
        names = dict.fromkeys((*numeric, *derived, *renamed))
        numeric = tuple(name for name in names if name in attempt.numeric)
        found = Variables(menu, Preparation(), numeric, attempt.text, derived, attempt.error)
    found = replace(found, labels=dict(own_labels(desk.values)))
    if not url.is_unseen():
        groups = [reading.unit, reading.time, *found.text, *found.numeric]
        show_steps(desk, attempt, found.labelled(found.numeric), groups)
    preparation = _other_choices(desk, found)
    if preparation.derive and not attempt:
        return None
    logs = (f"log_{name}" for name in preparation.logs)
    differences = (f"d_{name}" for name in preparation.differences)
    numeric = tuple(dict.fromkeys((*found.numeric, *logs, *differences)))
    return replace(found, preparation=preparation, numeric=numeric)
