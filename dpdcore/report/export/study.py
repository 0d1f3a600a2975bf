"""The files of a simulation: the study that can be opened again, and its replications."""

from collections.abc import Callable, Mapping

from dpdcore.report.export.destination import Output, Place
from dpdcore.report.formats import to_csv
from dpdcore.simulation.process import LONG_RUN
from dpdcore.simulation.saved import long_form, save_study
from dpdcore.simulation.study import StudyResult


def study_outputs(
    results: StudyResult, level: float, parameter: str, wanted: Mapping[str, Place]
) -> list[Output]:
    """For `write_files`, from the destinations by kind."""
    makers: dict[str, Callable[[], str | bytes]] = {
        "study": lambda: save_study(results, level),
        "replications": lambda: to_csv(long_form(results, parameter.startswith(LONG_RUN))),
    }
    return [(path, makers[kind]) for kind, path in wanted.items()]
