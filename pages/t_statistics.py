"""Whether the usual t test can be trusted in one design."""

from functools import partial

from dpdcore.report.frames.pictures import QuantilePicture
from dpdcore.simulation.rejections import alternatives
from pages.components import url
from pages.components.explorer import parameter_control
from pages.components.figures.scrubbing import Scrubber, channel
from pages.components.live import live
from pages.components.looks import control_row, heading
from pages.components.notices import glossary
from pages.components.saving import save_control
from pages.components.shell import show
from pages.components.sidebar import sidebar
from pages.components.views.t_statistics import show_power, show_quantiles, show_sizes

VIEWS = {"quantiles": "Quantile plots", "size": "Size", "power": "Power"}
DISTANCES = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0)


def render() -> None:
    settings = sidebar()
    process, study = settings.process, settings.study()
    actions = heading(
        "Can the t test be trusted?",
        "A t statistic is an estimate's distance from the value under test, in standard errors. "
        "Tests and intervals assume that it is standard normal when that value is true.",
    )
    scrubber = None
    with control_row():
        view = url.tabs("View", "t_view", "quantiles", VIEWS)
        parameter = parameter_control(process)
        if view == "power":
            text = "How far the true value moves from the one under test."
            reach = url.stops("Distance", "distance", 0.3, DISTANCES, 2, help=text, width=200)
            study = settings.study(alternatives(process, parameter, reach))
            draw = partial(show_power, null=process)
        elif view == "quantiles":
            together = url.toggle("One figure", "together")
            picture = QuantilePicture(parameter, settings.level, together=together)
            scrubber = Scrubber.of(picture, study)
            draw = partial(show_quantiles, together=together, scrubber=scrubber)
        else:
            draw = partial(show_sizes)
    result = live(
        "t-statistics", study, partial(draw, parameter=parameter, level=settings.level), main=True
    )
    channel(scrubber, ready=result is not None)
    with actions:
        saved = {"view": view, **url.shown(("parameter", "term", "together"))}
        save_control(result, "t-statistics", settings.level, saved)
    glossary(settings.estimators, ["size"])


show(render)
