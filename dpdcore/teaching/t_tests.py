"""Why t tests mislead, and how the grid bootstrap mends them (Galiani and González-Rozada 2005)."""

from dpdcore.bootstrap.plan import Bootstrap
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.estimators.model import Options
from dpdcore.simulation.coverage import CoverageStudy, sample_panel
from dpdcore.simulation.measures import critical_value
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.verdicts import CoverageResult
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import reading

N, T, LEVEL = 30, 10, 0.9
LOW, ALPHA, HIGH = 0.5, 0.8, 0.9
ESTIMATOR = "kiviet"
ESTIMATORS = ("within", ESTIMATOR)
METHODS = ("asymptotic", "percentile-t", "grid-t")
COVERAGE_SETTINGS = BootstrapSettings(LEVEL, draws=99)
DIAGRAM_SETTINGS = BootstrapSettings(LEVEL, draws=999)


def design(alpha: float) -> Process:
    return Process(alpha, N, T)


def statistics(alpha: float) -> Study:
    return Study((design(alpha),), ESTIMATORS, reps=2000)


def _coverage(alpha: float) -> CoverageStudy:
    cells = (design(alpha),)
    return CoverageStudy(cells, (ESTIMATOR,), METHODS, settings=COVERAGE_SETTINGS, reps=200)


def plan(alpha: float) -> Together:
    return Together((statistics(alpha), _coverage(alpha)))


def one_sample(alpha: float, seed: int = 0) -> Bootstrap:
    process = design(alpha)
    panel = sample_panel(process, seed)
    return Bootstrap(panel, process.model, Options(), ESTIMATOR, METHODS, DIAGRAM_SETTINGS, False)


def _facts(t: StudyResult, coverage: CoverageResult, low: StudyResult, high: StudyResult) -> Facts:
    misses = {found.method: found.measures()["miss"] for found in coverage.verdicts.values()}
    return {
        **{"alpha": ALPHA, "low": LOW, "high": HIGH, "level": LEVEL, "promised": 1 - LEVEL},
        **{"tail": (1 - LEVEL) / 2, "normal": -critical_value(LEVEL)},
        "bias": reading(t, ESTIMATOR, "bias"),
        "se_over_sd": reading(t, ESTIMATOR, "se_over_sd"),
        "within_q95": reading(t, "within", "t_q95"),
        "q05": reading(t, ESTIMATOR, "t_q05"),
        "q05_low": reading(low, ESTIMATOR, "t_q05"),
        **{"asymptotic": misses["asymptotic"], "percentile": misses["percentile-t"]},
        "grid": misses["grid-t"],
        "answer": reading(high, ESTIMATOR, "t_q05"),
        "q95_high": reading(high, ESTIMATOR, "t_q95"),
        "within_q05_high": reading(high, "within", "t_q05"),
    }


LESSON = Lesson(
    name="t-tests",
    title="Why t tests mislead, and how the grid bootstrap corrects them",
    summary="The usual intervals miss too often. Build a better one step by step.",
    setting=(
        f"A {LEVEL:.0%} confidence interval contains every α that a t test does not reject:",
        (
            r"t(\alpha) = \frac{\hat\alpha - \alpha}{\text{standard error}}",
            r"c_{\text{low}} \le t(\alpha) \le c_{\text{high}}",
        ),
        "Three methods differ only in their critical values c. The usual, **asymptotic** interval "
        f"takes ±{critical_value(LEVEL):.2f} from the normal table. The ordinary bootstrap "
        "(**percentile-t**) simulates panels at the estimate and takes the quantiles of their t "
        "statistics. The grid bootstrap (**grid-t**) simulates panels at every α on a grid, so "
        "that each α has its own critical values:",
        (r"c_{\text{low}}(\alpha) \le t(\alpha) \le c_{\text{high}}(\alpha)",),
    ),
    question=f"You use Kiviet's corrected estimator with {N} units and {T} periods, and α is "
    f"{ALPHA}. How often does the usual {LEVEL:.0%} interval miss the truth?",
    guesses=(
        Guess(
            "Less often than promised",
            "That would need standard errors that are too large. Compare the slope of Kiviet's "
            "line with the normal's.",
        ),
        Guess(
            "About one time in ten, as promised",
            "That needs a standard normal t statistic. See whether Kiviet's line lies on the "
            "dashed one.",
        ),
        Guess(
            "More than one time in three",
            "See on which side it misses, and which method misses as seldom as it should.",
            right=True,
        ),
    ),
    task="If t were standard normal, its quantiles would lie on the dashed line. The bars show "
    "how often each interval around Kiviet's estimate misses, on each side.",
    controls=(numbers("alpha", "True α", ALPHA, (LOW, ALPHA, HIGH)),),
    plan=plan,
    evidence=lambda: Together((*plan(ALPHA).plans, statistics(LOW), statistics(HIGH))),
    facts=_facts,
    explanation={
        "The t statistic is not standard normal": {
            "within_shifted": "At α = {alpha}, bias moves the within estimator's t statistic so "
            "far down that it exceeds {within_q95:.1f} in just {tail:.0%} of panels.",
            "kiviet_off": "Kiviet's t statistic is closer to the normal, but a bias of "
            "{bias:+.2f} remains, and its standard errors are only {se_over_sd:.0%} of the true "
            "SD.",
            "asymptotic_misses": "So its usual {level:.0%} interval misses {asymptotic:.0%} of "
            "the time, mostly by lying too low.",
        },
        "One set of critical values is not enough": {
            "quantiles_move": "The lower critical value should be {q05_low:.1f} at α = {low} but "
            "{q05:.1f} at α = {alpha}.",
            "percentile_misses": "The ordinary bootstrap computes the critical value at the "
            "estimate, and not at the true α. Its interval still misses {percentile:.0%} of the "
            "time.",
        },
        "The grid bootstrap gives each α its own critical values": {
            "grid_keeps": "It misses {grid:.0%} of the time, within Monte Carlo error of the "
            "promised {promised:.0%}.",
            "grid_wider": "The price is a wider interval than the usual one, as the diagram shows.",
        },
    },
    advice="For a persistent series, report a grid-t interval for α instead of the usual t test. "
    "This bootstrap keeps the regressors fixed, so they must be exogenous. If they are not, use "
    "GMM and resample whole units.",
    exercise=Exercise(
        question=f"You test α = {HIGH} against smaller values with Kiviet's t statistic, and want "
        f"to reject a true null {(1 - LEVEL) / 2:.0%} of the time. Which critical value should "
        f"replace the normal table's −{critical_value(LEVEL):.2f}?",
        asked="Critical value",
        digits=1,
        hint=f"Set α to {HIGH}, and read the lower quantile of Kiviet's t statistic in the table.",
        working="In panels simulated at α = {high}, {tail:.0%} of Kiviet's t statistics lie below "
        "{answer:.2f}. That quantile replaces {normal:.2f}. The grid bootstrap does this at every "
        "α, with the sample's own residuals.",
        mistakes=(
            Mistake(
                "q05",
                f"That is the critical value for α = {ALPHA}. Each α has its own, so set α to "
                f"{HIGH}.",
            ),
            Mistake(
                "q95_high",
                "That is the upper quantile. A test against smaller values rejects in the lower "
                "tail.",
            ),
            Mistake(
                "within_q05_high",
                "That is the quantile for the within estimator. Read Kiviet's row.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("t statistic", "Quantile plot", "Asymptotic", "Percentile-t", "Grid-t", "Bootstrap"),
)
