"""The folded part of the model's form: terms, instrument groups, the sample and inference."""

from dataclasses import dataclass
from typing import Any

import streamlit as st

from dpdcore.estimators.model import MOST_AR_TESTS, MOST_BOOTSTRAP_ERRORS
from pages.components import url
from pages.components.your_data.desk import Desk

_CONVENTIONS = {
    "own": "Our own",
    "xtabond2": "xtabond2's",
    "xtabond": "xtabond's",
    "plm": "plm's",
    "xtdpdgmm": "xtdpdgmm's",
}


@dataclass(frozen=True)
class Extras:
    """`model` and `options` are further fields of those."""

    terms: tuple[str, ...]
    groups: str
    model: dict[str, Any]
    options: dict[str, Any]


def _text(desk: Desk, widget: Any, label: str, key: str, example: str, meaning: str) -> str:
    return str(desk.form.widget(widget, label, key, "", placeholder=example, help=meaning)).strip()


def _inference(desk: Desk) -> dict[str, Any]:
    def count(label: str, key: str, least: int, default: int, most: int, meaning: str) -> int:
        limits = {"min_value": least, "max_value": most}
        return desk.form.widget(st.number_input, label, key, default, help=meaning, **limits)

    small = (
        "Applies Stata's small-sample factors to the standard errors, and uses t and F tests, "
        "like xtabond2's option small."
    )
    return {
        "small_sample": desk.form.widget(
            st.toggle, "Small-sample inference", "small_sample", False, help=small
        ),
        "ar_tests": count(
            *("AR tests up to order", "ar_tests", 1, 2, MOST_AR_TESTS),
            "Test order 3 too if the instruments start at lag 3.",
        ),
        "bootstrap_errors": count(
            *(
                "Bootstrap draws for LSDVC's errors",
                "bootstrap_errors",
                0,
                0,
                MOST_BOOTSTRAP_ERRORS,
            ),
            "Like xtlsdvc's option vcov(). With 0, the standard errors come from a formula.",
        ),
        "conventions": desk.form.one(
            "Conventions",
            "conventions",
            list(_CONVENTIONS),
            format_func=_CONVENTIONS.get,
            help="Which program to follow where programs differ, for example when the weight "
            "matrix is singular.",
        ),
    }


def choose_extras(desk: Desk, regressors: tuple[str, ...], columns: list[str]) -> Extras:
    """Draws two expanders into the current container."""
    with url.folded("More terms and groups"):
        terms = desk.form.many(
            "More terms",
            "terms",
            desk.values.get("terms", []),
            accept_new_options=True,
            placeholder="Type x*z, x^2, i.year, L5.y",
            help="You can also type log(x) or D.x. A product is endogenous if any variable in it "
            "is endogenous.",
        )
        groups = _text(
            *(desk, st.text_area, "Instrument groups", "groups"),
            "gmm(x, lag(2 4) collapse) iv(z, eq(level))",
            "Write the groups in xtabond2's syntax. They replace the usual instruments of their "
            "variables.",
        )
        model: dict[str, Any] = {
            "only_groups": desk.form.widget(
                st.toggle, "Use only these groups", "only_groups", False
            ),
            "uninstrumented": desk.form.many(
                "No instrument of its own",
                "uninstrumented",
                [*regressors, *terms],
                placeholder="None",
            ),
        }
    with url.folded("Condition, clusters and tests"):
        condition = _text(
            *(desk, st.text_input, "Use equations only if", "where", "year >= 1980"),
            "This works like Stata's if: the other rows still serve as lags and instruments.",
        )
        model["where"] = condition or None
        cluster = desk.form.one(
            "Cluster by", "cluster", ["", *columns], format_func=lambda n: n or "Unit"
        )
        model["cluster"] = cluster or None
        options = _inference(desk)
    return Extras(terms, groups, model, options)
