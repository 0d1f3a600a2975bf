"""The experiments and the glossary of each lesson."""

from collections.abc import Callable, Iterable
from typing import Any

from dpdcore.report import theme
from dpdcore.report.experiments import real_panels, simulated
from dpdcore.report.experiments.exhibits import Exhibit, Experiment
from dpdcore.report.panel.diagram import STEPS
from dpdcore.report.terms import TERMS
from dpdcore.tasks import Plan
from dpdcore.teaching import LESSONS, t_tests, unit_root
from dpdcore.teaching.lesson import Lesson, numbers, reseeded

_DRAWINGS: dict[str, Callable[..., Iterable[Exhibit]]] = {
    "nickell-bias": simulated.bias_over_t,
    "weak-instruments": simulated.first_stage,
    "system-gmm": simulated.biases_over_ratio,
    "too-many-instruments": simulated.hansen_over_t,
    "correct-or-instrument": simulated.bias_and_noise,
    "t-tests": simulated.quantiles_and_misses,
    "unit-root": simulated.near_unit_root,
    "case-study": real_panels.case_estimates,
    "why-gmm": simulated.estimates_of_gamma,
    "what-tests-see": simulated.alarms,
    "long-panels": real_panels.state_slopes,
    "passed-tests": simulated.passes,
    "study-size": simulated.power_over_n,
}
_SECOND = {
    "t-tests": Experiment(
        "Now take one of those panels, and build its three intervals step by step. At any step, "
        "drag along the diagram to try another α.",
        (numbers("step", "Step", 1, range(1, STEPS + 1)),),
        lambda seed, alpha: t_tests.one_sample(alpha, seed),
        simulated.diagram_step,
        looks=("step",),
    ),
    "unit-root": Experiment(
        "Now look at the likelihood of single panels. The FDML estimate is the highest point of "
        "the solid curve.",
        (numbers("sample", "Panel", 1, range(1, 7)),),
        lambda seed, alpha, sample: unit_root.one_profile(alpha, sample - 1, seed),
        simulated.likelihood,
    ),
}


def _experiments(lesson: Lesson) -> tuple[Experiment, ...]:
    def plan(seed: int, **view: Any) -> Plan[Any]:
        return reseeded(lesson.plan(**view), seed)

    first = Experiment(lesson.task, lesson.controls, plan, _DRAWINGS[lesson.name])
    return (first, _SECOND[lesson.name]) if lesson.name in _SECOND else (first,)


EXPERIMENTS = {name: _experiments(lesson) for name, lesson in LESSONS.items()}


def terms_of(lesson: Lesson) -> dict[str, str]:
    """Its part of the glossary."""
    explained = {term.name: term.explanation for term in TERMS}
    names = (*lesson.terms, *(theme.label(name) for name in lesson.estimators))
    return {name: explained[name] for name in names}
