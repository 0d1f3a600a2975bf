"""The five papers' tables, recomputed beside the published figures."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from dpdcore.replication import PAPERS, Replication, replication
from dpdcore.replication.cells import DESCRIBED, INFERRED
from dpdcore.replication.paper import Paper
from dpdcore.tasks import format_seconds
from pages.components import url
from pages.components.comparison import comparison
from pages.components.live import live
from pages.components.looks import control_row, controls, heading
from pages.components.notices import glossary
from pages.components.shell import show

_READINGS = {DESCRIBED: "As described", INFERRED: "As we infer they computed it"}


def _paper_menu(label: str, key: str, on_change: Callable[[], None], **more: Any) -> None:
    """Tables and counts belong to one paper, so another paper starts afresh."""

    def changed() -> None:
        on_change()
        first = min(PAPERS[st.session_state[key]].tables)
        url.assign({"table": first, "count": "quick", "reading": DESCRIBED})

    st.selectbox(label, key=key, on_change=changed, **more)


def _counts(paper: Paper) -> dict[str, tuple[str, int]]:
    if paper.quick == paper.reps:
        return {"quick": ("The paper's", paper.reps), "full": ("Closer", 5 * paper.reps)}
    full = "Full" if paper.assumed else "The paper's"
    return {"quick": ("Quick", paper.quick), "full": (full, paper.reps)}


def _plan(paper: Paper, table: int) -> Replication:
    """The choice of replications, each with its time on one core."""
    count_place = st.container(width="content")
    with st.popover("More"):
        seed = url.number("Seed", "seed", 0, 0, 2**31 - 1)
        unprinted = bool(paper.unprinted) and url.toggle(paper.unprinted, "unprinted")
    plans, labels = {}, {}
    for key, (name, reps) in _counts(paper).items():
        plans[key] = replication(paper.id, table, reps, seed, unprinted)
        labels[key] = f"{name}: {reps:,} ({format_seconds(plans[key].seconds)})"
    if not plans["full"].seconds:
        return plans["quick"]
    with count_place:
        return plans[url.choice("Replications", "count", "quick", labels, _buttons)]


def _buttons(label: str, **more: Any) -> None:
    st.segmented_control(label, required=True, **more)


def render() -> None:
    heading("Do the papers' numbers hold up?")
    left, right = controls().columns(2)
    with left:
        names = {key: paper.name for key, paper in PAPERS.items()}
        paper = PAPERS[url.choice("Paper", "paper", "hayakawa", names, _paper_menu)]
    with right:
        titles = {k: f"{k}. {table.title}" for k, table in paper.tables.items()}
        table = url.choice(paper.part, "table", min(titles), titles)
    st.markdown(f"**{paper.name}, {paper.part.lower()} {table}.** {paper.summary}")
    cells = replication(paper.id, table).assemble({}).cells[table]
    reading = DESCRIBED
    with control_row():
        if any(cell.reading == INFERRED for cell in cells):
            reading = url.choice("The method", "reading", DESCRIBED, _READINGS, _buttons)
        plan = _plan(paper, table)
    if reading == INFERRED:
        st.caption(f"Changed from the paper's description: {paper.inferred}")
    live("replication", plan, lambda result: comparison(result, table, reading), main=True)
    glossary(dict.fromkeys(cell.estimator for cell in cells if cell.estimator))
    count = (
        f" The paper does not state its number of replications, so we use {paper.reps:,}."
        * paper.assumed
    )
    st.caption(f"Source: {paper.citation}.{count}")


show(render)
