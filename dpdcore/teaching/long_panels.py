"""Cigarette demand in US states: a panel long enough to fit each state by itself."""

from functools import cache

from dpdcore.analysis.comparison import Comparison, ComparisonResult
from dpdcore.data.examples import example
from dpdcore.data.frame import to_panel
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.simulation.measures import Value
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Control, Exercise, Facts, Guess, Lesson, Mistake
from dpdcore.teaching.readings import reading

DATA = "Cigar"
MODEL = Model("lsales", 1, (Regressor("lprice"), Regressor("lincome")))
ESTIMATORS = ("within", "bc-mm", "mg", "cce-mg")
# As many units and periods as the states have.
UNEQUAL = Process(0.6, 46, 30, gamma=1.0, alpha_spread=0.3)
SIMULATED = ("within", "bc-mm", "mg", "mg:jackknife")


@cache
def states() -> Panel:
    entry = example(DATA)
    return to_panel(entry.load(), entry.unit, entry.time, MODEL.variables)


def plan(jackknife: bool) -> Comparison:
    return Comparison(states(), MODEL, Options(jackknife=jackknife), ESTIMATORS)


def _evidence() -> Together:
    return Together((plan(False), plan(True), Study((UNEQUAL,), SIMULATED, reps=200)))


def _long_run(results: ComparisonResult, estimator: str) -> float:
    return float(results.estimates[estimator].long_run()["estimate"].iloc[0])


def _facts(plain: ComparisonResult, halved: ComparisonResult, study: StudyResult) -> Facts:
    biases = (reading(study, name, "bias") for name in SIMULATED)
    return {
        **dict(
            zip(("within_bias", "corrected_bias", "mg_bias", "halved_bias"), biases, strict=True)
        ),
        **{name.replace("-", "_"): plain.persistence(name)[0] for name in ESTIMATORS},
        "design": UNEQUAL,
        "mg_cd": plain.estimates["mg"].tests["cd"].statistic,
        "cce_cd": plain.estimates["cce-mg"].tests["cd"].statistic,
        "halved": halved.persistence("cce-mg")[0],
        "price": halved.estimates["cce-mg"].coefficients["lprice"],
        "within_long_run": _long_run(plain, "within"),
        "answer": Value(_long_run(halved, "cce-mg"), 0.0),
        "without_jackknife": _long_run(plain, "cce-mg"),
    }


LESSON = Lesson(
    name="long-panels",
    title="Long panels",
    summary="With thirty years, each state can have its own α. One common α overstates "
    "persistence.",
    setting=(
        "Smoking is a habit, so this year's sales y depend on last year's, as well as on the price "
        "p and on income m. With thirty years for each US state, Nickell's bias is small. But "
        "states differ, and national shocks f, such as a health warning, hit some harder:",
        (
            r"\begin{aligned} y_{it} ={}& \alpha_i\,y_{i,t-1} + \beta_i\,p_{it} + \delta_i\,m_{it}"
            r"\\ &+ \eta_i + \lambda_i f_t + v_{it} \end{aligned}",
        ),
        "The **mean group** estimator fits each state by itself and averages the slopes. **CCE** "
        "also gives each state's fit the yearly means of y, p and m, which serve as proxies for "
        "f.",
    ),
    question="The within estimator fits one α to all states. Where will the mean of the states' "
    "own α lie?",
    guesses=(
        Guess(
            "Above it, because the within estimator is biased downwards",
            "That is true in a short panel. Now ask what happens when one slope is fitted to "
            "states whose slopes differ.",
        ),
        Guess(
            "At about the same place",
            "That holds for a static model. With a lag of y, ignoring different slopes causes a "
            "bias.",
        ),
        Guess("Well below it", "Now see how far apart the states' own estimates lie.", right=True),
    ),
    task="Compare the two estimators that fit one α with the two that do not. Then turn the "
    "jackknife on.",
    controls=(Control("jackknife", "Jackknife", False, {False: "Off", True: "On"}),),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "One α for all is too high": {
            "pooled_high": "For the states, the within estimator gives {within:.2f} and its bias "
            "correction gives {bc_mm:.2f}, but the mean group estimator gives {mg:.2f}.",
            "cause": "The difference between a state's own α and the common α stays in the error, "
            "where it is correlated with the lag of y. In simulated panels of this size with α "
            "from {design.alpha:.1f} ± {design.alpha_spread:.1f}, the within estimator has a bias "
            "of {within_bias:+.2f}.",
            "correction_hurts": "Correcting Nickell's bias makes that worse: "
            "{corrected_bias:+.2f}.",
        },
        "Common shocks look like persistence": {
            "shocks": "The residuals of the mean group estimator are correlated across states, as "
            "the CD test shows (CD = {mg_cd:.0f}). With the yearly means, CD is {cce_cd:.0f}, and "
            "α falls to {cce_mg:.2f}.",
        },
        "Each state's own estimate has a small-sample bias": {
            "short": "In the simulation the mean group estimator has a bias of {mg_bias:+.3f}, "
            "and with the jackknife a bias of {halved_bias:+.3f}.",
            "halved": "For the states, the jackknife raises CCE's α to {halved:.2f}, which is "
            "still far below the within estimate.",
        },
    },
    advice="With about 25 periods or more, test for common shocks and fit each unit by itself, "
    "with the jackknife. If that agrees with one slope for all, prefer the one slope: it is more "
    "precise. All four estimators here take the price as exogenous.",
    exercise=Exercise(
        question="Turn the jackknife on. By CCE mean group, what is the long-run elasticity of "
        "sales with respect to the price?",
        asked="Long-run elasticity",
        digits=2,
        hint="Divide the coefficient of lprice by one minus that of L1.lsales.",
        working="It is {price:.3f} / (1 − {halved:.3f}) = {answer:.3f}. The within estimator "
        "gives {within_long_run:.3f}, which is almost the same. But its higher α implies that "
        "sales adjust far more slowly.",
        mistakes=(
            Mistake(
                "within_long_run",
                "That matches the within estimator's elasticity, which is close to CCE's. Use "
                "the column of CCE mean group, and give at least two decimals.",
            ),
            Mistake(
                "without_jackknife",
                "That is the elasticity without the jackknife. Turn the jackknife on.",
            ),
            Mistake(
                "price",
                "That is the short-run elasticity. Divide it by one minus the coefficient of "
                "L1.lsales.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("Unequal slopes", "Common factor", "CD test", "Jackknife", "Long-run effect"),
)
