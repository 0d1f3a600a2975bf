"""What a study could not do, and what its names mean, shown beside its results."""

from collections.abc import Iterable

import streamlit as st

from dpdcore.estimators.registry import described
from dpdcore.report.study.assumptions import equations_notes, inconsistency_notes
from dpdcore.report.study.footing import failure_notes
from dpdcore.report.text import markdown_text
from dpdcore.simulation.measures import EVERY_MEASURE
from dpdcore.simulation.study import StudyResult

_MOST_REASONS, _MOST_NOTES = 6, 2


def assumption_notices(result: StudyResult) -> None:
    """Which estimators the world makes inconsistent, and why."""
    notes = [f":orange[:material/warning:] {markdown_text(n)}" for n in inconsistency_notes(result)]
    # Holds its place when empty, so that the figure below is not mounted anew.
    box = st.container()
    if len(notes) > _MOST_NOTES:
        box.expander(f"{len(notes)} assumptions fail here").markdown("  \n".join(notes))
    elif notes:
        box.markdown("  \n".join(notes))


def study_notices(result: StudyResult) -> None:
    """Impossible combinations and failed replications, each with its reason."""
    if not result.study.estimators:
        st.info("Choose at least one estimator in the sidebar.")
    for note in equations_notes(result):
        st.caption(markdown_text(note))
    if reasons := list(dict.fromkeys(result.refusals.values())):
        lines = [markdown_text(reason) for reason in reasons[:_MOST_REASONS]]
        if len(reasons) > _MOST_REASONS:
            lines.append(f"And {len(reasons) - _MOST_REASONS} more like these.")
        st.warning("  \n".join(lines), icon=":material/info:")
    for note in failure_notes(result):
        st.caption(markdown_text(note))


def measure_explanations(measures: Iterable[str]) -> dict[str, str]:
    """Tooltips for a table's headings."""
    return {EVERY_MEASURE[name].label: EVERY_MEASURE[name].explanation for name in measures}


def glossary(estimators: Iterable[str], measures: Iterable[str] = ()) -> None:
    entries = [described(name) for name in estimators]
    lines = [f"- **{e.label}** (`{e.id}`; {e.reference}). {e.explanation}" for e in entries]
    lines += [f"- **{label}.** {text}" for label, text in measure_explanations(measures).items()]
    with st.expander("What these estimators and measures are"):
        st.markdown("\n".join(lines))
