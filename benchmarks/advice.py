"""The time that the advice takes, against the time that the page announces."""

import time
from collections.abc import Iterator

from benchmarks.measure import Row, duration
from benchmarks.panels import Shape
from dpdcore.analysis.advice.plan import AdvicePlan
from dpdcore.analysis.answer.rule import Question, choose
from dpdcore.data.frame import to_panel
from dpdcore.estimators.model import Options
from dpdcore.kernels.loader import preload
from dpdcore.tasks import run_inline

_SHAPES = (
    Shape(8, 60, 3),
    Shape(8, 60, 3, endogenous=1),
    Shape(20, 40, 2, ragged=True),
    Shape(30, 20, 1, endogenous=1),
    Shape(30, 120, 2),
    Shape(100, 10, 1, time_effects=False),
    Shape(140, 9, 5, ragged=True, endogenous=2),
    Shape(1000, 40, 2),
    Shape(20_000, 10, 2),
)


def announced_time() -> Iterator[Row]:
    preload()
    for shape in _SHAPES:
        model = shape.model
        panel = to_panel(shape.frame(), "firm", "year", model.variables)
        # The page shows the answer first, so it knows this too.
        recommended = choose(Question(panel, model, Options())).fitted.estimator
        plan = AdvicePlan(panel, model, recommended=recommended)
        announced, start = plan.seconds, time.process_time()
        run_inline(plan)
        seconds = time.process_time() - start
        figures = f"{duration(seconds)} against {duration(announced)}"
        work = f"Advice at {shape}, over its announced time"
        yield Row(work, figures, seconds / announced, 2, at_most=True)
