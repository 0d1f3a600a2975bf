"""The lessons: their words, their plans and the numbers that their words quote."""

from dpdcore.teaching import (
    case_study,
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

# A lesson's number is in its controls' links, so a new one goes last.
MODULES = (
    *(nickell_bias, weak_instruments, system_gmm, too_many_instruments),
    *(trade_off, t_tests, unit_root, case_study, why_gmm, what_tests_see, long_panels),
    *(passed_tests, study_size),
)
# A lesson's name is its link, and links never change.
LESSONS = {module.LESSON.name: module.LESSON for module in MODULES}
TITLES = {name: f"{n}. {lesson.title}" for n, (name, lesson) in enumerate(LESSONS.items(), 1)}
# The model and the estimators that a lesson gives a bundled example.
CASES = {
    **{name: (model, case_study.ESTIMATORS[name]) for name, model in case_study.MODELS.items()},
    long_panels.DATA: (long_panels.MODEL, long_panels.ESTIMATORS),
}
