"""The one thing to try next, after the verdicts."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from dpdcore.analysis.guidance.instrument_limits import (
    depth_with_room,
    limit_instruments,
    no_deeper,
)
from dpdcore.analysis.guidance.long_panels import UNIT_BY_UNIT, fits_each_unit
from dpdcore.analysis.guidance.suggestion import AVERAGED_SPAN, worth_averaging
from dpdcore.analysis.guidance.verdict import WEAKNESSES, doubted_regressors, serial_order
from dpdcore.analysis.stages import Analysis
from dpdcore.bootstrap.settings import WEAK_METHODS, has_weak_sets
from dpdcore.estimators.gmm.usual import gmm_lags
from dpdcore.estimators.model import Options
from dpdcore.estimators.registry import described
from dpdcore.inference.instrument_sets import equations_of
from dpdcore.wording import in_prose

_TOO_MANY = "With too many instruments, the tests are unreliable."


@dataclass(frozen=True)
class NextStep:
    """`changes` are keywords of `estimate`. A page opens the `view` instead, if there is one."""

    action: str
    reason: str
    changes: Mapping[str, Any] = field(default_factory=dict)
    view: str | None = None


def _ranges(options: Options) -> list[str]:
    return list(map(str, options.gmm_lags))


def _averaging(analysis: Analysis, reason: str) -> Iterator[NextStep]:
    if worth_averaging(analysis.specification, analysis.setup.sample.panel.n_periods):
        yield NextStep(f"Average over {AVERAGED_SPAN} periods", reason, {"average": AVERAGED_SPAN})


def _shallower(analysis: Analysis) -> NextStep | None:
    """For lags that a command or the user stated, which a suggested start leaves alone."""
    sample, asked = analysis.setup.sample, analysis.specification
    depth = depth_with_room(analysis.results.instruments, sample.panel, sample.model, asked.options)
    if depth is None:
        return None
    ranges = _ranges(no_deeper(sample.model, asked.options, depth)[1])
    # In the user's words, which the sample has resolved.
    groups = no_deeper(asked.model, replace(asked.options, gmm_lags=()), depth)[0].groups
    changes = {"collapse": True, "gmm_lags": ranges, "groups": list(map(str, groups))}
    action = f"Collapse the instruments and use {depth} lags"
    return NextStep(action, _TOO_MANY, {name: value for name, value in changes.items() if value})


def _fewer_instruments(analysis: Analysis) -> Iterator[NextStep]:
    sample, options = analysis.setup.sample, analysis.specification.options
    limit = limit_instruments(sample.panel, sample.model, replace(options, collapse=True))
    if limit and limit.options != options:
        deep = limit.options.gmm_lags != options.gmm_lags
        changes = {"collapse": True} | ({"gmm_lags": _ranges(limit.options)} if deep else {})
        action = "Collapse the instruments" + f" and use {limit.depth} lags" * deep
        yield NextStep(action, _TOO_MANY, changes)
    if shallower := None if limit else _shallower(analysis):
        yield shallower
    yield from _averaging(analysis, "Fewer periods give fewer instruments.")
    if limit or shallower:
        return
    if sample.model.exogenous and not sample.model.unlike_an_autoregression:
        reason = "Even the smallest set of instruments is too large for so few units."
        names = ["pooled", "within", "bc-mm" if sample.model.y_lags > 1 else "lsdvc"]
        yield NextStep("Use a bias-corrected estimator instead", reason, {"estimators": names})


def _time_effects(analysis: Analysis) -> Iterator[NextStep]:
    asked, model = analysis.specification, analysis.results.model
    panel = analysis.setup.sample.panel
    if not model.has_time_effects and limit_instruments(
        panel, replace(model, time_effects=True), asked.options
    ):
        reason = "Shocks common to all units can make the tests reject."
        yield NextStep("Add time effects", reason, {"time_effects": True})


def _sounder_model(analysis: Analysis, serial: bool, instrumented: bool) -> Iterator[NextStep]:
    """For a rejection by the AR test if `serial`, and otherwise by Hansen's."""
    asked, model = analysis.specification, analysis.results.model
    panel = analysis.setup.sample.panel
    room = panel.n_periods - model.max_lag >= 5
    # GMM has deeper instruments to turn to; the others have only more lags.
    most_lags = 2 if instrumented else 4
    if serial and room and model.y_lags < most_lags and not model.y_orders:
        reason = "Serially correlated errors often mean that a lag is missing from the model."
        yield NextStep(
            f"Add a lag of {model.stated.y}", reason, {"y_lags": model.stated.y_lags + 1}
        )
    if not model.usual_instruments:
        return
    plain = (
        r for r in model.regressors if r.kind == "exogenous" and r.name not in dict(model.built)
    )
    if (
        not serial
        and analysis.results.instruments
        and (names := list(dict.fromkeys(r.name for r in plain)))
    ):
        already = [r.name for r in asked.model.regressors if r.kind == "endogenous"]
        yield NextStep(
            f"Treat {in_prose(names)} as endogenous",
            "A regressor that is wrongly treated as exogenous makes the instruments invalid.",
            {"endogenous": [*already, *names]},
        )
    ranges = gmm_lags(model, asked.options)
    if (
        panel.n_periods >= 6
        and analysis.results.instruments
        and ranges
        and max(r.first for r in ranges) < 3
    ):
        deeper = (replace(r, first=r.first + 1, last=r.last and r.last + 1) for r in ranges)
        yield NextStep(
            "Start the instruments one lag deeper",
            "Deeper lags stay valid if the errors are correlated over one period only, as with "
            "measurement error.",
            {"gmm_lags": list(map(str, deeper)), "ar_tests": max(asked.options.ar_tests, 3)},
        )


def _other_family(analysis: Analysis, wanted: str, reason: str) -> Iterator[NextStep]:
    asked, name = analysis.specification, {"difference": "dif2", "system": "sys2"}[wanted]
    gmm = (chosen for chosen in asked.estimators if described(chosen).chooses_lags)
    if wanted not in [equations_of(chosen, asked.options) for chosen in gmm]:
        yield NextStep(f"Add {wanted} GMM", reason, {"estimators": [*asked.estimators, name]})


def _unit_fits(analysis: Analysis, doubted: bool) -> Iterator[NextStep]:
    """Where one slope for all is `doubted`, or the units were fitted with no jackknife."""
    results = analysis.results
    own = [one for name, one in results.estimates.items() if fits_each_unit(name)]
    lacking = (doubted or own) and not any(one.options.jackknife for one in own)
    if lacking and UNIT_BY_UNIT in results.yardsticks:
        reason = (
            "In a panel this long, you can allow slopes and responses to common shocks to differ "
            "across units."
        )
        chosen = [*results.estimators, UNIT_BY_UNIT]
        yield NextStep("Add CCE mean group with the jackknife", reason, {"estimators": chosen})


def _weak_sets(analysis: Analysis) -> Iterator[NextStep]:
    """If every GMM estimate that could have such sets looks weak, no other remedy comes first."""
    results = analysis.results
    verdicts = [v for name, v in results.verdicts.items() if has_weak_sets(name)]
    weak = verdicts and all(set(WEAKNESSES).intersection(v.ids("doubtful")) for v in verdicts)
    if weak and results.lead in results.instruments and not results.bootstraps:
        reason = "The standard errors assume strong instruments, and may be far too small."
        changes = {"intervals": list(WEAK_METHODS)}
        yield NextStep("Allow for weak instruments", reason, changes, view="weak")


def spoken_of(analysis: Analysis) -> str | None:
    """The recommended estimator if the analysis has it, and otherwise the one that fares best."""
    answer = analysis.asked_answer
    recommended = answer and answer.estimator in analysis.results.estimates
    return answer.estimator if answer and recommended else analysis.results.lead


def _responding(analysis: Analysis) -> Iterator[NextStep]:
    model, asked = analysis.results.model, analysis.specification.model
    doubted = doubted_regressors(analysis.results.declared.exogeneity)
    if model.usual_instruments and (names := [n for n in doubted if n not in dict(model.built)]):
        earlier = [r.name for r in asked.regressors if r.kind == "predetermined"]
        already = [r.name for r in asked.regressors if r.kind == "endogenous"]
        changes = {"endogenous": list(dict.fromkeys([*already, *names]))}
        if set(earlier) & set(names):
            changes["predetermined"] = [name for name in earlier if name not in names]
        reason = (
            "This allows a response to current shocks. If the response comes only in later "
            "periods, predetermined is enough."
        )
        yield NextStep(f"Treat {in_prose(names)} as endogenous", reason, changes)


def _remedies(analysis: Analysis, names: list[str]) -> Iterator[NextStep]:
    """For what the checks found in these estimates."""
    results, options = analysis.results, analysis.specification.options
    verdicts = [results.verdicts[name] for name in names]
    instrumented = [name for name in names if name in results.instruments]
    doubted = {c.id for verdict in verdicts for c in verdict.checks if c.status != "passes"}
    failed = {c.id for verdict in verdicts for c in verdict.checks if c.rejects}
    if "instruments" in doubted:
        yield from _fewer_instruments(analysis)
    yield from _unit_fits(analysis, "slopes" in doubted)
    if not analysis.asked_answer:  # its interval already allows for them
        yield from _weak_sets(analysis)
    if not instrumented:  # without tests of their own, estimates are only doubted
        failed |= {"ar2" if name == "serial" else name for name in doubted}
    if failed & {"ar2", "hansen", "exogeneity"}:
        yield from _time_effects(analysis)
    serial = _sounder_model(analysis, True, bool(instrumented)) if "ar2" in failed else ()
    responding = _responding(analysis) if "exogeneity" in doubted else ()
    checks = [check for verdict in verdicts for check in verdict.checks]
    # Either fault can make the other's test reject, so the clearer finding comes first.
    clearest = min(
        (c for c in checks if c.id in ("ar2", "serial", "exogeneity")),
        key=lambda c: c.p_value,
        default=None,
    )
    yield from (
        (*responding, *serial)
        if clearest and clearest.id == "exogeneity"
        else (*serial, *responding)
    )
    if "hansen" in failed:
        yield from _sounder_model(analysis, False, bool(instrumented))
    order = max((serial_order(results.estimates[name]) for name in instrumented), default=0)
    if order > options.ar_tests:
        reason = (
            f"Instruments from lag {order} are valid only if there is no serial correlation of "
            f"order {order}."
        )
        yield NextStep(f"Run the AR({order}) test", reason, {"ar_tests": order})
    if "diff_hansen" in failed or "effects" in doubted:
        yield from _other_family(analysis, "difference", "It does not use the level equations.")
    if "bracket" in doubted and instrumented and not analysis.asked_answer:
        yield from _other_family(analysis, "system", "It suffers less from weak instruments.")
    if not results.instruments:
        yield from _averaging(
            analysis,
            "Averaging keeps the long-run variation, and fewer periods make GMM and its tests "
            "feasible.",
        )


def _steps(analysis: Analysis) -> Iterator[NextStep]:
    results, lead, answer = analysis.results, spoken_of(analysis), analysis.asked_answer
    # These are faults of the data, which the verdict names and no setting mends.
    if lead and results.estimates[lead].has_note("exact fit", "extreme value"):
        return
    if lead is None or results.verdicts[lead].status != "passes":
        recommended = lead and answer and answer.estimator == lead
        yield from _remedies(analysis, [lead] if lead and recommended else list(results.estimates))
    if lead and fits_each_unit(lead):
        reason = "The mean slope can mislead if a few units dominate it."
        yield NextStep("See each unit's slopes", reason, view="slopes")
    if lead in results.instruments:
        reason = "An estimate is not robust if other reasonable choices change it a lot."
        yield NextStep("See how much the choices matter", reason, view="robustness")
    elif not results.model.not_rebuildable:
        reason = (
            "Simulated panels like yours show how close each estimator comes to the true value."
        )
        yield NextStep("Compare the estimators", reason, view="advice")


def next_step(analysis: Analysis) -> NextStep | None:
    return next(_steps(analysis), None)
