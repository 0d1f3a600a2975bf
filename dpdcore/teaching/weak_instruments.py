"""Instruments, and how they weaken as α nears 1."""

from dataclasses import dataclass

from dpdcore.arrays import Floats
from dpdcore.simulation.coverage import sample_panel
from dpdcore.simulation.design import Design
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import percent, quotient, reading

T, FEW, MANY = 6, 100, 1000
LOW, HIGH = 0.2, 0.9
ESTIMATORS = ("within", "dif1")


def plan(alpha: float, n: int) -> Study:
    return Study((Process(alpha, n, T),), ESTIMATORS)


@dataclass(frozen=True, eq=False)
class FirstStage:
    """One panel's last equation: the instrument y[T-2], the regressor Δy[T-1], the true slope."""

    instrument: Floats
    regressor: Floats
    slope: float


def first_stage_slope(alpha: float, ratio: float = 1.0) -> float:
    """cov(Δy[t-1], y[t-2]) / var(y[t-2]) in the steady state."""
    return -(1 - alpha) / (1 + ratio * (1 + alpha) / (1 - alpha))


def first_stage(process: Design, seed: int = 0) -> FirstStage:
    y = sample_panel(process, seed).values["y"][0]
    slope = first_stage_slope(process.persistence, process.settings["ratio"])
    return FirstStage(y[-3], y[-2] - y[-3], slope)


def _facts(strong: StudyResult, weak: StudyResult, many: StudyResult) -> Facts:
    biases = [reading(result, "dif1", "median_bias") for result in (weak, many)]
    within = [reading(result, "within", "median_bias") for result in (weak, many)]
    remains = quotient(biases[1], biases[0])
    return {
        **{"low": LOW, "high": HIGH, "few": FEW, "many": MANY},
        "slope_low": first_stage_slope(LOW),
        "slope_high": first_stage_slope(HIGH),
        "bias_low": reading(strong, "dif1", "median_bias"),
        "within_low": reading(strong, "within", "median_bias"),
        "iqr_low": reading(strong, "dif1", "iqr"),
        "bias_high": biases[0],
        "within_high": within[0],
        "iqr_high": reading(weak, "dif1", "iqr"),
        "bias_many": biases[1],
        "within_many": within[1],
        "answer": percent(remains),
        "proportion": remains,
        "removed": 100 * (1 - remains.value),
        "within_remains": percent(quotient(within[1], within[0])),
    }


LESSON = Lesson(
    name="weak-instruments",
    title="Instruments, and why they can be weak",
    summary="See what happens to difference GMM as α approaches 1.",
    setting=(
        "Subtracting last period's equation also removes η:",
        (r"\Delta y_{it} = \alpha\,\Delta y_{i,t-1} + \Delta v_{it}",),
        "Both terms on the right contain last period's shock, so least squares is biased. We need "
        "an **instrument**: a variable that predicts the regressor and is uncorrelated with the "
        "error. Values of y from two or more periods back came before either shock in Δv:",
        (r"E[\,y_{i,t-s}\,\Delta v_{it}\,] = 0, \quad s \ge 2",),
        "**Difference GMM** (Arellano and Bond 1991) uses all of them. Whether they also predict "
        "the regressor depends on the **first stage**, which is the model a period earlier:",
        (r"\Delta y_{i,t-1} = (\alpha - 1)\,y_{i,t-2} + \eta_i + v_{i,t-1}",),
    ),
    question=f"With {FEW} firms and {T} years, α rises from {LOW} to {HIGH}. What happens to the "
    "difference GMM estimates?",
    guesses=(
        Guess(
            "They get more precise, since the past matters more",
            "The past then says more about the level of y. But the regressor is its change: "
            "watch the first stage as you raise α.",
        ),
        Guess(
            "They spread out, but stay centred on the truth",
            "That is only half of the answer. Raise α, and compare the median with the dashed "
            "line.",
        ),
        Guess(
            "They spread out and fall too low",
            "Raise α, and watch the first stage to see why.",
            right=True,
        ),
    ),
    task="In the first figure, each dot is a firm in one panel. The second figure shows the "
    "distribution of the estimates from many panels. Raise α step by step, then raise N.",
    controls=(
        numbers("alpha", "True α", LOW, (LOW, 0.5, 0.7, 0.8, HIGH, 0.95)),
        numbers("n", "N, units", FEW, (FEW, 300, MANY)),
    ),
    plan=plan,
    evidence=lambda: Together((plan(LOW, FEW), plan(HIGH, FEW), plan(HIGH, MANY))),
    facts=_facts,
    explanation={
        "A strong instrument works": {
            "strong": "At α = {low} and N = {few}, difference GMM has a median bias of "
            "{bias_low:+.2f}, against {within_low:+.2f} for the within estimator.",
        },
        "Persistence makes the instruments weak": {
            "flat": "If a series returns to its mean only slowly, its level hardly predicts its "
            "next change. The first-stage slope goes from {slope_low:.3f} to {slope_high:.3f} at "
            "α = {high}.",
            "wide": "The interquartile range of the estimates is then {iqr_high:.2f} instead of "
            "{iqr_low:.2f}.",
            "drifts": "They also move towards the within estimates. Their median bias is "
            "{bias_high:+.2f}, and that of the within estimator is {within_high:+.2f}.",
        },
        "Weak instruments are still valid": {
            "units_help": "Unlike the bias of the within estimator, this bias shrinks as N grows. "
            "But part of it remains even with {many:,} firms.",
        },
    },
    advice="If a series is persistent and difference GMM is close to the within estimate, suspect "
    "weak instruments. Both estimates may be too low.",
    exercise=Exercise(
        question=f"At α = {HIGH}, you pay for a survey of {MANY:,} firms instead of {FEW}. What "
        "percentage of difference GMM's median bias remains?",
        asked="Bias that remains, in per cent",
        digits=0,
        hint="Read the median bias under the figure at both values of N, and divide.",
        working="The median bias is {bias_high:.3f} with {few} firms and {bias_many:.3f} with "
        "{many:,}. The second is {answer:.0f}% of the first.",
        mistakes=(
            Mistake(
                "removed",
                "That is the percentage of the bias that goes away. The question asks how much "
                "remains.",
            ),
            Mistake(
                "within_remains",
                "That is the result for the within estimator. Read the row of difference GMM.",
            ),
            Mistake(
                "proportion",
                "That is a proportion. Multiply it by 100 to get a percentage.",
            ),
        ),
    ),
    estimators=ESTIMATORS,
    terms=("First differences", "Instrument", "Weak instruments", "GMM", "Median bias", "IQR"),
)
