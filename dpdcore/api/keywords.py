"""The kinds of value that keywords take, and the way from keywords to the core's settings."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from numbers import Real
from os import PathLike
from typing import Annotated, Any, Literal, TypeAlias

import numpy as np
import pandas as pd

from dpdcore.api.checking import Rule, number, require
from dpdcore.data.files.sources import Source, as_sources
from dpdcore.estimators.model import GmmLags
from dpdcore.simulation.written.function import DrawingFunction, OwnProcess


def words(value: Any) -> tuple[str, ...]:
    """One name, or several."""
    if value is None:
        return ()
    return tuple(map(_label, value if pd.api.types.is_list_like(value) else [value]))


def _label(value: Any) -> str:
    is_label = isinstance(value, str | Real | date | np.datetime64 | pd.Period | GmmLags)
    return str(require(is_label and not isinstance(value, bool), value))


def _numbers(value: Any) -> tuple[Any, ...]:
    several = tuple(map(number, value if pd.api.types.is_list_like(value) else [value]))
    require(all(abs(float(item)) < 1e300 for item in several), several)
    return several


def _range(value: Any) -> tuple[Any, ...]:
    require(len(ends := _numbers(value)) == 2, ends)
    return ends


def _dials(value: Any) -> dict[str, Any]:
    require(isinstance(value, Mapping), value)
    return {str(name): _numbers([item])[0] for name, item in value.items()}


def _variable_labels(value: Any) -> Any:
    """The command's words NAME=TEXT are taken too."""
    if not isinstance(value, Mapping):
        return words(value)
    return {_label(name): require(isinstance(text, str), text) for name, text in value.items()}


def _values_by_name(value: Any) -> dict[str, tuple[Any, ...]]:
    require(isinstance(value, Mapping), value)
    found = {}
    for name, given in value.items():
        several = tuple(given if pd.api.types.is_list_like(given) else [given])
        found[_label(name)] = require(all(isinstance(v, str | Real) for v in several), several)
    return found


def _set_words(words_given: Iterable[Any]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for word in words_given:
        name, _, values = require(isinstance(word, str) and "=" in word, word).partition("=")
        try:
            found.setdefault(name.strip(), []).extend(map(float, values.split(",")))
        except ValueError:
            raise TypeError from None
    return found


def _parameter_values(value: Any) -> dict[str, tuple[Any, ...]]:
    """The command's words NAME=V1,V2 are taken too."""
    given = value if isinstance(value, Mapping) else _set_words(words(value))
    return {_label(name): _numbers(values) for name, values in given.items()}


def _held(value: Any) -> Any:
    """The command's words NAME=VALUE are taken too."""
    if isinstance(value, Mapping):
        return {_label(name): _label(item) for name, item in value.items()}
    return words(value)


def _truths(value: Any) -> dict[str, Any]:
    require(isinstance(value, Mapping), value)
    return {_label(k): v if isinstance(v, str) else float(number(v)) for k, v in value.items()}


def _is_path(value: Any) -> bool:
    return isinstance(value, str | PathLike) and "\0" not in str(value)


def _paths(value: Any) -> tuple[Any, ...]:
    several = () if value is None else tuple(value if pd.api.types.is_list_like(value) else [value])
    require(all(map(_is_path, several)), several)
    return several


def _is_source(value: Any) -> bool:
    if isinstance(value, tuple):
        return len(value) == 2 and _is_path(value[0]) and isinstance(value[1], bytes)
    return isinstance(value, pd.DataFrame) or _is_path(value)


def _data(value: Any) -> Any:
    return require(all(map(_is_source, as_sources(value))), value)


Data: TypeAlias = Annotated[
    Source | Sequence[Source], Rule("a DataFrame, a path or a list of them", _data)
]
File: TypeAlias = Annotated[str | PathLike[str], Rule("a path", lambda v: require(_is_path(v), v))]
Files: TypeAlias = Annotated[
    str | PathLike[str] | Iterable[str | PathLike[str]], Rule("a path or a list of paths", _paths)
]
Label: TypeAlias = Annotated[str | int, Rule("one name", _label)]
Names: TypeAlias = Annotated[str | Iterable[str], Rule("a name or a list of names", words)]
Labels: TypeAlias = Annotated[
    str | float | Iterable[str | float], Rule("a value or a list of values", words)
]
VariableLabels: TypeAlias = Annotated[
    Mapping[str, str] | Iterable[str],
    Rule('a text for each of some variables, such as {"n": "Employment"}', _variable_labels),
]
Numbers: TypeAlias = Annotated[
    float | Iterable[float], Rule("a finite number or a list of them", _numbers)
]
Ends: TypeAlias = Annotated[
    tuple[float, float], Rule("two different numbers from -1 to 1, such as (0.9, 1)", _range)
]
Dials: TypeAlias = Annotated[
    Mapping[str, float], Rule('a value for each of some dials, such as {"noise": 0.5}', _dials)
]
ValuesByName: TypeAlias = Annotated[
    Mapping[str, float | str | Iterable[float | str]],
    Rule('values for each of some variables, such as {"z": [1, 2]}', _values_by_name),
]
ParameterValues: TypeAlias = Annotated[
    Mapping[str, float | Iterable[float]] | Iterable[str],
    Rule(
        "a name with one number, or several with commas between them, as in gamma=0,0.3",
        _parameter_values,
    ),
]
Truths: TypeAlias = Annotated[
    Mapping[str, float | str],
    Rule('a number or a formula for each term, such as {"L.y": "alpha"}', _truths),
]
DrawsPanel: TypeAlias = Annotated[
    DrawingFunction, Rule("a function that draws one panel", lambda v: require(callable(v), v))
]
OwnWorld: TypeAlias = Annotated[
    OwnProcess, Rule("what own_process returns", lambda v: require(isinstance(v, OwnProcess), v))
]
Held: TypeAlias = Annotated[
    Mapping[str, float | str] | Iterable[str],
    Rule("a name with one value, such as n=100 or estimator=within", _held),
]
OnProgress: TypeAlias = Annotated[
    Callable[[float], None], Rule("a function", lambda v: require(callable(v), v))
]

# Spelt out for editors; a test holds each equal to its flag's choices.
Decimal = Literal["point", "comma"]
Layout = Literal["long", "wide", "units-across"]
Repeats = Literal["series", "units"]
DateOrder = Literal["day-first", "month-first"]
Periods = Literal["waves", "years"]
Join = Literal["codes", "labels"]
Scheme = Literal[
    "residual",
    "within-unit",
    "parametric",
    "wild",
    "individual",
    "iid",
    "temporal",
    "block",
    "double",
]
BootstrapVariant = Literal["conditional", "refitted", "paper"]
Start = Literal["stationary", "burn-in", "reduced-variance", "off-steady-state"]
Effects = Literal["normal", "chi2"]
Shocks = Literal["normal", "heavy-tailed", "heteroskedastic", "ma1"]
