"""`advise`: which estimator to trust for a user's panel."""

from dpdcore.analysis.advice.plan import AdvicePlan
from dpdcore.analysis.keywords import model_from, settings_from
from dpdcore.analysis.sample import sample_of
from dpdcore.api.checking import verb
from dpdcore.api.keywords import (
    Data,
    DateOrder,
    Decimal,
    Ends,
    Join,
    Label,
    Labels,
    Layout,
    Names,
    OnProgress,
    Periods,
    Repeats,
    words,
)
from dpdcore.api.results.advice import Recommendation
from dpdcore.data.files.choices import Choices
from dpdcore.data.files.reading import read
from dpdcore.data.prepare import Preparation, prepare
from dpdcore.estimators.model import (
    CuMinimum,
    Errors,
    ExogenousInstruments,
    FirstStep,
    MeanLags,
    Omega,
    Options,
    Order,
    SplitGmm,
    Transform,
    Weight,
)
from dpdcore.estimators.own.carrying import check_sendable
from dpdcore.jobs.service import Resources, run
from dpdcore.progress import stage


@verb
def advise(
    data: Data,
    *,
    y: Label,
    x: Names = (),
    y_lags: int = 1,
    predetermined: Names = (),
    endogenous: Names = (),
    instruments: Names = (),
    time_effects: bool = False,
    groups: Names = (),
    uninstrumented: Names = (),
    only_groups: bool = False,
    estimators: Names = (),
    target: Label | None = None,
    reps: int | None = None,
    level: float = 0.95,
    alpha_range: Ends | None = None,
    gmm_lags: Names = (),
    collapse: bool = False,
    transform: Transform = "fd",
    h: Weight = 3,
    constant: bool = True,
    exogenous_instruments: ExogenousInstruments = "shared",
    errors: Errors = "robust",
    small: bool = False,
    first_step: FirstStep = "ah-level",
    order: Order = 1,
    heteroskedastic: bool = False,
    cu_minimum: CuMinimum = "plausible",
    omega: Omega = "bounded",
    split_gmm: SplitGmm = "dif1",
    doubly_corrected: bool = False,
    mean_lags: MeanLags = 0,
    jackknife: bool = False,
    trend: bool = False,
    seed: int = 0,
    unit: Label | None = None,
    time: Label | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Decimal | None = None,
    sheet: Label | None = None,
    header_row: int | None = None,
    layout: Layout | None = None,
    series: Label | None = None,
    repeats: Repeats | None = None,
    date_order: DateOrder | None = None,
    periods: Periods | None = None,
    join: Join | None = None,
    missing: Labels = (),
    drop_aggregates: bool = False,
    derive: Names = (),
    logs: Names = (),
    differences: Names = (),
    units: Labels = (),
    drop_units: Labels = (),
    first_period: Label | None = None,
    last_period: Label | None = None,
    categorical: Names = (),
    average: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    on_progress: OnProgress | None = None,
) -> Recommendation:
    """The recommended estimate, and the estimators ranked on simulated panels like yours.

    By default the usual estimators that apply are ranked, at the α that the data support.
    `target="w"` ranks for a regressor's coefficient and `target="long-run w"` for its long-run
    effect. `alpha_range=(0.9, 1)` adds what you know from elsewhere.
    """
    given = dict(locals())
    model, options = model_from(given), settings_from(given, Options)
    preparation = settings_from(given, Preparation)
    resources = Resources(workers, scheduler, cache=False)
    reading = read(data, settings_from(given, Choices))
    prepared = prepare(reading.frame, reading.unit, reading.time, preparation)
    sample = sample_of(prepared, *prepared.keys, model)
    plan = AdvicePlan(
        sample.panel,
        sample.model,
        options,
        words(estimators),
        reps,
        level,
        alpha_range,
        target=given["target"],
    )
    check_sendable(plan.estimators)
    with stage("comparing the estimators on simulated panels"):
        advice = run(plan, resources, on_progress)
    return Recommendation(
        **vars(advice), data_notes=(*reading.notes, *prepared.notes, *sample.notes)
    )
