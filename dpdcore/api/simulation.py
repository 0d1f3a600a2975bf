"""`simulate` and `open_study`."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from dpdcore.analysis.keywords import settings_from
from dpdcore.api.checking import checked, verb
from dpdcore.api.designs import USUAL_RATIO, designs_of
from dpdcore.api.keywords import (
    BootstrapVariant,
    Effects,
    File,
    Files,
    Held,
    Names,
    Numbers,
    OnProgress,
    OwnWorld,
    ParameterValues,
    Scheme,
    Shocks,
    Start,
    words,
)
from dpdcore.api.results.simulation import Simulation
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.errors import DataError, NotApplicableError
from dpdcore.estimators.model import (
    CuMinimum,
    Errors,
    ExogenousInstruments,
    FirstStep,
    Kind,
    MeanLags,
    Omega,
    Options,
    Order,
    SplitGmm,
    Transform,
    Weight,
)
from dpdcore.estimators.own.carrying import check_sendable
from dpdcore.jobs.service import Progress, Resources, run
from dpdcore.report.export.destination import write_files
from dpdcore.report.export.study_requests import check_files, outputs_of
from dpdcore.report.study.views import PlotKind
from dpdcore.simulation import saved
from dpdcore.simulation.coverage import CoverageStudy
from dpdcore.simulation.design import known_target
from dpdcore.simulation.study import DEFAULT_ESTIMATORS, Study
from dpdcore.tasks import Together


def carry_out(
    study: Study,
    intervals: Iterable[str],
    settings: BootstrapSettings,
    resources: Resources,
    on_progress: Progress | None = None,
) -> Simulation:
    """Raises if no estimator can run in any cell."""
    bootstrapped = tuple(method for method in intervals if method != "asymptotic")
    coverage = CoverageStudy(
        study.processes,
        study.estimators,
        bootstrapped,
        study.options,
        settings,
        study.reps,
        study.seed,
        shared_draws=study.shared_draws,
    )
    check_sendable(study.estimators)
    results, covered = run(Together((study, coverage)), resources, on_progress)
    if not results.draws:
        reasons = " ".join(dict.fromkeys(results.refusals.values()))
        raise NotApplicableError(reasons or "Name at least one design and one estimator.")
    return Simulation(results, settings.level, covered if bootstrapped else None)


@verb
def simulate(
    alpha: Numbers | None = None,
    n: Numbers | None = None,
    t: Numbers | None = None,
    ratio: Numbers = USUAL_RATIO,
    *,
    equations: File | None = None,
    process: OwnWorld | None = None,
    set: ParameterValues | None = None,
    estimators: Names = DEFAULT_ESTIMATORS,
    reps: int = 1000,
    parameter: str = "alpha",
    null: float | None = None,
    tests: bool = True,
    shared_draws: bool = False,
    gamma: Numbers | None = None,
    x_persistence: Numbers = 0.8,
    x_effect: Numbers = 0.0,
    x_endogeneity: Numbers = 0.0,
    x_feedback: Numbers = 0.0,
    x_noise: Numbers = 0.9,
    treat_x: Kind | None = None,
    noise: Numbers = 0.0,
    alpha_spread: Numbers = 0.0,
    factor: Numbers = 0.0,
    start: Start = "stationary",
    start_shift: Numbers = 0.5,
    effects: Effects = "normal",
    shocks: Shocks = "normal",
    ma_theta: Numbers = 0.5,
    time_effects: bool = False,
    missing: Numbers = 0.0,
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
    intervals: Names = ("asymptotic",),
    level: float = 0.95,
    draws: int = 1999,
    points: int = 50,
    scheme: Scheme = "residual",
    variant: BootstrapVariant = "conditional",
    block_length: int | None = None,
    save: File | None = None,
    replications: File | None = None,
    table: Files = (),
    measures: Names = (),
    table_parameters: Names = (),
    caption: str | None = None,
    digits: int | None = None,
    mcse: bool = False,
    figure: Files = (),
    plot: PlotKind | None = None,
    hold: Held | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    on_progress: OnProgress | None = None,
) -> Simulation:
    """A Monte Carlo study of every combination of α, N, T, the variance ratio and the dials, or of
    the parameters of your own `equations`.

    All estimators see the same panels, and the same seed gives the same numbers on any workers.

        study = simulate([0.5, 0.9], n=100, t=6, estimators=["within", "sys2"], reps=200)
    """
    given = dict(locals())
    check_files(given)
    cells = designs_of(given)
    for other in words(table_parameters) if cells else ():
        known_target(cells, other)
    parameter = known_target(cells, parameter) if cells else parameter
    options = settings_from(given, Options)
    study = Study(
        cells,
        words(estimators),
        options,
        reps,
        seed,
        tests=bool(tests),
        shared_draws=bool(shared_draws),
        null=None if null is None else float(null),
    )
    methods, settings = dict.fromkeys(words(intervals)), settings_from(given, BootstrapSettings)
    found = carry_out(study, methods, settings, Resources(workers, scheduler, cache), on_progress)
    found = replace(found, parameter=parameter)
    write_files(outputs_of(found, given))
    return found


@checked
def open_study(path: File) -> Simulation:
    """A study saved by the dashboard, by `dpd simulate --save` or by `Simulation.save`."""
    try:
        data = Path(path).read_bytes()
    except OSError as error:
        raise DataError(f"Cannot open {path}: {error.strerror}. Check the path.") from error
    results = saved.open_study(data)
    offered = results.study.processes[0].offered
    return Simulation(
        results,
        results.level,
        None,
        next(iter(offered), "alpha"),
        opened_from=Path(path).absolute(),
    )
