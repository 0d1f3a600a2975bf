"""How large a study must be."""

import math
from types import SimpleNamespace

import pandas as pd
from scipy.special import ndtri

from dpdcore.simulation.measures import UNDEFINED, Value, critical_value, mean
from dpdcore.simulation.study import Draws, Study, StudyResult
from dpdcore.simulation.written.gallery import GALLERY
from dpdcore.simulation.written.process import WrittenProcess
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import draws_at

EFFECT, N, T, SHORT, LEVEL, ENOUGH = 0.2, 60, 12, 8, 0.95, 0.8
UNITS = (30, N, 2 * N, 4 * N, 8 * N)
ESTIMATOR = "bc-mm"
MULTIPLE = critical_value(LEVEL) + float(ndtri(ENOUGH))


def design(effect: float, n: int, t: int) -> WrittenProcess:
    return GALLERY["policy"].process.moved(alpha=0.5, param_gamma=effect, n=n, t=t)


def plan(effect: float, t: int) -> Study:
    return Study(tuple(design(effect, n, t) for n in UNITS), (ESTIMATOR,), reps=400, null=0.0)


def readings(draws: Draws) -> dict[str, Value]:
    sample = draws.sample("policy", LEVEL)
    significant = sample.estimates[sample.rejects(0.0)]
    found = {name: sample.measure(name) for name in ("power", "sd", "bias")}
    return found | {"significant": mean(significant) if len(significant) > 1 else UNDEFINED}


def power_table(result: StudyResult) -> pd.DataFrame:
    """`significant` is the mean of the estimates that reject no effect."""
    rows = []
    for (process, _), draws in result.draws.items():
        values = readings(draws).items()
        errors = {f"{name}_mcse": one.mcse for name, one in values}
        rows.append({"n": process.n, **{name: one.value for name, one in values}, **errors})
    return pd.DataFrame(rows)


def _facts(usual: StudyResult, short: StudyResult) -> Facts:
    def at(result: StudyResult, n: int) -> SimpleNamespace:
        return SimpleNamespace(**readings(draws_at(result, ESTIMATOR, n=n)))

    first, larger, asked = at(usual, N), at(usual, 4 * N), at(short, 2 * N)
    return {
        **{"effect": EFFECT, "n": N, "t": T, "short": SHORT, "enough": ENOUGH},
        **{"twice": 2 * N, "four_times": 4 * N, "multiple": MULTIPLE},
        **{"first": first, "larger": larger, "detectable": MULTIPLE * first.sd.value},
        "needed": 10 * math.ceil(4 * N * (MULTIPLE * larger.sd.value / EFFECT) ** 2 / 10),
        "sd": asked.sd,
        "answer": Value(MULTIPLE * asked.sd.value, MULTIPLE * asked.sd.mcse),
        "half_power": critical_value(LEVEL) * asked.sd.value,
        "at_long_t": MULTIPLE * at(usual, 2 * N).sd.value,
    }


LESSON = Lesson(
    name="study-size",
    title="How large a study must be",
    summary="The power to detect a policy's effect, and what goes wrong when it is low.",
    setting=(
        "Two thirds of N regions adopt a policy, each in a year of its own. You want its effect γ "
        "on y, and you measure γ in standard deviations of the shock v:",
        (r"y_{it} = \alpha\, y_{i,t-1} + \gamma\, \text{policy}_{it} + \eta_i + \tau_t + v_{it}",),
        f"The **power** of your study is the probability that a {1 - LEVEL:.0%} test rejects "
        f"γ = 0. The usual aim is {ENOUGH:.0%}. The **smallest detectable effect** is the γ at "
        "which the power reaches that aim. It follows from the standard deviation (SD) of the "
        "estimate:",
        (
            rf"\gamma_{{\min}} = ({critical_value(LEVEL):.2f} + {ndtri(ENOUGH):.2f})\, \text{{SD}}"
            rf" = {MULTIPLE:.1f}\, \text{{SD}}",
        ),
    ),
    question=f"With {N} regions your study can only detect an effect that is twice the true one. "
    "How many regions do you need?",
    guesses=(
        Guess(
            f"About {2 * N}: twice as many",
            "That would be right if the SD fell in proportion to N. Read the SD in the table.",
        ),
        Guess(
            f"About {4 * N}: four times as many",
            "See in the table how the SD falls with N, and what a small study reports.",
            right=True,
        ),
        Guess(
            f"{N} are enough, if the estimator has no bias",
            "An estimate without bias can still be too noisy. Read the power in the figure.",
        ),
    ),
    task=f"The curve shows the power for each N. Find where it crosses {ENOUGH:.0%}. Then change "
    "the true effect and the number of years.",
    controls=(
        numbers("effect", "True effect γ", EFFECT, (0.1, EFFECT, 0.4)),
        numbers("t", "T, periods", T, (SHORT, T)),
    ),
    plan=plan,
    evidence=lambda: Together((plan(EFFECT, T), plan(EFFECT, SHORT))),
    facts=_facts,
    explanation={
        "A small study usually misses a true effect": {
            "low_power": "With {n} regions and {t} years, the power to detect γ = {effect} is "
            "{first.power.value:.0%}. The smallest detectable effect is {detectable:.2f}.",
        },
        "Half the effect needs four times the units": {
            "square_root": "The SD falls with the square root of N: from {first.sd.value:.3f} with "
            "{n} regions to {larger.sd.value:.3f} with {four_times}.",
            "needed": "So {enough:.0%} power for γ = {effect} needs about {needed} regions.",
        },
        "A small study exaggerates what it finds": {
            "exaggerates": "Only a large estimate can be significant. With {n} regions the "
            "significant estimates average {first.significant.value:.2f}, although the estimator "
            "has almost no bias.",
            "cured": "With {four_times} regions they average {larger.significant.value:.2f}.",
        },
    },
    advice="Decide which effect would matter, and compute the power before you collect the data. "
    "If the power is low, a result that is not significant is no evidence that there is no effect.",
    exercise=Exercise(
        question=f"You can collect {2 * N} regions for {SHORT} years. What is the smallest "
        "detectable effect?",
        asked="Smallest detectable effect",
        digits=2,
        hint=f"Set T to {SHORT}, read the SD for N = {2 * N}, and multiply it by {MULTIPLE:.1f}.",
        working="With {twice} regions and {short} years the SD is {sd:.4f}. Multiplying it by "
        "{multiple:.1f} gives {answer:.3f}.",
        mistakes=(
            Mistake("sd", f"That is the SD of the estimate. Multiply it by {MULTIPLE:.1f}."),
            Mistake(
                "half_power",
                "You used only the critical value. Such an effect is found half of the time. For "
                f"{ENOUGH:.0%} power, multiply the SD by {MULTIPLE:.1f}.",
            ),
            Mistake("at_long_t", f"That is the answer for {T} years. Set T to {SHORT}."),
        ),
    ),
    estimators=(ESTIMATOR,),
    terms=("Power", "Nominal size", "SD", "Time effect"),
)
