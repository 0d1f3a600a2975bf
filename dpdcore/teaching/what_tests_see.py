"""What the specification tests can and cannot see."""

from types import SimpleNamespace
from typing import Any

import pandas as pd

from dpdcore.simulation.measures import Value
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Study, StudyResult
from dpdcore.simulation.worlds import WORLDS
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Control, Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import percent

ALPHA, N, MANY, T, SIZE = 0.5, 200, 1000, 8, 0.05
ESTIMATOR = "sys2:collapse"
SHOWN_TESTS = ("hansen", "diff_hansen", "ar2")
# Each case's label and process.
CASES: dict[str, tuple[str, Any]] = {
    **{
        name: (WORLDS[name].label, WORLDS[name].settings)
        for name in ("textbook", "serial", "start", "noise")
    },
    "misled": (
        "Endogenous x, taken as exogenous",
        {"gamma": 1.0, "x_endogeneity": 0.3, "treat_x": "exogenous"},
    ),
}


def design(case: str, n: int) -> Process:
    return Process(ALPHA, n, T, **CASES[case][1])


def plan(n: int, collapse: bool = True) -> Study:
    estimator = ESTIMATOR if collapse else "sys2"
    return Study(tuple(design(case, n) for case in CASES), (estimator,), reps=300, tests=True)


def readings(result: StudyResult) -> dict[str, dict[str, Value]]:
    """By case: each test's rate of rejection, and the bias and the rate of misses of α or, where
    there is a regressor, of γ."""
    found = {}
    for case, process in zip(CASES, result.study.processes, strict=True):
        if draws := result.draws.get((process, result.study.estimators[0])):
            sample = draws.sample(list(process.truth)[-1])
            rates = {test: sample.measure(f"{test}_rejects") for test in SHOWN_TESTS}
            found[case] = {
                "misses": sample.measure("size"),
                **rates,
                "bias": sample.measure("bias"),
            }
    return found


def alarm_table(result: StudyResult) -> pd.DataFrame:
    rows = [
        {
            "world": CASES[case][0],
            **{name: value.value for name, value in values.items()},
            **{f"{name}_mcse": value.mcse for name, value in values.items()},
        }
        for case, values in readings(result).items()
    ]
    return pd.DataFrame(rows)


def _facts(usual: StudyResult, many: StudyResult) -> Facts:
    cases = {
        case + suffix: SimpleNamespace(**values)
        for suffix, result in (("", usual), ("_many", many))
        for case, values in readings(result).items()
    }
    return {
        **cases,
        **{"n": N, "many": MANY, "size": SIZE},
        "answer": percent(cases["noise_many"].hansen),
        "ar2_rate": percent(cases["noise_many"].ar2),
        "diff_hansen_rate": percent(cases["noise_many"].diff_hansen),
        "rate_at_n": percent(cases["noise"].hansen),
    }


LESSON = Lesson(
    name="what-tests-see",
    title="What the specification tests can and cannot detect",
    summary="The Hansen and AR(2) tests detect some broken assumptions at once, and miss others.",
    setting=(
        "A paper that uses GMM reports its tests. The **Hansen test** asks whether all "
        "instruments agree on the coefficients. **Difference-in-Hansen** asks that of the "
        "instruments which system GMM adds for the levels. **AR(2)** asks whether differenced "
        "residuals two periods apart are correlated, which they should not be:",
        (r"E\,[\,\Delta v_{it}\,\Delta v_{i,t-2}\,] = 0",),
        "We run system GMM in the textbook world and in four where it is inconsistent, and count "
        "how often its interval is wrong and how often each test rejects. In one of them y is "
        "recorded with noise m, as in a survey:",
        (r"y_{it}^{\text{recorded}} = y_{it} + m_{it}",),
    ),
    question=f"With {N} firms and noisy data, the interval for α misses the truth nearly every "
    "time. How often does Hansen's test warn you?",
    guesses=(
        Guess(
            "Nearly always: the instruments are invalid",
            "They are invalid, but the test only asks whether they disagree with each other. Find "
            "the row for noisy data.",
        ),
        Guess("About half the time", "It is worse than that. Find the row for noisy data."),
        Guess(
            "Hardly more often than if nothing were wrong",
            "See in which worlds the marks do reach the end of the bar.",
            right=True,
        ),
    ),
    task="A bar shows how often the interval is wrong, and the marks how often each test rejects. "
    "Where a long bar has its marks at the left, you are misled without warning.",
    controls=(
        numbers("n", "N, units", N, (N, MANY)),
        Control("collapse", "Instruments", True, {False: "All", True: "Collapsed"}),
    ),
    plan=plan,
    evidence=lambda: Together((plan(N), plan(MANY))),
    facts=_facts,
    explanation={
        "They seldom reject a correct model": {
            "quiet": "In the textbook world, with {n} firms and collapsed instruments, a "
            "{size:.0%} Hansen test rejects {textbook.hansen.value:.0%} of the time and AR(2) "
            "{textbook.ar2.value:.0%}.",
        },
        "They detect instruments that disagree": {
            "serial": "Serial correlation makes the nearest lag invalid, but not the deeper lags. "
            "The Hansen test then rejects {serial.hansen.value:.0%} of the time and AR(2) "
            "{serial.ar2.value:.0%}.",
            "aimed": "A start off the steady state makes only the instruments of the level "
            "equations invalid. The difference-in-Hansen test then rejects "
            "{start.diff_hansen.value:.0%} of the time, against Hansen's "
            "{start.hansen.value:.0%}.",
        },
        "They miss instruments that are all wrong in the same way": {
            "noise": "Noisy data look much like a less persistent y: α has a bias of "
            "{noise.bias.value:+.2f} and its interval misses {noise.misses.value:.0%} of the "
            "time, but Hansen rejects {noise.hansen.value:.0%} and AR(2) {noise.ar2.value:.0%}.",
            "misled": "With an endogenous x taken as exogenous, the interval for γ misses "
            "{misled.misses.value:.0%} of the time, and Hansen rejects {misled.hansen.value:.0%}.",
            "slowly": "Even with {many:,} firms it rejects only {misled_many.hansen.value:.0%} of "
            "the time.",
        },
    },
    advice="A rejection is evidence against the model, but a pass is not proof of it. Argue for "
    "your instruments from how the data arose, and show the estimates with deeper lags too.",
    exercise=Exercise(
        question=f"A survey has {MANY:,} households, noisy incomes and collapsed instruments. In "
        "what percentage of such surveys does Hansen's test reject?",
        asked="Surveys rejected, in per cent",
        digits=0,
        hint=f"Set N to {MANY:,}, and read Hansen's mark in the row for noisy data. The table "
        "under the figure has the exact numbers.",
        working="It rejects in {answer:.0f}% of them, although the interval for α misses in "
        "{noise_many.misses.value:.0%}.",
        mistakes=(
            Mistake(
                "ar2_rate",
                "That is how often the AR(2) test rejects. Read the mark of Hansen's test.",
            ),
            Mistake(
                "diff_hansen_rate",
                "That is how often the difference-in-Hansen test rejects. Read the mark of "
                "Hansen's test.",
            ),
            Mistake(
                "rate_at_n",
                f"That is the rate with {N} units. Set N to {MANY:,}.",
            ),
        ),
    ),
    estimators=("sys2",),
    terms=(
        *("Hansen test", "Difference-in-Hansen test", "AR(1) and AR(2) tests"),
        *("Measurement error", "Steady state", "Endogenous regressor"),
    ),
)
