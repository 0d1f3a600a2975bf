"""Why GMM exists: a regressor that responds to the shock."""

from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.worlds import WORLDS
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import draws_at, quotient

ALPHA, N, MANY, T, LEVEL = 0.5, 200, 1000, 8, 0.95
_SETTINGS = WORLDS["endogenous"].settings
THETA = _SETTINGS["x_endogeneity"]
GMM, MISLED = "sys2:collapse", "dif2:collapse:x=exogenous"
ESTIMATORS = ("within", "kiviet", GMM)


def design(theta: float, n: int = N) -> Process:
    """GMM allows for endogeneity whether or not there is any, as one who cannot know must."""
    return Process(ALPHA, n, T, **{**_SETTINGS, "x_endogeneity": theta, "treat_x": "endogenous"})


def plan(theta: float, n: int) -> Study:
    return Study((design(theta, n),), ESTIMATORS, reps=400)


def _evidence() -> Together:
    misled = Study((design(THETA),), (MISLED,), reps=400)
    return Together((plan(0.0, N), plan(THETA, N), plan(THETA, MANY), misled))


def _facts(*results: StudyResult) -> Facts:
    names = {"kiviet": "kiviet", GMM: "gmm", MISLED: "misled"}
    found = {
        f"{names[name]}_{measure}_{case}": draws_at(result, name).sample("gamma").measure(measure)
        for case, result in zip(("clean", "mild", "many", "mild"), results, strict=True)
        for name in names.keys() & result.study.estimators
        for measure in ("bias", "sd", "coverage")
    }
    process, within = design(THETA), draws_at(results[0], "within").sample("gamma")
    return {
        **found,
        **{"n": N, "many": MANY, "theta": THETA, "gamma": process.gamma, "level": LEVEL},
        "share": THETA**2 / (THETA**2 + process.x_noise),
        "answer": quotient(found["gmm_sd_clean"], found["kiviet_sd_clean"]),
        "inverted": quotient(found["kiviet_sd_clean"], found["gmm_sd_clean"]),
        "ratio_mild": quotient(found["gmm_sd_mild"], found["kiviet_sd_mild"]),
        "over_within": quotient(found["gmm_sd_clean"], within.measure("sd")),
    }


LESSON = Lesson(
    name="why-gmm",
    title="Why GMM exists",
    summary="If a regressor responds to the shock, bias corrections fail, but instruments still "
    "work.",
    setting=(
        "Most studies are not mainly about α. They ask how a regressor x affects y, for example "
        "how hours worked affect output. But a firm chooses its hours, and it sees this year's "
        "shock v when it does. Then x is **endogenous**, to a degree that θ sets:",
        (
            r"y_{it} = \alpha\,y_{i,t-1} + \gamma\,x_{it} + \eta_i + v_{it}",
            r"x_{it} = \rho\,x_{i,t-1} + c\,\eta_i + \theta\,v_{it} + e_{it}",
        ),
        "Kiviet's correction removes the bias that comes from the lag of y, and takes x as "
        "exogenous. GMM treats x as it treats y: it uses only the part of x that x's own past "
        "predicts, since past values cannot depend on this year's shock:",
        (r"E\,[\,x_{i,t-s}\,\Delta v_{it}\,] = 0 \quad \text{for } s \ge 2",),
    ),
    question=f"You have {N} firms and {T} years, and x responds only mildly to the shock: θ is "
    f"−{-THETA}. How often does Kiviet's {LEVEL:.0%} interval for γ contain the true value?",
    guesses=(
        Guess(
            "Nearly always: the endogeneity is mild",
            "The response is small, but x itself varies little. See where the estimates lie.",
        ),
        Guess(
            "About half the time",
            "That would need a bias of about two standard errors. Compare the bias with the SD of "
            "the estimates.",
        ),
        Guess("Almost never", "Now set θ to zero, and see what GMM costs.", right=True),
    ),
    task="Each curve is the distribution of the estimates of γ from many simulated panels. Move "
    "θ, then raise N.",
    controls=(
        numbers("theta", "θ, response of x to the shock", THETA, (THETA, 0.0, -THETA)),
        numbers("n", "N, units", N, (N, MANY)),
    ),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "If x is exogenous, instruments only cost precision": {
            "price": "Kiviet's interval then contains the true value {kiviet_coverage_clean:.0%} "
            "of the time, and its estimates have an SD of {kiviet_sd_clean:.2f} against GMM's "
            "{gmm_sd_clean:.2f}.",
        },
        "A little endogeneity causes a large bias": {
            "mild": "At θ = {theta} the shock makes up only {share:.0%} of what is new in x each "
            "year.",
            "fails": "Yet with a true γ of {gamma:g}, Kiviet's estimator has a bias of "
            "{kiviet_bias_mild:+.2f}, and its interval contains the true value "
            "{kiviet_coverage_mild:.0%} of the time.",
            "stays": "With {many:,} firms the bias is still {kiviet_bias_many:+.2f}. More data "
            "only make the interval around the wrong value narrower.",
        },
        "Instruments remove that bias": {
            "survives": "System GMM with collapsed instruments has a bias of "
            "{gmm_bias_mild:+.2f}, and its interval contains the true value "
            "{gmm_coverage_mild:.0%} of the time.",
            "must_be_told": "But you must declare x as endogenous. GMM that takes x as exogenous "
            "has a bias of {misled_bias_mild:+.2f}.",
        },
    },
    advice="Ask whether your units choose x with any knowledge of the shock. If they may, "
    "instrument it, and accept the wider interval.",
    exercise=Exercise(
        question=f"Instruments protect you, but they have a cost. With {N} firms and an x that is "
        "in fact exogenous, how many times as large as Kiviet's is the SD of GMM's estimates of "
        "γ?",
        asked="GMM's SD over Kiviet's",
        digits=1,
        hint="Set θ to zero, and divide the two SDs in the table.",
        working="GMM's SD is {gmm_sd_clean:.3f} and Kiviet's {kiviet_sd_clean:.3f}. So GMM's SD "
        "is larger by a factor of {answer:.1f}.",
        mistakes=(
            Mistake(
                "inverted",
                "You divided Kiviet's SD by GMM's. Divide GMM's SD by Kiviet's.",
            ),
            Mistake(
                "ratio_mild",
                "That is the ratio when x is endogenous. Set θ to zero, which makes x exogenous.",
            ),
            Mistake(
                "over_within",
                "You divided by the SD of the within estimator. Use Kiviet's row.",
            ),
        ),
    ),
    estimators=("within", "kiviet", "sys2"),
    terms=("Endogenous regressor", "Exogenous regressor", "Instrument", "Collapsing", "Coverage"),
)
