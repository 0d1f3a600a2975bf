"""From the keywords of `estimate` to the values of the page's controls."""

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

from dpdcore.analysis.commands.pasted import translate
from dpdcore.analysis.keywords import DEFAULTS, keywords_for
from dpdcore.analysis.stages import Specification
from dpdcore.data.files.choices import Choices
from dpdcore.estimators.gmm.usual import usual_first_lag
from dpdcore.estimators.model import GmmLags, Regressor
from dpdcore.estimators.option_texts import OPTION_TEXTS
from pages.components import url
from pages.components.options import option_key
from pages.components.your_data.state import Desk

# Of the settings in the URL, which say nothing about the data.
PREFIX = "data_"
ALL_LAGS = "All"
_IN_LINK = {
    **{name: option_key(name) for name in OPTION_TEXTS if name != "collapse"},
    **{name: name for name in ("level", "seed", "draws", "points", "scheme", "variant")},
    "block_length": "block",
}
_READING = {item.name for item in fields(Choices)}
_OTHER_NAMES = {"small_sample": "small"}


def lag_key(name: str, kind: str, end: str) -> str:
    """A regressor's instrument lags start anew when its kind moves their usual first."""
    return f"gmm:{usual_first_lag(kind)}:{name}:{end}"


def command_key(estimators: tuple[str, ...]) -> str:
    return f"command:{','.join(estimators)}"


def _variables(key: str, words: list[str], y: str | None) -> Iterator[tuple[str, Any]]:
    lags: dict[str, list[int]] = {}
    for variable in map(Regressor.parse, words):
        lags.setdefault(variable.name, []).extend(variable.lags)
    if key == "x":
        yield "terms", [f"{y}:{lag}" for lag in lags.pop(y or "", [])]
    yield key, list(lags)
    yield from ((f"{'lags' if key == 'x' else key}:{name}", own) for name, own in lags.items())


def form_values(
    desk: Desk, keywords: Mapping[str, Any], logged: Mapping[str, str]
) -> dict[str, Any]:
    """`logged` maps a column in the form to the name that a suggested log gave it."""
    values: dict[str, Any] = {}
    plain = {new: old for old, new in logged.items()}
    for name, value in sorted(keywords.items(), key=lambda item: item[0] == "gmm_lags"):
        if name in ("x", "instruments"):
            values.update(_variables(name, value, keywords.get("y")))
        elif name in ("predetermined", "endogenous"):
            named = (Regressor.parse(word).name for word in value)
            values |= {f"kind:{plain.get(one, one)}": name for one in named}
        elif name == "gmm_lags":
            for lags in map(GmmLags.parse, value):
                column = plain.get(lags.name, lags.name)
                kind = (desk.values | values).get(f"kind:{column}", "")
                values[lag_key(column, kind, "first")] = lags.first
                values[lag_key(column, kind, "last")] = ALL_LAGS if lags.last is None else lags.last
        elif name == "groups":
            values[name] = " ".join(value)
        elif name not in _IN_LINK:
            values["read:" * (name in _READING) + _OTHER_NAMES.get(name, name)] = value
    return values


def fill_form(desk: Desk, specification: Specification) -> None:
    """Make the page ask for exactly this, with nothing suggested."""
    keywords: dict[str, Any] = {"x": [], "collapse": False} | keywords_for(specification)
    intervals, estimators = keywords.pop("intervals", []), keywords.pop("intervals_for", [])
    desk.values, desk.suggested = {}, {}
    values = form_values(desk, keywords, {})
    values["words"] = [
        *filter(None, [values.get("y")]),
        *values["x"],
        *values.get("instruments", []),
    ]
    values |= {"suggest": False, "level": specification.settings.level}
    ranged = (lags.name for lags in specification.options.gmm_lags)
    values["lagged exogenous"] = [name for name in ranged if f"kind:{name}" not in values]
    if specification.command:
        values[command_key(translate(specification.command).estimators)] = values["estimators"]
    if estimators:
        values["bootstrapped"] = estimators[0]
    desk.values |= values
    url.assign({PREFIX + key: _linked(keywords, name) for name, key in _IN_LINK.items()})
    if intervals:
        url.assign({f"{PREFIX}view": "bootstrap", f"{PREFIX}methods": intervals})


def _linked(keywords: Mapping[str, Any], name: str) -> Any:
    value = keywords.get(name, DEFAULTS[name])
    return 0 if value is None else value
