"""Fewer instruments: a model with its lags cut to a depth, and the mildest cut that is enough."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from dpdcore.analysis.guidance.verdict import CROWDED
from dpdcore.data.panel import Panel
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.groups import Group
from dpdcore.estimators.model import Model, Options
from dpdcore.inference.instrument_sets import instrument_set

# Instruments for each unit that count as well under N, and the most lagged ones that are of use.
_ROOMY, _MOST_LAGGED = 0.5, 100
_DEPTHS, _DEEPEST = (4, 3, 2), 10


def _limited(group: Group, depth: int | None) -> Group:
    if group.style == "iv":
        return group
    last = group.first + depth - 1 if depth else None
    return replace(group, last=last if group.in_transformed else group.last, collapse=False)


def to_depth(
    model: Model, options: Options, depth: int | None, collapse: bool
) -> tuple[Model, Options]:
    """Every GMM-style instrument, in a group too, with this many lags; all of them if None."""
    ranges = tuple(
        replace(lags, last=lags.first + depth - 1 if depth else None)
        for lags in gmm_lags(model, options)
    )
    groups = tuple(_limited(group, depth) for group in model.groups)
    return replace(model, groups=groups), replace(options, gmm_lags=ranges, collapse=collapse)


@dataclass(frozen=True)
class Limit:
    """`count` is system GMM's instruments under `options`, before redundant ones are discounted."""

    options: Options
    depth: int | None
    count: int
    n_units: int

    @property
    def words(self) -> str:
        return "Instruments collapsed" + f" and limited to {self.depth} lags" * bool(self.depth)


def _cuts(model: Model, options: Options, n_periods: int) -> Iterator[tuple[Options, int | None]]:
    """From the mildest on. A range that the user stated stays as it is."""
    yield options, None
    if n_periods - 2 <= _DEEPEST:
        yield replace(options, collapse=True), None
    for depth in _DEPTHS:
        ranges = (
            lags if lags in options.gmm_lags else replace(lags, last=lags.first + depth - 1)
            for lags in gmm_lags(model, options)
        )
        yield replace(options, collapse=True, gmm_lags=tuple(ranges)), depth


def limit_instruments(panel: Panel, model: Model, options: Options) -> Limit | None:
    """The mildest cut that leaves them well under the units, or else the sharpest if that leaves
    them uncrowded. None if even that is too little."""
    found = None
    for cut, depth in _cuts(model, options, panel.n_periods):
        if not (used := instrument_set("sys2", panel, model, cut)):
            return None
        found = Limit(cut, depth, used.count, used.n_units)
        if used.count <= _ROOMY * used.n_units and used.count - len(used.fixed) <= _MOST_LAGGED:
            return found
    return found if found and found.count <= CROWDED * found.n_units else None


def no_deeper(model: Model, options: Options, depth: int) -> tuple[Model, Options]:
    """Collapsed, and with at most this many lags, also in stated ranges and groups."""

    def last(first: int, stated: int | None) -> int:
        return first + depth - 1 if stated is None else min(stated, first + depth - 1)

    ranges = tuple(replace(r, last=last(r.first, r.last)) for r in gmm_lags(model, options))
    groups = tuple(
        replace(g, last=last(g.first, g.last)) if g.style == "gmm" else g for g in model.groups
    )
    return replace(model, groups=groups), replace(options, gmm_lags=ranges, collapse=True)


def depth_with_room(
    estimators: Collection[str], panel: Panel, model: Model, options: Options
) -> int | None:
    """The greatest depth for `no_deeper` that leaves these estimators' instruments well under the
    units, or else the least if that leaves them uncrowded."""
    for depth in _DEPTHS:
        sets = [instrument_set(e, panel, *no_deeper(model, options, depth)) for e in estimators]
        share = CROWDED if depth == min(_DEPTHS) else _ROOMY
        if sets and all(used and used.count <= share * used.n_units for used in sets):
            return depth
    return None
