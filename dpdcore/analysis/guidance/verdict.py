"""Whether an estimate passes the checks that a referee would make, is doubtful, or fails."""

import math
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

from dpdcore.analysis.guidance.consistency import inconsistency, level_instruments, nearest_lags
from dpdcore.analysis.guidance.long_panels import LONG_ENDS, LONG_ROWS
from dpdcore.analysis.target import Target
from dpdcore.estimators.base import Assumption
from dpdcore.estimators.model import Model
from dpdcore.inference.assumptions import DeclaredTests
from dpdcore.inference.diagnostics import Diagnostic
from dpdcore.inference.estimate import BRACKET, Estimate
from dpdcore.messages import Note
from dpdcore.wording import p_phrase

Status = Literal["passes", "doubtful", "fails"]
STATUSES: tuple[Status, ...] = get_args(Status)
# The key of a fit by difference GMM, whose tests stand in for those that other estimators lack.
WITNESS = "(witness)"
# Above this many instruments for each unit, Hansen's test has lost much of its power.
CROWDED = 0.75
# Up to six tests can fail an estimate, so each has 1%: a sound model then seldom fails.
_FAILS, _REJECTS, _DOUBTFUL = 0.01, 0.05, 0.10
# With weak instruments or large unit effects, the test of the level equations rejects a sound model
# at 1% in up to a sixth of panels.
_LEVELS_FAIL = 0.001
_Z, _Z_FAILS = 1.96, 2.576
# An interval for α wider than this, that holds the whole bracket, adds nothing to it.
VAGUE = 0.5
# The checks that doubt whether the instruments say much at all.
WEAKNESSES = ("underid", "weight")
# What a test of the declarations finds when it rejects, and its name when it does not.
_DECLARED = {
    "exogeneity": (
        "either {x} is not {kind}, or the model needs another lag of it",
        "the exogeneity test",
    ),
    "effects": (
        "the regressor {x} is correlated with the unit effects, so it is not a valid instrument in "
        "the level equations",
        "the test of the instruments in levels",
    ),
}
_BOUNDS = {
    "lower": "it is biased downwards in short panels (Nickell bias), so it is a lower bound for α",
    "upper": "it ignores the unit effects and is biased upwards, so it is an upper bound for α",
}


@dataclass(frozen=True)
class Check:
    """`id` is hansen, diff_hansen, ar2, exogeneity, effects, instruments or bracket; or one that
    only doubts: serial, design, underid, weight, slopes, cd, explosive, exact or numbers.

    p_value: of a test that does not pass
    """

    id: str
    status: Status
    finding: str
    p_value: float = field(default=1.0, compare=False)

    @property
    def rejects(self) -> bool:
        """At 5%, whether or not that fails the estimate."""
        return self.p_value < _REJECTS


@dataclass(frozen=True)
class FitVerdict:
    """Passing proves nothing: each test can miss a fault, and some faults have no test."""

    checks: tuple[Check, ...]

    @property
    def status(self) -> Status:
        return max((check.status for check in self.checks), key=STATUSES.index)

    def ids(self, status: Status) -> list[str]:
        return list(dict.fromkeys(check.id for check in self.checks if check.status == status))

    @property
    def failed(self) -> list[str]:
        return self.ids("fails")

    @property
    def reasons(self) -> list[str]:
        """The findings that decide the status, then any other rejection or sign of weakness."""
        doubts = (check for check in self.checks if check.status == "doubtful")
        weak = (check for check in doubts if check.rejects or check.id in WEAKNESSES)
        deciding = (check for check in self.checks if check.status == self.status)
        return [check.finding for check in dict.fromkeys((*deciding, *weak))]


def _tested(name: str, p_value: float, test: str, fault: str, fails: float = _FAILS) -> Check:
    """`fault` is what the test does when it rejects."""
    if p_value < _DOUBTFUL:
        level = "" if p_value < _REJECTS else " at the 10% level only"
        finding = f"{test} {fault}{level} ({p_phrase(p_value)})"
        return Check(name, "fails" if p_value < fails else "doubtful", finding, p_value)
    return Check(name, "passes", f"{test} gives {p_phrase(p_value)}")


def _count(estimate: Estimate) -> Check:
    fit = estimate.fit
    count, units = fit.n_instruments or 0, fit.n_clusters or fit.n_units
    text = f"{count:,} instruments for {units:,} {'clusters' if fit.n_clusters else 'units'}"
    if count > units:
        return Check("instruments", "fails", f"{text} are too many")
    if count > CROWDED * units:
        return Check("instruments", "doubtful", f"{text} weaken the tests")
    return Check("instruments", "passes", text)


def _overidentification(tests: Mapping[str, Diagnostic]) -> Iterator[Check]:
    if (p_value := tests["hansen"].p_value) is None:
        yield Check("hansen", "doubtful", "Hansen's test cannot be computed")
        return
    yield _tested("hansen", p_value, "Hansen's test", "rejects the instruments")
    groups = {
        name.partition(":")[2]: (test.p_value, test.label.partition(": ")[2])
        for name, test in tests.items()
        if name.startswith("difference-hansen") and test.p_value is not None
    }
    if levels := groups.pop("levels", None):
        yield _tested(
            "diff_hansen",
            levels[0],
            "the difference-in-Hansen test",
            "rejects the level equations",
            _LEVELS_FAIL,
        )
    # There is one of these for each group, so they are held to Bonferroni's limit.
    if groups and (least := min(groups.values()))[0] * len(groups) < _REJECTS:
        finding = (
            f"the difference-in-Hansen test rejects the {least[1]} as instruments "
            f"({p_phrase(least[0])})"
        )
        yield Check("diff_hansen", "doubtful", finding)


def _strength(estimate: Estimate) -> Iterator[Check]:
    if (p_value := estimate.tests["underid"].p_value) is not None and p_value > _REJECTS:
        yield Check(
            "underid", "doubtful", f"the model may be under-identified ({p_phrase(p_value)})"
        )
    if estimate.other_weights:
        target = Target.of(estimate.model)
        values, errors = zip(
            *map(target.value, (estimate.fit, *estimate.other_weights)), strict=True
        )
        if max(values) - min(values) > 2 * _Z * min(errors):
            span = f"from {min(values):.2f} to {max(values):.2f}"
            finding = f"the choice of first-step weight matrix alone changes {target.name} {span}"
            yield Check("weight", "doubtful", finding)


def serial_order(estimate: Estimate) -> int:
    """The order of serial correlation that would spoil the nearest instrument."""
    model = estimate.model
    lags = (lag + model.delay(name) for name, lag in nearest_lags(estimate).items())
    return max(int(min((lag for lag in lags if math.isfinite(lag)), default=0)), 2)


def _serial_correlation(estimate: Estimate) -> Check:
    order = serial_order(estimate)
    if (test := estimate.tests.get(f"ar{order}")) is None:
        return Check("ar2", "doubtful", f"instruments from lag {order} need an AR({order}) test")
    if test.p_value is None:
        return Check("ar2", "doubtful", f"the AR({order}) test cannot be computed")
    return _tested("ar2", test.p_value, f"the AR({order}) test", "finds serial correlation")


def _bracketed(estimate: Estimate, yardsticks: Mapping[str, Estimate]) -> Iterator[Check]:
    """Bond (2002). The errors are taken as independent, which widens the margin."""
    if not estimate.model.y_lags or not set(BRACKET) <= set(yardsticks):
        return
    target = Target.of(estimate.model)
    (low, low_error), (high, high_error) = (target.value(yardsticks[n].fit) for n in BRACKET)
    value, error = target.value(estimate.fit)
    error = 0.0 if math.isnan(error) else error
    if low > high:
        return
    side, excess, edge_error = max(
        (
            ("below its lower bound, the within estimate", low - value, low_error),
            ("above its upper bound, the pooled OLS estimate", value - high, high_error),
        ),
        key=lambda end: end[1],
    )
    edge = f"{side} of {low if value < low else high:.3f}"
    if excess > _Z_FAILS * math.hypot(error, edge_error):
        yield Check("bracket", "fails", f"{target.phrase} is clearly {edge}")
    elif excess > _Z * math.hypot(error, edge_error):
        yield Check("bracket", "doubtful", f"{target.phrase} is {edge}")
    elif excess > _Z * edge_error:
        yield Check("bracket", "doubtful", f"{target.phrase} is {edge}, though not significantly")
    elif 2 * _Z * error > VAGUE and value - _Z * error < low and high < value + _Z * error:
        finding = "its confidence interval contains both the within and the pooled OLS estimate"
        yield Check("bracket", "doubtful", finding)
    else:
        place = "between the within and pooled OLS estimates"
        if excess > 0:
            place = f"{edge}, but by less than that bound's margin of error"
        yield Check("bracket", "passes", f"{target.phrase} is {place}")


def _without_instruments(estimate: Estimate, witness: Estimate | None) -> Iterator[Check]:
    """Such an estimator assumes all that difference GMM does, and more."""
    if estimate.has_note("unstable start"):
        yield Check("design", "doubtful", "its bias correction starts from an explosive estimate")
    own = estimate.tests.get("serial")
    serial = own.p_value if own else None
    hansen = witness.tests["hansen"].p_value if own and witness else None
    if serial is None and hansen is None:
        why = "" if estimate.model.y_lags else " here in a model without a lag of y"
        yield Check("design", "doubtful", f"serial correlation cannot be tested{why}")
    if serial is not None and serial < _DOUBTFUL:
        yield Check(
            "serial",
            "doubtful",
            f"its residuals seem to be serially correlated ({p_phrase(serial)})",
            serial,
        )
    elif serial is not None:
        yield Check("serial", "passes", f"the serial correlation test gives {p_phrase(serial)}")
    if hansen is not None and hansen < _REJECTS:
        finding = (
            f"Hansen's test rejects assumptions that this estimator also needs ({p_phrase(hansen)})"
        )
        yield Check("hansen", "doubtful", finding)
    elif hansen is not None:
        finding = f"Hansen's test for difference GMM gives {p_phrase(hansen)}"
        yield Check("hansen", "passes", finding)


def _unit_by_unit(estimate: Estimate) -> Iterator[Check]:
    """These do not assume one α for all units, so the bracket says nothing of them."""
    rows, target = estimate.fit.n_obs / estimate.fit.n_units, Target.of(estimate.model)
    value, error = target.value(estimate.fit)
    periods = f"{rows:.0f} periods per unit"
    if not estimate.model.y_lags:
        yield Check("design", "passes", periods)
    elif rows < LONG_ROWS:
        yield Check("design", "doubtful", f"{periods} are too few to fit each unit separately")
    elif value + _Z * error >= 1:
        finding = "it assumes that there is no unit root, but its confidence interval reaches 1"
        yield Check("design", "doubtful", finding)
    elif not estimate.options.jackknife and (1 + 3 * value) / rows > error:
        yield Check("design", "doubtful", f"with {periods} and no jackknife it is biased downwards")
    else:
        yield Check("design", "passes", f"{periods} are enough")
    # Period means push CD below zero by themselves.
    if (test := estimate.tests["cd"]).p_value is not None:
        tied = test.p_value < _REJECTS and (test.statistic or 0) > 0
        finding = (
            "the errors are correlated across units"
            if tied
            else "there is no sign of remaining common shocks"
        )
        yield Check(
            "cd", "doubtful" if tied else "passes", f"{finding} (CD = {test.statistic:.1f})"
        )


def differs_from_unit_fits(
    estimate: Estimate, yardsticks: Mapping[str, Estimate], z: float = _Z
) -> bool:
    """In a long panel, one α for all should agree with the mean of the units' own."""
    if not set(LONG_ENDS) <= set(yardsticks):
        return False
    target = Target.of(estimate.model)
    value, error = target.value(estimate.fit)
    ends = [target.value(yardsticks[name].fit) for name in LONG_ENDS]
    distances = [(value - end) / math.hypot(error, end_error) for end, end_error in ends]
    return min(distances) > z or max(distances) < -z


def _one_slope(estimate: Estimate, yardsticks: Mapping[str, Estimate]) -> Iterator[Check]:
    if differs_from_unit_fits(estimate, yardsticks):
        mean = Target.of(estimate.model).value(yardsticks[LONG_ENDS[1]].fit)[0]
        yield Check(
            "slopes",
            "doubtful",
            f"it differs clearly from the CCE mean group estimate of {mean:.2f}, which allows each "
            "unit its own slopes",
        )


def _shared_p_values(tests: Mapping[str, Diagnostic]) -> dict[str, float]:
    """Each times their number, as Bonferroni's limit has it."""
    made = {name: test.p_value for name, test in tests.items() if test.p_value is not None}
    return {name: p_value * len(made) for name, p_value in made.items()}


def doubted_regressors(exogeneity: Mapping[str, Diagnostic]) -> list[str]:
    return [name for name, p_value in _shared_p_values(exogeneity).items() if p_value < _REJECTS]


def _joint_check(
    name: str, tests: Mapping[str, Diagnostic], declared: Model, spared: Collection[str] = ()
) -> Iterator[Check]:
    """One test for each regressor, which share the chance of a false alarm. Those of the `spared`
    regressors can only doubt."""
    fault, title = _DECLARED[name]
    p_values = _shared_p_values(tests)
    for regressor in sorted(doubted_regressors(tests), key=p_values.__getitem__):
        test, fails = tests[regressor], p_values[regressor] < _FAILS and regressor not in spared
        status: Status = "fails" if fails else "doubtful"
        finding = fault.format(x=regressor, kind=declared.kind_of(regressor))
        yield Check(name, status, f"{finding} ({p_phrase(test.p_value or 0)})", p_values[regressor])
    if p_values and not doubted_regressors(tests):
        lowest = p_phrase(min(p_values.values()) / len(p_values))
        among = f" (the smallest of {len(p_values)} tests)" if len(p_values) > 1 else ""
        yield Check(name, "passes", f"{title} gives {lowest}{among}")


def _as_declared(estimate: Estimate, declared: Model, tests: DeclaredTests) -> Iterator[Check]:
    """Only of the regressors for which this estimate relies on what is tested."""
    nearest = nearest_lags(estimate) if estimate.entry.instruments_x else {}
    relied_on = {
        name: test
        for name, test in tests.exogeneity.items()
        if name in estimate.model.variables
        and nearest.get(name, 0) < 1 + (declared.delay(name) == 1)
    }
    # The likelihood assumes more than GMM, so its test alone does not fail a GMM estimate.
    second = tests.by_moments if estimate.entry.instruments_x else {}
    spared = [n for n, test in second.items() if test.p_value is None or test.p_value >= _FAILS]
    yield from _joint_check("exogeneity", relied_on, declared, spared)
    levels = level_instruments(estimate)
    unrelated = {name: test for name, test in tests.unrelated.items() if name in levels}
    yield from _joint_check("effects", unrelated, declared)
    if dummies := tests.untested:
        finding = f"the exogeneity of the dummies {dummies[0]} to {dummies[-1]} is not tested"
        yield Check("exogeneity", "passes", finding)


def _numerical_doubts(estimate: Estimate) -> Iterator[Check]:
    for note in estimate.warnings:
        if isinstance(note, Note) and note.kind == "extreme value":
            place = "{y} for {unit_name} {unit} in {period}".format_map(note.values)
            finding = f"the extreme value of {place} dominates the estimate"
            yield Check("numbers", "doubtful", finding)
    if estimate.has_note("rounding"):
        yield Check("numbers", "doubtful", "rounding error dominates the results")


def _checks(
    estimate: Estimate,
    declared: Model,
    yardsticks: Mapping[str, Estimate],
    tests: DeclaredTests,
) -> Iterator[Check]:
    entry = estimate.entry
    if estimate.has_note("exact fit"):
        finding = (
            f"the model fits exactly: check whether {declared.y} is computed from the regressors"
        )
        yield Check("exact", "doubtful", finding)
        return
    yield from _numerical_doubts(estimate)
    if entry.bracket and declared.y_lags:
        yield Check("design", "doubtful", _BOUNDS[entry.bracket.end])
        return
    if estimate.is_explosive:
        finding = "the estimate implies a unit root or an explosive process"
        yield Check("explosive", "doubtful", finding)
    if why := inconsistency(estimate, declared):
        yield Check("design", "doubtful", f"it is inconsistent for your model, because {why}")
    if Assumption.EQUAL_SLOPES in entry.assumes:
        yield from _one_slope(estimate, yardsticks)
    if entry.unit_by_unit:
        yield from _unit_by_unit(estimate)
        return
    if not entry.own:
        yield from _as_declared(estimate, declared, tests)
    if "hansen" in estimate.tests:
        yield from _overidentification(estimate.tests)
        yield _serial_correlation(estimate)
        yield from _strength(estimate)
    else:
        yield from _without_instruments(estimate, yardsticks.get(WITNESS))
    if estimate.fit.n_instruments:
        yield _count(estimate)
    yield from _bracketed(estimate, yardsticks)


def judge(
    estimate: Estimate,
    declared: Model,
    yardsticks: Mapping[str, Estimate],
    tests: DeclaredTests | None = None,
) -> FitVerdict:
    """`yardsticks` are the fits of `BRACKET`, `WITNESS` and `LONG_ENDS` to the declared model, and
    `tests` its `declared_tests`."""
    return FitVerdict(tuple(_checks(estimate, declared, yardsticks, tests or DeclaredTests())))
