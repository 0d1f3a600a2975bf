"""The sidebar's model, and that model as an equation with its instruments."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.analysis.commands.groups import parse_groups
from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS
from dpdcore.analysis.stages import Specification
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.estimators.gmm.usual import usual_first_lag
from dpdcore.estimators.model import GmmLags, Kind, Model, Regressor, with_own_lags
from dpdcore.estimators.option_texts import INSTRUMENT_OPTIONS
from dpdcore.report.text import markdown_text
from pages.components import url
from pages.components.options import estimator_options
from pages.components.sidebar import LEVELS
from pages.components.your_data.desk import Desk
from pages.components.your_data.extras import choose_extras
from pages.components.your_data.form_values import ALL_LAGS, lag_key
from pages.components.your_data.preparing import Variables

_DEEPEST_LAG, _LETTERS_IN_SIDEBAR = 12, 30
# The labels of a World Bank file differ only near their ends.
_WIDE_LISTS = """<style>div:has(> [role=listbox]:is([aria-label="Dependent variable"],
  [aria-label=Regressors], [aria-label="External instruments"])) {min-width: min(58rem, 90vw)}
</style>"""
_RESPONSES: dict[Kind, str] = {"exogenous": "No", "predetermined": "Later", "endogenous": "At once"}
_KINDS = (
    "**No** (exogenous): shocks to y never affect the regressor. **Later** (predetermined): past "
    "shocks to y may affect it. **At once** (endogenous): it may also be correlated with this "
    "period's shock to y."
)


def _instrument_lags(desk: Desk, name: str, kind: Kind, n_periods: int) -> list[GmmLags]:
    """Empty unless the visitor has set them; the usual are every lag from the first valid one."""
    usual = usual_first_lag(kind)
    keys = [lag_key(name, kind, end) for end in ("first", "last")]
    deepest = max(
        n_periods - 1, 3, *(lag for key in keys if isinstance(lag := desk.form.value(key), int))
    )
    chosen = desk.form.value(keys[0], usual), desk.form.value(keys[1], ALL_LAGS)

    def both_ends(sent: object) -> dict[str, object]:
        """Setting one end settles the other, which may have been a suggestion."""
        return dict(zip(keys, chosen, strict=True))

    left, right = st.columns(2)
    with left:
        offered = range(min(chosen[0], 1), deepest + 1)
        first = desk.form.one("Instruments from lag", keys[0], offered, usual, also=both_ends)
    with right:
        options: list[int | str] = [ALL_LAGS, *range(first, deepest + 1)]
        last = desk.form.one("to lag", keys[1], options, also=both_ends)
    if not any(key in desk.values for key in keys):
        return []
    return [GmmLags(name, first, None if last == ALL_LAGS else int(last))]


def _kind(desk: Desk, name: str, y: str) -> Kind:
    return desk.form.one(
        markdown_text(f"May {name} respond to {y}?"),
        f"kind:{name}",
        list(_RESPONSES),
        widget=st.segmented_control,
        format_func=_RESPONSES.get,
        required=True,
        width="stretch",
        help=_KINDS,
    )


def _lags(desk: Desk, label: str, key: str) -> tuple[int, ...]:
    offered = sorted({*range(_DEEPEST_LAG + 1), *desk.values.get(key, ())})
    lags = desk.form.many(
        markdown_text(label), key, offered, [0], placeholder="0, the current value"
    )
    return tuple(sorted(lags)) or (0,)


def _ranges(desk: Desk, name: str, kind: Kind, n_periods: int) -> list[GmmLags]:
    """An exogenous variable has some only where a saved analysis or a command gave it them."""
    stated = name in desk.values.get("lagged exogenous", ())
    return _instrument_lags(desk, name, kind, n_periods) if kind != "exogenous" or stated else []


def _columns(desk: Desk, variables: Variables) -> dict[str, str]:
    """With any terms that a saved analysis or a command has in place of columns."""
    return variables.labelled((*variables.numeric, *variables.text, *desk.values.get("words", ())))


def _collapse(desk: Desk) -> bool:
    """As the visitor has it; the switch also shows a suggestion."""
    about = INSTRUMENT_OPTIONS["collapse"].help
    desk.form.toggle("Collapse the instruments", "collapse", help=about)
    return bool(desk.values.get("collapse"))


def _without(lists: Mapping[str, Sequence[str] | None], y: str) -> dict[str, list[str]]:
    """The variable that becomes y leaves the regressors and the instruments."""
    return {key: [name for name in names if name != y] for key, names in lists.items() if names}


def level_and_seed(desk: Desk) -> BootstrapSettings:
    with url.folded("Level and seed"):
        saved = desk.values.get("level", 0.95)
        levels = LEVELS | {saved: f"{100 * saved:g}%"}
        level = desk.form.choice("Confidence level", "level", 0.95, levels)
        return BootstrapSettings(level, seed=desk.form.number("Seed", "seed", 0, 0, 2**31 - 1))


def choose_model(
    desk: Desk, variables: Variables, first: DeltaGenerator | None = None
) -> Specification:
    """What the visitor has set, without the suggestions that the controls show.

    The variables are asked for in `first`, and the rest in the current container.
    """
    menu, shown = variables.menu, _columns(desk, variables)
    example, n_periods = desk.data.example, len(menu.periods)
    names, label = list(shown), url.labelling(shown)
    if max(map(len, shown.values()), default=0) > _LETTERS_IN_SIDEBAR:
        st.html(_WIDE_LISTS)
    with first or st.container():
        usual = example.regressors if example else ()
        y = desk.form.one(
            *("Dependent variable", "y", names, example.y if example else None),
            format_func=label,
            also=partial(_without, {key: desk.values.get(key) for key in ("x", "instruments")}),
        )
        others = [name for name in names if name != y]
        x = desk.form.many("Regressors", "x", others, usual, format_func=label, placeholder="None")
        kinds = {name: _kind(desk, name, y) for name in x}
    y_lags = desk.form.number("Lags of y", "y_lags", 1, 0, 50)
    desk.form.widget(
        st.toggle, "Time effects", "time_effects", False, help="A dummy for each period."
    )
    estimators = desk.form.estimators("Estimators", "estimators", DEFAULT_ESTIMATORS, x)
    with url.folded("Lags and instruments"):
        collapse = _collapse(desk)
        st.markdown(f"**{markdown_text(y)}**")
        ranges = _instrument_lags(desk, y, "endogenous", n_periods)
        regressors, instruments = [], []
        for name in x:
            regressors.append(
                Regressor(name, _lags(desk, f"Lags of {name}", f"lags:{name}"), kinds[name])
            )
            ranges += _ranges(desk, name, kinds[name], n_periods)
        outside = desk.form.many(
            "External instruments",
            "instruments",
            others,
            format_func=label,
            help="Variables that serve as instruments but are not regressors.",
        )
        for name in outside:
            kind = kinds.get(name) or _kind(desk, name, y)
            lags = _lags(desk, f"Lags of {name} as an instrument", f"instruments:{name}")
            instruments.append(Regressor(name, lags, kind))
            ranges += _ranges(desk, name, kind, n_periods) if name not in x else []
    extras = choose_extras(desk, x, [*names, menu.reading.time])
    options = estimator_options(desk.form, tuple(ranges), collapse)
    settings = level_and_seed(desk)
    regressors += [Regressor.parse(term) for term in extras.terms if term not in x]
    model = Model(
        **with_own_lags(y, range(1, y_lags + 1), regressors),
        instruments=tuple(instruments),
        time_effects=desk.values.get("time_effects", False),
        groups=parse_groups([extras.groups] * bool(extras.groups)),
        **extras.model,
    )
    return Specification(
        desk.data.names,
        menu.choices,
        variables.preparation,
        model,
        replace(options, seed=settings.seed, **extras.options),
        estimators if "estimators" in desk.values else DEFAULT_ESTIMATORS,
        settings=settings,
        example=example.name if example else None,
    )
