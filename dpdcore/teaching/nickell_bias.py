"""Why pooled OLS is too high and the within estimator too low."""

from dataclasses import replace

from dpdcore.simulation.design import Design
from dpdcore.simulation.measures import Value
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.worlds import WORLDS
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import reading
from dpdcore.theory.least_squares import nickell, pooled_limit
from dpdcore.theory.process import Ar1

DESIGN = Process(alpha=0.5, n=100, t=5)
MANY_UNITS = replace(DESIGN, n=500)
EXERCISE = Process(alpha=0.8, n=500, t=6)
ENDOGENOUS = replace(
    Process(0.5, 100, 30, **WORLDS["endogenous"].settings), x_endogeneity=0.3, x_effect=1
)
PERIODS = (3, 4, 5, 6, 8, 10, 12, 15, 20, 25, 30)
ESTIMATORS = ("pooled", "within")


def plan(alpha: float, n: int, periods: tuple[int, ...] = PERIODS) -> Study:
    return Study(tuple(Process(alpha, n, t) for t in periods), ESTIMATORS, reps=500)


def limits(study: Study) -> dict[tuple[Design, str], float]:
    """Each bias as N grows."""
    formulas = {"pooled": pooled_limit, "within": nickell}
    designs = {p: Ar1(p.persistence, p.t, p.settings["ratio"]) for p in study.processes}
    return {(p, name): formulas[name](designs[p]) for p, name in study.pairs}


def _evidence() -> Together:
    single = (plan(cell.alpha, cell.n, (cell.t,)) for cell in (MANY_UNITS, EXERCISE))
    endogenous = Study((ENDOGENOUS,), ESTIMATORS, reps=100)
    return Together((plan(DESIGN.alpha, DESIGN.n), *single, endogenous))


def _facts(
    over_t: StudyResult, many: StudyResult, exercise: StudyResult, endogenous: StudyResult
) -> Facts:
    alpha, rows = EXERCISE.alpha, EXERCISE.t - 1
    limit, simulated = nickell(Ar1(alpha, EXERCISE.t)), reading(exercise, "within", "bias")
    return {
        "design": DESIGN,
        "many": MANY_UNITS,
        "longest": PERIODS[-1],
        "pooled": reading(over_t, "pooled", "bias", t=DESIGN.t),
        "pooled_long": reading(over_t, "pooled", "bias", t=PERIODS[-1]),
        "within": reading(over_t, "within", "bias", t=DESIGN.t),
        "within_long": reading(over_t, "within", "bias", t=PERIODS[-1]),
        "within_many": reading(many, "within", "bias"),
        "nickell": nickell(Ar1(DESIGN.alpha, DESIGN.t)),
        "endogenous": ENDOGENOUS,
        **{f"{name}_endogenous": reading(endogenous, name, "bias") for name in ESTIMATORS},
        "exercise": EXERCISE,
        "rows": rows,
        "a": 1 - (1 - alpha**rows) / (rows * (1 - alpha)),
        "limit": limit,
        "simulated": alpha + simulated.value,
        "answer": Value(alpha + limit, simulated.mcse),
        "with_t_for_r": alpha + nickell(Ar1(alpha, EXERCISE.t + 1)),
        "bias_subtracted": alpha - limit,
    }


LESSON = Lesson(
    name="nickell-bias",
    title="Why pooled OLS is too high and the within estimator too low",
    summary="See how the Nickell bias changes as the panel gets longer.",
    setting=(
        "We follow N units, such as firms, for T periods. A share α of last period's y carries "
        "over to this period. Each unit also has its own fixed effect η, and gets a new shock v "
        "in every period:",
        (DESIGN.equation,),
        "We want to estimate α, but we do not observe η. **Pooled OLS** ignores it. The "
        "**within** estimator removes it, by subtracting each unit's own means before it runs the "
        "regression:",
        (r"y_{it} - \bar y_i = \alpha\,(y_{i,t-1} - \bar y_{i,-1}) + v_{it} - \bar v_i",),
        "Nickell (1981) found the within estimator's bias for very large N. With R = T − 1,",
        (
            r"\text{bias} = \frac{-(1+\alpha)\,A}{R - 1 - \frac{2\alpha}{1-\alpha}A}",
            r"A = 1 - \frac{1-\alpha^R}{R\,(1-\alpha)}",
        ),
    ),
    question=f"A study has {DESIGN.n} firms and {DESIGN.t} years. Which would remove most of the "
    "within estimator's bias?",
    guesses=(
        Guess(
            f"{MANY_UNITS.n} firms instead of {DESIGN.n}",
            "More data usually helps. Raise N below, and see whether the distribution moves or "
            "only gets narrower.",
        ),
        Guess(
            f"{PERIODS[-1]} years instead of {DESIGN.t}",
            "Press ▶ under the figure, and see whether a longer panel also helps pooled OLS.",
            right=True,
        ),
        Guess(
            "Either: only the number of observations matters",
            "Look for N in Nickell's formula. Then try both changes below.",
        ),
    ),
    task="Each curve is the distribution of the estimates from many simulated panels. Press ▶ "
    "under the figure, or move its slider, to lengthen the panels. Then raise N.",
    controls=(
        numbers("alpha", "True α", DESIGN.alpha, (0.2, DESIGN.alpha, EXERCISE.alpha)),
        numbers("n", "N, units", DESIGN.n, (30, DESIGN.n, MANY_UNITS.n)),
    ),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "Pooled OLS is biased upwards": {
            "pooled_cause": "A firm with a high η also had a high y in the last period. The lag "
            "of y is therefore correlated with the omitted η, and its coefficient is too high.",
            "pooled_stays": "At α = {design.alpha} and N = {design.n} its bias is {pooled:+.2f} "
            "with {design.t} periods, and still {pooled_long:+.2f} with {longest}.",
        },
        "The within estimator is biased downwards": {
            "within_cause": "A positive shock raises the later values of y, and so it raises the "
            "unit's mean. The demeaned lag is therefore negatively correlated with the demeaned "
            "shock.",
            "within_matches": "With {design.t} periods the bias is {within:+.2f}, where Nickell's "
            "formula gives {nickell:+.2f}.",
        },
        "More periods help, but more units do not": {
            "periods_help": "One shock has less influence on a mean over many periods. With "
            "{longest} periods the bias of the within estimator is only {within_long:+.2f}.",
            "units_do_not": "With {many.n} firms and {many.t} periods it is still "
            "{within_many:+.2f}, and the estimates concentrate around the wrong value.",
            "bracket": "At every T the truth lies between the two average estimates.",
        },
        "An endogenous regressor can change this": {
            "unless": "Suppose that a regressor responds to the shock and is strongly correlated "
            "with η. Even with {endogenous.t} periods, the bias is then {within_endogenous:+.2f} "
            "for the within estimator and {pooled_endogenous:+.2f} for pooled OLS. The true α "
            "lies above both estimates.",
        },
    },
    advice="Run both estimators on your own panel, and doubt any estimate that lies far outside "
    "the range between them. With endogenous regressors, take that as a hint and not as a rule.",
    exercise=Exercise(
        question=f"Employment has a true α of {EXERCISE.alpha}, and you observe very many firms "
        f"for {EXERCISE.t} years. What will the within estimate of α be? Use the formula, or the "
        "figure.",
        asked="Within estimate of α",
        digits=2,
        hint="Remember that R is T − 1, and that the question asks for α plus the bias.",
        working="R = {rows}, so A = {a:.3f} and the bias is {limit:.3f}. Adding α = "
        "{exercise.alpha} gives {answer:.3f}. Simulated panels of {exercise.n} firms average "
        "{simulated:.3f}.",
        mistakes=(
            Mistake(
                "limit",
                "That is the bias. The question asks for the estimate, which is α plus the bias.",
            ),
            Mistake(
                "with_t_for_r",
                "You used T in place of R. The first period only supplies a lag, so R is T − 1.",
            ),
            Mistake(
                "bias_subtracted",
                "You subtracted the bias from α. The bias is negative, and the estimate is α "
                "plus the bias.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("Unit effect, η (eta)", "Nickell bias", "Sampling distribution", "Bias", "Consistent"),
)
