"""What a reader of one fit must know before trusting it."""

from collections.abc import Iterator, Mapping

import numpy as np

from dpdcore.arrays import Floats
from dpdcore.data.panel import Panel
from dpdcore.estimators.base import Estimator, Fit
from dpdcore.estimators.gmm.layout import Layout
from dpdcore.estimators.model import CONSTANT, Model, Options
from dpdcore.estimators.regression import usable_rows
from dpdcore.inference.concentration import ONE_DOMINATES, THREE_DOMINATE, cluster_shares
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.dynamics import UNIT_ROOT, lag_polynomial, largest_root
from dpdcore.inference.omitted import variation
from dpdcore.messages import MOST_NOTES, Note, setting
from dpdcore.wording import counted, listed

# With this few clusters, clustered errors are known to be too small.
_FEW_CLUSTERS = 15
_SIZE = 0.05


def _labels(panel: Panel, model: Model, n_slots: int) -> Floats | None:
    """(S, N) clusters. A stack's transformed rows come first, and end in the last period too."""
    if not model.cluster:
        return None
    labels, extra = panel.values[model.cluster][0], n_slots - panel.n_periods + model.max_lag
    return labels[-n_slots:] if extra <= 0 else np.r_[labels[-extra:], labels[model.max_lag :]]


def _thin_start(panel: Panel, model: Model) -> Note | None:
    """Every time effect is measured from the first period, so a thin one affects them all."""
    counts = usable_rows(panel, model).sum(axis=1)
    used = np.flatnonzero(counts)
    if model.cluster or not len(used) or counts[used[0]] > 3:
        return None
    thin = [panel.periods[model.max_lag + place] for place in used if counts[place] <= 3]
    return Note(
        "lone mover",
        "Three units or fewer are observed in {periods} ({which}). The time effects are measured "
        "relative to the first of these periods, so ignore their standard errors and their Wald "
        "test.",
        periods=counted(len(thin), "period"),
        which=listed(thin),
    )


def lone_movers(
    entry: Estimator, fit: Fit, panel: Panel, model: Model, options: Options, layout: Layout | None
) -> Iterator[str]:
    """A coefficient that one cluster decides fits that cluster's errors, which then look small."""
    if model.independent_rows:
        return
    found = variation(panel, model, entry.levels, options.constant, layout)
    labels = _labels(panel, model, len(found.seen.rows))
    noun = "cluster" if model.cluster else "unit"
    many = (fit.n_clusters or fit.n_units) >= _FEW_CLUSTERS
    places: dict[str, list[str]] = {}
    for position, share in cluster_shares(found, len(model.terms), labels):
        term = found.levels.terms[position]
        if position < model.y_lags or term == CONSTANT or term not in fit.terms:
            continue
        if share.max() > ONE_DOMINATES:
            named = panel.units and not model.cluster
            which = f" ({listed([panel.units[share.argmax()]])})" if named else ""
            places.setdefault(f"one {noun}{which}", []).append(term)
        elif many and np.sort(share)[-3:].sum() > THREE_DOMINATE:
            places.setdefault(f"two or three {noun}s", []).append(term)
    dummies = {term for terms in places.values() for term in terms} - set(model.terms)
    if many and dummies and (thin := _thin_start(panel, model)):
        yield thin
        places = {place: [t for t in terms if t not in dummies] for place, terms in places.items()}
    places = {place: terms for place, terms in places.items() if terms}
    if len(lone := [place for place in places if place.startswith("one ")]) > MOST_NOTES:
        places = {f"one {noun} each": [term for one in lone for term in places.pop(one)], **places}
    for place, terms in places.items():
        yield Note(
            "lone mover",
            "All or nearly all of the information on {terms} comes from only {place}. Clustered "
            "standard errors are not valid for such a regressor: ignore its standard error, "
            "p-value and stars, and the Wald test.",
            terms=listed(terms),
            place=place,
        )


def rejections(tests: Mapping[str, Diagnostic]) -> Iterator[str]:
    p_values = {name: test.p_value for name, test in tests.items() if test.p_value is not None}
    rejecting = [
        f"{tests[name].label} (p = {p:.3f})"
        for name, p in p_values.items()
        if p < _SIZE and (name == "hansen" or (name[:2] == "ar" and name != "ar1"))
    ]
    if rejecting:
        yield Note(
            "rejected instruments",
            "The instruments are rejected by {tests}, so this estimate may be biased. The usual "
            "remedy is to start the instruments at a deeper lag, such as lag 3. You can also add a "
            "lag of y or time effects, or treat a regressor as endogenous.",
            tests=" and ".join(rejecting),
        )


def _errors(entry: Estimator, fit: Fit, cluster: str | None, options: Options) -> Iterator[str]:
    chooses = "errors" in entry.options
    count, noun = (fit.n_clusters, "cluster") if fit.n_clusters else (fit.n_units, "unit")
    if chooses and options.errors == "robust" and count < _FEW_CLUSTERS:
        remedy = (
            "Cluster by unit."
            if cluster
            else "Prefer classical standard errors or a bootstrap interval."
        )
        yield Note(
            "few clusters",
            "With only {count} {noun}s, standard errors clustered by {by} tend to be too small. "
            "{remedy}",
            count=count,
            noun=noun,
            by=cluster or noun,
            remedy=remedy,
        )
    if cluster and not fit.n_clusters:
        yield Note(
            "standard errors",
            "This estimator cannot cluster by {cluster}. It treats the units as independent.",
            cluster=cluster,
        )
    asks_small = options.small and "small" in entry.options
    classical_one_step = options.errors == "classical" and entry.steps == 1
    if asks_small and not (classical_one_step or options.rules.divides_by_n_less_k):
        yield Note(
            "standard errors",
            "{small} does not change robust or two-step standard errors; here it changes only "
            "Sargan's test. For xtabond2's option small (a correction factor, and t and F tests), "
            "use {small_sample}.",
            small=setting("small", True),
            small_sample=setting("small_sample", True),
        )


def cautions(
    entry: Estimator, fit: Fit, model: Model, cluster: str | None, options: Options
) -> Iterator[str]:
    if largest_root(lag_polynomial(model, fit.coefficients[0])) >= UNIT_ROOT:
        yield Note(
            "explosive",
            "This estimate implies a unit root or an explosive process: shocks never fade, so "
            "there are no long-run effects.",
        )
    yield from _errors(entry, fit, cluster, options)
    if not model.exogenous and fit.n_instruments is None and not entry.own:
        yield Note(
            "no instruments",
            "This estimator has no instruments: it treats all regressors as exogenous.",
        )
