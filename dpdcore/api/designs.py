"""The designs that the keywords of `simulate` ask for, and `own_process`."""

import codecs
import inspect
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from dpdcore.api.checking import checked
from dpdcore.api.keywords import DrawsPanel, Truths
from dpdcore.errors import DataError, SpecificationError, raise_together
from dpdcore.messages import Message, setting
from dpdcore.simulation.design import CELL_COLUMNS, Design
from dpdcore.simulation.dials import lacking
from dpdcore.simulation.process import LONG_RUN, Process
from dpdcore.simulation.study import design_grid, written_grid
from dpdcore.simulation.written.function import OwnProcess, ProcessFunction
from dpdcore.simulation.written.language import LONGEST_TEXT, read_world
from dpdcore.simulation.written.process import WrittenProcess, axis_of

# `errors` means standard errors in every verb, so the process's errors are `shocks`.
PROCESS_KEYWORDS = {
    "shocks" if item.name == "errors" else item.name: item.name
    for item in fields(Process)
    if item.name not in CELL_COLUMNS
}


_SWITCHES = {
    "gamma": setting("gamma"),
    "errors": setting("shocks", "ma1"),
    "start": setting("start", "off-steady-state"),
}


class _Usual(float):
    """A default that can be told from the same number when a caller gives it."""


# Equations keep their own ratio unless one is given.
USUAL_RATIO = _Usual(1.0)


def _idle_settings(given: Mapping[str, Any], cells: Sequence[Process]) -> Iterator[str]:
    """One value of a released setting has always been let pass without what it needs."""
    for item in fields(Process) if cells else ():
        values = set(np.atleast_1d(given.get(item.name, item.default)).tolist())
        meant = len(values) > 1 or (item.name not in Process.SEED_KEY and values != {item.default})
        for need in lacking(item.name, vars(cells[0])) if meant else ():
            text = "Here {idle} has no effect. Add {switch}."
            yield Message(text, idle=setting(item.name), switch=_SWITCHES[need])


def _listed(values: Any) -> list[Any]:
    return list(np.atleast_1d(values).tolist())


def _presets(given: Mapping[str, Any]) -> tuple[Process, ...]:
    if given["alpha"] is None:
        text = (
            "Give the persistence with {alpha}, or your own data-generating process with "
            "{equations}."
        )
        raise SpecificationError(
            Message(text, alpha=setting("alpha"), equations=setting("equations"))
        )
    if given["set"]:
        text = "{set} changes the parameters of your own equations. Add {equations}."
        raise SpecificationError(Message(text, set=setting("set"), equations=setting("equations")))
    if given["parameter"] in ("gamma", LONG_RUN) and given["gamma"] is None:
        text = "There is no γ without a regressor. Add {gamma}."
        raise SpecificationError(Message(text, gamma=setting("gamma")))
    process = {name: given[word] for word, name in PROCESS_KEYWORDS.items() if word in given}
    cells = design_grid(*(_listed(given[axis]) for axis in CELL_COLUMNS), **process)
    raise_together(_idle_settings(process, cells))
    return cells


def _text_of(equations: str | Path) -> str:
    """Equations have several lines, and a file's name has one."""
    if isinstance(equations, str) and re.search("[\r\n]", equations):
        return equations
    try:
        with Path(equations).open("rb") as file:
            data = file.read(8 * LONGEST_TEXT)
    except OSError as error:
        raise DataError(
            f"Cannot open {str(equations)[:200]}: {error.strerror}. Check the path. If these are "
            "the equations themselves, put each on a line of its own."
        ) from error
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16", "replace")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:  # an older editor on Windows
        return data.decode("cp1252", "replace")


def _settings_of_presets(given: Mapping[str, Any], parameters: Sequence[str]) -> Iterator[str]:
    defaults = {item.name: item.default for item in fields(Process)}
    for word, name in PROCESS_KEYWORDS.items():
        if _listed(given[word]) != [defaults[name]]:
            remedy = "Use {set} for it." if word in parameters else "Write it into the equations."
            text = (
                "{idle} applies only to the ready-made worlds, and has no effect on your own "
                "equations. " + remedy
            )
            yield Message(text, idle=setting(word), set=setting("set"))


def _written(given: Mapping[str, Any]) -> tuple[WrittenProcess, ...]:
    values = dict(given["set"] or {})
    for name in ("alpha", "ratio"):
        if given[name] is None or given[name] is USUAL_RATIO:
            continue
        if name in values:
            text = "{name} is given twice. Give it with {own} or with {set}, but not with both."
            raise SpecificationError(
                Message(text, name=name, own=setting(name), set=setting("set"))
            )
        values[name] = _listed(given[name])
    axes = {axis_of(name): several for name, several in values.items()}
    axes = dict(sorted(axes.items(), key=lambda item: item[0] != "alpha"))
    if own := given["process"]:
        own.function.packed()  # a task that cannot be sent would fail without its cause
        base = WrittenProcess(own.description, 2, 2, function=own.name, code=own.function)
    else:
        base = WrittenProcess(_text_of(given["equations"]), 2, 2)
    raise_together(_settings_of_presets(given, list(base.world.parameters)))
    return written_grid(base, axes | {"n": _listed(given["n"]), "t": _listed(given["t"])})


def designs_of(given: Mapping[str, Any]) -> tuple[Design, ...]:
    """`given` holds every keyword of `simulate`."""
    if missing := [name for name in ("n", "t") if given[name] is None]:
        text = "Give the number of {what} with {keyword}."
        words = {"n": "units", "t": "periods"}
        raise_together(Message(text, what=words[n], keyword=setting(n)) for n in missing)
    if given["equations"] is not None and given["process"]:
        raise SpecificationError("Give either equations or a process, but not both.")
    return (
        _presets(given) if given["equations"] is None and not given["process"] else _written(given)
    )


def _parameters_of(function: DrawsPanel) -> Iterator[str]:
    try:
        signature = inspect.signature(function)
        signature.bind(None, 2, 2)
    except (TypeError, ValueError):
        raise SpecificationError(
            "The function must take a generator, n and t, and have a default for any other "
            "argument, as in def draw(rng, n, t, alpha=0.5)."
        ) from None
    for one in list(signature.parameters.values())[3:]:
        if isinstance(one.default, Real) and not isinstance(one.default, bool):
            yield f"param {one.name} = {float(one.default)!r}"


@checked
def own_process(function: DrawsPanel, estimate: str, truth: Truths) -> OwnProcess:
    """A process for `simulate(process=...)`, whose panels your own function draws.

    Its results are never cached. Equations are much faster, where they can say what you mean.

    Args:
        function: Takes a NumPy generator, n and t, and then the parameters, each with a number as
            its default. Returns a dict with an array of n rows and t columns for each variable of
            the model, with NaN where a value is not observed.
        estimate: The model, as in "y on L.y x, time_effects".
        truth: The true value of each term: a number, or a formula of the parameters, as in
            {"L.y": "alpha", "x": 0.5}.
    """
    lines = [*_parameters_of(function), f"estimate {estimate.removeprefix('estimate ')}"]
    lines += [f"truth {term} = {value}" for term, value in truth.items()]
    description = "\n".join(" ".join(line.split()) for line in lines)
    try:
        read_world(description, True)
    except SpecificationError as error:
        raise SpecificationError(re.sub(r"^Line \d+: ", "", str(error))) from None
    name = getattr(function, "__name__", type(function).__name__)
    return OwnProcess(name, description, ProcessFunction(function))
