"""The sidebar's model, and that model as an equation with its instruments."""

from collections.abc import Callable
from dataclasses import replace

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from dpdcore.analysis.commands.groups import parse_groups
from dpdcore.analysis.comparison import DEFAULT_ESTIMATORS, ComparisonResult
from dpdcore.analysis.stages import Setup, Specification
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.data.files.attempt import ReadingMenu
from dpdcore.data.prepare import Preparation
from dpdcore.estimators.gmm.usual import usual_first_lag
from dpdcore.estimators.model import GmmLags, Kind, Model, Regressor, with_own_lags
from dpdcore.estimators.option_texts import INSTRUMENT_OPTIONS
from dpdcore.report.markup import html_table
from dpdcore.report.panel.equation import assumptions, instrument_table
from dpdcore.report.text import markdown_text
from pages.components import url
from pages.components.options import estimator_options
from pages.components.sidebar import LEVELS
from pages.components.your_data.extras import choose_extras
from pages.components.your_data.form_values import ALL_LAGS, PREFIX, lag_key
from pages.components.your_data.state import Desk

_DEEPEST_LAG = 12
_RESPONSES: dict[Kind, str] = {"exogenous": "No", "predetermined": "Later", "endogenous": "At once"}
_KINDS = (
    "**No** (exogenous): no shock to y ever moves it. **Later** (predetermined): it may follow "
    "y's past shocks. **At once** (endogenous): it may move with this period's shock too, or "
    "share a cause with it."
)


def _instrument_lags(desk: Desk, name: str, kind: Kind, n_periods: int) -> list[GmmLags]:
    """Empty unless the visitor has set them; the usual are every lag from the first valid one."""
    usual = usual_first_lag(kind)
    keys = [lag_key(name, kind, end) for end in ("first", "last")]
    deepest = max(
        n_periods - 1, 3, *(lag for key in keys if isinstance(lag := desk.value(key), int))
    )
    left, right = st.columns(2)
    with left:
        nearest = min(desk.value(keys[0], 1), 1)
        first = desk.one("Instruments from lag", keys[0], range(nearest, deepest + 1), usual)
    with right:
        options: list[int | str] = [ALL_LAGS, *range(first, deepest + 1)]
        last = desk.one("to lag", keys[1], options)
    if not any(key in desk.values for key in keys):
        return []
    return [GmmLags(name, first, None if last == ALL_LAGS else int(last))]


def _kind(desk: Desk, name: str, y: str) -> Kind:
    return desk.one(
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
    more = {"options": offered, "placeholder": "0, the current value"}
    return tuple(sorted(desk.widget(st.multiselect, markdown_text(label), key, [0], **more))) or (
        0,
    )


def _ranges(desk: Desk, name: str, kind: Kind, n_periods: int) -> list[GmmLags]:
    """An exogenous variable has some only where a saved analysis or a command gave it them."""
    stated = name in desk.values.get("lagged exogenous", ())
    return _instrument_lags(desk, name, kind, n_periods) if kind != "exogenous" or stated else []


def _columns(desk: Desk, menu: ReadingMenu, preparation: Preparation) -> list[str]:
    """With any terms that a saved analysis or a command has in place of columns."""
    made = [*(f"log_{n}" for n in preparation.logs), *(f"d_{n}" for n in preparation.differences)]
    words = desk.values.get("words", ())
    return list(dict.fromkeys([*menu.reading.variables, *made, *menu.reading.text_columns, *words]))


def _collapse(desk: Desk) -> bool:
    """As the visitor or their link has it; the switch also shows a suggestion."""
    key, about = f"{PREFIX}collapse", INSTRUMENT_OPTIONS["collapse"].help
    linked = url.kept(key, "01") == "1"
    desk.widget(st.toggle, "Collapse the instruments", "collapse", linked, help=about)
    url.keep(key, asked := bool(desk.values.get("collapse", linked)))
    return asked


def _labelled(menu: ReadingMenu) -> Callable[[str], str]:
    labels = menu.reading.labels
    return lambda name: f"{name}: {labels[name]}" if labels.get(name, name) != name else name


def level_and_seed(desk: Desk) -> BootstrapSettings:
    with url.folded("Level and seed"):
        saved = desk.values.get("level", 0.95)
        level = url.choice(
            "Confidence level", f"{PREFIX}level", 0.95, LEVELS | {saved: f"{100 * saved:g}%"}
        )
        return BootstrapSettings(level, seed=url.number("Seed", f"{PREFIX}seed", 0, 0, 2**31 - 1))


def choose_model(
    desk: Desk, menu: ReadingMenu, preparation: Preparation, first: DeltaGenerator | None = None
) -> Specification:
    """What the visitor has set, without the suggestions that the controls show.

    The variables are asked for in `first`, and the rest in the current container.
    """
    example, n_periods, label = desk.example, len(menu.periods), _labelled(menu)
    names = _columns(desk, menu, preparation)
    with first or st.container():
        y = desk.one(
            "Dependent variable", "y", names, example.y if example else None, format_func=label
        )
        others = [name for name in names if name != y]
        usual = example.regressors if example else ()
        x = desk.several("Regressors", "x", others, usual, format_func=label, placeholder="None")
        kinds = {name: _kind(desk, name, y) for name in x}
    y_lags = desk.widget(
        st.number_input,
        "Lags of y",
        "y_lags",
        1,
        min_value=0,
        max_value=max(50, desk.value("y_lags", 0)),
    )
    desk.widget(st.toggle, "Time effects", "time_effects", False, help="A dummy for each period.")
    estimators = desk.estimators("Estimators", "estimators", DEFAULT_ESTIMATORS, x)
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
        outside = desk.several(
            "External instruments",
            "instruments",
            others,
            format_func=label,
            help="They instrument the equation without entering it.",
        )
        for name in outside:
            kind = kinds.get(name) or _kind(desk, name, y)
            lags = _lags(desk, f"Lags of {name} as an instrument", f"instruments:{name}")
            instruments.append(Regressor(name, lags, kind))
            ranges += _ranges(desk, name, kind, n_periods) if name not in x else []
    extras = choose_extras(desk, x, [*names, menu.reading.time])
    options = estimator_options(PREFIX, tuple(ranges), collapse)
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
        desk.names,
        menu.choices,
        preparation,
        model,
        replace(options, seed=settings.seed, **extras.options),
        estimators if "estimators" in desk.values else DEFAULT_ESTIMATORS,
        settings=settings,
        example=example.name if example else None,
    )


def show_model(setup: Setup, results: ComparisonResult | None) -> None:
    with st.expander("The model's assumptions and instruments"):
        st.markdown(markdown_text(assumptions(setup.sample.model)))
        if sets := setup.instruments:
            st.html(html_table(instrument_table(sets, results.estimates if results else None)))
            st.caption("An instrument that is a combination of others is not in the number.")
