"""A study's settings, for reading."""

from typing import Any

import pandas as pd

from dpdcore.estimators.option_texts import OPTION_TEXTS
from dpdcore.report import theme
from dpdcore.simulation.design import Design
from dpdcore.simulation.study import Study
from dpdcore.simulation.written.process import PREFIX

_NAMES = {**theme.AXIS_TITLES, "effects": "Unit effects", "treat_x": "x is instrumented as"}


def setting_text(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:g}" if isinstance(value, float) else "none" if value is None else str(value)


def _value(process: Design, name: str) -> Any:
    return process.model.regressors[0].kind if name == "treat_x" else process.settings[name]


def settings_table(study: Study) -> pd.DataFrame:
    """Every setting that bears on the results; one that differs between designs lists them."""
    rows = {}
    for name in study.processes[0].settings:
        values = {_value(p, name) for p in study.processes if p.uses(name) or name == "gamma"}
        if values:
            ordered = sorted(values, key=lambda value: (value is not None, value))
            label = _NAMES.get(name, name.replace("_", " ").capitalize())
            if name.startswith(PREFIX):
                label = f"Parameter {name.removeprefix(PREFIX)}"
            rows[label] = ", ".join(map(setting_text, ordered))
    rows["Estimators"] = ", ".join(study.estimators)
    rows["Replications"], rows["Seed"] = str(study.reps), str(study.seed)
    rows["Draws"] = "shared by all designs" if study.shared_draws else "separate for each design"
    if study.null is not None:
        rows["Null hypothesis for power"] = f"{study.null:g}"
    rows["Instrument lags"] = ", ".join(map(str, study.options.gmm_lags)) or "all"
    for name, text in OPTION_TEXTS.items():
        value = getattr(study.options, name)
        rows[text.label] = text.labels[value] if text.labels else setting_text(value)
    return pd.DataFrame(rows.items(), columns=["Setting", "Value"])
