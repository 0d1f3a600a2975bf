"""What is wrong with a fit's instruments: lags too near, columns that add nothing, none at all."""

import math
from collections.abc import Iterator

import numpy as np

from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Fit
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import Model, term_name
from dpdcore.estimators.regression import lagged
from dpdcore.inference.instrument_sets import void_instruments
from dpdcore.messages import Note
from dpdcore.wording import listed


def nearest_lag(group: Group, shift: int) -> int:
    """The nearest lag of a member that the group uses, as the differenced equation counts it."""
    return shift + (group.first if group.style == "gmm" else 0) + (not group.in_transformed)


def _why(name: str, model: Model) -> str:
    if name == model.y:
        return "it is the dependent variable"
    kind = "endogenous" if model.delay(name) < 1 else "predetermined"
    sources = [s for s, _ in dict(model.built).get(name, ()) if math.isfinite(model.delay(s))]
    return f"it is built from {sources[0]}" if sources else f"it is {kind}"


def _too_near(model: Model, layout: Layout) -> Iterator[str]:
    for group in layout.stated:
        for name, shift in group.columns:
            if not math.isfinite(delay := model.delay(name)):
                continue
            least, nearest = 2 - int(delay), nearest_lag(group, shift)
            forward = layout.options.transform == "fod" and group.in_transformed
            in_levels = group.in_levels and layout.equations != "difference"
            if nearest < least:
                counting = (
                    f" Lags count from {name} itself: xtabond2's gmm(L.{name}, lag(1 2)) is "
                    f"{name}:2-3."
                )
                yield Note(
                    "invalid instrument",
                    "{name} at lag {lag} is not a valid instrument: {why}, so this lag is "
                    "correlated with the error and the estimates are biased. Start at lag "
                    "{least}.{counting}",
                    name=name,
                    lag=nearest - (not group.in_transformed),
                    why=_why(name, model),
                    least=least,
                    counting=counting if group.automatic else "",
                )
            elif group.style == "iv" and forward and not group.passthru and layout.n_transformed:
                yield Note(
                    "invalid instrument",
                    "Orthogonal deviations of {name} are not valid instruments: {why}, and the "
                    "deviations contain its later values. Use it as a GMM-style instrument, or "
                    "leave it untransformed with passthru.",
                    name=name,
                    why=_why(name, model),
                )
            elif group.style == "iv" and name == model.y and in_levels:
                yield Note(
                    "invalid instrument",
                    "The level of {name} is correlated with the unit effect, so it is not a valid "
                    "instrument for the level equations. Add equation(diff) to its instrument "
                    "group.",
                    name=name,
                )


def _without_own(model: Model, panel: Panel, layout: Layout, void: set[str]) -> Iterator[str]:
    served = {column for g in layout.stated if g.style == "iv" for column in g.columns}
    working = {name for name, lag in served if term_name(name, lag) not in void}
    for group in layout.groups:
        values, known = panel.values[group.lags.name][0], group.has_value(panel)
        if not group.differenced or np.diff(values, axis=0)[known[1:]].any():
            working.add(group.lags.name)
    names = dict.fromkeys(name for name, _ in model.lagged if name not in working)
    external = working - {model.y, *(name for name, _ in model.lagged)}
    if names and not external:
        yield Note(
            "no instruments",
            "There is no usable instrument built from {names}, so the estimate relies on the other "
            "variables' instruments alone. It is unreliable if those instruments are weak.",
            names=listed(names),
        )


def instrument_faults(fit: Fit, panel: Panel, model: Model, layout: Layout) -> Iterator[str]:
    yield from dict.fromkeys(_too_near(model, layout))
    void = void_instruments(panel, model, layout)
    used = [(group, c) for group in layout.stated if group.style == "iv" for c in group.columns]
    working = {column for group, column in used if (group, column) not in void}
    idle = [(group, column) for group, column in void if column not in working]
    # Those that are zero before any transformation, such as an unused year's dummy, are no news.
    removed = dict.fromkeys(
        term_name(name, lag)
        for _, (name, lag) in idle
        if (lagged(panel.values[name][0], lag, model.max_lag) * layout.rows).any()
    )
    if removed and layout.n_transformed:
        verb = (
            "Differencing removes"
            if layout.options.transform == "fd"
            else "Orthogonal deviations remove"
        )
        yield Note(
            "removed instrument",
            "{verb} {names} from the instruments, because it does not change over time in the rows "
            "used.",
            verb=verb,
            names=listed(removed),
        )
    yield from _without_own(model, panel, layout, {term_name(*column) for _, column in idle})
    if (spare := layout.n_columns - len(void) - (fit.n_instruments or 0)) > 0:
        yield Note(
            "redundant instruments",
            "Of the {listed:,} instruments listed, {spare:,} {verb} redundant (linear combinations "
            "of the others in this sample), so the instrument count is {count:,}.",
            listed=layout.n_columns - len(void),
            spare=spare,
            verb="is" if spare == 1 else "are",
            count=fit.n_instruments,
        )
    if layout.equations != "system":
        other = "level" if layout.equations == "difference" else "diff"
        for group in (group for group in model.groups if group.equation == other):
            text = (
                "{group} is not used, because this estimator does not have the equations that it "
                "is for."
            )
            yield Note("unused instruments", text, group=group)
