"""Why a passed test is not a right answer."""

from types import SimpleNamespace

import numpy as np
import pandas as pd

from dpdcore.simulation.measures import Value, critical_value, share
from dpdcore.simulation.process import Process
from dpdcore.simulation.study import Draws, Study, StudyResult
from dpdcore.tasks import Together
from dpdcore.teaching.lesson import Exercise, Facts, Guess, Lesson, Mistake, numbers
from dpdcore.teaching.readings import draws_at, percent

ALPHA, N, MANY, T, SIZE, LEVEL = 0.5, 200, 1000, 6, 0.05, 0.95
NONE, TINY, SMALL, LARGE = 0.0, 0.05, 0.1, 0.3
FAULTS = (NONE, TINY, SMALL, 0.15, 0.2, LARGE)
ESTIMATOR = "sys2:collapse"
TESTS = ("hansen", "ar2")


def design(fault: float, n: int) -> Process:
    return Process(ALPHA, n, T, errors="ma1", ma_theta=fault)


def plan(n: int) -> Study:
    return Study(tuple(design(fault, n) for fault in FAULTS), (ESTIMATOR,), reps=1000, tests=True)


def outcomes(draws: Draws) -> dict[str, Value]:
    """Shares of the studies, and in `misses_if_passed` of those that pass both tests."""
    usable = draws.failure == 0
    estimates, errors = (column[usable] for column in draws.column("alpha"))
    misses = np.abs(estimates - ALPHA) > critical_value(LEVEL) * errors
    passes = np.all([draws.extras[f"{test}_p"][usable] >= SIZE for test in TESTS], axis=0)
    found = {"passes": share(passes), "rejected": share(~passes), "misses": share(misses)}
    found |= {"right": share(passes & ~misses), "wrong": share(passes & misses)}
    return found | {"misses_if_passed": share(misses[passes]) if passes.any() else Value(np.nan, 0)}


def outcome_table(result: StudyResult) -> pd.DataFrame:
    rows = [
        {"ma_theta": process.settings["ma_theta"]}
        | {name: one.value for name, one in outcomes(draws).items()}
        for (process, _), draws in result.draws.items()
    ]
    return pd.DataFrame(rows)


def _facts(usual: StudyResult, many: StudyResult) -> Facts:
    cases = {
        name + suffix: SimpleNamespace(**outcomes(draws_at(result, ESTIMATOR, ma_theta=fault)))
        for suffix, result in (("", usual), ("_many", many))
        for name, fault in (("none", NONE), ("tiny", TINY), ("small", SMALL), ("large", LARGE))
    }
    asked = cases["tiny_many"]
    return {
        **cases,
        **{"n": N, "many": MANY, "tiny_size": TINY, "small_size": SMALL, "large_size": LARGE},
        "answer": percent(asked.misses_if_passed),
        "of_all": percent(asked.wrong),
        "pass_rate": percent(asked.passes),
        "at_n": percent(cases["tiny"].misses_if_passed),
    }


LESSON = Lesson(
    name="passed-tests",
    title="Why a passed test is not a right answer",
    summary="Follow only the studies that pass their tests, and count how many are still wrong.",
    setting=(
        "System GMM needs shocks v that are uncorrelated over time. Here they are not: a share ψ "
        "of each new shock ε stays for one more period. Such errors are called MA(1):",
        (r"v_{it} \propto \varepsilon_{it} + \psi\, \varepsilon_{i,t-1}",),
        "A careful researcher runs the **Hansen test** and the **AR(2) test**, and reports the "
        f"estimate only if neither rejects at {SIZE:.0%}. We simulate many such researchers. A "
        f"reported result is **wrong** if its {LEVEL:.0%} confidence interval misses the true α.",
    ),
    question=f"With {N} firms and ψ = {SMALL}, many studies pass both tests. How often is the "
    "interval of such a study wrong?",
    guesses=(
        Guess(
            f"About {1 - LEVEL:.0%} of the time, since the tests remove the bad samples",
            "The tests remove some samples. See in the table whether those that remain are better.",
        ),
        Guess(
            "About as often as in a study that ran no test",
            "Compare the last two columns of the table, and then see which ψ does most harm.",
            right=True,
        ),
        Guess(
            "Always, since the instruments are not valid",
            "The estimate is biased, but a wide interval can still contain the truth.",
        ),
    ),
    task="Each bar holds all the studies with one value of ψ. The orange part is the danger: "
    "these studies pass both tests and report a wrong interval. Then raise N.",
    controls=(numbers("n", "N, units", N, (N, MANY)),),
    plan=plan,
    evidence=lambda: Together((plan(N), plan(MANY))),
    facts=_facts,
    explanation={
        "Passing does not select the good samples": {
            "sound": "When the model is right, {none.passes.value:.0%} of the studies pass, and "
            "{none.misses_if_passed.value:.0%} of their intervals miss the truth.",
            "no_filter": "With ψ = {small_size} and {n} firms, {small.passes.value:.0%} pass. The "
            "interval misses in {small.misses_if_passed.value:.0%} of these studies, and in "
            "{small.misses.value:.0%} of all studies.",
        },
        "A small fault is the dangerous one": {
            "large_is_caught": "The tests catch a large fault. With ψ = {large_size}, only "
            "{large.wrong.value:.0%} of all studies pass and are wrong, against "
            "{small.wrong.value:.0%} with ψ = {small_size}.",
        },
        "More data moves the danger, but does not remove it": {
            "moves": "With {many:,} firms the tests have more power, but the intervals are also "
            "narrower. Now ψ = {tiny_size} is enough for {tiny_many.wrong.value:.0%} of all "
            "studies to pass and be wrong.",
        },
    },
    advice="Read a passed test as 'no fault was found', and not as 'the model is right'. Also "
    "report an estimate that does not need the assumption, such as one that uses deeper lags as "
    "instruments.",
    exercise=Exercise(
        question=f"A journal prints only studies that pass both tests. All have {MANY:,} firms, "
        f"and ψ is {TINY}. What percentage of the printed intervals miss the true α?",
        asked="Wrong intervals, in per cent",
        digits=0,
        hint=f"Set N to {MANY:,}. In the row for ψ = {TINY}, find the share among the studies "
        "that pass.",
        working="Of all studies, {pass_rate:.0f}% pass, and {of_all:.0f}% pass and are wrong. So "
        "{answer:.0f}% of the printed intervals miss the truth.",
        mistakes=(
            Mistake(
                "of_all",
                "That is the share of all studies that pass and are wrong. The journal sees only "
                "those that pass.",
            ),
            Mistake("at_n", f"That is the share with {N} units. Set N to {MANY:,}."),
        ),
    ),
    estimators=("sys2",),
    terms=("Hansen test", "AR(1) and AR(2) tests", "Serial correlation", "Coverage", "Power"),
)
