"""The files that the keywords of `simulate` ask for: checked before the work, and made after it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, Protocol

import plotly.graph_objects as go

from dpdcore.errors import SpecificationError, raise_together
from dpdcore.messages import Message, setting
from dpdcore.report.export.destination import Output, check_destinations, kind_by_ending
from dpdcore.report.export.figures import check_figure_files, figure_outputs
from dpdcore.report.export.requests import study_files
from dpdcore.report.export.study import study_outputs
from dpdcore.report.export.study_table import TABLE_KINDS, table_outputs
from dpdcore.report.study.paper_table import check_layout
from dpdcore.simulation.design import CELL_COLUMNS
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.study import StudyResult

# With these values, the keywords ask for no file.
NO_FILES: dict[str, Any] = {
    **dict.fromkeys(("save", "replications", "caption", "digits", "plot", "hold")),
    **dict.fromkeys(("table", "figure", "measures"), ()),
    "mcse": False,
}
_NEEDS = {
    **dict.fromkeys(("caption", "digits", "mcse"), ("table",)),
    **dict.fromkeys(("plot", "hold"), ("figure",)),
    "measures": ("table", "figure"),
}


class _Finished(Protocol):
    """What the API's `Simulation` offers."""

    @property
    def results(self) -> StudyResult: ...
    @property
    def level(self) -> float: ...
    @property
    def parameter(self) -> str: ...
    @property
    def table(self) -> Callable[..., Any]: ...
    @property
    def plot(self) -> Callable[..., go.Figure]: ...


def _held(given: Mapping[str, Any] | Iterable[str] | None) -> dict[str, Any]:
    """From a dict, or from the command's words NAME=VALUE. Only an estimator is not a number."""
    if not isinstance(given, Mapping):
        given = dict(word.partition("=")[::2] for word in given or ())
    try:
        return {name: v if name == "estimator" else float(v) for name, v in given.items()}
    except (TypeError, ValueError):
        text = "{hold} takes a name with one value, such as n=100 or estimator=within."
        raise SpecificationError(Message(text, hold=setting("hold"))) from None


def check_files(given: Mapping[str, Any]) -> None:
    """So that a slip does not waste a long run."""
    text = "{idle} does nothing without a file to write. Add {file}."
    raise_together(
        Message(text, idle=setting(name), file=setting(files[0]))
        for name, files in _NEEDS.items()
        if given[name] not in (NO_FILES[name], []) and not any(given[file] for file in files)
    )
    others = study_files(given["save"], given["replications"]).values()
    for path in given["table"]:
        kind_by_ending(path, TABLE_KINDS)
    check_figure_files(given["figure"])
    inputs = [path for path in [given["equations"]] if path and "\n" not in str(path)]
    check_destinations([*others, *given["table"], *given["figure"]], inputs)
    check_layout(given["measures"], given["digits"], given["intervals"] or ())
    _held(given["hold"])


def _figure(found: _Finished, given: Mapping[str, Any]) -> go.Figure:
    held = _held(given["hold"])
    named = {name: held.pop(name) for name in (*CELL_COLUMNS, "estimator") if name in held}
    measure = next((name for name in given["measures"] if name in EVERY_MEASURE), "bias")
    try:
        return found.plot(given["plot"], measure=measure, dials=held, **named)
    except SpecificationError as error:
        text = "The figure was not written. {why} What a figure holds fixed is given with {hold}."
        raise SpecificationError(Message(text, why=error.message, hold=setting("hold"))) from None


def outputs_of(found: _Finished, given: Mapping[str, Any]) -> list[Output]:
    """For `write_files`."""
    wanted = study_files(given["save"], given["replications"])
    layout = {name: given[name] for name in ("caption", "digits", "mcse")}
    table = partial(found.table, given["measures"], given["table_parameters"], **layout)
    return [
        *study_outputs(found.results, found.level, found.parameter, wanted),
        *table_outputs(lambda: table().content, given["table"]),
        *figure_outputs(partial(_figure, found, given), given["figure"]),
    ]
