"""Where each lesson's design opens in the dashboard. Each function takes the controls' values."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from dpdcore.simulation.design import Design
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study
from dpdcore.teaching import (
    long_panels,
    nickell_bias,
    passed_tests,
    study_size,
    system_gmm,
    t_tests,
    too_many_instruments,
    trade_off,
    unit_root,
    weak_instruments,
    what_tests_see,
    why_gmm,
)
from pages.components.diagram import bootstrap_query
from pages.components.sidebar import Settings
from pages.components.url import as_text


@dataclass(frozen=True)
class Link:
    page: str
    query: Mapping[str, str]
    label: str = "Open this design in the explorer"


def _explorer(
    study: Study, design: Design, page: str = "overview", level: float = 0.95, **more: str
) -> Link:
    """The explorer then shows the very panels that the lesson drew."""
    return Link(page, Settings.of(study, design, level).query() | more)


def _your_data(case: str, **more: object) -> Link:
    query = {"case": case, **{f"data_{key}": as_text(value) for key, value in more.items()}}
    return Link("your_data", query, "Open this model in Your data")


def _nickell_bias(alpha: float, n: int) -> Link:
    t = nickell_bias.DESIGN.t
    link = _explorer(nickell_bias.plan(alpha, n), Process(alpha, n, t))
    return Link(link.page, link.query, f"Open this design, at T = {t}, in the explorer")


def _weak_instruments(alpha: float, n: int) -> Link:
    study = weak_instruments.plan(alpha, n)
    return _explorer(study, study.processes[0])


def _system_gmm(start: float, n: int) -> Link:
    return _explorer(system_gmm.plan(start, n), system_gmm.design(start, n, system_gmm.ASKED))


def _too_many_instruments(collapse: bool, n: int) -> Link:
    lesson = too_many_instruments
    return _explorer(lesson.plan(collapse, n), lesson.design(n, lesson.LONG, lesson.INVALID))


def _t_tests(alpha: float) -> Link:
    more = bootstrap_query(t_tests.METHODS, t_tests.DIAGRAM_SETTINGS)
    more |= {"estimator": t_tests.ESTIMATOR, "mode": "sample", "sample": "1", "diagram": "grid-t"}
    study, design = t_tests.statistics(alpha), t_tests.design(alpha)
    return _explorer(study, design, "intervals", t_tests.LEVEL, **more)


def _unit_root(alpha: float) -> Link:
    return _explorer(unit_root.plan(alpha), unit_root.design(alpha), level=unit_root.LEVEL)


def _why_gmm(theta: float, n: int) -> Link:
    study, design = why_gmm.plan(theta, n), why_gmm.design(theta, n)
    return _explorer(study, design, world="endogenous", parameter="gamma")


def _what_tests_see(n: int, collapse: bool) -> Link:
    study, design = what_tests_see.plan(n, collapse), what_tests_see.design("noise", n)
    return _explorer(study, design, "specification_tests", test_view="p-values")


def _passed_tests(n: int) -> Link:
    study, design = passed_tests.plan(n), passed_tests.design(passed_tests.SMALL, n)
    return _explorer(study, design, "specification_tests", test_view="p-values")


def _study_size(effect: float, t: int) -> Link:
    study, design = study_size.plan(effect, t), study_size.design(effect, study_size.N, t)
    return _explorer(study, design, term="policy", null_policy="0")


LINKS: dict[str, Callable[..., Link]] = {
    "nickell-bias": _nickell_bias,
    "weak-instruments": _weak_instruments,
    "system-gmm": _system_gmm,
    "too-many-instruments": _too_many_instruments,
    "correct-or-instrument": lambda errors, n: _explorer(
        trade_off.plan(errors, n), trade_off.design(errors, n)
    ),
    "t-tests": _t_tests,
    "unit-root": _unit_root,
    "case-study": lambda data, collapse: _your_data(data, collapse=collapse),
    "why-gmm": _why_gmm,
    "what-tests-see": _what_tests_see,
    "long-panels": lambda jackknife: _your_data(long_panels.DATA, jackknife=jackknife),
    "passed-tests": _passed_tests,
    "study-size": _study_size,
}
