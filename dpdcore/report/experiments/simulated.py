"""What the lessons on simulated panels draw. Each takes a result and the controls' values."""

from collections.abc import Iterator
from typing import Any

from dpdcore.bootstrap.result import BootstrapResult
from dpdcore.estimators.likelihood.profile import Profile
from dpdcore.report import theme
from dpdcore.report.experiments.exhibits import (
    Beside,
    Chart,
    Exhibit,
    NumberTable,
    design_captions,
    measures_of,
)
from dpdcore.report.frames.bootstrap import moving_diagram
from dpdcore.report.frames.frame import Frame, plain_figure, ready_bar
from dpdcore.report.panel.diagram import numbered_step
from dpdcore.report.panel.likelihood import profile_figure
from dpdcore.report.study import lessons as figures
from dpdcore.report.study.coverage import miss_rates
from dpdcore.report.study.distributions import ridges, samples_of
from dpdcore.report.study.slices import line_slices
from dpdcore.report.study.specification_tests import misses_and_alarms
from dpdcore.report.study.t_statistics import quantile_plot
from dpdcore.simulation.study import StudyResult
from dpdcore.simulation.sweeps import restricted
from dpdcore.teaching import (
    nickell_bias,
    passed_tests,
    study_size,
    t_tests,
    too_many_instruments,
    trade_off,
    unit_root,
    weak_instruments,
    what_tests_see,
)

# Fixed, so that the marks are seen to move.
_ERROR_REACH, _GAMMA_WINDOW = 0.29, (0.2, 1.8)


def _ridges(
    result: StudyResult, name: str, window: tuple[float, float], parameter: str = "alpha"
) -> Chart | None:
    """The window keeps one estimator's long tail from squeezing the others."""
    if not (samples := samples_of(list(result.draws.values()), parameter)):
        return None
    return Chart(figures.narrow(ridges(samples, parameter)).update_xaxes(range=window), name)


def bias_over_t(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if not (by_t := figures.ridges_by_t(result, nickell_bias.limits(result.study))):
        return
    frames = [Frame(t, f"T = {t}", plain_figure(figure)) for t, figure in by_t.items()]
    bar = ready_bar(frames, nickell_bias.PERIODS[0], "T", along=False)
    yield Chart(by_t[min(by_t)], "bias-over-t", bar=bar)
    yield from design_captions(result, "The diamonds are the limits as N grows.")
    exact = result.tidy(measures=("bias", "sd"))
    yield NumberTable(figures.biases_over_t(exact), "bias-over-t", exact, is_folded=True)


def first_stage(result: StudyResult, alpha: float, **_: Any) -> Iterator[Exhibit]:
    stage = weak_instruments.first_stage(result.study.processes[0], result.study.seed)
    scatter = figures.first_stage_scatter(stage.instrument, stage.regressor, stage.slope)
    estimates = _ridges(result, "estimates", (alpha - 1.3, alpha + 0.5))
    yield Beside(Chart(scatter, "first-stage"), estimates, (2, 3))
    if estimates:
        yield from measures_of(result, ("median_bias", "iqr"))


def biases_over_ratio(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if not result.draws:
        return
    lines = line_slices(result, "bias", "ratio", clip=False)
    yield Chart(lines.update_layout(height=400), "biases")
    remark = "Bands span two Monte Carlo errors. The estimators have no constant, and h = 2."
    yield from design_captions(result, remark)
    exact = result.tidy(measures=("bias",))
    shown = exact.pivot(index="ratio", columns="estimator", values="bias").map("{:.3f}".format)
    shown = shown.rename(columns=lambda name: theme.label(name).split()[0])
    yield NumberTable(shown.reset_index(names="Ratio"), "biases", exact)


def hansen_over_t(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if not result.draws:
        return
    tests = too_many_instruments.hansen_table(result)
    yield Beside(
        Chart(figures.hansen_rejections(tests, too_many_instruments.SIZE), "hansen-rejections"),
        Chart(figures.hansen_ceiling(tests), "hansen-statistic"),
    )
    remark = "The estimator is two-step difference GMM. Whiskers span two Monte Carlo errors."
    yield from design_captions(result, remark)
    yield NumberTable(figures.hansen_rates(tests), "hansen-tests", tests, is_folded=True)


def bias_and_noise(result: StudyResult, errors: str, n: int) -> Iterator[Exhibit]:
    chosen = restricted(result, [trade_off.design(errors, n)])
    if not (samples := samples_of(list(chosen.draws.values()), "alpha")):
        return
    lines = line_slices(result, "rmse", "n", clip=False)
    yield Beside(
        Chart(figures.error_plane(samples, _ERROR_REACH), "bias-and-noise"),
        Chart(lines.update_layout(height=380, showlegend=False), "rmse-over-n"),
    )
    yield from measures_of(chosen, ("bias", "sd", "rmse"))


def quantiles_and_misses(results: list[Any], **_: Any) -> Iterator[Exhibit]:
    study, coverage = results
    if not (samples := samples_of(list(study.draws.values()), "alpha")):
        return
    misses = None
    if cases := list(coverage.verdicts.values()):
        note = f"There are {cases[0].reps} panels, each with {coverage.settings.draws} draws."
        if failed := max(case.failed for case in cases):
            note += f" {failed} gave no interval."
        bars = miss_rates(cases, "alpha", t_tests.LEVEL).update_layout(height=380)
        misses = Chart(bars, "miss-rates", note=note)
    yield Beside(Chart(quantile_plot(samples).update_layout(height=380), "t-quantiles"), misses)
    yield from measures_of(study, ("t_q05", "t_q95", "se_over_sd"), t_tests.LEVEL)


def diagram_step(result: BootstrapResult, alpha: float, step: int) -> Iterator[Exhibit]:
    if result.grid:
        figure, bar = moving_diagram(result, "grid-t", step, alpha)
        yield Chart(figure, "lesson-diagram", numbered_step(step, "grid-t", result.level), bar)


def near_unit_root(result: StudyResult, alpha: float) -> Iterator[Exhibit]:
    if estimates := _ridges(result, "estimates", (alpha - 1.1, alpha + 0.4)):
        yield estimates
        yield from measures_of(result, ("size", "median_bias", "iqr", "rmse"), unit_root.LEVEL)


def likelihood(profile: Profile | None, alpha: float, **_: Any) -> Iterator[Exhibit]:
    if profile:
        yield Chart(profile_figure(profile, alpha), "likelihood")


def estimates_of_gamma(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if estimates := _ridges(result, "estimates-of-gamma", _GAMMA_WINDOW, "gamma"):
        yield estimates
        yield from measures_of(result, ("bias", "sd", "coverage"), parameter="gamma")


def alarms(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if not result.draws:
        return
    rates, tests = what_tests_see.alarm_table(result), what_tests_see.SHOWN_TESTS
    yield Chart(misses_and_alarms(rates, tests), "misses-and-alarms")
    remark = (
        "The estimator is two-step system GMM. The interval is that for α, and in the last row "
        "that for γ."
    )
    yield from design_captions(result, remark)
    yield NumberTable(figures.alarm_rates(rates, tests), "misses-and-alarms", rates, is_folded=True)


def passes(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if not result.draws:
        return
    shares = passed_tests.outcome_table(result)
    yield Chart(figures.outcome_bars(shares), "outcomes")
    yield NumberTable(figures.outcome_rates(shares), "outcomes", shares)
    yield from design_captions(result, "The estimator is two-step system GMM, collapsed.")


def power_over_n(result: StudyResult, **_: Any) -> Iterator[Exhibit]:
    if not result.draws:
        return
    exact = study_size.power_table(result)
    yield Chart(figures.power_curve(exact, study_size.ENOUGH), "power-over-n")
    yield NumberTable(figures.power_rates(exact), "power-over-n", exact)
    remark = f"The estimator is {theme.label(study_size.ESTIMATOR)}."
    yield from design_captions(result, remark)
