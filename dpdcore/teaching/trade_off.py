"""Correct the bias or instrument it: the trade-off in root mean squared error."""

from dpdcore.estimators.model import GmmLags, Options
from dpdcore.simulation.measures import Value, mean
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.worlds import WORLDS
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Control, Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import draws_at, percent, reading

ALPHA, T, FEW, ASKED, MANY = 0.5, 8, 20, 50, 500
UNITS = (FEW, ASKED, 100, 200, MANY)
ESTIMATORS = ("within", "kiviet", "dif1")


def design(errors: str, n: int) -> Process:
    return Process(ALPHA, n, T, errors=errors)


def plan(errors: str, n: int = FEW) -> Study:
    """Every N is simulated, `n` first. Under MA(1) errors the instruments start a lag later."""
    options = Options((GmmLags("y", 3),)) if errors == "ma1" else Options()
    cells = tuple(design(errors, units) for units in dict.fromkeys((n, *UNITS)))
    return Study(cells, ESTIMATORS, options, reps=500)


def _bias_share(result: StudyResult, n: int) -> Value:
    """bias² / MSE, with the delta method's error."""
    errors = draws_at(result, "dif1", n=n).sample().errors
    bias, mse = float(errors.mean()), float((errors**2).mean())
    influence = (2 * bias * errors - bias**2 / mse * errors**2) / mse
    return Value(bias**2 / mse, mean(influence).mcse)


def _evidence() -> Together:
    world = Process(ALPHA, MANY, T, **WORLDS["endogenous"].settings)
    return Together((plan("normal"), plan("ma1"), Study((world,), ("kiviet", "dif1"), reps=100)))


def _facts(plain: StudyResult, correlated: StudyResult, endogenous: StudyResult) -> Facts:
    cells = {"few": (plain, FEW), "asked": (plain, ASKED), "many": (plain, MANY)}
    share = _bias_share(plain, ASKED)
    return {
        **{"few": FEW, "asked": ASKED, "many": MANY},
        **{
            f"{name}_{measure}_{label}": reading(result, name, measure, n=n)
            for name in ESTIMATORS
            for measure in ("bias", "sd", "rmse")
            for label, (result, n) in {**cells, "ma": (correlated, MANY)}.items()
        },
        **{
            f"{name}_gamma": draws_at(endogenous, name).sample("gamma").measure("bias")
            for name in endogenous.study.estimators
        },
        "answer": percent(share),
        "not_squared": 100 * share.value**0.5,
        "noise_share": 100 * (1 - share.value),
        "share_few": percent(_bias_share(plain, FEW)),
    }


LESSON = Lesson(
    name="correct-or-instrument",
    title="Correct the bias, or use instruments?",
    summary="Compare Kiviet's correction with GMM by their bias and their variance together.",
    setting=(
        "If a formula gives the within estimator's bias, why not subtract it? The formula needs "
        "α, so **Kiviet's** (1995) estimator uses a first estimate from instrumental variables:",
        (r"\hat\alpha_{\text{Kiviet}} = \hat\alpha_{\text{within}} - \text{bias}(\tilde\alpha)",),
        "To choose between this estimator and GMM we need one measure. You have only one sample, "
        "so a large standard deviation (SD) hurts as much as a large bias. The **root mean "
        "squared error** counts both:",
        (r"\text{RMSE} = \sqrt{\text{bias}^2 + \text{SD}^2}",),
    ),
    question=f"You have {FEW} countries and {T} years, no regressor, and α is {ALPHA}. Which "
    "estimator comes closest to the truth, by RMSE?",
    guesses=(
        Guess(
            "Within: it has the smallest SD",
            "The SD is only one part of the RMSE. See how far its point is from the origin.",
        ),
        Guess(
            "Kiviet: it removes most of the bias",
            "Now make the shocks correlated, and see what it relies on.",
            right=True,
        ),
        Guess(
            "Difference GMM: it is consistent",
            "Consistency only says what happens when N is large. Start with the smallest N, then "
            "raise it.",
        ),
    ),
    task="In the first figure an estimator's distance from the origin is its RMSE. Raise N, then "
    "let the shocks be correlated.",
    controls=(
        numbers("n", "N, units", FEW, UNITS),
        Control("errors", "Shocks", "normal", {"normal": "Uncorrelated", "ma1": "Correlated"}),
    ),
    plan=plan,
    evidence=_evidence,
    facts=_facts,
    explanation={
        "With few units and no regressor, the correction is best": {
            "within_steady": "With {few} units the within estimator has the smallest SD, "
            "{within_sd_few:.2f}, but a bias of {within_bias_few:+.2f}.",
            "kiviet_trades": "The correction raises the SD to {kiviet_sd_few:.2f} and cuts the "
            "bias to {kiviet_bias_few:+.2f}, for an RMSE of {kiviet_rmse_few:.2f}.",
            "gmm_behind": "Difference GMM has a larger bias and a larger SD, and its RMSE is "
            "{dif1_rmse_few:.2f}.",
        },
        "With many units, GMM comes closer": {
            "narrows": "With {many} units Kiviet's RMSE is {kiviet_rmse_many:.3f} and GMM's is "
            "{dif1_rmse_many:.3f}, while that of the within estimator stays at "
            "{within_rmse_many:.2f}.",
        },
        "The correction needs the assumptions of its formula": {
            "formula_fails": "It assumes uncorrelated shocks, and with MA(1) shocks Kiviet has a "
            "bias of {kiviet_bias_ma:+.2f} even with {many} units.",
            "gmm_adapts": "GMM can start its instruments a lag later, as it does here, and has a "
            "bias of {dif1_bias_ma:+.3f}.",
            "within_lucky": "The within estimator looks good there only by luck, because this "
            "amount of correlation offsets most of the Nickell bias.",
            "needs_exogeneity": "The correction also assumes exogenous regressors. For the "
            "coefficient of a mildly endogenous regressor, its bias is {kiviet_gamma:+.2f} and "
            "that of GMM is {dif1_gamma:+.2f}.",
        },
    },
    advice="With few units, exogenous regressors and no sign of correlated shocks, correct the "
    "bias. If you doubt those assumptions, use instruments.",
    exercise=Exercise(
        question=f"With {ASKED} units and uncorrelated shocks, what percentage of difference "
        "GMM's mean squared error is due to its bias?",
        asked="Share of the squared error, in per cent",
        digits=0,
        hint=f"Set N to {ASKED}, and divide the square of difference GMM's bias by the square of "
        "its RMSE.",
        working="The bias is {dif1_bias_asked:.3f} and the RMSE {dif1_rmse_asked:.3f}. The share "
        "is bias² / RMSE² = {answer:.0f}%, and the rest is variance.",
        mistakes=(
            Mistake(
                "not_squared",
                "You divided the bias by the RMSE. Square both before you divide.",
            ),
            Mistake(
                "noise_share",
                "That is the share of the variance. The question asks for the share of the "
                "squared bias.",
            ),
            Mistake(
                "share_few",
                f"That is the share with {FEW} units. Set N to {ASKED}.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("Bias", "SD", "RMSE", "Consistent", "Serial correlation", "Exogenous regressor"),
)
