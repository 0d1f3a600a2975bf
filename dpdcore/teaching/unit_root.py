"""Near the unit root: first-differenced likelihood against continuously updated GMM."""

from dpdcore.estimators.likelihood.profile import Profile, profile_likelihood
from dpdcore.estimators.model import Options
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.measures import share
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.tasks import Call, Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import draws_at, percent, reading

N, T, LEVEL = 150, 5, 0.95
LOW, ALPHA, ASKED = 0.5, 0.95, 0.99
ESTIMATORS = ("dif1", "cu-sys", "fdml")
# The process has mean zero, and without a constant CU-GMM searches along one line only.
OPTIONS = Options(constant=False)


def design(alpha: float) -> Process:
    return Process(alpha, N, T, effects="chi2")


def plan(alpha: float) -> Study:
    return Study((design(alpha),), ESTIMATORS, OPTIONS, reps=500)


def one_profile(alpha: float, index: int, seed: int = 0) -> Call[Profile]:
    process = design(alpha)
    return Call(profile_likelihood, (sample_panel(process, seed, index), process.model, OPTIONS))


def _facts(near: StudyResult, low: StudyResult, asked: StudyResult) -> Facts:
    fdml = draws_at(near, "fdml")
    return {
        **{"alpha": ALPHA, "low": LOW, "asked": ASKED, "size": 1 - LEVEL},
        **{
            f"{name.replace('-sys', '')}_{measure}{label}": reading(result, name, measure)
            for name in ESTIMATORS
            for measure in ("median_bias", "rmse", "size")
            for label, result in (("", near), ("_low", low), ("_asked", asked))
        },
        "on_bound": share(fdml.extras["boundary"][fdml.failure == 0] == 1),
        "answer": percent(reading(asked, "cu-sys", "size")),
        "covering": percent(reading(asked, "cu-sys", "coverage")),
        "promised": 100 * (1 - LEVEL),
        "misses_near": percent(reading(near, "cu-sys", "size")),
    }


LESSON = Lesson(
    name="unit-root",
    title="Near a unit root: maximum likelihood and CU-GMM",
    summary="Two estimators work for very persistent series, but their t tests do not.",
    setting=(
        "As α approaches 1, which is a **unit root**, the instruments of difference GMM become "
        "weak. Here are two alternatives. **Continuously updated GMM** (CU-GMM) takes the "
        "instruments of system GMM, and re-estimates their weights at every α that it tries:",
        (r"\min_\alpha\; g(\alpha)'\,\Omega(\alpha)^{-1} g(\alpha)",),
        "Here g sums the units' products of instrument and residual, and Ω is its variance. "
        "**First-differenced maximum likelihood** (FDML) needs no instruments. It maximises the "
        "normal likelihood of a unit's changes, with one more parameter for the first change:",
        (
            r"\Delta y_{it} = \alpha\,\Delta y_{i,t-1} + \Delta v_{it}",
            r"\operatorname{var}(\Delta y_{i2}) = \omega\,\sigma_v^2,\;\; \omega \ge 1",
        ),
        "Each needs further assumptions. CU-GMM assumes a start in the steady state. FDML assumes "
        "strictly exogenous regressors, and shocks of constant variance over time.",
    ),
    question=f"With α = {ALPHA}, {N} firms and {T} years, both estimators are close to the true "
    f"value. Whose {1 - LEVEL:.0%} t test rejects the true α about {1 - LEVEL:.0%} of the time?",
    guesses=(
        Guess(
            "The likelihood's",
            "Its standard errors assume that the likelihood has one smooth peak. Look at a few "
            "likelihoods below, and at the Size column.",
        ),
        Guess(
            "Continuously updated GMM's",
            "Its standard errors assume that the estimates are normally distributed. Look at "
            "their distribution, and at the Size column.",
        ),
        Guess("Neither's", "The Size column shows how often each test really rejects.", right=True),
    ),
    task="Compare the distributions of the estimates. The Size column shows how often a t test "
    "rejects the true α. Then lower α.",
    controls=(numbers("alpha", "True α", ALPHA, (LOW, 0.8, 0.9, ALPHA, ASKED)),),
    plan=plan,
    evidence=lambda: Together((plan(ALPHA), plan(LOW), plan(ASKED))),
    facts=_facts,
    explanation={
        "Both give a good estimate": {
            "rescue": "At α = {alpha} difference GMM has a median bias of "
            "{dif1_median_bias:+.2f}, against {cu_median_bias:+.2f} for CU-GMM and "
            "{fdml_median_bias:+.2f} for the likelihood.",
            "wild": "CU-GMM's estimates are mostly close together, but a few lie very far away. "
            "That gives it the larger RMSE: {cu_rmse:.2f} against {fdml_rmse:.2f}.",
        },
        "Neither gives a good test": {
            "oversized": "A {size:.0%} test rejects the truth {cu_size:.0%} of the time with "
            "CU-GMM, and {fdml_size:.0%} of the time with the likelihood.",
            "not_normal": "The likelihood often has two peaks, and {on_bound:.0%} of its "
            "estimates sit on the lower bound of ω, where the normal approximation does not apply.",
            "better_far_away": "At α = {low} the two rates are a much better {cu_size_low:.0%} "
            "and {fdml_size_low:.0%}.",
        },
    },
    advice="Near a unit root, look at the whole likelihood, and do not rely on a standard error. "
    "The likelihood takes regressors as exogenous; only GMM can instrument them.",
    exercise=Exercise(
        question=f"A hundred researchers each study a panel with α = {ASKED}, and report CU-GMM's "
        f"{LEVEL:.0%} confidence interval. About how many of the intervals miss the truth?",
        asked="Intervals that miss, of a hundred",
        digits=0,
        hint="An interval misses exactly when the t test rejects the true value.",
        working="An interval misses when the test rejects the truth, and the Size column gives "
        "that rate. At α = {asked} it is {cu_size_asked:.3f}, so about {answer:.0f} miss.",
        mistakes=(
            Mistake(
                "promised",
                "That is how many should miss if the intervals kept their level. The Size "
                "column shows how many do miss.",
            ),
            Mistake(
                "covering",
                "That is how many intervals contain the truth. The question asks how many miss it.",
            ),
            Mistake(
                "misses_near",
                f"That is the rate at α = {ALPHA}, or the rate of difference GMM. Set α to "
                f"{ASKED}, and read the row of continuously updated GMM.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("Unit root", "Profile likelihood", "Median bias", "IQR", "RMSE", "Size"),
)
