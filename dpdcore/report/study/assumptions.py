"""Which estimators a study's world makes inconsistent, and why, in words."""

import math
from collections.abc import Collection, Iterable

from dpdcore.estimators.base import Assumption
from dpdcore.estimators.registry import base_of, described
from dpdcore.report import theme
from dpdcore.simulation.consistency import NOT_KNOWN, Breach, breaches
from dpdcore.simulation.design import Design
from dpdcore.simulation.process import LONG_RUN
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.written.assumptions import has_unit_effects
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.wording import in_prose


def why_inconsistent(study: Study, process: Design, estimator: str) -> str | None:
    found = breaches(process, estimator, study.options)
    return "; ".join(breach.why for breach in found) or None


def inconsistent(result: StudyResult) -> dict[Breach, dict[str, bool]]:
    """Each breach's estimators, and whether it holds in all the designs that they run in."""
    study = result.study
    found: dict[Breach, dict[str, bool]] = {}
    for name in study.estimators:
        designs = [p for p in study.processes if (p, name) not in result.refusals]
        each = [breaches(process, name, study.options) for process in designs]
        for breach in dict.fromkeys(breach for some in each for breach in some):
            found.setdefault(breach, {})[name] = all(breach in some for some in each)
    return found


def _has_unit_effects(design: Design) -> bool:
    return has_unit_effects(design) if isinstance(design, WrittenProcess) else design.ratio > 0


def inconsistent_estimators(result: StudyResult) -> set[str]:
    """Those that the world makes so, and those that ignore unit effects which are there."""
    study = result.study
    known = (names for breach, names in inconsistent(result).items() if breach != NOT_KNOWN)
    found = {name for names in known for name in names}
    if any(map(_has_unit_effects, study.processes)):
        for name in study.estimators:
            if Assumption.UNRELATED_EFFECTS in described(name).assumes:
                found.add(name)
    return found


def _subject(names: Iterable[str], study: Study, labelled: bool, certain: bool) -> str:
    names = list(names)
    verb = "is" if len(names) == 1 else "are"
    verb = verb if certain else "may be"
    if len(names) > 2 and set(names) == set(study.estimators):
        return f"All these estimators {verb}"
    shown = [theme.label(name) if labelled else name for name in names]
    return f"{in_prose(shown)} {verb}"


def _remedy(breach: Breach, names: Collection[str], study: Study, labelled: bool) -> str:
    """Nothing, if one of these estimators is also there in a form that escapes the breach."""
    bases = [base_of(name) for name in names]
    escaping = (name for name in study.estimators if name not in names and base_of(name) in bases)
    if not breach.remedy or any(escaping):
        return ""
    variant = f"{bases[0]}:{breach.remedy}"
    return f" Try the variant {theme.label(variant) if labelled else variant}."


def inconsistency_notes(result: StudyResult, labelled: bool = True) -> list[str]:
    """A sentence for each cause. Estimators go by their labels, or else by their ids."""
    study, found, notes = result.study, inconsistent(result), []
    found.pop(NOT_KNOWN, None)
    for why in dict.fromkeys(breach.why for breach in found):
        alike = {breach: names for breach, names in found.items() if breach.why == why}
        names = {name: always for some in alike.values() for name, always in some.items()}
        where = "here" if all(names.values()) else "in some of these designs"
        certain = all(breach.certain for breach in alike)
        subject = _subject(filter(names.__contains__, study.estimators), study, labelled, certain)
        remedies = (_remedy(breach, some, study, labelled) for breach, some in alike.items())
        notes.append(f"{subject} inconsistent {where}: {why}.{next(filter(None, remedies), '')}")
    return notes


def equations_notes(result: StudyResult, labelled: bool = True) -> list[str]:
    """What the reader of a study of equations must know, and the numbers do not show."""
    designs, notes = result.study.processes, []
    if not (designs and isinstance(first := designs[0], WrittenProcess)):
        return []
    if names := inconsistent(result).get(NOT_KNOWN):
        shown = in_prose([theme.label(name) if labelled else name for name in names])
        where = "this world" if all(names.values()) else "some of these designs"
        notes.append(
            f"It is not known whether {shown} {'is' if len(names) == 1 else 'are'} consistent in "
            f"{where}. To find out, raise N and see whether the bias goes to zero."
        )
    return notes + truth_notes(first) + cost_notes(first)


def truth_notes(design: WrittenProcess) -> list[str]:
    """What makes the results mean something else than the user may think."""
    y = design.model.y
    unused = [
        f"No equation uses the parameter {name}, so it does not change the process. Write it "
        "where you mean it, or remove its line."
        for name in design.world.unused_parameters
    ]
    return unused + [
        f"{term} is not in the equation for {y}, so its true value is taken as 0. If you mean "
        f"another value, add a line such as truth {term} = 0.5."
        for term in design.algebra.absent_terms
    ]


def cost_notes(design: WrittenProcess) -> list[str]:
    if not design.world.pattern_varies:
        return []
    return [
        "Each replication observes different cells, so it is fitted by itself and not in a batch. "
        "This takes about 10 to 100 times as long as with complete panels."
    ]


def true_value(designs: Iterable[Design], target: str) -> str:
    """A sentence that names the target of a study of equations."""
    name = target.removeprefix(f"{LONG_RUN} ")
    what = f"the {'coefficient' if name == target else 'long-run effect'} of {name}"
    values = sorted({v for design in designs if math.isfinite(v := design.targets[target])})
    if not values:
        return f"The results are for {what}, which has no true value here."
    span = (
        f"is {values[0]:.6g}"
        if len(values) == 1
        else f"runs from {values[0]:.6g} to {values[-1]:.6g}"
    )
    return f"The results are for {what}, whose true value {span}."
