"""Each estimator's sampling distribution in one design."""

from functools import partial

from dpdcore.report.frames.pictures import DistributionPicture
from dpdcore.report.text import markdown_text
from dpdcore.simulation.design import Design
from dpdcore.simulation.written.process import WrittenProcess
from pages.components import url
from pages.components.explorer import (
    MEASURE_SETS,
    has_choice,
    null_control,
    parameter_control,
    parameter_query,
    show_distributions,
    theory_control,
    theory_for,
)
from pages.components.figures.scrubbing import Scrubber, channel
from pages.components.live import live
from pages.components.looks import control_row, controls, heading
from pages.components.notices import glossary
from pages.components.saving import save_control
from pages.components.shell import show
from pages.components.sidebar import sidebar

_READING = "A good estimator's distribution is narrow and centred on the dashed line."


def introduction(process: Design) -> str:
    if isinstance(process, WrittenProcess):
        first = markdown_text(process.model.terms[0])
        return (
            f"We simulate many panels from your equations, and estimate each one. β({first}) means "
            f"the coefficient of {first}. {_READING}"
        )
    regressor = "x is a regressor with the effect γ, " * (process.gamma is not None)
    noisy = "add noise to y, " * bool(process.noise)
    return (
        f"We simulate many panels from ${process.equation}$, where {regressor}η is a unit's fixed "
        f"effect and v is a shock, {noisy}and estimate each one. {_READING}"
    )


def render() -> None:
    settings = sidebar()
    process, level = settings.process, settings.level
    actions = heading("How close does each estimator get?", introduction(process))
    with control_row() if has_choice(process) else actions:
        parameter = parameter_control(process)
        with_theory = parameter == process.target("alpha") and theory_control()
    with url.unseen():
        study = settings.study(null=null_control(parameter))
    predictions = theory_for(study, with_theory)
    scrubber = Scrubber.of(DistributionPicture(parameter, level, with_theory), study)
    draw = partial(
        show_distributions,
        parameter=parameter,
        level=level,
        predictions=predictions,
        scrubber=scrubber,
    )
    result = live("overview", study, draw, main=True)
    channel(scrubber, ready=result is not None)
    with controls():
        null_control(parameter)
    with actions:
        view = {"view": "distributions", **parameter_query(process, parameter)}
        save_control(result, "overview", level, view)
    glossary(settings.estimators, [name for names in MEASURE_SETS.values() for name in names])


show(render)
