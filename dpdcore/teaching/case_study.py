"""Two real panels from start to end: a stand-in wage curve, and Arellano and Bond's firms."""

from functools import cache

from dpdcore.analysis.comparison import Comparison, ComparisonResult
from dpdcore.bootstrap.plan import Bootstrap, BootstrapResult
from dpdcore.bootstrap.settings import BootstrapSettings
from dpdcore.data.examples import example
from dpdcore.data.frame import to_panel
from dpdcore.data.panel import Panel
from dpdcore.estimators.model import Model, Options, Regressor
from dpdcore.inference.estimate import Estimate
from dpdcore.simulation.measures import Value
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Control, Exercise, Facts, Guess, Lesson, Mistake

STATES, FIRMS = "StateIncomeUnemp", "EmplUK"
MODELS = {
    STATES: Model("lincpc", 1, (Regressor("lunem"),), time_effects=True),
    FIRMS: Model("n", 2, tuple(map(Regressor.parse, ("w:0-1", "k:0-2", "ys:0-2"))), (), True),
}
ESTIMATORS = {
    STATES: ("pooled", "within", "kiviet", "dif1"),
    FIRMS: ("pooled", "within", "dif1", "dif2"),
}
_BOOTSTRAP = BootstrapSettings(draws=499, points=25)


@cache
def panel_of(data: str) -> Panel:
    entry = example(data)
    return to_panel(entry.load(), entry.unit, entry.time, MODELS[data].variables)


def plan(data: str, collapse: bool) -> Comparison:
    return Comparison(panel_of(data), MODELS[data], Options(collapse=collapse), ESTIMATORS[data])


def _evidence() -> Together:
    case = panel_of(STATES), MODELS[STATES], Options()
    grid = Bootstrap(*case, "kiviet", ("grid-t",), _BOOTSTRAP, private=False)
    return Together((plan(STATES, False), plan(STATES, True), plan(FIRMS, False), grid))


def _wage_elasticity(estimate: Estimate) -> float:
    return float(estimate.long_run().set_index("term")["estimate"]["w"])


def _facts(
    states: ComparisonResult,
    collapsed: ComparisonResult,
    firms: ComparisonResult,
    grid: BootstrapResult,
) -> Facts:
    kiviet, gmm = states.estimates["kiviet"], states.estimates["dif1"]
    one_step, two_step = firms.estimates["dif1"], firms.estimates["dif2"]
    found = one_step.coefficients
    wage_sum = found["w"] + found["L1.w"]
    return {
        **{name: states.persistence(name)[0] for name in ESTIMATORS[STATES]},
        "gmm": gmm.fit,
        "collapsed": collapsed.estimates["dif1"].fit,
        "error": gmm.std_errors["L1.lincpc"],
        "collapsed_error": collapsed.persistence("dif1")[1],
        "level": grid.level,
        "interval": grid.intervals["grid-t"][grid.alpha_term],
        "short_run": kiviet.coefficients["lunem"],
        "long_run": float(kiviet.long_run()["estimate"].iloc[0]),
        "firms": one_step.fit,
        "one_step": found["L1.n"],
        "two_step": two_step.coefficients["L1.n"],
        "hansen": two_step.tests["hansen"].p_value,
        "ar2": two_step.tests["ar2"].p_value,
        "firms_within": firms.persistence("within")[0],
        "firms_gmm": firms.persistence("dif1")[0],
        "wage_sum": wage_sum,
        "answer": Value(_wage_elasticity(one_step), 0.0),
        "two_step_answer": _wage_elasticity(two_step),
        "sign_dropped": wage_sum / (1 - found["L1.n"] - abs(found["L2.n"])),
    }


LESSON = Lesson(
    name="case-study",
    title="A case study with real data",
    summary="Estimate an income equation for US states, and Arellano and Bond's employment "
    "equation.",
    setting=(
        "Now the data are real, and nobody knows α. A **wage curve** asks whether pay is lower "
        "where unemployment u is higher. Our panel of US states **has no wages**, so we use "
        "income per head as y instead. Both are in logs, and λ is an effect for each year:",
        (r"y_{it} = \alpha\,y_{i,t-1} + \beta\,u_{it} + \eta_i + \lambda_t + v_{it}",),
        "The second panel is Arellano and Bond's (1991) UK firms. They explain employment n by "
        "its own two lags, the wage w, capital k and industry output ys, all in logs:",
        (
            r"\begin{aligned} n_{it} ={}& \alpha_1 n_{i,t-1} + \alpha_2 n_{i,t-2} \\"
            r"&+ \beta_0 w_{it} + \beta_1 w_{i,t-1} \\"
            r"&+ \text{terms in } k, ys + \eta_i + \lambda_t + v_{it} \end{aligned}",
        ),
        "A lasting change in a regressor keeps feeding back through the lags, so that",
        (r"\text{long-run effect} = \frac{\sum_j \beta_j}{1 - \sum_j \alpha_j}",),
    ),
    question="The states are few, and their incomes are persistent. Where will difference GMM, "
    "with all its instruments, put α?",
    guesses=(
        Guess(
            "Below the within estimate",
            "Now count its instruments in the table, and look for its Hansen test.",
            right=True,
        ),
        Guess(
            "Between within and pooled OLS",
            "That is where a good estimate should be. Recall what weak instruments do, and "
            "compare it with the grey band.",
        ),
        Guess(
            "Above pooled OLS",
            "It is level GMM that tends to be biased upwards. Compare this estimate with the grey "
            "band.",
        ),
    ),
    task="The grey band runs from the within estimate to pooled OLS. Compare each estimate with "
    "it, and compare the number of instruments with the number of units. Then collapse the "
    "instruments, and then look at the firms.",
    controls=(
        Control("data", "Panel", STATES, {STATES: "US states", FIRMS: "UK firms"}),
        Control("collapse", "Instruments", False, {False: "All", True: "Collapsed"}),
    ),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "First, find a lower and an upper bound for α": {
            "bracket": "For the states, the within estimator gives {within:.2f} and pooled OLS "
            "gives {pooled:.2f}.",
        },
        "Then check GMM against them": {
            "gmm_outside": "Difference GMM gives {dif1:.2f}, which is below the lower bound. With "
            "{gmm.n_instruments} instruments for {gmm.n_units} states it has no Hansen test.",
            "collapsing_costs": "Collapsing to {collapsed.n_instruments} brings the test back, "
            "but raises the standard error from {error:.2f} to {collapsed_error:.2f}.",
        },
        "With few units and an exogenous regressor, use a bias correction and the bootstrap": {
            "kiviet_inside": "Kiviet's estimate, {kiviet:.2f}, lies between the bounds, and its "
            "{level:.0%} grid-t interval is {interval:.2f}.",
            "elasticities": "If unemployment is exogenous, which is a strong assumption, income "
            "falls as it rises, with an elasticity of {short_run:.3f} at once and {long_run:.2f} "
            "in the long run.",
        },
        "The firms suit GMM better": {
            "reproduced": "Arellano and Bond's equation gives {one_step:.3f} on the first lag "
            "after one step and {two_step:.3f} after two, as it does in plm and gretl.",
            "tests_pass": "There are {firms.n_instruments} instruments for {firms.n_units} firms, "
            "and neither the Hansen test (p = {hansen:.2f}) nor the AR(2) test (p = {ar2:.2f}) "
            "rejects.",
            "still_near": "Even so, the one-step sum of the α, {firms_gmm:.2f}, is close to the "
            "within estimate of {firms_within:.2f}, so the instruments may be weak.",
        },
    },
    advice="Find the two bounds for α, count the instruments, read the tests, and choose the "
    "estimator that suits your N and T. Then state what it assumes: both models here take their "
    "regressors as exogenous, and none of the tests above shows that they are.",
    exercise=Exercise(
        question="Take the UK firms, all instruments and one-step difference GMM. What is the "
        "long-run elasticity of employment with respect to the wage?",
        asked="Long-run elasticity",
        digits=2,
        hint="Add the coefficients of w and L1.w. Divide by one minus the sum of the coefficients "
        "of L1.n and L2.n. Take care with their signs.",
        working="The wage's coefficients add up to {wage_sum:.4f} and the two α to "
        "{firms_gmm:.4f}. So the elasticity is {wage_sum:.4f} / (1 − {firms_gmm:.4f}) = "
        "{answer:.3f}.",
        mistakes=(
            Mistake(
                "wage_sum",
                "That is the sum of the wage's coefficients. Now divide it by one minus the sum "
                "of the coefficients of L1.n and L2.n.",
            ),
            Mistake(
                "sign_dropped",
                "You dropped the minus sign of the coefficient of L2.n. It makes the sum of the "
                "two α smaller.",
            ),
            Mistake(
                "two_step_answer",
                "That is the two-step result. Read the column of one-step difference GMM.",
            ),
        ),
    ),
    estimators=tuple(dict.fromkeys((*ESTIMATORS[STATES], *ESTIMATORS[FIRMS]))),
    terms=("Time effect", "Long-run effect", "Hansen test", "AR(1) and AR(2) tests", "Grid-t"),
)
