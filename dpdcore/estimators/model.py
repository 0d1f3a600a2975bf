"""What is estimated (`Model`) and how (`Options`)."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self, get_args

from dpdcore.errors import SpecificationError, raise_together, unknown
from dpdcore.estimators.conventions import RULES, Conventions, Rules
from dpdcore.estimators.groups import Group, Lagged
from dpdcore.gate import Supported
from dpdcore.messages import Message, setting

Kind = Literal["exogenous", "predetermined", "endogenous"]
KINDS: tuple[Kind, ...] = get_args(Kind)
CONSTANT = "const"
# The variable that is observed wherever the table has a row.
ROW = "(row)"
# The Stata programs that choose their rows or terms in a way of their own (analysis/marking.py).
Marking = Literal[
    "own", "regress", "regress, xi", "xtdpd", "xtdpd, noconstant", "xtdpd, hascons", "xtlsdvc"
]
DELAYS = {"exogenous": math.inf, "predetermined": 1, "endogenous": 0}
# The fields of `Model` that describe its equation and its instruments.
EQUATION_FIELDS = (
    *("y", "y_lags", "regressors", "time_effects", "built", "period_dummies"),
    *("growth", "at_means"),
)
INSTRUMENT_FIELDS = ("instruments", "groups", "uninstrumented", "only_groups")
_REBUILDABLE = Supported(*EQUATION_FIELDS, *INSTRUMENT_FIELDS, "independent_rows")
_LAG_RANGE = re.compile(r"(?P<name>.+):(?P<first>\d{1,4})(?P<dash>-(?P<last>\d{0,4}))?", re.DOTALL)


def term_name(variable: str, lag: int) -> str:
    return f"L{lag}.{variable}" if lag else variable


@dataclass(frozen=True)
class Regressor:
    """A variable and the lags at which it enters; lag 0 is its current value."""

    name: str
    lags: tuple[int, ...] = (0,)
    kind: Kind = "exogenous"

    @classmethod
    def parse(cls, text: str, kind: Kind = "exogenous") -> Self:
        """Read `w`, `w:1` or `w:0-2`."""
        match = _LAG_RANGE.fullmatch(text)
        if not match:
            return cls(text, kind=kind)
        first, last = int(match["first"]), int(match["last"] or match["first"])
        if last < first or match["dash"] == "-":
            raise SpecificationError(f"'{text}' needs a first and a last lag, as in w:0-1.")
        return cls(match["name"], tuple(range(first, last + 1)), kind)


@dataclass(frozen=True)
class GmmLags:
    """Lags of a variable's level used as instruments, counted from the differenced equation."""

    name: str
    first: int
    last: int | None = None

    def __post_init__(self) -> None:
        if self.last is not None and self.last < self.first:
            raise SpecificationError(
                f"The lag range {self} is empty. Put the smaller lag first, as in n:2-4."
            )

    def __str__(self) -> str:
        return f"{self.name}:{self.first}-{'' if self.last is None else self.last}"

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read `n:2-4`, `n:2` or, for all lags from the second, `n:2-`."""
        match = _LAG_RANGE.fullmatch(text)
        if not match:
            raise SpecificationError(f"'{text}' is not a lag range. Write n:2-4, or n:2- for all.")
        last = match["last"] if match["dash"] else match["first"]
        return cls(match["name"], int(match["first"]), int(last) if last else None)


class MeanSlope(NamedTuple):
    """The sample mean of a built term's derivative by a variable that it holds at some lag."""

    term: str
    source: str
    lag: int
    value: float


@dataclass(frozen=True)
class Growth:
    """How a model in levels gives the growth regression that the user `stated`.

    scale: the user's y is this times the change in the level, and so are the other coefficients
    own:   each stated lag of growth or of the level, as weights on α[1] - 1, α[2], ...
    """

    stated: "Model"
    scale: float
    own: tuple[tuple[str, tuple[float, ...]], ...]


@dataclass(frozen=True)
class Model:
    """y[i,t] = α y[i,t-1] + ... + x[i,t]'β + η[i] (+ λ[t]) + v[i,t].

    y_lags:         how many lags of y enter; they are 1, 2, ... unless `y_orders` lists others
    instruments:    external: they instrument the equation without entering it
    groups:         instruments spelt out. They replace the usual ones of the variables they name
    uninstrumented: variables that get no instrument of their own
    only_groups:    no variable gets its usual instruments
    where:          equations are used only where this variable is not zero
    cluster:        the variable whose values are the clusters, if they are not the units
    built:          each variable that is a function of others, with those and their lags
    period_dummies: the regressors that only mark a period, which reports abridge
    growth:         the growth regression that this model stands for. It changes no fit
    at_means:       the slopes of the terms that are built from y. They change no fit
    marking:        whose rules choose the sample. Only xtlsdvc's outlast `sample_of`: the rows that
                    its condition excludes are lost to every instrumented fit
    independent_rows: pooled least squares takes each row as a cluster, as regress does. The other
                    estimators, whose transformations relate a unit's rows, do not
    """

    y: str = "y"
    y_lags: int = 1
    regressors: tuple[Regressor, ...] = ()
    instruments: tuple[Regressor, ...] = ()
    time_effects: bool = False
    y_orders: tuple[int, ...] = ()
    groups: tuple[Group, ...] = ()
    uninstrumented: tuple[str, ...] = ()
    only_groups: bool = False
    where: str | None = None
    cluster: str | None = None
    built: tuple[tuple[str, Lagged], ...] = ()
    period_dummies: tuple[str, ...] = ()
    growth: Growth | None = None
    at_means: tuple[MeanSlope, ...] = ()
    marking: Marking = "own"
    independent_rows: bool = False

    def __post_init__(self) -> None:
        raise_together(self._problems())

    def _problems(self) -> Iterator[str]:
        if self.y_lags < 0:
            yield "The number of lags of y must be 0 or more."
        if not self.y_lags and not self.regressors:
            yield "The model is empty. Add a regressor, or a lag of the dependent variable."
        if self.y_orders and (len(self.y_orders) != self.y_lags or min(self.y_orders) < 1):
            yield f"y_orders must list {self.y_lags} lags of y, each of them 1 or more."
        if any(regressor.name == self.y for regressor in self.regressors):
            yield f"'{self.y}' is the dependent variable: only its lags can be regressors."
        for term in sorted(term for term, count in Counter(self.terms).items() if count > 1):
            yield f"The term '{term}' is in the model twice. Name it once."
        if any(not r.lags or min(r.lags) < 0 for r in (*self.regressors, *self.instruments)):
            yield "Every regressor and instrument needs a lag of 0 or more."

    @property
    def own_lags(self) -> tuple[int, ...]:
        return self.y_orders or tuple(range(1, self.y_lags + 1))

    @property
    def lagged(self) -> tuple[tuple[str, int], ...]:
        """(variable, lag) of each slope, the lags of y first."""
        own = ((self.y, lag) for lag in self.own_lags)
        return (*own, *((r.name, lag) for r in self.regressors for lag in r.lags))

    @property
    def terms(self) -> tuple[str, ...]:
        """Names of the slopes: every fit starts with these, then `const` and time effects."""
        return tuple(term_name(name, lag) for name, lag in self.lagged)

    @property
    def variables(self) -> tuple[str, ...]:
        others = (r.name for r in (*self.regressors, *self.instruments))
        grouped = (name for group in self.groups for name, _ in group.columns)
        return tuple(dict.fromkeys((self.y, *others, *grouped)))

    @property
    def columns(self) -> tuple[str, ...]:
        """All that the panel must hold."""
        further = (self.where, self.cluster, ROW if self.groups else None)
        return (*self.variables, *filter(None, further))

    def delay(self, variable: str) -> float:
        """The periods until a shock to y can reach a variable: 0 if it is endogenous, 1 if it is
        predetermined, and infinite if it is exogenous. A function of others is as quick as they."""
        stated = (r.kind for r in (*self.regressors, *self.instruments) if r.name == variable)
        factors = dict(self.built).get(variable, ())
        through = (lag + self.delay(source) for source, lag in factors)
        return (
            0 if variable == self.y else min((math.inf, *map(DELAYS.__getitem__, stated), *through))
        )

    def kind_of(self, variable: str) -> Kind:
        delay = self.delay(variable)
        return KINDS[0] if math.isinf(delay) else KINDS[1 + (delay < 1)]

    @property
    def stated(self) -> "Model":
        """With the dependent variable and the terms that the user wrote."""
        return self.growth.stated if self.growth else self

    @property
    def built_from_y(self) -> tuple[str, ...]:
        regressors = {regressor.name for regressor in self.regressors}
        return tuple(n for n, factors in self.built if self.y in dict(factors) and n in regressors)

    def weights_on(self, variable: str) -> tuple[float, ...]:
        """How far each term moves, at the means, after a lasting rise of 1 in a variable."""
        through = {slope.term: slope.value for slope in self.at_means if slope.source == variable}
        return tuple(1.0 if name == variable else through.get(name, 0.0) for name, _ in self.lagged)

    @property
    def has_time_effects(self) -> bool:
        """Its own, or period dummies among the regressors."""
        return bool(self.time_effects or self.period_dummies)

    @property
    def usual_instruments(self) -> bool:
        return not (self.groups or self.uninstrumented or self.only_groups)

    @property
    def unlike_an_autoregression(self) -> str | None:
        """What the methods that rebuild y from its own past cannot allow for."""
        if not self.y_lags:
            return "no lag of y"
        if self.y_orders:
            return "a gap among the lags of y"
        for name, factors in self.built:
            if any(source == self.y for source, _ in factors):
                return f"{name}, which is built from y"
        return None

    @property
    def not_rebuildable(self) -> str | None:
        """Why a panel drawn from this model would not be like the data."""
        if self.where:
            return "a condition that selects only some of a unit's rows"
        if self.cluster:
            return f"errors clustered by {self.cluster}"
        if feature := self.unlike_an_autoregression:
            return feature
        return next((f"the setting {name}" for name in _REBUILDABLE.others(self)), None)

    @property
    def max_lag(self) -> int:
        return max(lag for _, lag in self.lagged)

    @property
    def exogenous(self) -> bool:
        return all(regressor.kind == "exogenous" for regressor in self.regressors)


def with_kinds(model: Model, kinds: Mapping[str, Kind]) -> Model:
    """A term that is built from others is then made no more exogenous than they are."""

    def marked(source: Model, chosen: Mapping[str, Kind]) -> Model:
        regressors, instruments = (
            tuple(replace(v, kind=chosen.get(v.name, v.kind)) for v in variables)
            for variables in (source.regressors, source.instruments)
        )
        return replace(source, regressors=regressors, instruments=instruments)

    model = marked(model, kinds)
    delays = {name: delay for name, _ in model.built if math.isfinite(delay := model.delay(name))}
    return marked(model, {name: KINDS[1 + (delay < 1)] for name, delay in delays.items()})


def with_own_lags(y: str, lags: Iterable[int], regressors: Iterable[Regressor]) -> dict[str, Any]:
    """The first fields of a `Model`, with the lags of y among the regressors added to its own."""
    own, others = set(lags), []
    for regressor in regressors:
        if regressor.name == y and min(regressor.lags, default=0) > 0:
            own.update(regressor.lags)
        else:
            others.append(regressor)
    orders = tuple(sorted(own)) if len(own) != max(own, default=0) else ()
    return {"y": y, "y_lags": len(own), "y_orders": orders, "regressors": tuple(others)}


Transform = Literal["fd", "fod"]
Weight = Literal[1, 2, 3, "half"]
Errors = Literal["robust", "classical"]
ExogenousInstruments = Literal["shared", "split", "difference", "level"]
FirstStep = Literal["ah-level", "dif1", "sys1"]
Order = Literal[1, 2, 3]
CuMinimum = Literal["plausible", "global"]
Omega = Literal["bounded", "free"]
SplitGmm = Literal["dif1", "dif2", "lev1", "lev2", "sys1", "sys2"]
MeanLags = Literal[0, 1, 2, 3, 4, 5, 6, "auto"]
CHOICES: dict[str, tuple[Any, ...]] = {
    "transform": get_args(Transform),
    "h": get_args(Weight),
    "errors": get_args(Errors),
    "exogenous_instruments": get_args(ExogenousInstruments),
    "first_step": get_args(FirstStep),
    "order": get_args(Order),
    "cu_minimum": get_args(CuMinimum),
    "omega": get_args(Omega),
    "split_gmm": get_args(SplitGmm),
    "conventions": get_args(Conventions),
    "mean_lags": get_args(MeanLags),
}
# The options that only an analysis of one panel has: no simulation or advice uses them.
ONE_PANEL_OPTIONS = ("small_sample", "ar_tests", "bootstrap_errors", "conventions")
# Those that the first release's saved studies do not have.
LATER_OPTIONS = ("doubly_corrected", "mean_lags", "jackknife", "trend")
MOST_AR_TESTS, MOST_BOOTSTRAP_ERRORS = 20, 10_000


@dataclass(frozen=True)
class Options:
    """Settings of the estimators. The defaults are those of xtabond2 with its `robust` option.

    gmm_lags:   instrument lags per variable; from 2 by default, from 1 if predetermined
    collapse:   one instrument per lag instead of one per lag and period
    transform:  first differences or forward orthogonal deviations
    h:          one-step weight: 1 identity, 2 block diagonal, 3 full, or "half", which is 2 with
                the level block halved (Galiani and González-Rozada 2005)
    constant:   a constant in level equations
    errors:     clustered by unit (with Windmeijer's correction after two steps) or classical
    small:      divide the classical one-step GMM variance by n - k, as xtabond does, not by n
    exogenous_instruments: in a system, one column for both equations, one for each, or one for
                the transformed or the level equations only
    first_step: the consistent estimator that a bias correction starts from
    order:      how many terms of Bruno's bias approximation are removed
    cu_minimum: CU-GMM's lowest minimum with α from -1 to 2, if there is one, or its lowest of all
    omega:      FDML's variance of the first change over var(v): at least 1, or unrestricted
    split_gmm:  the estimator that Chigira and Yamamoto's split corrects
    heteroskedastic: Bun-Carree lets the error variance change over time
    seed:       for estimators that draw random numbers
    small_sample: Stata's small-sample factors, with t and F in place of z and chi-squared
    ar_tests:   the highest order of serial correlation to test
    bootstrap_errors: draws of the parametric bootstrap that gives lsdvc's errors; 0 for analytic
    conventions: whose rule to follow where the programs differ (docs/translating.md)
    doubly_corrected: linear GMM's robust errors also allow for false moment conditions
    mean_lags:  CCE also has these lags of the period means; "auto" is the cube root of T
    jackknife, trend: a long panel's fits are corrected by their halves, and have a trend each
    """

    gmm_lags: tuple[GmmLags, ...] = ()
    collapse: bool = False
    transform: Transform = "fd"
    h: Weight = 3
    constant: bool = True
    errors: Errors = "robust"
    small: bool = False
    exogenous_instruments: ExogenousInstruments = "shared"
    first_step: FirstStep = "ah-level"
    order: Order = 1
    heteroskedastic: bool = False
    cu_minimum: CuMinimum = "plausible"
    omega: Omega = "bounded"
    split_gmm: SplitGmm = "dif1"
    seed: int = 0
    small_sample: bool = False
    ar_tests: int = 2
    bootstrap_errors: int = 0
    conventions: Conventions = "own"
    doubly_corrected: bool = False
    mean_lags: MeanLags = 0
    jackknife: bool = False
    trend: bool = False

    def __post_init__(self) -> None:
        raise_together(self._problems())

    @property
    def rules(self) -> Rules:
        return RULES[self.conventions]

    def _problems(self) -> Iterator[str]:
        for name, allowed in CHOICES.items():
            if getattr(self, name) not in allowed:
                yield unknown(f"setting of {name}", getattr(self, name), allowed)
        if self.seed < 0:
            yield "The seed must be a whole number, 0 or more."
        if any(lags.first < 0 for lags in self.gmm_lags):
            yield "Instrument lags must be 0 or more. For leads, use a group: gmm(x, lag(-1 .))."
        if self.small and self.small_sample:
            yield Message(
                "Small-sample inference already divides by n - k. Leave out {small}.",
                small=setting("small", True),
            )
        if not 1 <= self.ar_tests <= MOST_AR_TESTS:
            yield f"The order of the AR tests must be from 1 to {MOST_AR_TESTS}."
        if self.bootstrap_errors and not 2 <= self.bootstrap_errors <= MOST_BOOTSTRAP_ERRORS:
            yield (
                f"Bootstrap standard errors need 2 to {MOST_BOOTSTRAP_ERRORS:,} draws, or 0 for "
                "none."
            )
